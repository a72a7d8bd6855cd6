/**
 * Predicts each observation from all the others, on the host. With P the precision of the data once the trend is
 * integrated out, observation i is off by (P r)ᵢ / Pᵢᵢ, and that error has the variance 1 / Pᵢᵢ.
 */

import { inverseDiagonal } from '../../linalg/cholesky.ts';
import { addScaled, dot } from '../../linalg/vectors.ts';
import type { LeaveOneOut } from '../solver.ts';
import { trendDot } from '../trend.ts';
import type { DataFactor } from './factor.ts';

/** Where less than this share of an observation's precision is left, it alone fixes a term of the trend. */
const LEAST_SHARE = 1e-6;

export class FactorLeaveOneOut implements LeaveOneOut {
  squares: number;
  freedom: number;
  private readonly weights: Float64Array;
  private readonly precisions: Float64Array;
  private readonly least: Float64Array;
  /** P is R⁻¹ less the outer product of each of these. */
  private readonly removed: Float64Array[] = [];
  /** The standardised residual of each observation when it was set aside. */
  private readonly innovations: number[] = [];

  /** It holds only until the factor changes. `unit` is the prior's standard deviation. */
  constructor(
    private readonly factor: DataFactor,
    private readonly unit: number,
  ) {
    const whitened = factor.detrended();
    this.squares = dot(whitened, whitened);
    this.freedom = factor.freedom();
    this.weights = factor.solveTransposed(whitened);
    this.precisions = inverseDiagonal(factor.rows);
    this.least = this.precisions.map((precision) => LEAST_SHARE * precision);
    for (const root of factor.trend().posterior.roots) {
      this.remove(factor.solveTransposed(Float64Array.from(factor.whitenedTrend, (row) => trendDot(row, root))));
    }
  }

  residual(i: number): number {
    return (this.unit * this.weights[i]) / this.precision(i);
  }

  std(i: number): number {
    return this.unit / Math.sqrt(this.precision(i));
  }

  /** It costs O(p²). */
  setAside(i: number): void {
    const { factor } = this;
    const column = new Float64Array(factor.count).fill(1, i, i + 1);
    factor.solve(column.subarray(i), i);
    factor.solveTransposed(column);
    for (const vector of this.removed) addScaled(column, -vector[i], vector);
    const root = Math.sqrt(column[i]);
    const [vector, innovation] = [column.map((entry) => entry / root), this.weights[i] / root];
    addScaled(this.weights, -innovation, vector);
    this.remove(vector);
    this.innovations.push(innovation);
    this.squares -= innovation ** 2;
    this.freedom--;
  }

  takeBack(): void {
    const vector = this.removed.pop() as Float64Array;
    const innovation = this.innovations.pop() as number;
    for (let i = 0; i < vector.length; i++) this.precisions[i] += vector[i] ** 2;
    addScaled(this.weights, innovation, vector);
    this.squares += innovation ** 2;
    this.freedom++;
  }

  private precision(i: number): number {
    return this.precisions[i] > this.least[i] ? this.precisions[i] : Number.NaN;
  }

  private remove(vector: Float64Array): void {
    this.removed.push(vector);
    for (let i = 0; i < vector.length; i++) this.precisions[i] -= vector[i] ** 2;
  }
}
