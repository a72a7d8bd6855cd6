import type { Device } from '../device/device.ts';
import { scoped } from '../device/scope.ts';
import { addScaled } from '../linalg/vectors.ts';
import type { Domain } from '../mesh/domain.ts';
import { forward } from '../operators/forward.ts';
import type { Operator } from '../operators/operator.ts';
import { checkOperatorOn } from '../operators/row-source.ts';
import type { CheckedPrior } from '../prior/geological/check.ts';
import type { GeologicalPrior } from '../prior/prior.ts';
import { trendColumns } from '../solvers/trend.ts';
import { finiteArray } from '../support/checks.ts';
import { InputError } from '../support/errors.ts';
import { checkpoint, type TaskOptions } from '../support/task.ts';
import { bestOfFamily, type RespondTo } from './best-of-family.ts';
import { dataOf, type PriorFit, searchAll } from './best-prior.ts';
import { DataCovariance } from './data-covariance.ts';
import { Family } from './family.ts';
import { LengthSearch, type Start, wideStart } from './length-search.ts';
import type { Data, Response } from './likelihood.ts';
import { type FitOptions, type GeologicalFitOptions, type Settings, settle } from './options.ts';
import { clusterPilot, coarsePilot, type Pilot } from './pilot.ts';

const PILOT_TOLERANCE = 0.3;
/** About how far a pilot's length scale is from the true one, as a logarithm. */
const PILOT_ERROR = 0.15;
/** So a coarse pilot's own optimum is not worth finding more nearly than this. */
const PILOT_PRECISION = 0.1;

/**
 * The maximum-likelihood prior for `values` = operator · field + noise. What the options leave out is fitted.
 * @throws InputError if an option is impossible or the observations are too few, and PrecisionError if the stated
 * noise is too small for float32.
 */
export function fitPrior(
  device: Device,
  domain: Domain,
  operator: Operator,
  values: ArrayLike<number>,
  options: FitOptions & { readonly [key in Exclude<keyof GeologicalFitOptions, keyof FitOptions>]?: undefined },
): Promise<PriorFit>;
/** The same for a prior that varies by cell, has a strike or a dip, sums structures or has domains. */
export function fitPrior(
  device: Device,
  domain: Domain,
  operator: Operator,
  values: ArrayLike<number>,
  options: GeologicalFitOptions,
): Promise<PriorFit<GeologicalPrior<number | Float64Array>>>;
/** The first form again, because `Parameters` and `ReturnType` take the last. */
export function fitPrior(
  device: Device,
  domain: Domain,
  operator: Operator,
  values: ArrayLike<number>,
  options: FitOptions,
): Promise<PriorFit>;
export async function fitPrior(
  device: Device,
  domain: Domain,
  operator: Operator,
  values: ArrayLike<number>,
  given: GeologicalFitOptions,
): Promise<PriorFit<CheckedPrior>> {
  checkOperatorOn(domain, operator);
  const readings = finiteArray('values', values, operator.count);
  const family = new Family(domain, given);
  const { plain: options, reference } = family;
  const settings = settle(options, domain, operator.count, trendColumns(operator, domain).length);
  const label = `fitting ${options.kernel}`;
  if (reference) addScaled(readings, -1, await forward(device, domain, operator, reference, inPhase(options, label)));
  const problem = { device, domain, operator, readings, settings, family };
  const start = await startOf(problem);
  return scoped((own) => {
    const respond = responder(own(new DataCovariance(device, domain, operator, options.covariance)), options, label);
    return bestOfFamily(family, respond, dataFor(operator, problem), settings, start);
  });
}

interface FitProblem {
  readonly device: Device;
  readonly domain: Domain;
  readonly operator: Operator;
  readonly readings: Float64Array;
  readonly settings: Settings;
  readonly family: Family;
}

function picked<T extends Float64Array | Int32Array>(all: T, rows?: Uint32Array): T {
  return (rows ? all.slice(0, rows.length).map((_, i) => all[rows[i]]) : all) as T;
}

/** The data of the operator's rows, which are `rows` of the whole problem's or all of them. */
function dataFor(operator: Operator, { domain, readings, settings, family }: FitProblem, rows?: Uint32Array): Data {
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
function responder(covariance: DataCovariance, options: FitOptions, label: string): RespondTo {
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

function inPhase({ signal, onProgress, onWarning }: TaskOptions, phase: string): TaskOptions {
  return { signal, onWarning, onProgress: (progress): void => onProgress?.({ ...progress, phase }) };
}

/** Each pilot that there is improves on the start before it. */
async function startOf(problem: FitProblem): Promise<Start> {
  const { domain, operator, settings } = problem;
  let start = wideStart(settings.lengthRange);
  if (settings.candidates) return start;
  const coarse = coarsePilot(domain, operator);
  start = (coarse && (await unlessRefused(coarseStart(coarse, problem)))) ?? start;
  const clustered = clusterPilot(domain, operator);
  return (clustered && (await unlessRefused(clusterStart(clustered, problem, start)))) ?? start;
}

/** If the fault is in the problem and not in its likeness, the real search reports it. */
function unlessRefused(start: Promise<Start | undefined>): Promise<Start | undefined> {
  return start.catch((error) => {
    if (error instanceof InputError) return undefined;
    throw error;
  });
}

function startAtBest({ best, likelyOptimum }: LengthSearch, kind: Omit<Start, 'at'>): Start | undefined {
  return Number.isFinite(best.nll) ? { ...kind, at: [likelyOptimum] } : undefined;
}

/** A coarse mesh misplaces the ground by far more than the noise, so the mean's response comes from the true one. */
function coarseStart(pilot: Pilot, problem: FitProblem): Promise<Start | undefined> {
  const { device, domain, settings, family } = problem;
  const options = family.plain;
  const { limits, lengthRange, resolved } = settings;
  const label = `fitting ${options.kernel} coarsely`;
  return scoped(async (own) => {
    const ones = new Float32Array(domain.count).fill(1);
    const unitResponse = await forward(device, domain, pilot.operator, ones, inPhase(options, label));
    const respond = responder(
      own(new DataCovariance(device, pilot.domain, pilot.operator, options.covariance)),
      options,
      label,
    );
    const search = new LengthSearch(
      async (lengthScale) => ({
        matrix: (await respond(family.moved(family.prior(lengthScale), pilot.domain))).matrix,
        unitResponse,
      }),
      dataFor(pilot.operator, problem, pilot.rows),
      limits,
      PILOT_PRECISION,
    );
    // The coarse mesh's own errors look like structure finer than a cell, so only longer length scales are trusted.
    const range = [Math.max(lengthRange[0], Math.min(resolved, lengthRange[1] / 2)), lengthRange[1]] as const;
    await search.refine(range, wideStart(range), PILOT_TOLERANCE);
    await search.scan(range, resolved, PILOT_TOLERANCE);
    return startAtBest(search, { step: PILOT_ERROR, isScanned: true });
  });
}

/** The whole search, since the terms that it drops move the optimum. */
function clusterStart(pilot: Pilot, problem: FitProblem, start: Start): Promise<Start | undefined> {
  const { device, domain, settings, family } = problem;
  const options = family.plain;
  const { surroundings } = options.survey?.contrast ?? {};
  const rules = surroundings ? { contrast: { surroundings: picked(surroundings, pilot.rows) } } : options.survey;
  return scoped(async (own) => {
    const covariance = own(new DataCovariance(device, domain, pilot.operator, options.covariance));
    const respond = responder(covariance, options, `fitting ${options.kernel} on clusters`);
    const data = dataFor(pilot.operator, problem, pilot.rows);
    const search = new LengthSearch((lengthScale) => respond(family.prior(lengthScale)), data, settings.limits);
    // A coarse mesh hides fine structure, so the optimum is more often below its own than above.
    const step = 2 * PILOT_ERROR;
    const at = start.isScanned ? [start.at[0], start.at[0] - step] : start.at;
    await searchAll(search, settings, { ...start, at, step }, rules, PILOT_TOLERANCE);
    return startAtBest(search, { step: PILOT_ERROR, isScanned: true, isNear: true });
  });
}
