import { factorInPlace, solveLower } from '../../linalg/cholesky.ts';
import { dot } from '../../linalg/vectors.ts';
import { leavesTrendKnown, type Scorer } from './prediction.ts';
import { factorModel, type Model } from './solution.ts';

export interface Split {
  /** The number of observations trained on. */
  readonly train: number;
  readonly scorer: Scorer;
}

/**
 * For each split, by descending size, predicts the rest of `order` from its first observations. One factor R = L Lᵀ in
 * that order serves them all: with z = L⁻¹r, the error of observation i given the first t is Σ Lᵢⱼ zⱼ over j ≥ t, and
 * its variance is Σ Lᵢⱼ². The trend's columns have errors of the same form, which carry its coefficients' uncertainty.
 */
export function scoreSplits(model: Model, order: Uint32Array, splits: readonly Split[], factor: Float64Array): void {
  const count = order.length;
  factorModel(model, order, factor);
  const whitened = [model.residual, ...model.trend].map((vector) =>
    solveLower(
      factor,
      Float64Array.from(order, (i) => vector[i]),
    ),
  );
  const errors = whitened.map(() => new Float64Array(count));
  const variances = new Float64Array(count);
  let previous = count;
  for (const { train, scorer } of splits) {
    if (!leavesTrendKnown(model.trend, order.subarray(train))) return;
    for (let i = train; i < count; i++) {
      const row = factor.subarray(i * count + train, i * count + Math.min(previous, i + 1));
      variances[i] += dot(row, row);
      for (let k = 0; k < errors.length; k++) errors[k][i] += dot(row, whitened[k].subarray(train));
    }
    previous = train;

    const [values, ...columns] = whitened.map((vector) => vector.subarray(0, train));
    const gram = Float64Array.from(columns.flatMap((a) => columns.map((b) => dot(a, b))));
    if (columns.length > 0 && !factorInPlace(gram, columns.length)) return;
    const coefficients = solveLower(
      gram,
      Float64Array.from(columns, (column) => dot(column, values)),
    );
    for (let i = train; i < count; i++) {
      const leverage = solveLower(
        gram,
        coefficients.map((_, k) => errors[k + 1][i]),
      );
      scorer.add(order[i], errors[0][i] - dot(leverage, coefficients), variances[i] + dot(leverage, leverage));
    }
  }
}
