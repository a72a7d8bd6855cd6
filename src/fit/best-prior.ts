/** The statistics of fitting, given only a way to get G K Gᵀ at a length scale. */

import { dot, orthonormalise, projectOut } from '../linalg/vectors.ts';
import { type LengthScale, makeKernel, rangeAt } from '../prior/kernel.ts';
import type { AnyPrior, Prior } from '../prior/prior.ts';
import { warn } from '../support/task.ts';
import { type CrossValidation, crossValidate } from './cross-validation.ts';
import { modelFor, noiseTooSmall, solve } from './data-model.ts';
import type { FittedRange } from './distinctions.ts';
import { LengthSearch, type Respond, type Start } from './length-search.ts';
import type { Data } from './likelihood.ts';
import { bestOf } from './minimise.ts';
import type { FitOptions, FittedParameter, Settings, SurveyRules } from './options.ts';
import { simplify } from './simplify.ts';
import { lengthBound, warningsFor } from './warnings.ts';

/** The best fit at one length scale. */
export interface LikelihoodPoint {
  /** In metres. */
  readonly lengthScale: number;
  /** The negative log likelihood. */
  readonly nll: number;
  /** The prior's standard deviation, or the largest of any cell. */
  readonly std: number;
  /** The prior's mean, or its average over the cells. */
  readonly mean: number;
}

/** What `fitPrior` found. */
export interface PriorFit<P extends AnyPrior = Prior> {
  /** Ready for `Posterior.create`. */
  readonly prior: P;
  /** What was estimated, but for added structures. A mean that the data cannot determine is held at 0, and is not listed. */
  readonly fitted: readonly FittedParameter[];
  /** The standard deviation of each observation's noise, given or fitted. */
  readonly noise: Float64Array;
  /** The fitted one, if there is exactly one. */
  readonly fittedNoise?: number;
  /** The negative log likelihood, with the 2π term. With a trend it is the restricted one. */
  readonly nll: number;
  /** The distance at which the correlation falls to 5%. */
  readonly practicalRange: LengthScale;
  /** Of observed − predicted, after training on all observations. */
  readonly rmse: number;
  /** Each length scale tried on the domain itself, ascending. Empty if the length scale was held. */
  readonly curve: readonly LikelihoodPoint[];
  /** How well the data determine separate length scales and the sizes of structures, where those were fitted. */
  readonly ranges?: readonly FittedRange[];
  /** If it was asked for. */
  readonly crossValidation?: CrossValidation;
  /** @internal */
  readonly findings: Findings;
}

/**
 * What a fit learns beside the prior.
 * @internal
 */
export interface Findings {
  /** Whether the trends kept their optional slopes. */
  readonly hasSlope: boolean;
  /** Whether the mean and the trend explain the values to within their noise. */
  readonly lacksSignal: boolean;
  /** The standard error of a fitted mean. */
  readonly meanError: number;
  /** The end of its range at which the length scale sits, if it does. */
  readonly bound?: 'lower' | 'upper';
  /** With all noise fitted, where the data leave it open: the largest that they allow. */
  readonly mostNoise?: number;
  /** With all noise stated: the factor on it that the data would choose, and the likelihood that this would gain. */
  readonly noise?: { readonly factor: number; readonly gain: number };
}

/** The gain in likelihood that is not worth another product. */
const TOLERANCE = 0.01;
/** A length scale this near the optimum, as a logarithm, shows as well as that which terms the data need. */
const NEAR = 0.15;
/** The most by which the search's likelihood may differ from the direct one. */
const AGREEMENT = 0.01;

/** Takes over `values` and the trend's independent columns. */
export function dataOf(
  values: Float64Array,
  trend: readonly Float64Array[],
  noise: Float64Array,
  more: Partial<Pick<Data, 'requiredTerms' | 'noiseGroups'>> = {},
): Data {
  const { requiredTerms = trend.length, noiseGroups } = more;
  const squares = dot(values, values);
  orthonormalise(trend);
  projectOut(trend.slice(0, requiredTerms), values);
  // Of values that are all trend, only rounding is left.
  if (dot(values, values) < 1e-28 * squares) values.fill(0);
  return { values, trend, requiredTerms, noise, noiseGroups };
}

/** Returns whether the search settled. */
export async function searchAll(
  search: LengthSearch,
  settings: Settings,
  start: Start,
  rules?: SurveyRules,
  tolerance: number = TOLERANCE,
): Promise<boolean> {
  const { candidates, lengthRange, resolved } = settings;
  const fitsMean = settings.fitted.includes('mean');
  if (candidates) {
    for (const lengthScale of candidates) await search.attempt(lengthScale);
    await simplify(search, fitsMean, rules);
    return true;
  }
  const bySlopes = !!start.isScanned && search.takesSlopes;
  if (bySlopes) {
    // Dropping terms moves the optimum, so that is settled before any product goes into finding it exactly.
    if (start.isNear) await search.begin(lengthRange, start);
    const isNear = start.isNear || (await search.descend(lengthRange, start, tolerance, NEAR));
    if (isNear && (search.best.lengthScale as number) > resolved / 1.5) await simplify(search, fitsMean, rules);
  }
  const polish = async (at: readonly number[]): Promise<boolean> =>
    (bySlopes && (await search.descend(lengthRange, { ...start, at }, tolerance))) ||
    search.refine(lengthRange, { ...start, at }, tolerance);
  const descend = async (at: readonly number[]): Promise<boolean> => {
    const hasSettled = await polish(at);
    const found = search.best.lengthScale as number;
    if (start.isNear || (start.isScanned && found > resolved && !lengthRange.includes(found))) return hasSettled;
    // A pilot has scanned the longer length scales already.
    const longest = Math.max(...search.trials.map(({ lengthScale }) => lengthScale as number));
    await search.scan(start.isScanned ? [lengthRange[0], longest] : lengthRange, resolved, tolerance);
    return polish([]);
  };
  const hasSettled = await descend(bySlopes ? [] : start.at);
  return (await simplify(search, fitsMean, rules)) ? descend([]) : hasSettled;
}

/** Stations far apart cannot tell noise from shallow rock, and the likelihood is then level towards no noise at all. */
function openNoise({ best, data }: LengthSearch): number | undefined {
  if (!data.noise.every(Number.isNaN) || data.noiseGroups || !Number.isFinite(best.nll)) return undefined;
  const fitsAsWell = (noise: number): boolean =>
    best.within({ scale: [noise, noise] }).nll + best.correction < best.nll + 2;
  let most = best.noise;
  while (fitsAsWell(1.25 * most)) most *= 1.25;
  return most > 2 * best.noise ? most : undefined;
}

function noiseFinding({ trials, best, data }: LengthSearch): Findings['noise'] {
  if (data.noise.some(Number.isNaN)) return undefined;
  const free = bestOf(
    trials.map(({ within, correction }) => {
      const { nll, noise } = within({ scale: [1e-2, 1e4] });
      return { nll: nll + correction, noise };
    }),
  );
  return { factor: free.noise, gain: best.nll - free.nll };
}

export async function bestPrior(
  respond: Respond,
  given: Data,
  settings: Settings,
  start: Start,
  options: FitOptions,
): Promise<PriorFit> {
  const { validation, isScored, fitted } = settings;
  const { survey } = options;
  const search = new LengthSearch(respond, given, settings.limits);
  const hasSettled = await searchAll(search, settings, start, survey);
  const { lacksSignal, meanError } = search.best;
  const bound = lengthBound(search, settings);
  const mostNoise = survey && openNoise(search);
  const warnings = warningsFor(search, settings, survey, mostNoise !== undefined);
  if (survey && lacksSignal && fitted.includes('mean') && !search.isMeanDropped) {
    // No cell is known better than the mean that they all share.
    search.restrict({ std: [2 * meanError, Infinity] });
  }

  const { best, data } = search;
  if (!Number.isFinite(best.nll)) throw noiseTooSmall();
  const model = modelFor(await search.bestResponse(), data, best);
  const solution = solve(model);
  const nll = solution.nll + best.correction;
  // The reduction divides by the noise, so noises many orders of magnitude apart can cost it its accuracy.
  const isFree = settings.fitted.length > 0;
  if (isFree && !(Math.abs(nll - best.nll) < AGREEMENT + 1e-6 * Math.abs(best.nll))) throw noiseTooSmall();

  for (const message of warnings) warn(options, message);
  if (!hasSettled) {
    warn(options, 'The search for the length scale did not settle. Scan a list of length scales to see why.');
  }
  options.onFactor?.(solution.factor);
  const misfits = solution.weights.map((weight, i) => weight * model.noise[i] ** 2).filter((_, i) => isScored(i));
  const kernel = makeKernel(options.kernel, best.lengthScale);
  const reach = rangeAt(kernel, 0.05);
  const scale = kernel.lengthScale;
  return {
    prior: { kernel, std: best.std, mean: best.mean },
    fitted: settings.fitted.filter((name) => !(name === 'mean' && search.isMeanDropped)),
    noise: model.noise,
    fittedNoise: fitted.includes('noise') && !data.noiseGroups ? best.noise : undefined,
    nll,
    practicalRange: typeof scale === 'number' ? reach * scale : [reach * scale[0], reach * scale[1], reach * scale[2]],
    rmse: Math.sqrt(dot(misfits, misfits) / misfits.length),
    curve: settings.fitted.includes('lengthScale') ? curveOf(search) : [],
    crossValidation: validation && crossValidate(model, solution, validation, isScored, options),
    findings: {
      meanError,
      mostNoise,
      hasSlope: data.trend.length > data.requiredTerms,
      lacksSignal: lacksSignal && !best.isNoiseAtFloor,
      bound,
      noise: survey && noiseFinding(search),
    },
  };
}

function curveOf({ trials }: LengthSearch): LikelihoodPoint[] {
  return trials
    .filter(({ nll }) => Number.isFinite(nll))
    .map(({ lengthScale, nll, std, mean }) => ({ lengthScale: lengthScale as number, nll, std, mean }))
    .sort((a, b) => a.lengthScale - b.lengthScale);
}
