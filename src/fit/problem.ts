/** What a fit and its pilots share: their data, and the products that they ask a device for. */
import type { Device } from '../device/device.ts';
import type { Domain } from '../mesh/domain.ts';
import type { Operator } from '../operators/operator.ts';
import { trendColumns } from '../solvers/trend.ts';
import { checkpoint, type TaskOptions } from '../support/task.ts';
import type { RespondTo } from './best-of-family.ts';
import { dataOf } from './best-prior.ts';
import type { DataCovariance } from './data-covariance.ts';
import type { Family } from './family.ts';
import type { Data, Response } from './likelihood.ts';
import type { FitOptions, Settings } from './options.ts';

export interface FitProblem {
  readonly device: Device;
  readonly domain: Domain;
  readonly operator: Operator;
  readonly readings: Float64Array;
  readonly settings: Settings;
  readonly family: Family;
}

export function picked<T extends Float64Array | Int32Array>(all: T, rows?: Uint32Array): T {
  return (rows ? all.slice(0, rows.length).map((_, i) => all[rows[i]]) : all) as T;
}

/** The data of the operator's rows, which are `rows` of the whole problem's or all of them. */
export function dataFor(
  operator: Operator,
  { domain, readings, settings, family }: FitProblem,
  rows?: Uint32Array,
): Data {
  const { noise, noiseGroups } = settings;
  const { survey } = family.plain;
  const simpler = survey?.withoutSlopes && (rows ? survey.withoutSlopes.select(rows) : survey.withoutSlopes);
  const required = trendColumns(simpler ?? operator, domain);
  const trend = simpler ? trendColumns(operator, domain, required) : required;
  return dataOf(picked(readings, rows), trend, picked(noise, rows), {
    requiredTerms: required.length,
    noiseGroups: noiseGroups && picked(noiseGroups, rows),
  });
}

/** Each product is a phase of its own, because their number is not known beforehand. */
export function responder(covariance: DataCovariance, options: FitOptions, label: string): RespondTo {
  const { domain, operator } = covariance;
  return async (prior, stretched): Promise<Response> => {
    const { lengthScale } = prior.kernel;
    const phase = `${label}, length scale ${[lengthScale].flat().map((length) => Number(length.toPrecision(4)))}`;
    const response = await covariance.compute(prior, inPhase(options, phase));
    checkpoint(options, phase, operator.count, operator.count);
    const multiply = (weights: Float64Array): Promise<Float64Array> =>
      covariance.multiply(prior, weights, inPhase(options, `${phase}, refining`));
    const derivatives: Response['derivatives'] =
      stretched && ((weights) => covariance.derivatives(stretched, weights, inPhase(options, `${phase}, slope`)));
    return { ...response, accurate: { cells: domain.count, multiply }, derivatives };
  };
}

export function inPhase({ signal, onProgress, onWarning }: TaskOptions, phase: string): TaskOptions {
  return { signal, onWarning, onProgress: (progress): void => onProgress?.({ ...progress, phase }) };
}
