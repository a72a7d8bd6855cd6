/** The statistics of fitting, given only a way to get G K Gᵀ at a length scale. */
import { dot, orthonormalise, projectOut } from '../../linalg/vectors.ts';
import { type LengthScale, makeKernel, type Prior, rangeAt } from '../../prior/kernel.ts';
import { warn } from '../../support/task.ts';
import { type CrossValidation, crossValidate } from './cross-validation.ts';
import { LengthSearch, type Respond, type Start } from './length-search.ts';
import type { Data } from './likelihood.ts';
import type { FitOptions, FittedParameter, Settings } from './options.ts';
import { modelFor, noiseTooSmall, solve } from './solution.ts';
import { warningsFor } from './warnings.ts';

/** The best fit at one length scale. */
export interface LikelihoodPoint {
  readonly lengthScale: number;
  readonly nll: number;
  readonly std: number;
  readonly mean: number;
}

export interface PriorFit {
  readonly prior: Prior;
  /** What was estimated. A mean that the data cannot determine is held at 0, and is not listed. */
  readonly fitted: readonly FittedParameter[];
  /** The standard deviation of each observation's noise, given or fitted. */
  readonly noise: Float64Array;
  readonly fittedNoise?: number;
  /** The negative log likelihood, with the 2π term. With a trend it is the restricted one. */
  readonly nll: number;
  /** The distance at which the correlation falls to 5%. */
  readonly practicalRange: LengthScale;
  /** Of observed − predicted, after training on all observations. */
  readonly rmse: number;
  /** Each length scale tried on the domain itself, ascending. Empty if the length scale was held. */
  readonly curve: readonly LikelihoodPoint[];
  readonly crossValidation?: CrossValidation;
}

/** The gain in likelihood that is not worth another product. */
const TOLERANCE = 0.01;
/** The most by which the search's likelihood may differ from the direct one. */
const AGREEMENT = 0.01;

/** Takes over `values` and the trend's independent columns. */
export function dataOf(values: Float64Array, trend: readonly Float64Array[], noise: Float64Array): Data {
  const squares = dot(values, values);
  orthonormalise(trend);
  projectOut(trend, values);
  // Of values that are all trend, only rounding is left.
  if (dot(values, values) < 1e-28 * squares) values.fill(0);
  return { values, trend, noise };
}

export async function fitData(
  respond: Respond,
  data: Data,
  settings: Settings,
  start: Start,
  options: FitOptions,
): Promise<PriorFit> {
  const { candidates, lengthRange, validation, isScored } = settings;
  const search = new LengthSearch(respond, data, settings.limits);
  for (const lengthScale of candidates ?? []) await search.attempt(lengthScale);
  const refine = async (at: readonly number[]): Promise<boolean> =>
    candidates !== undefined || search.refine(lengthRange, { ...start, at }, TOLERANCE);
  let hasConverged = await refine(start.at);
  if (search.dropVagueMean()) hasConverged = await refine([]);

  const { best } = search;
  if (!Number.isFinite(best.nll)) throw noiseTooSmall();
  const model = modelFor(await search.bestResponse(), data, best);
  const solution = solve(model);
  const nll = solution.nll + best.correction;
  // The reduction divides by the noise, so noises many orders of magnitude apart can cost it its accuracy.
  const isFree = settings.fitted.length > 0;
  if (isFree && !(Math.abs(nll - best.nll) < AGREEMENT + 1e-6 * Math.abs(best.nll))) throw noiseTooSmall();

  for (const message of warningsFor(search, settings, data.trend.length > 0)) warn(options, message);
  if (!hasConverged) {
    warn(options, 'The search for the length scale did not settle. Scan a list of length scales to see why.');
  }
  const misfits = solution.weights.map((weight, i) => weight * model.noise[i] ** 2).filter((_, i) => isScored(i));
  const kernel = makeKernel(options.kernel, best.lengthScale);
  const reach = rangeAt(kernel.name, 0.05);
  const scale = kernel.lengthScale;
  return {
    prior: { kernel, std: best.std, mean: best.mean },
    fitted: settings.fitted.filter((name) => !(name === 'mean' && search.isMeanDropped)),
    noise: model.noise,
    fittedNoise: settings.fitted.includes('noise') ? best.noise : undefined,
    nll,
    practicalRange: typeof scale === 'number' ? reach * scale : [reach * scale[0], reach * scale[1], reach * scale[2]],
    rmse: Math.sqrt(dot(misfits, misfits) / misfits.length),
    curve: settings.fitted.includes('lengthScale') ? curveOf(search) : [],
    crossValidation: validation && crossValidate(model, solution, validation, isScored, options),
  };
}

function curveOf({ trials }: LengthSearch): LikelihoodPoint[] {
  return trials
    .filter(({ nll }) => Number.isFinite(nll))
    .map(({ lengthScale, nll, std, mean }) => ({ lengthScale: lengthScale as number, nll, std, mean }))
    .sort((a, b) => a.lengthScale - b.lengthScale);
}
