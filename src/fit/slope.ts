/**
 * The likelihood's slope and curvature in the logarithm of the length scale, for a small part of one product's cost.
 * With R′ and R″ the derivatives of R, the slope is ½ tr(P R′) − ½ αᵀR′α, and the curvature is
 * ½ tr(P R″) − ½ αᵀR″α − ½ tr(P R′P R′) + αᵀR′P R′α. For probes w drawn from N(0, P), the mean of wᵀA w is tr(P A).
 */
import { solveLower, solveMany } from '../linalg/cholesky.ts';
import { addScaled, dot, orthonormalise, projectOut } from '../linalg/vectors.ts';
import { Random } from '../support/random.ts';
import { modelFor, withSolution } from './data-model.ts';
import type { Data, Estimate, Range, Response } from './likelihood.ts';
import { clamp } from './minimise.ts';
import type { Limits } from './variances.ts';

/** An optimum found with n probes is 1 / 2n short in likelihood, on average. With α they fill two batches. */
const PROBES = 127;
/** For fewer observations, the probes cost nearly as much as the products that they save. */
export const LEAST_PROBED = 1000;

export interface Slope {
  readonly slope: number;
  readonly curvature: number;
}

/** A change A of R, as L⁻¹A w without its trend: for α, and then for each probe. */
type Change = readonly Float64Array[];

function meanOfProbes(values: readonly number[]): number {
  return values.slice(1).reduce((sum, value) => sum + value) / PROBES;
}

/** ½ tr(P A P B), which is Fisher's information. */
function information(a: Change, b: Change): number {
  return meanOfProbes(a.map((image, k) => dot(image, b[k]))) / 2;
}

/** ½ tr(P A) − ½ αᵀA α, from each wᵀA w. */
function score(forms: readonly number[]): number {
  return (meanOfProbes(forms) - forms[0]) / 2;
}

/** Takes out of `change` what `other` can mimic, and returns how much of `other` that was. */
function removeShare(change: Change, other: Change): number {
  const share = information(change, other) / information(other, other);
  for (const [k, image] of change.entries()) addScaled(image, -share, other[k]);
  return share;
}

function isInside(value: number, [low, high]: Range): boolean {
  return value > low * 1.001 && value < high / 1.001;
}

/** Undefined where the other parameters are at no plain optimum, or the response cannot give a slope. */
export async function slopeOf(
  response: Response,
  data: Data,
  limits: Limits,
  estimate: Estimate,
): Promise<Slope | undefined> {
  const { derivatives } = response;
  if (!derivatives || estimate.isNoiseAtFloor || estimate.lacksSignal || !Number.isFinite(estimate.nll))
    return undefined;
  const model = modelFor(response, data, estimate);
  return withSolution(model, async ({ factor }) => {
    const trend = model.trend.map((column) => solveLower(factor, column));
    orthonormalise(trend);
    // The same white noise every time keeps the probes' error smooth.
    const random = new Random('probes');
    const drawn = Array.from({ length: PROBES }, () => model.noise.map(() => random.normal()));
    const whites = [solveLower(factor, model.residual), ...drawn].map((white) => projectOut(trend, white));
    const weights = solveMany(factor, whites, true);
    const changeBy = (products: readonly Float64Array[]): Change =>
      solveMany(factor, products).map((image) => projectOut(trend, image));
    const ofNoise = (counts: (i: number) => boolean): Change =>
      changeBy(weights.map((w) => w.map((weight, i) => (counts(i) ? weight * model.noise[i] ** 2 : 0))));

    const { first, second } = await derivatives(weights);
    const variance = estimate.std ** 2;
    const ridge = changeBy(first.map((product) => product.map((value) => variance * value)));
    // The other fitted parameters follow the length scale. Their slopes are 0, so this also removes most of the probes' error.
    const fitsNoise = data.noise.some(Number.isNaN) && isInside(estimate.noise, limits.noise);
    const byNoise = fitsNoise ? ofNoise((i) => Number.isNaN(data.noise[i])) : undefined;
    if (byNoise) removeShare(ridge, byNoise);
    let ofVariance = 0;
    if (isInside(estimate.std, limits.std)) {
      const byVariance = ofNoise(() => true).map((image, k) => image.map((value, i) => whites[k][i] - value));
      if (byNoise) removeShare(byVariance, byNoise);
      ofVariance = removeShare(ridge, byVariance);
    }

    const slope = score(ridge.map((image, k) => dot(image, whites[k])));
    const expected = information(ridge, ridge);
    const observed = variance * score([...second]) - 2 * ofVariance * slope - expected + dot(ridge[0], ridge[0]);
    // Far from the optimum the true curvature may even be negative, and the expected one is a safer guide.
    return { slope, curvature: clamp(observed, expected / 2, 2 * expected) };
  });
}
