/**
 * Conservative sets (Azzimonti and Ginsbourger, 2018, J. Comput. Graph. Stat. 27(2), 255–267): the largest Vorob'ev
 * quantile that lies wholly inside the true set with a stated probability.
 */
import { type Domain, volumesOf } from '../mesh/domain.ts';
import { InputError } from '../support/errors.ts';
import { checkCells, checkCoverage } from './checks.ts';
import { plugInSet } from './coverage.ts';
import type { Excursion } from './set.ts';
import { weightedVolume } from './volume.ts';
import type { VorobevSet } from './vorobev.ts';

/** The options of `conservativeSet`. */
export interface ConservativeOptions {
  /** The least probability that every member is in the true set. It is above 0 and below 1, and 0.95 by default. */
  readonly probability?: number;
  /** The `inclusionLevel` of each of some independent samples of the posterior. For 0.95, fewer than 59 are of no use. */
  readonly inclusionLevels?: ArrayLike<number>;
}

/** A Vorob'ev quantile that lies wholly inside the true set with at least the stated probability. */
export interface ConservativeSet extends VorobevSet {
  /** The probability that was asked for. */
  readonly probability: number;
  /**
   * `bound` needs no samples and holds for certain, but ignores that neighbouring cells are in the set together.
   * `samples` gives a larger set, whose probability holds with 95% confidence.
   */
  readonly method: 'bound' | 'samples';
}

/** The chance that the samples are so lucky that the set's probability falls short of the stated one. */
const SAMPLING_RISK = 0.05;

/**
 * The highest coverage of a cell that is outside one sample's set, or 0 if there is none. The quantiles above this
 * level lie wholly inside that sample's set.
 * @throws InputError if the arrays differ in length, a coverage is not from 0 to 1, or the excursion is malformed.
 */
export function inclusionLevel(coverage: ArrayLike<number>, sample: ArrayLike<number>, excursion: Excursion): number {
  const inside = plugInSet(sample, excursion);
  checkCoverage(coverage, inside.length);
  let level = 0;
  for (let i = 0; i < inside.length; i++) if (!inside[i] && coverage[i] > level) level = coverage[i];
  return level;
}

/** Boole's inequality: the cells above the returned level miss the set with a chance of at most Σ (1 − p). */
function limitFromBound(coverage: ArrayLike<number>, probability: number): number {
  const likely: number[] = [];
  for (let i = 0; i < coverage.length; i++) if (coverage[i] >= probability) likely.push(coverage[i]);
  let risk = 0;
  for (const p of Float64Array.from(likely).sort().reverse()) {
    risk += 1 - p;
    if (risk > 1 - probability) return p;
  }
  return 0;
}

/**
 * Wilks's tolerance limit. The quantile above the (k + 1)-th highest level fails in at most k samples. A quantile whose
 * true chance of failing exceeds 1 − probability does that well with a chance below the binomial sum up to k.
 */
function limitFromSamples(levels: ArrayLike<number>, probability: number): number {
  const descending = Float64Array.from(levels).sort().reverse();
  const n = descending.length;
  let [limit, logTerm, chance] = [1, n * Math.log(probability), 0];
  for (let k = 0; k < n; k++) {
    chance += Math.exp(logTerm);
    if (chance > SAMPLING_RISK) break;
    limit = descending[k];
    logTerm += Math.log(((n - k) / (k + 1)) * ((1 - probability) / probability));
  }
  return limit;
}

/**
 * The largest quantile of the coverage that is known to lie wholly inside the true set with the given probability. It
 * is often empty, and it grows towards the exact one with the number of samples. Its volume is in m³.
 * @throws InputError if the coverage does not match the domain, or a probability or level is out of range.
 */
export function conservativeSet(
  coverage: ArrayLike<number>,
  domain: Domain,
  { probability = 0.95, inclusionLevels = [] }: ConservativeOptions = {},
): ConservativeSet {
  if (!(probability > 0 && probability < 1)) {
    throw new InputError(
      `The probability of a conservative set must be above 0 and below 1, but it is ${probability}.`,
    );
  }
  checkCoverage(coverage, domain.count);
  checkCells('inclusionLevels', inclusionLevels, inclusionLevels.length, 0, 1);
  const bound = limitFromBound(coverage, probability);
  const limit = Math.min(bound, limitFromSamples(inclusionLevels, probability));
  const members = new Uint8Array(coverage.length);
  let level = 1;
  for (let i = 0; i < members.length; i++) {
    if (!(coverage[i] > limit && coverage[i] >= probability)) continue;
    members[i] = 1;
    level = Math.min(level, coverage[i]);
  }
  const volume = weightedVolume(members, volumesOf(domain));
  return { members, level, volume, probability, method: level <= bound && volume > 0 ? 'samples' : 'bound' };
}
