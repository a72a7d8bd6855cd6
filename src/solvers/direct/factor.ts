import { dot } from '../../linalg/vectors.ts';
import { TrendPosterior, type TrendVector, trendDot, trendSum } from '../trend.ts';

/** All but `value` are over the field's scale. */
export interface Observation {
  readonly value: number;
  /** The value less the response of the prior mean and the rough trend. */
  readonly residual: number;
  readonly noise: number;
  /** Its row of F. */
  readonly trend: TrendVector;
  /** The scale and key of its row of G, as `RowSource` gave them. */
  readonly scale: number;
  readonly key: string;
}

/** What a factor has one of for each observation. */
const LISTS = ['observations', 'rows', 'innovations', 'whitenedTrend', 'priorVariances'] as const;

/**
 * The Cholesky factor L of the data's covariance R = G K Gᵀ + noise², and the data whitened by it. This is all of the
 * posterior whose size depends on the observations alone. It lives on the host, in float64.
 */
export class DataFactor {
  readonly observations: Observation[] = [];
  /** The rows of L, each up to the diagonal. */
  readonly rows: Float64Array[] = [];
  /** z = L⁻¹ residuals */
  readonly innovations: number[] = [];
  /** H = L⁻¹ F */
  readonly whitenedTrend: TrendVector[] = [];
  /** The diagonal of R. */
  readonly priorVariances: number[] = [];
  /**
   * Rough offsets, taken off the readings before they meet float32. A flat prior does not notice the shift, and an
   * offset such as that of absolute gravity would otherwise have to cancel on the device.
   */
  roughTrend: TrendVector = [];
  private known: { posterior: TrendPosterior; mean: TrendVector } | undefined;

  get count(): number {
    return this.observations.length;
  }

  /** The number of the trends' terms so far. */
  get trendTerms(): number {
    return this.whitenedTrend.at(-1)?.length ?? 0;
  }

  append(observation: Observation, row: Float64Array): void {
    const pivot = row[this.count];
    const explained = trendSum(this.whitenedTrend, row);
    this.innovations.push((observation.residual - dot(this.innovations, row)) / pivot);
    this.whitenedTrend.push(trendSum([observation.trend, explained], [1 / pivot, -1 / pivot]));
    this.priorVariances.push(dot(row, row));
    this.observations.push(observation);
    this.rows.push(row);
    this.known = undefined;
  }

  /**
   * A row c times that of observation j differs from it by noise alone. With v = noiseⱼ² L⁻¹eⱼ, its covariance
   * with the field is c vᵀW and its variance c² (noiseⱼ² − vᵀv): nothing large has to cancel. Returns its row of W
   * as weights of the rows from j on.
   */
  appendRepeat(observation: Observation, original: number): Float64Array {
    const { scale, noise } = this.observations[original];
    const ratio = observation.scale / scale;
    const start = this.count;
    const v = this.solve(new Float64Array(start - original).fill(noise ** 2, 0, 1), original);
    const row = new Float64Array(start + 1);
    row.set(this.rows[original].map((entry) => ratio * entry));
    for (let j = 0; j < v.length; j++) row[original + j] -= ratio * v[j];
    row[start] = Math.sqrt(ratio ** 2 * Math.max(0, noise ** 2 - dot(v, v)) + observation.noise ** 2);
    this.append(observation, row);
    return v.map((entry) => (ratio * entry) / row[start]);
  }

  /** One that later readings leave as it is. */
  copy(): DataFactor {
    const copy = new DataFactor();
    for (const list of LISTS) Object.assign(copy[list], this[list]);
    copy.roughTrend = this.roughTrend;
    return copy;
  }

  truncate(count: number): void {
    for (const list of LISTS) this[list].length = count;
    this.roughTrend = this.roughTrend.slice(0, this.trendTerms);
    this.known = undefined;
  }

  /** The posterior of β, and its mean less the rough trend. */
  trend(): { posterior: TrendPosterior; mean: TrendVector } {
    if (!this.known) {
      const posterior = new TrendPosterior(
        this.observations.map(({ trend }) => trend),
        this.whitenedTrend,
      );
      this.known = { posterior, mean: posterior.solve(trendSum(this.whitenedTrend, this.innovations)) };
    }
    return this.known;
  }

  /** Solves in place with the diagonal block of L that starts at observation `first`. */
  solve(values: Float64Array, first = 0): Float64Array {
    for (let i = 0; i < values.length; i++) {
      const row = this.rows[first + i];
      let rest = values[i];
      for (let j = 0; j < i; j++) rest -= row[first + j] * values[j];
      values[i] = rest / row[first + i];
    }
    return values;
  }

  /** Solves in place with Lᵀ. */
  solveTransposed(values: Float64Array): Float64Array {
    for (let i = this.count - 1; i >= 0; i--) {
      const row = this.rows[i];
      const solved = values[i] / row[i];
      values[i] = solved;
      for (let j = 0; j < i; j++) values[j] -= row[j] * solved;
    }
    return values;
  }

  /** Each observation's row, as a multiple of the first one like it. */
  originals(): { original: number; ratio: number }[] {
    const { observations } = this;
    const firstWith = new Map(observations.map(({ key }, i) => [key, i] as const).reverse());
    return observations.map(({ key, scale }, i) => {
      const original = firstWith.get(key) ?? i;
      return { original, ratio: scale === 0 ? 0 : scale / observations[original].scale };
    });
  }

  /** L⁻ᵀv for each v, as weights of G's rows. Those of repeats may be huge and cancel, so they go to the first such row. */
  rowWeights(vectors: readonly Float64Array[]): Float64Array[] {
    const originals = this.originals();
    return vectors.map((vector) => {
      const [rest, weights] = [vector.slice(), new Float64Array(vector.length)];
      for (let i = vector.length - 1; i >= 0; i--) {
        const [row, { original, ratio }] = [this.rows[i], originals[i]];
        const solved = rest[i] / row[i];
        weights[original] += ratio * solved;
        if (solved !== 0) for (let j = 0; j < i; j++) rest[j] -= row[j] * solved;
      }
      return weights;
    });
  }

  /** z − H β for the β that fits best, where z is the innovations unless another is given. */
  detrended(z: ArrayLike<number> = this.innovations): Float64Array {
    const beta = this.trend().posterior.solve(trendSum(this.whitenedTrend, z));
    return Float64Array.from(z, (value, i) => value - trendDot(this.whitenedTrend[i], beta));
  }

  /** The negative log likelihood of the scaled data. With a trend it is that of the differences which cancel it. */
  nll(): number {
    const { posterior } = this.trend();
    const z = this.detrended();
    const logPivots = this.rows.reduce((sum, row, i) => sum + Math.log(row[i]), 0);
    return logPivots + (posterior.logDeterminant + dot(z, z) + this.freedom() * Math.log(2 * Math.PI)) / 2;
  }

  freedom(): number {
    return this.count - this.trend().posterior.roots.length;
  }

  /** Each scaled observation less its posterior mean: noise² · L⁻ᵀ (z − H β). */
  misfits(): Float64Array {
    return this.solveTransposed(this.detrended()).map((weight, i) => weight * this.observations[i].noise ** 2);
  }
}
