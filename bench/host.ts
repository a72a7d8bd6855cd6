/**
 * `npm run bench:host -- [SIZE] [JOB…]` times the host's side alone, with the kernels that a GPU gets. Dawn's null backend
 * checks and records every command, runs none, and reads back whatever its memory held, so the values are replaced by zeros. A fit cannot go
 * on from zeros, so it is run on the CPU first, and then given the same answers again.
 */

import { create } from 'webgpu';
import type { Backend, Counters } from '../src/device/backend.ts';
import { openCpuBackend } from '../src/device/cpu/open.ts';
import { Device } from '../src/device/device.ts';
import { scoped } from '../src/device/scope.ts';
import { Threads } from '../src/device/threads.ts';
import { openWebGpuBackend } from '../src/device/webgpu/open.ts';
import { fitPrior } from '../src/fit/fit.ts';
import { nodePlatform } from '../src/node/open-device.ts';
import { gravity } from '../src/operators/operator.ts';
import { Posterior } from '../src/posterior/posterior.ts';
import { GiB } from '../src/support/bytes.ts';
import { lazy } from '../src/support/task.ts';
import { thousands } from '../src/support/wording.ts';
import { median } from './kernels/record.ts';
import { openFixedCpu } from './regression/costs.ts';
import { SCALES, SIZES, stopwatch } from './suites/context.ts';
import { invert, simulate, sizeOf } from './suites/survey.ts';
import { walkOn } from './suites/tasks.ts';
import { table } from './tables.ts';

const words = process.argv.slice(2);
const { cell, stations, ...scale } = SCALES[SIZES.find((size) => words.includes(size)) ?? 'paper'];
// The null backend holds only 512 MiB, so the jobs that store rows are cut short. Beyond that their rows would stream.
const [readings, steps] = [Math.min(stations, 256), Math.min(scale.steps, 100)];
const survey = await scoped(async (own) => simulate(own(new Device(await openFixedCpu())), cell, stations));

const JOBS: Record<string, (device: Device) => Promise<unknown>> = {
  inversion: (device) =>
    invert(device, {
      ...survey,
      stations: survey.stations.slice(0, readings),
      values: survey.values.slice(0, readings),
    }),
  fit: (device) => {
    const options = { kernel: survey.prior.kernel.name, noise: survey.noise, onWarning: (): void => {} };
    return fitPrior(device, survey.mesh, gravity(survey.stations), survey.values, options);
  },
  walk: async (device) => walkOn(await Posterior.create(device, survey.mesh, survey.prior), survey, steps),
};

/** Passes the values that the backend returns, with the number of the call, through `change`. */
function intercept(backend: Backend, change: (values: Float32Array | Float64Array, call: number) => void): Backend {
  const [dot, score, read] = [backend.dot.bind(backend), backend.score.bind(backend), backend.read.bind(backend)];
  let calls = 0;
  const changed = (asked: Promise<Float64Array>, call = calls++): Promise<Float64Array> =>
    lazy(async () => {
      const values = await asked;
      change(values, call);
      return values;
    });
  backend.dot = (a, b) => changed(dot(a, b));
  backend.score = (rows, request) => changed(score(rows, request));
  backend.read = async (rows, into) => {
    const call = calls++;
    await read(rows, into);
    change(into, call);
  };
  return backend;
}

type Answers = Map<number, ArrayLike<number>>;

async function answersOfFit(): Promise<Answers> {
  const answers: Answers = new Map();
  const cpu = await openCpuBackend(nodePlatform(), { threads: 2, memoryBytes });
  // It must plan its memory as a card does, or it would ask for other values.
  Object.assign(cpu.limits, { sharesHostMemory: false });
  await JOBS.fit(new Device(intercept(cpu, (values, call) => answers.set(call, values.slice()))));
  cpu.dispose();
  return answers;
}

/** One run of a job, on a device of its own. */
async function runOnce(job: string, answers?: Answers): Promise<Counters & { seconds: number }> {
  const backend = await openWebGpuBackend(gpu, { allowSoftware: false, memoryBytes });
  intercept(backend, (values, call) => {
    if (!answers) return void values.fill(0);
    const answer = answers.get(call);
    if (answer?.length !== values.length) throw new Error('The fit asks a GPU for other values than the CPU.');
    values.set(answer);
  });
  const threads = new Threads(nodePlatform().spawnWorker, 2, true);
  const device = new Device(backend, { memoryBytes: Infinity, baseBytes: 0, threads });
  const [seconds] = await stopwatch(() => JOBS[job](device));
  const counters = { ...backend.counters };
  device.dispose();
  return { seconds, ...counters };
}

const RUNS = 7;
const memoryBytes = 16 * GiB;
const gpu = create(['backend=null']);
const named = Object.keys(JOBS).filter((job) => words.includes(job));
const rows = [];
for (const job of named.length > 0 ? named : Object.keys(JOBS)) {
  const answers = job === 'fit' ? await answersOfFit() : undefined;
  const runs = [];
  while (runs.length < RUNS) runs.push(await runOnce(job, answers));
  rows.push({ job, ...runs[0], usual: median(runs.map(({ seconds }) => seconds)) });
}
console.log(`${sizeOf(survey)}. The inversion takes ${readings} of them, and the walk ${steps} steps.`);
console.log(
  table(rows, [
    ['Job', 'left', (row) => row.job],
    ['First run, seconds', 'right', (row) => row.seconds.toFixed(2)],
    [`Median of ${RUNS}`, 'right', (row) => row.usual.toFixed(2)],
    ['Round trips', 'right', (row) => thousands(row.roundTrips)],
    ['Submits', 'right', (row) => thousands(row.submits)],
    ['Dispatches', 'right', (row) => thousands(row.dispatches)],
    ['Buffers', 'right', (row) => thousands(row.buffers)],
    ['Pipelines', 'right', (row) => thousands(row.pipelines)],
  ]),
);
