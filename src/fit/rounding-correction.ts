import { solveLower } from '../linalg/cholesky.ts';
import { dot } from '../linalg/vectors.ts';
import { likelihoodCorrection, roundingMatters } from '../solvers/rounding.ts';
import { modelFor, withSolution } from './data-model.ts';
import type { Data, Estimate, Response } from './likelihood.ts';

/** What the rounding in `response.matrix` took from an estimate's likelihood, or 0 if that is too little to matter. */
export async function correctionFor(response: Response, data: Data, estimate: Estimate): Promise<number> {
  const { matrix, accurate } = response;
  if (!accurate || !Number.isFinite(estimate.nll)) return 0;
  const model = modelFor(response, data, estimate);
  const { std, noise, residual, trend } = model;
  const count = noise.length;
  const diagonal = noise.map((_, i) => matrix[i * count + i]);
  // Σ (noise α)² is at most the misfit. That bounds the terms below, and mostly saves the factorisation.
  const signal = diagonal.reduce((most, variance, i) => Math.max(most, variance * (std / noise[i]) ** 2), 0);
  if (!roundingMatters(signal * estimate.misfit, accurate.cells)) return 0;
  const correction = await withSolution(model, async ({ weights, factor, trendPart }) => {
    const scaled = weights.map((weight) => std * weight);
    const terms = scaled.reduce((sum, weight, i) => sum + weight ** 2 * diagonal[i], 0);
    if (!roundingMatters(terms, accurate.cells)) return 0;
    const rounded = multiplyByUpper(matrix, diagonal, scaled);
    const leftover = (await accurate.multiply(scaled)).map((product, i) => std * (rounded[i] - product));
    const whitened = solveLower(factor, leftover);
    const tt = trendPart.reduce((sum, column) => sum - dot(column, leftover) ** 2, dot(whitened, whitened));
    return likelihoodCorrection({ zz: dot(weights, residual), zt: dot(weights, leftover), tt }, count - trend.length);
  });
  // The fit reports a matrix that cannot be factored if its length scale is still the best at the end.
  return correction ?? 0;
}

function multiplyByUpper(matrix: Float64Array, diagonal: Float64Array, vector: Float64Array): Float64Array {
  const n = vector.length;
  const product = vector.map((value, i) => value * diagonal[i]);
  for (let i = 0; i < n; i++) {
    for (let j = i + 1; j < n; j++) {
      product[i] += matrix[i * n + j] * vector[j];
      product[j] += matrix[i * n + j] * vector[i];
    }
  }
  return product;
}
