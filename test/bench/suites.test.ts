import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { island } from '../../bench/kernels/problem.ts';
import { runKernelBenchmarks } from '../../bench/kernels/run.ts';
import { counting } from '../../bench/kernels/work.ts';
import { checkExact } from '../../bench/suites/exact.ts';
import { checkAgainst } from '../../bench/suites/float64.ts';
import { estimate } from '../../bench/suites/roofline.ts';
import { checkPosterior, invert, simulate } from '../../bench/suites/survey.ts';
import { rowsOf } from '../../src/device/backend.ts';
import { openDevice } from '../../src/node.ts';
import { exampleGeometry } from '../../src/project/example/geometry.ts';
import { temporaryFolder } from '../node/folder-helpers.ts';

async function open(kind: 'cpu' | 'webgpu' = 'cpu') {
  const device = await openDevice({ kind, threads: 1 });
  onTestFinished(() => device.dispose());
  return device;
}

test('the problems have the shapes that the targets name', () => {
  expect(island(50, 0).mesh.count).toBe(exampleGeometry('paper').mesh.count);
  expect(island(23.2, 0).mesh.shape).toEqual([362, 362, 62]);
});

test('the kernels run on WebGPU, and the run names its adapter and limits', async () => {
  const { device, results } = await runKernelBenchmarks(await open('webgpu'), { quick: true });
  expect(device.adapter?.limits.maxBufferSize).toBeGreaterThan(0);
  const [peak, ...kernels] = results;
  const dot = kernels.find(({ name }) => name === 'dot, batch');
  const cells = island(280, 0).mesh.count;
  expect(dot.gflops * 1e9 * (dot.deviceSeconds ?? dot.seconds)).toBeCloseTo(2 * 8 * 8 * cells);
  expect(dot.shareOfPeak).toBeCloseTo(dot.gflops / peak.gflops, 9);
});

test('an aborted run stops', async () => {
  const controller = new AbortController();
  const options = { quick: true, signal: controller.signal, onProgress: ({ done }) => done > 0 && controller.abort() };
  await expect(runKernelBenchmarks(await open(), options)).rejects.toThrow(/abort/);
});

test('a device that is a thousandth out gets no time', async () => {
  const device = await open();
  const combine = device.backend.combine.bind(device.backend);
  device.backend.combine = (out, weights, ...rest) =>
    combine(
      out,
      weights.map((weight) => 1.001 * weight),
      ...rest,
    );
  await expect(runKernelBenchmarks(device, { quick: true })).rejects.toThrow(/combine, batch gave a wrong answer/);
  await expect(checkExact(device)).rejects.toThrow(/wrong answer/);
});

test('a wrong posterior gets no time, as the first answer or a later one', async () => {
  const device = await open();
  const survey = await simulate(device, 280, 24);
  const { mean, std } = await invert(device, survey);
  const scratch = temporaryFolder();
  const check = (fields) => () => checkPosterior('It', scratch, survey, fields);
  expect(check({ mean: mean.map((value) => value + 30), std })).toThrow(/against the data/);
  expect(check({ mean, std: std.map((value) => value / 2) })).toThrow(/against the truth/);
  expect(check({ mean: mean.with(3, Number.NaN), std })).toThrow(/wrong answer/);
  expect(check({ mean, std })).not.toThrow();
  expect(check({ mean: mean.with(3, mean[3] + 2), std })).toThrow(/in its mean/);
});

test('a posterior beyond the required accuracy of the float64 one gets no time', () => {
  const exact = { mean: [10, 20], std: [1, 2], nll: 7 };
  const check = (change) => checkAgainst('It', { prior: { std: 100 } }, { ...exact, ...change }, exact);
  expect(check({ mean: [10.1, 20] }).error).toBeCloseTo(0.5);
  expect(() => check({ mean: [10, 20.21] })).toThrow(/in its mean/);
  expect(() => check({ std: [1, 2.06] })).toThrow(/in its std/);
  expect(() => check({ nll: 7.06 })).toThrow(/in its likelihood/);
  expect(() => check({ nll: undefined })).toThrow(/in its likelihood/);
});

test('the roofline takes the slower of arithmetic and memory for each counted call', async () => {
  const calls = [];
  const backend = counting((await open()).backend, (work) => calls.push(work));
  const block = await backend.allocate(256, 100);
  await backend.dot(rowsOf(block), rowsOf(block));
  await backend.dot(rowsOf(block), rowsOf(block, 0, 1));
  const [{ flops, estimatedSeconds }] = estimate(calls, '').operations;
  expect(flops).toBe(2 * 256 * 257 * 100);
  expect(estimatedSeconds).toBeCloseTo((2 * 256 * 256 * 100) / 19.5e12 + (4 * 257 * 100) / 1555e9, 15);
});

test('every suite runs from the command, which prints a table and writes JSON', () => {
  const json = join(temporaryFolder(), 'run.json');
  const args = ['--import', 'tsx', 'bench/main.ts', 'run', 'all', '--quick', '--device', 'cpu', '--json', json];
  const { status, stdout, stderr } = spawnSync(process.execPath, args, { encoding: 'utf8' });
  expect(status, stdout + stderr).toBe(0);
  expect(stdout).toContain('ESTIMATE, not a measurement');
  const { runs, baselines } = JSON.parse(readFileSync(json, 'utf8'));
  for (const { name, error } of runs[0].results) {
    expect(stdout).toContain(`| ${name} `);
    expect(error).toBeLessThanOrEqual(1);
  }
  const whole = runs[0].results.find(({ name }) => name === 'lapilli invert');
  expect(whole.peakResidentBytes).toBeGreaterThan(2 ** 24);
  expect(whole.ratios['SciPy FFT product']).toBe(baselines[0] && whole.seconds / baselines[0].seconds);
});
