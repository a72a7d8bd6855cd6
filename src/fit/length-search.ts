import type { LengthScale } from '../prior/kernel.ts';
import type { Data, Range, Response } from './likelihood.ts';
import { bestOf, clamp, likelyBottom, newtonMove, nextTrial, type SlopedTrial, type Trial } from './minimise.ts';
import { correctionFor } from './rounding-correction.ts';
import { LEAST_PROBED, type Slope, slopeOf } from './slope.ts';
import { checkInformative, type Estimated, estimate, type Limits, respondsToMean } from './variances.ts';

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
  /** Whether a scan of a like problem chose it. Only a doubtful optimum is then worth another scan. */
  readonly isScanned?: boolean;
  /** Whether that problem was so alike that its search need not be repeated, only finished. */
  readonly isNear?: boolean;
}

const MAX_PRODUCTS = 40;
/** The step of a scan, as a logarithm. No dip in a likelihood has been seen to be narrower. */
const SCAN_STEP = Math.log(2.2);
/** A scan ends where the likelihood is this much worse than the best. */
const HOPELESS = 30;
/** A scan may miss the bottom of a dip by this much, so dips that come this near the best are searched too. */
const RIVAL = 10;
/** A likelihood that curves less than this may level out towards a bound, which slopes would not show. */
const LEAST_CURVATURE = 10;
const LONGEST_MOVE = 1;
const MAX_MOVES = 6;
/** About the relative error of a curvature from probes. Over a move, the curvature also changes by about that move. */
const CURVATURE_ERROR = 0.05;

/** With nothing to go by, trials spread over the range guard against a local optimum. */
export function wideStart(range: Range): Start {
  const [low, high] = range.map(Math.log);
  return { at: [0.2, 0.4, 0.6, 0.8].map((share) => low + share * (high - low)), step: 0.3 };
}

/** Rounded, so that a length scale comes back to the very logarithm that it was made from. */
function logOf(length: number): number {
  return Number(Math.log(length).toFixed(10));
}

/** The ends of the range come out exactly. */
function lengthAt(x: number, [low, high]: Range): number {
  return x <= logOf(low) ? low : x >= logOf(high) ? high : Math.exp(x);
}

function trialOf(plain: Estimated, lengthScale: LengthScale, correction: number): LengthTrial {
  return { ...plain, nll: plain.nll + correction, lengthScale, correction };
}

/** The length scales tried for one set of data, each with its best other parameters. */
export class LengthSearch {
  private readonly respond: Respond;
  private limits: Limits;
  /** Only the best trial's p × p matrix is kept. */
  private kept?: { readonly lengthScale: LengthScale; readonly response: Response };
  /** `restrict` replaces the trials, and so drops their slopes. */
  private readonly slopes = new WeakMap<LengthTrial, Slope | undefined>();
  data: Data;
  trials: LengthTrial[] = [];
  /** Whether a mean that was to be fitted is held at 0. */
  isMeanDropped = false;

  /** A pilot needs its optimum only to within some `precision`, as a logarithm. */
  constructor(
    respond: Respond,
    data: Data,
    limits: Limits,
    private readonly precision: number = 0,
  ) {
    this.respond = respond;
    this.data = data;
    this.limits = limits;
  }

  get best(): LengthTrial {
    return bestOf(this.trials);
  }

  /** The logarithm of the length scale that the trials point to. It need not be one of them. */
  get likelyOptimum(): number {
    return likelyBottom(this.curve()).x;
  }

  async attempt(lengthScale: LengthScale, known?: Response): Promise<void> {
    const response = known ?? (await this.respond(lengthScale));
    const isFirst = this.trials.length === 0;
    if (isFirst) {
      if (this.limits.mean === undefined && !respondsToMean(response, this.data)) this.dropMean();
      checkInformative(response, this.data, this.limits);
    }
    const guess = isFirst || this.best.nll === Infinity ? undefined : this.best;
    const plain = await estimate(response, this.data, this.limits, guess);
    this.trials.push(trialOf(plain, lengthScale, await correctionFor(response, this.data, plain)));
    if (this.best.lengthScale === lengthScale) this.kept = { lengthScale, response };
  }

  /** Tries the length scales of a start. */
  async begin(range: Range, { at }: Start): Promise<void> {
    for (const lengthScale of new Set(at.map((x) => lengthAt(x, range)))) await this.attempt(lengthScale);
  }

  /** Whether slopes are worth their cost. Several noises are balanced too roughly for them. */
  get takesSlopes(): boolean {
    return this.data.values.length >= LEAST_PROBED && !this.data.noiseGroups;
  }

  /**
   * Follows the likelihood's slope from the best trial, until less than `tolerance` is left to gain or the optimum is
   * nearer than `enough`. That takes fewer products than `refine`, to which it leaves hard cases by returning false.
   */
  async descend(range: Range, start: Start, tolerance: number, enough = 0): Promise<boolean> {
    const [low, high] = range.map(logOf);
    await this.begin(range, start);
    for (let moves = 0; moves < MAX_MOVES; moves++) {
      const { best } = this;
      // Three trials about the optimum may show that it is found, which saves a slope.
      const search = { low, high, step: start.step, tolerance };
      if (this.trials.length > 2 && nextTrial(this.curve(), search) === undefined) return true;
      const found = await this.bestSlope();
      if (!found || !(found.curvature > LEAST_CURVATURE)) return false;
      const [from, curve] = [logOf(best.lengthScale as number), this.curve()];
      const move = newtonMove({ x: from, nll: best.nll }, found.slope, found.curvature, curve);
      const gain = (-found.slope * move) / 2;
      if (gain < tolerance || Math.abs(move) < enough) return true;
      const to = from + clamp(move, -LONGEST_MOVE, LONGEST_MOVE);
      // A move up to an earlier trial, which was worse, shows that the slope misleads.
      const shares = curve.map(({ x }) => (x - from) / (to - from));
      if (to <= low || to >= high || shares.some((share) => share > 0 && share < 1.1)) return false;
      await this.attempt(lengthAt(to, range));
      // After a short move that gained about what was predicted, another slope would find too little left.
      const surprise = (best.nll - this.best.nll) / gain - 1;
      if (Math.abs(surprise) < 0.5 && gain * (Math.abs(move) + CURVATURE_ERROR) ** 2 < tolerance) return true;
      // So small a gain may have been the probes' own error.
      if (this.best === best && gain < 4 * tolerance) return true;
    }
    return false;
  }

  /** Adds trials within the range until less than `tolerance` is left to gain. False if that takes too many. */
  async refine(range: Range, start: Start, tolerance: number): Promise<boolean> {
    const [low, high] = range.map(logOf);
    const { step } = start;
    await this.begin(range, start);
    while (this.trials.length < MAX_PRODUCTS) {
      const tried = this.curve().filter(({ x }) => x >= low && x <= high);
      const x = nextTrial(tried, { low, high, step, tolerance, precision: this.precision });
      if (x === undefined) return true;
      await this.attempt(lengthAt(x, range));
    }
    return false;
  }

  /**
   * Looks for a better optimum, by stepping away from the best trial both ways and searching each promising dip.
   * Below `resolved` metres the cells hide the length scale, and a rise in the curve says nothing of what follows.
   */
  async scan(range: Range, resolved: number, tolerance: number): Promise<void> {
    const start = logOf(this.best.lengthScale as number);
    for (const end of range.map(logOf)) {
      const way = Math.sign(end - start);
      for (let x = start; x !== end && this.trials.length < MAX_PRODUCTS; ) {
        const reach = way * (end - x) <= SCAN_STEP ? end : logOf(Math.exp(x + way * SCAN_STEP));
        const ahead = this.curve().filter(
          (trial) => way * (trial.x - x) > SCAN_STEP / 2 && way * (trial.x - reach) <= SCAN_STEP / 4,
        );
        if (ahead.length === 0 && !this.curve().some((trial) => trial.x === reach))
          await this.attempt(lengthAt(reach, range));
        x = ahead.at(way > 0 ? -1 : 0)?.x ?? reach;
        const { nll } = this.curve().find((trial) => trial.x === x) as Trial;
        if (nll > this.best.nll + HOPELESS && (way < 0 || x > Math.log(3 * resolved))) break;
      }
    }
    const curve = this.curve();
    const dips = curve.flatMap((trial, i) => {
      const [below = trial, above = trial] = [curve[i - 1], curve[i + 1]];
      const isDip =
        trial.nll <= Math.min(below.nll, above.nll) && Math.max(below.nll, above.nll) > trial.nll + tolerance;
      return isDip ? [{ nll: trial.nll, bracket: [lengthAt(below.x, range), lengthAt(above.x, range)] as const }] : [];
    });
    for (const { nll, bracket } of dips.sort((a, b) => a.nll - b.nll)) {
      if (nll < this.best.nll + RIVAL) await this.refine(bracket, { at: [], step: 0.3 }, tolerance);
    }
  }

  /** Narrows what may be chosen, for the trials so far and for those to come. */
  restrict(changes: Partial<Limits>): void {
    this.limits = { ...this.limits, ...changes };
    this.data = { ...this.data, trend: this.data.trend.slice(0, this.limits.trendTerms) };
    this.trials = this.trials.map((trial) => trialOf(trial.within(changes), trial.lengthScale, trial.correction));
  }

  /** Estimates the best trial afresh. Several noises are balanced once a trial, and `restrict` leaves them as they were. */
  async repeatBest(): Promise<void> {
    const stale = this.best;
    await this.attempt(stale.lengthScale, await this.bestResponse());
    this.trials = this.trials.filter((trial) => trial !== stale);
  }

  /** Holds at 0 a mean that was to be fitted. */
  dropMean(): void {
    this.isMeanDropped = true;
    this.restrict({ mean: 0 });
  }

  async bestResponse(): Promise<Response> {
    const { lengthScale } = this.best;
    if (this.kept?.lengthScale !== lengthScale) this.kept = { lengthScale, response: await this.respond(lengthScale) };
    return this.kept.response;
  }

  private async bestSlope(): Promise<Slope | undefined> {
    const { best: trial, data, limits, slopes } = this;
    if (!slopes.has(trial)) slopes.set(trial, await slopeOf(await this.bestResponse(), data, limits, trial));
    return slopes.get(trial);
  }

  /** The trials, by ascending logarithm of the length scale. */
  private curve(): SlopedTrial[] {
    return this.trials
      .map((trial) => ({ x: logOf(trial.lengthScale as number), nll: trial.nll, slope: this.slopes.get(trial)?.slope }))
      .sort((a, b) => a.x - b.x);
  }
}
