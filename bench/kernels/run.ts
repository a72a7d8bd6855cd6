/** The kernel benchmarks. They run in Node and in a browser. */
import type { Backend } from '../../src/device/backend.ts';
import { CpuBackend } from '../../src/device/cpu/cpu-backend.ts';
import type { Device } from '../../src/device/device.ts';
import { scoped } from '../../src/device/scope.ts';
import { WebGpuBackend } from '../../src/device/webgpu/backend.ts';
import { checkpoint, type TaskOptions } from '../../src/support/task.ts';
import { KERNEL_CASES, type KernelCase } from './cases.ts';
import { island } from './problem.ts';
import { type BenchmarkRun, checkAnswer, describeDevice, type Measurement, median } from './record.ts';
import { counting, type Work } from './work.ts';

export type { BenchmarkRun, Measurement };

export interface KernelOptions extends Pick<TaskOptions, 'signal' | 'onProgress'> {
  /** Tiny problems, to see that everything works. */
  readonly quick?: boolean;
}

type Timing = Pick<Measurement, 'seconds' | 'samples' | 'deviceSeconds'>;

/** Times one call. Each sample repeats it until the clock's resolution and the wait for the queue no longer matter. */
async function time(
  backend: Backend,
  run: () => Promise<unknown>,
  onDevice: boolean,
  options: KernelOptions,
): Promise<Timing> {
  const [count, least] = options.quick ? [3, 0.01] : [7, 0.1];
  let calls = 1;
  const repeated = async (): Promise<void> => {
    for (let call = 0; call < calls; call++) await run();
  };
  const sample = async (): Promise<number> => {
    options.signal?.throwIfAborted();
    const start = performance.now();
    await repeated();
    await backend.finish();
    return (performance.now() - start) / 1000;
  };
  for (let took = await sample(); took < least; took = await sample()) {
    calls = Math.ceil(calls * Math.min(10, (1.3 * least) / took));
  }
  const samples: number[] = [];
  while (samples.length < count) samples.push((await sample()) / calls);
  const stamps: number[] = [];
  if (onDevice && backend instanceof WebGpuBackend && backend.hasTimestamps) {
    while (stamps.length < 3) stamps.push((await backend.timeOnDevice(repeated)) / calls);
  }
  return { seconds: median(samples), samples, deviceSeconds: median(stamps) > 0 ? median(stamps) : undefined };
}

type Peak = Measurement & { readonly gflops: number };

async function measurePeak({ backend, info }: Device, options: KernelOptions): Promise<Peak> {
  const hardware = info.kind === 'webgpu' && !info.software;
  let flops = 0;
  const run = async (): Promise<void> => {
    if (backend instanceof CpuBackend) flops = await backend.peak(2 ** 21);
    else if (backend instanceof WebGpuBackend) flops = await backend.multiplyAdd(hardware ? 2 ** 35 : 2 ** 27);
  };
  await run();
  await backend.finish();
  const timing = await time(backend, run, true, options);
  const gflops = flops / (timing.deviceSeconds ?? Math.min(...timing.samples)) / 1e9;
  return { name: 'peak', size: 'multiply-adds in registers', ...timing, error: 0, gflops };
}

async function verify(name: string, kernel: KernelCase): Promise<number> {
  const { actual, expected } = await kernel.answer();
  return checkAnswer(name, actual, expected, kernel.tolerance * Math.max(...Array.from(expected, Math.abs)));
}

/** Checks each kernel's answer, then times it. The first result is the device's measured peak. */
export async function runKernelBenchmarks(device: Device, options: KernelOptions = {}): Promise<BenchmarkRun> {
  const { quick } = options;
  const cases = Object.entries(KERNEL_CASES);
  checkpoint(options, 'peak', 0, cases.length + 1);
  const rows = Math.min(quick ? 8 : 64, device.limits.maxBlockRows);
  const sizes = {
    problem: island(quick ? 280 : 50, rows),
    small: island(quick ? 350 : 140, 0),
    rows,
    costlyRows: Math.min(rows, device.info.software ? 4 : 64),
  };
  const before = await measurePeak(device, options);
  const results: Measurement[] = [];
  for (const [name, prepare] of cases) {
    checkpoint(options, name, results.length + 1, cases.length + 1);
    await scoped(async (own) => {
      let latest: Work | undefined;
      const backend = counting(device.backend, (work) => {
        latest = work;
      });
      const kernel = await prepare({ device, backend, own, ...sizes });
      await kernel.run();
      const { flops, bytes } = latest as Work;
      const error = await verify(name, kernel);
      const timing = await time(device.backend, kernel.run, flops > 0, options);
      const nanoseconds = 1e9 * (timing.deviceSeconds ?? timing.seconds);
      const gflops = flops > 0 ? flops / nanoseconds : undefined;
      results.push({ name, size: kernel.size, ...timing, error, gflops, gbs: bytes / nanoseconds });
    });
  }
  // Other work on the machine can halve one measurement, and every share would then be doubled.
  const after = await measurePeak(device, options);
  const peak = after.gflops > before.gflops ? after : before;
  const shares = [peak, ...results].map((result) => ({
    ...result,
    shareOfPeak: result.gflops && result.gflops / peak.gflops,
  }));
  checkpoint(options, 'done', shares.length, shares.length);
  return { device: describeDevice(device), results: shares };
}
