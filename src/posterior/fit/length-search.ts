import type { LengthScale } from '../../prior/kernel.ts';
import { correctionFor } from './correction.ts';
import { checkInformative, type Estimated, estimate, type Limits, respondsToMean } from './estimate.ts';
import type { Data, Range, Response } from './likelihood.ts';
import { bestOf, clamp, nextTrial } from './minimise.ts';

/** One product with the prior covariance: the expensive step. */
export type Respond = (lengthScale: LengthScale) => Promise<Response>;

export interface LengthTrial extends Estimated {
  readonly lengthScale: LengthScale;
  /** For float32's rounding. It is part of `nll`. */
  readonly correction: number;
}

/** Where a search begins, in the logarithm of the length scale. */
export interface Start {
  readonly at: readonly number[];
  readonly step: number;
}

const MAX_PRODUCTS = 24;

/** With nothing to go by, trials spread over the range guard against a local optimum. */
export function wideStart(range: Range): Start {
  const [low, high] = range.map(Math.log);
  return { at: [0.2, 0.4, 0.6, 0.8].map((share) => low + share * (high - low)), step: 0.3 };
}

function trialOf(plain: Estimated, lengthScale: LengthScale, correction: number): LengthTrial {
  return { ...plain, nll: plain.nll + correction, lengthScale, correction };
}

/** The length scales tried for one set of data, each with its best other parameters. */
export class LengthSearch {
  private readonly respond: Respond;
  private readonly data: Data;
  private limits: Limits;
  /** Only the best trial's p × p matrix is kept. */
  private kept?: { readonly lengthScale: LengthScale; readonly response: Response };
  trials: LengthTrial[] = [];
  /** Whether a mean that was to be fitted is held at 0, because the data say too little about it. */
  isMeanDropped = false;

  constructor(respond: Respond, data: Data, limits: Limits) {
    this.respond = respond;
    this.data = data;
    this.limits = limits;
  }

  get best(): LengthTrial {
    return bestOf(this.trials);
  }

  async attempt(lengthScale: LengthScale): Promise<void> {
    const response = await this.respond(lengthScale);
    const isFirst = this.trials.length === 0;
    if (isFirst) {
      if (this.limits.mean === undefined && !respondsToMean(response, this.data)) this.dropMean();
      checkInformative(response, this.data, this.limits);
    }
    const noiseGuess = isFirst || this.best.nll === Infinity ? undefined : this.best.noise;
    const plain = estimate(response, this.data, this.limits, noiseGuess);
    this.trials.push(trialOf(plain, lengthScale, await correctionFor(response, this.data, plain)));
    if (this.best.lengthScale === lengthScale) this.kept = { lengthScale, response };
  }

  /** Adds trials until less than `tolerance` is left to gain. False if that takes too many. */
  async refine(range: Range, { at, step }: Start, tolerance: number): Promise<boolean> {
    const [low, high] = range.map(Math.log);
    const lengthAt = (x: number): number => (x <= low ? range[0] : x >= high ? range[1] : Math.exp(x));
    for (const x of new Set(at.map((x) => clamp(x, low, high)))) await this.attempt(lengthAt(x));
    while (this.trials.length < MAX_PRODUCTS) {
      const tried = this.trials.map(({ lengthScale, nll }) => ({ x: Math.log(lengthScale as number), nll }));
      const x = nextTrial(tried, { low, high, step, tolerance });
      if (x === undefined) return true;
      await this.attempt(lengthAt(x));
    }
    return false;
  }

  /**
   * Holds the mean at 0 if the best trial knows it far less well than one cell's value varies, and cannot tell it from
   * 0. Such an estimate would shift the whole model at random. Returns whether it did.
   */
  dropVagueMean(): boolean {
    const { mean, meanError, std } = this.best;
    const isVague = this.limits.mean === undefined && meanError > 3 * std && Math.abs(mean) < 3 * meanError;
    if (isVague) this.dropMean();
    return isVague;
  }

  async bestResponse(): Promise<Response> {
    const { lengthScale } = this.best;
    return this.kept?.lengthScale === lengthScale ? this.kept.response : this.respond(lengthScale);
  }

  private dropMean(): void {
    this.isMeanDropped = true;
    this.limits = { ...this.limits, mean: 0 };
    this.trials = this.trials.map((trial) => trialOf(trial.holdingMean(0), trial.lengthScale, trial.correction));
  }
}
