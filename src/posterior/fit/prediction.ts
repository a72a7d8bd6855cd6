import { factorInPlace } from '../../linalg/cholesky.ts';

export interface PredictionScore {
  /** The root mean square of observed − predicted. */
  readonly rmse: number;
  /** The mean negative log predictive density of one observation, noise included. */
  readonly nlpd: number;
}

/** Gathers the errors of predictions, for the observations that are to be scored. */
export class Scorer {
  private readonly isScored: (observation: number) => boolean;
  private squares = 0;
  private logLoss = 0;
  count = 0;

  constructor(isScored: (observation: number) => boolean) {
    this.isScored = isScored;
  }

  add(observation: number, residual: number, variance: number): void {
    if (!this.isScored(observation)) return;
    this.squares += residual * residual;
    this.logLoss += (Math.log(2 * Math.PI * variance) + (residual * residual) / variance) / 2;
    this.count++;
  }

  score(): PredictionScore {
    return { rmse: Math.sqrt(this.squares / this.count), nlpd: this.logLoss / this.count };
  }
}

/** Whether the observations that remain without `heldOut` fix every coefficient of the orthonormal trend F. */
export function leavesTrendKnown(trend: readonly Float64Array[], heldOut: Uint32Array): boolean {
  const gram = trend.flatMap((a, k) =>
    trend.map((b, l) => heldOut.reduce((rest, i) => rest - a[i] * b[i], k === l ? 1 - 1e-9 : 0)),
  );
  return trend.length === 0 || factorInPlace(Float64Array.from(gram), trend.length);
}
