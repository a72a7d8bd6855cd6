import { expose } from 'comlink';
import { type BenchmarkRun, runKernelBenchmarks } from '../../bench/kernels/run.ts';
import { openDevice } from '../device/browser.ts';
import { scoped } from '../device/scope.ts';
import type { Progress } from '../support/task.ts';
import type { DeviceKind } from './engine/protocol.ts';

function measure(kind: DeviceKind, quick: boolean, onProgress: (progress: Progress) => void): Promise<BenchmarkRun> {
  return scoped(async (own) => runKernelBenchmarks(own(await openDevice({ kind })), { quick, onProgress }));
}

export type Measure = typeof measure;

expose(measure);
