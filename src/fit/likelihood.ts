/**
 * The likelihood at one length scale. With C = G K Gᵀ for unit variance and N the noise's variances, the data have
 * covariance R = σ² C + s² N. One reduction of N^−½ C N^−½ to tridiagonal form makes each trial of σ / s cost O(p),
 * and the mean, the trend and s then have closed forms.
 */
import type { Threads } from '../device/threads.ts';
import { type Tridiagonal, whitenShifted } from '../linalg/tridiagonal.ts';
import { addScaled, dot, orthonormalise, projectOut } from '../linalg/vectors.ts';
import { clamp, evenlySpaced, minimise } from './minimise.ts';
import { tridiagonaliseOn } from './reduction.ts';

export type Range = readonly [number, number];

/** The least share of the prior data variance that a fitted noise variance may be, for float32 to resolve it. */
export const NOISE_FLOOR = 1e-5;
/** Bounds on the largest prior data variance over the noise variance, where nothing else limits it. */
const LEAST_SIGNAL = 1e-6;
const MOST_SIGNAL = 1e18;
/** A gain in likelihood that chance alone often brings. */
const CHANCE_GAIN = 2;

/** What the prior says of the observations, at one length scale. */
export interface Response {
  /** C, p × p. */
  readonly matrix: Float64Array;
  /** G·1. */
  readonly unitResponse: Float64Array;
  /** Those that may share its reduction. */
  readonly threads?: Threads;
  /** For a matrix from float32 sums over this many cells: C times a vector, without most of that rounding. */
  readonly accurate?: { readonly cells: number; multiply(weights: Float64Array): Promise<Float64Array> };
  readonly derivatives?: (weights: readonly Float64Array[]) => Promise<Derivatives>;
}

/** For each of some vectors w, with derivatives in the logarithm of the length scale. */
export interface Derivatives {
  /** C′w */
  readonly first: readonly Float64Array[];
  /** wᵀC″w */
  readonly second: Float64Array;
}

export interface Data {
  /** Less their least-squares fit by the trend's terms that are sure to stay, which changes no likelihood. */
  readonly values: Float64Array;
  /** Orthonormal columns F. */
  readonly trend: readonly Float64Array[];
  /** How many of the first columns are sure to stay. */
  readonly requiredTerms: number;
  /** The standard deviation of each value, or NaN where it is to be fitted. */
  readonly noise: Float64Array;
  /** Which of several fitted noises each value has. */
  readonly noiseGroups?: Int32Array;
}

/** The whitened problem, rotated so that its covariance is tridiagonal. */
export interface Reduced {
  readonly form: Tridiagonal;
  /** The values, G·1 and the trend's columns. */
  readonly vectors: readonly Float64Array[];
  /** ½ log det N. */
  readonly logNoise: number;
  /** The largest whitened prior variance. */
  readonly signal: number;
  /** The greatest σ / s that keeps the fitted noise resolvable. */
  readonly maxRatio: number;
  /** The standard deviation that N has where the noise is fitted. */
  readonly noiseUnit: number;
  readonly requiredTerms: number;
}

export interface Estimate {
  readonly nll: number;
  readonly std: number;
  readonly mean: number;
  /** The standard error of a fitted mean. */
  readonly meanError: number;
  /** Of the observations whose noise is fitted. */
  readonly noise: number;
  /** Every observation's noise, where several are fitted. It takes the place of `noise`. */
  readonly noises?: Float64Array;
  /** Whether float32 kept the fitted noise from being smaller. */
  readonly isNoiseAtFloor: boolean;
  /** Whether the data would do about as well with no prior variance at all. */
  readonly lacksSignal: boolean;
  /** The squared size of the trend's optional terms, in standard errors. By chance alone it is a χ². */
  readonly slopeScore: number;
  /** rᵀP r, the squared length of the whitened residuals. */
  readonly misfit: number;
}

export function noiseWith({ noise }: Data, fitted: number): Float64Array {
  return noise.map((value) => (Number.isNaN(value) ? fitted : value));
}

export async function reduce(response: Response, data: Data, noiseUnit: number): Promise<Reduced> {
  const { matrix, unitResponse, threads } = response;
  const count = data.values.length;
  const weights = noiseWith(data, noiseUnit).map((noise) => 1 / noise);
  const entry = (i: number, j: number): number => matrix[i * count + j] * weights[i] * weights[j];
  const vectors = [data.values, unitResponse, ...data.trend].map((vector) => vector.map((x, i) => x * weights[i]));
  const form = await tridiagonaliseOn(threads, count, entry, vectors);
  let [logNoise, signal, fittedSignal] = [0, 0, 0];
  for (let i = 0; i < count; i++) {
    logNoise -= Math.log(weights[i]);
    signal = Math.max(signal, entry(i, i));
    if (Number.isNaN(data.noise[i])) fittedSignal = Math.max(fittedSignal, entry(i, i));
  }
  // Rounding leaves C with negative eigenvalues, larger as p grows. A fitted noise must dwarf those too.
  let maxVariance = 1 / (NOISE_FLOOR * fittedSignal);
  const canLower = Number.isFinite(maxVariance) && data.noise.every(Number.isNaN);
  while (canLower && maxVariance > 0 && !whitenShifted(form, 4 * maxVariance, [])) maxVariance /= 2;
  return {
    form,
    vectors,
    logNoise,
    signal,
    maxRatio: Math.sqrt(maxVariance),
    noiseUnit,
    requiredTerms: data.requiredTerms,
  };
}

/** A parameter that is held fixed has a range of one value. */
export interface Freedom {
  readonly std: Range;
  /** Of s, the factor on all the noise. */
  readonly scale: Range;
  readonly mean?: number;
  /** How many of the trend's columns count. The default is all. */
  readonly trendTerms?: number;
}

/**
 * The least restricted negative log likelihood within the given freedom:
 * ½ log det R + ½ log det FᵀR⁻¹F + ½ rᵀP r + ½ (p − q) log 2π, where r = y − mean G·1 and P is R⁻¹ with the q columns
 * F projected out. It is Infinity if float32 cannot resolve any noise that is allowed.
 */
export function profile(reduced: Reduced, freedom: Freedom): Estimate {
  const { std, scale } = freedom;
  const [least, most] = [std[0] / scale[1], std[1] / scale[0]];
  const [weakest, strongest] = [LEAST_SIGNAL, MOST_SIGNAL].map((share) => Math.sqrt(share / reduced.signal));
  // With σ bounded from below, a small ratio means a large noise, which nothing forbids.
  const floor = std[0] > 0 ? weakest * 1e-6 : weakest;
  const high = Math.log(Math.max(least, Math.min(most, strongest, reduced.maxRatio)));
  const low = Math.min(high, Math.log(Math.max(least, floor)));
  const { x, ...best } = minimise(
    (logRatio) => ({ x: logRatio, ...concentrate(reduced, freedom, Math.exp(logRatio)) }),
    evenlySpaced(low, high, 0.5),
    { low, high, step: 0.01, tolerance: 1e-9 },
  );
  return {
    ...best,
    nll: least > reduced.maxRatio * (1 + 1e-9) ? Infinity : best.nll,
    isNoiseAtFloor: x > Math.log(reduced.maxRatio) - 0.05,
    lacksSignal: std[0] === 0 && concentrate(reduced, freedom, Math.exp(low)).nll < best.nll + CHANCE_GAIN,
  };
}

/** The best mean and s for one ratio σ / s. */
function concentrate(
  { form, vectors, logNoise, noiseUnit, requiredTerms }: Reduced,
  freedom: Freedom,
  ratio: number,
): Omit<Estimate, 'isNoiseAtFloor' | 'lacksSignal'> {
  const whitened = whitenShifted(form, ratio * ratio, vectors);
  if (!whitened)
    return { nll: Infinity, std: NaN, mean: NaN, meanError: NaN, noise: NaN, slopeScore: NaN, misfit: NaN };
  const [residual, unit, ...columns] = whitened.vectors;
  const trend = columns.slice(0, freedom.trendTerms);
  const logTrend = orthonormalise(trend);
  const slopes = trend.slice(requiredTerms).map((column) => [dot(column, residual), dot(column, unit)]);
  projectOut(trend, residual);
  projectOut(trend, unit);
  const information = dot(unit, unit);
  const mean = freedom.mean ?? dot(unit, residual) / information;
  addScaled(residual, -mean, unit);

  const squares = dot(residual, residual);
  const degrees = residual.length - trend.length;
  const wanted = clamp(Math.sqrt(squares / degrees), freedom.std[0] / ratio, freedom.std[1] / ratio);
  const scale = clamp(wanted, ...freedom.scale);
  const logRoots = logNoise + whitened.logRoot + logTrend + degrees * Math.log(Math.sqrt(2 * Math.PI) * scale);
  return {
    nll: logRoots + squares / (2 * scale * scale),
    std: clamp(scale * ratio, ...freedom.std),
    mean,
    meanError: scale / Math.sqrt(information),
    noise: scale * noiseUnit,
    misfit: squares / (scale * scale),
    slopeScore: slopes.reduce((sum, [ofValues, ofUnit]) => sum + ((ofValues - mean * ofUnit) / scale) ** 2, 0),
  };
}
