/** What a benchmark run writes as JSON. docs/benchmarks.md describes each field. */
import type { DeviceInfo, DeviceLimits } from '../../src/device/backend.ts';
import type { Device } from '../../src/device/device.ts';
import { type AdapterReport, WebGpuBackend } from '../../src/device/webgpu/backend.ts';

export interface Measurement {
  readonly name: string;
  /** The problem, in words. Two measurements are comparable if their names and sizes are the same. */
  readonly size: string;
  /** The median of `samples`. */
  readonly seconds: number;
  /** Each timing, in seconds on the host's clock. */
  readonly samples: readonly number[];
  /** The largest error of the answer, as a share of what is allowed. */
  readonly error: number;
  /** The median on the device's own clock. Where it exists, the rates come from it. */
  readonly deviceSeconds?: number;
  readonly gflops?: number;
  readonly gbs?: number;
  readonly shareOfPeak?: number;
  readonly peakDeviceBytes?: number;
  readonly peakResidentBytes?: number;
  /** What the covariance matrix would take in float32. */
  readonly explicitBytes?: number;
  /** Its time divided by that of other measurements in the same run, by their names. */
  readonly ratios?: Readonly<Record<string, number>>;
  /** A remark for the table, such as that the time is scaled from a sample. */
  readonly note?: string;
}

export interface BenchmarkRun {
  readonly device: DeviceInfo & { readonly limits: DeviceLimits; readonly adapter?: AdapterReport };
  readonly results: readonly Measurement[];
}

export function describeDevice({ info, limits, backend }: Device): BenchmarkRun['device'] {
  return { ...info, limits, adapter: backend instanceof WebGpuBackend ? backend.adapter : undefined };
}

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** The largest difference as a share of the tolerance. It throws beyond 1, so that no wrong answer gets a time. */
export function checkAnswer(
  name: string,
  actual: ArrayLike<number>,
  expected: ArrayLike<number>,
  tolerance: number,
): number {
  let worst = actual.length === expected.length && expected.length > 0 ? 0 : Number.NaN;
  for (let i = 0; i < expected.length; i++) worst = Math.max(worst, Math.abs(actual[i] - expected[i]));
  if (worst <= tolerance) return worst / tolerance;
  throw new Error(
    `${name} gave a wrong answer: its error is ${worst.toPrecision(3)}, and ${tolerance.toPrecision(3)} is allowed.`,
  );
}
