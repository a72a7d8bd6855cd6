import type { DeviceInfo } from '../device/backend.ts';
import type { Device } from '../device/device.ts';
import type { MemoryPlan } from '../device/planner/memory.ts';
import type { ProductPath } from '../prior/prior.ts';
import type { JobPlan } from '../project/run/job-plan.ts';
import { deviceFacts } from '../project/run/summary.ts';
import { formatBytes } from '../support/bytes.ts';
import { thousands } from '../support/wording.ts';
import { facts } from './text-table.ts';

/** What `--dry-run --json` prints. */
interface PlanFacts {
  readonly cells: number;
  readonly observations: number;
  readonly device: DeviceInfo;
  readonly path?: ProductPath;
  readonly chunks: { readonly batchRows: number; readonly blockRows: number; readonly maxBufferBytes: number };
  readonly memory: { readonly peakBytes: number; readonly limitBytes: number; readonly rows: MemoryPlan['placement'] };
  readonly disk: { readonly resultBytes: number; readonly scratchBytes: number };
  readonly flops: number;
  readonly estimatedSeconds: number;
}

export function planFacts(
  device: Device,
  { job, product, memory, resultBytes, flops }: JobPlan,
  seconds: number,
): PlanFacts {
  const { batchRows, blockRows, placement, residentBytes } = memory;
  return {
    cells: job.mesh.count,
    observations: job.observations,
    device: deviceFacts(device),
    path: product?.path,
    chunks: { batchRows, blockRows, maxBufferBytes: device.limits.maxBufferBytes },
    memory: { peakBytes: Math.round(residentBytes), limitBytes: device.host.memoryBytes, rows: placement },
    disk: { resultBytes, scratchBytes: placement.disk },
    flops: Math.round(flops),
    estimatedSeconds: Number(seconds.toPrecision(2)),
  };
}

export function duration(seconds: number): string {
  const units = [
    ['days', 86_400],
    ['hours', 3600],
    ['minutes', 60],
  ] as const;
  const [unit, size] = units.find(([, length]) => seconds >= 2 * length) ?? ['s', 1];
  return `${Number((seconds / size).toPrecision(2)).toLocaleString('en')} ${unit}`;
}

export function describePlan({
  cells,
  observations,
  device,
  path,
  chunks,
  memory,
  disk,
  flops,
  estimatedSeconds,
}: PlanFacts): string {
  const { rows } = memory;
  const [onDevice, onHost, onDisk] = [rows.device, rows.host, rows.disk].map(formatBytes);
  return facts([
    ['Problem', `${thousands(cells)} cells${path ? `, ${thousands(observations)} observations` : ''}`],
    ['Device', `${device.kind}, ${device.name}`],
    ['Covariance path', path],
    [
      'Chunks',
      `${chunks.batchRows} rows a batch, ${chunks.blockRows} a stored block, buffers of up to ${formatBytes(chunks.maxBufferBytes)}`,
    ],
    ['Memory', `about ${formatBytes(memory.peakBytes)} at the peak, of ${formatBytes(memory.limitBytes)} allowed`],
    ['Stored rows', path && `${onDevice} on the device, ${onHost} in host memory, ${onDisk} on disk`],
    ['Disk', `about ${formatBytes(disk.resultBytes)} for the result, and ${formatBytes(disk.scratchBytes)} of scratch`],
    ['Time', `about ${duration(estimatedSeconds)}: an estimate for ${flops.toExponential(1)} operations`],
  ]);
}
