/** Simulated surveys of the island, and checks of their posteriors that stay cheap at any size. */

import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Device } from '../../src/device/device.ts';
import { readNpy, writeNpy } from '../../src/formats/models/npy.ts';
import { forward } from '../../src/operators/forward.ts';
import { gravity } from '../../src/operators/operator.ts';
import { Posterior, type PosteriorOptions } from '../../src/posterior/posterior.ts';
import { axisScales, KERNELS } from '../../src/prior/kernel.ts';
import { Random } from '../../src/support/random.ts';
import { thousands } from '../../src/support/wording.ts';
import { type Island, island } from '../kernels/problem.ts';
import { checkAnswer } from '../kernels/record.ts';
import { evenIndices, gravityRow, inner, sumOver } from '../kernels/reference.ts';

const WAVES = 256;
/** The largest errors allowed, in prior standard deviations for the fields, and the least noise at which they are promised. */
export const ACCURACY = { mean: 2e-3, std: 5e-4, nll: 0.05, noise: 0.05 };

export interface SimulatedSurvey extends Island {
  readonly truth: Float64Array;
  readonly values: Float64Array;
}

export interface Fields {
  readonly mean: Float64Array;
  readonly std: Float64Array;
}

/**
 * A sum of waves, so that every mesh gets the same field. Their wavenumbers follow the kernel's spectrum, which is
 * Student's t for a Matérn kernel.
 */
export function trueField({ mesh, prior }: Pick<Island, 'mesh' | 'prior'>): Float64Array {
  const random = new Random('bench', 'truth');
  const truth = new Float64Array(mesh.count).fill(prior.mean);
  const { freedom } = KERNELS[prior.kernel.name];
  const amplitude = prior.std * Math.sqrt(2 / WAVES);
  for (let wave = 0; wave < WAVES; wave++) {
    const stretch = Math.sqrt(freedom / sumOver(freedom, () => random.normal() ** 2));
    const [x, y, z] = axisScales(prior.kernel).map((scale, axis) => {
      const [frequency, shift] = [(stretch * random.normal()) / scale, 2 * Math.PI * random.uniform()];
      const phases = mesh.axisCentres(axis).map((centre) => frequency * centre + shift);
      return { cos: phases.map(Math.cos), sin: phases.map(Math.sin) };
    });
    mesh.forEachCell((cell, i, j, k) => {
      const [cos, sin] = [y.cos[j] * z.cos[k] - y.sin[j] * z.sin[k], y.sin[j] * z.cos[k] + y.cos[j] * z.sin[k]];
      truth[cell] += amplitude * (x.cos[i] * cos - x.sin[i] * sin);
    });
  }
  return truth;
}

export function simulate(device: Device, cell: number, stations: number, noise?: number): Promise<SimulatedSurvey> {
  const usual = island(cell, stations);
  return simulateOn(device, { ...usual, noise: noise ?? usual.noise });
}

export async function simulateOn(device: Device, problem: Island): Promise<SimulatedSurvey> {
  const truth = trueField(problem);
  const random = new Random('bench', 'noise');
  const exact =
    problem.stations.length > 0
      ? await forward(device, problem.mesh, gravity(problem.stations), truth)
      : new Float64Array();
  return { ...problem, truth, values: exact.map((value) => value + problem.noise * random.normal()) };
}

export function sizeOf({ mesh, stations }: Island): string {
  return `${thousands(mesh.count)} cells, ${thousands(stations.length)} stations`;
}

export function observe(posterior: Posterior, survey: SimulatedSurvey, first: number, end: number): Promise<void> {
  const operator = gravity(survey.stations.slice(first, end));
  return posterior.observe(operator, survey.values.subarray(first, end), { noise: survey.noise });
}

export async function fieldsOf(posterior: Posterior): Promise<Fields> {
  return { mean: await posterior.mean(), std: await posterior.std() };
}

/** A whole inversion through the library, in stages of `stage` stations. */
export async function invert(
  device: Device,
  survey: SimulatedSurvey,
  { stage = Infinity, ...options }: PosteriorOptions & { stage?: number } = {},
): Promise<Fields> {
  const posterior = await Posterior.create(device, survey.mesh, survey.prior, options);
  try {
    for (let first = 0; first < survey.values.length; first += stage)
      await observe(posterior, survey, first, first + stage);
    return await fieldsOf(posterior);
  } finally {
    posterior.dispose();
  }
}

/** The root mean square of (field − mean) / std, which is near 1 for a draw from the posterior. */
export function zScore(field: ArrayLike<number>, { mean, std }: Fields): number {
  return Math.sqrt(sumOver(mean.length, (i) => ((field[i] - mean[i]) / std[i]) ** 2) / mean.length);
}

/** Checks in float64, at a few stations that include the last, that the field fits the readings within five times the noise. */
export function checkFitsData(name: string, survey: SimulatedSurvey, field: ArrayLike<number>): number {
  const chosen = evenIndices(survey.stations.length, 4);
  const predicted = chosen.map((station) => inner(gravityRow(survey.mesh, survey.stations[station]), field));
  const observed = chosen.map((station) => survey.values[station]);
  return checkAnswer(`${name}, against the data,`, predicted, observed, 5 * survey.noise);
}

export function checkPlausible(name: string, survey: SimulatedSurvey, fields: Fields): number {
  const calibration = checkAnswer(`${name}, against the truth,`, [zScore(survey.truth, fields)], [1], 0.5);
  return Math.max(calibration, checkFitsData(name, survey, fields.mean));
}

/** The errors of the mean and of the standard deviation, as shares of what is allowed. It throws beyond that. */
export function fieldErrors(name: string, { prior }: Island, fields: Fields, expected: Fields, slack = 1): number[] {
  return (['mean', 'std'] as const).map((key) =>
    checkAnswer(`${name}, in its ${key},`, fields[key], expected[key], slack * ACCURACY[key] * prior.std),
  );
}

export function checkAgreement(...given: Parameters<typeof fieldErrors>): number {
  return Math.max(...fieldErrors(...given));
}

export function readFields(prefix: string): Fields {
  const read = (key: string): Float64Array => readNpy(readFileSync(`${prefix}${key}.npy`), `${key}.npy`).data;
  return { mean: read('mean'), std: read('std') };
}

/**
 * The first answer to a problem must fit the data and cover the truth. Every later one, from any path, staging,
 * memory limit or device, must equal it. Both may be in error, so they may differ by twice the required accuracy.
 */
export function checkPosterior(name: string, scratch: string, survey: SimulatedSurvey, fields: Fields): number {
  const prefix = join(scratch, `answer-${survey.cell}-${survey.values.length}-`);
  if (existsSync(`${prefix}std.npy`)) return checkAgreement(name, survey, fields, readFields(prefix), 2);
  const error = checkPlausible(name, survey, fields);
  for (const key of ['mean', 'std'] as const) writeFileSync(`${prefix}${key}.npy`, writeNpy(fields[key]));
  return error;
}
