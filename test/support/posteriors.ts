import { expect, onTestFinished } from 'vitest';
import { gravity, matern32, Posterior } from '../../src/node.ts';
import { worst } from './dense.ts';

export const PRIOR = { kernel: matern32(350), std: 280, mean: 2140 };

/** Every algorithm is checked on each of these. */
export const DEVICES = [
  ['the CPU', {}],
  ['WebGPU', { kind: 'webgpu' }],
];

/** Disposed of when the test ends. */
export async function owned(making) {
  const resource = await making;
  onTestFinished(() => resource.dispose());
  return resource;
}

export async function invertSurvey(device, mesh, survey, options = {}) {
  const posterior = await owned(Posterior.create(device, mesh, PRIOR, options));
  await posterior.observe(gravity(survey.stations, options), survey.values, { noise: survey.noise });
  return posterior;
}

/** Ten times tighter than the accuracy that is promised, as these problems are small. */
export async function expectLike(posterior, { mean, variance, nll }) {
  const { std } = posterior.prior;
  expect(worst(await posterior.mean(), mean) / std).toBeLessThan(2e-4);
  expect(worst(await posterior.std(), variance.map(Math.sqrt)) / std).toBeLessThan(5e-5);
  expect(Math.abs((await posterior.nll()) - nll)).toBeLessThan(5e-3);
}

export async function snapshot(posterior) {
  return { mean: await posterior.mean(), variance: await posterior.variance(), nll: await posterior.nll() };
}
