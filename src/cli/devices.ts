import type { DeviceInfo, DeviceLimits } from '../device/backend.ts';
import { openDevice } from '../node/open-device.ts';
import { formatBytes } from '../support/bytes.ts';
import { DeviceError } from '../support/errors.ts';
import type { Host } from './host.ts';
import { Terminal } from './terminal.ts';
import { table } from './text-table.ts';

interface Usable extends DeviceInfo {
  /** Whether `--device auto` takes it. */
  readonly auto: boolean;
  readonly limits: DeviceLimits;
}

/** Opens each kind of device, so that what is listed has passed its self-test. */
export async function devices(
  { dawnBackend, json }: { dawnBackend?: string; json?: boolean },
  host: Host,
): Promise<void> {
  const usable: Usable[] = [];
  const unusable: { kind: string; reason: string }[] = [];
  for (const kind of ['webgpu', 'cpu'] as const) {
    try {
      const device = await (host.openDevice ?? openDevice)({ kind, dawnBackend });
      const { info, limits } = device;
      const memoryBytes = Math.min(limits.memoryBytes, limits.sharesHostMemory ? device.host.memoryBytes : Infinity);
      usable.push({
        ...info,
        auto: !info.software && !usable.some(({ auto }) => auto),
        limits: { ...limits, memoryBytes },
      });
      device.dispose();
    } catch (error) {
      if (!(error instanceof DeviceError)) throw error;
      unusable.push({ kind, reason: error.message });
    }
  }
  const rows = usable.map(({ kind, name, software, auto, limits }) => [
    kind,
    `${name}${software ? ' (software)' : ''}`,
    formatBytes(limits.maxBufferBytes),
    formatBytes(limits.memoryBytes),
    auto ? 'yes' : 'no',
  ]);
  const lines = [
    table([['Device', 'Name', 'Largest buffer', 'Memory', 'Default'], ...rows], 2),
    ...unusable.map(({ kind, reason }) => `${kind} is not usable: ${reason}`),
  ];
  new Terminal(host).print(json ? JSON.stringify({ devices: usable, unusable }, undefined, 2) : lines.join('\n'));
}
