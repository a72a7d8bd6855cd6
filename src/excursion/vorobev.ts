import { type Domain, volumesOf } from '../mesh/domain.ts';
import { InputError } from '../support/errors.ts';
import { mix32 } from '../support/random.ts';
import { checkCells, checkCoverage } from './checks.ts';
import { weightedVolume } from './volume.ts';

/** A Vorob'ev quantile: the cells that are most likely to be in the excursion set. */
export interface VorobevSet {
  /** 1 for each cell whose coverage is at least `level`. */
  readonly members: Uint8Array;
  /** The least coverage of a member, or 1 if there is none. */
  readonly level: number;
  /** In m³. */
  readonly volume: number;
}

/** Sums of the same volumes in another order may differ by this much. */
const ROUNDING = 1e-10;

/**
 * 1 for each cell whose coverage is at least `level`, else 0.
 * @throws InputError if the level or a coverage is not from 0 to 1.
 */
export function vorobevQuantile(coverage: ArrayLike<number>, level: number): Uint8Array {
  if (!(level >= 0 && level <= 1)) {
    throw new InputError(`The level of a Vorob'ev quantile must be from 0 to 1, but it is ${level}.`);
  }
  checkCoverage(coverage, coverage?.length ?? 0);
  const members = new Uint8Array(coverage.length);
  for (let i = 0; i < members.length; i++) members[i] = Number(coverage[i] >= level);
  return members;
}

/**
 * The smallest quantile whose volume reaches the expected volume. If that is more than twice the expected volume, as
 * when much of the domain shares one low coverage or less than half a cell is expected, it is the next smaller one.
 * @throws InputError unless the coverage has a probability for each cell of the domain.
 */
export function vorobevExpectation(coverage: ArrayLike<number>, domain: Domain): VorobevSet {
  checkCoverage(coverage, domain.count);
  const volumes = volumesOf(domain);
  const expected = weightedVolume(coverage, volumes);
  const level = expected > 0 ? levelFor(expected, new Float64Array(coverage), volumes.slice()) : 1;
  const members = vorobevQuantile(coverage, level);
  return { members, level, volume: weightedVolume(members, volumes) };
}

/** Weighted quickselect, in O(m). It reorders both arrays. */
function levelFor(expected: number, coverage: Float64Array, volumes: Float64Array): number {
  const swap = (i: number, j: number): void => {
    const probability = coverage[i];
    const volume = volumes[i];
    coverage[i] = coverage[j];
    volumes[i] = volumes[j];
    coverage[j] = probability;
    volumes[j] = volume;
  };
  const target = expected * (1 - ROUNDING);
  // The cells before `start` are in the set, and `taken` is their volume. Those from `end` on are out.
  let [start, end, taken] = [0, coverage.length, 0];
  for (let round = 1; start < end; round++) {
    const pivot = coverage[start + (mix32(round) % (end - start))];
    let [firstTied, firstLower, higherVolume, tiedVolume] = [start, end, 0, 0];
    for (let i = start; i < firstLower; ) {
      if (coverage[i] > pivot) {
        higherVolume += volumes[i];
        swap(i++, firstTied++);
      } else if (coverage[i] < pivot) swap(i, --firstLower);
      else tiedVolume += volumes[i++];
    }
    if (taken + higherVolume >= target) {
      end = firstTied;
      continue;
    }
    taken += higherVolume + tiedVolume;
    start = taken > 2 * expected * (1 + ROUNDING) || pivot === 0 ? firstTied : firstLower;
    if (taken >= target || pivot === 0) break;
  }
  let level = 1;
  for (let i = 0; i < start; i++) level = Math.min(level, coverage[i]);
  return level;
}

/**
 * The expected volume, in m³, that is in the excursion set or in `members` but not in both.
 * @throws InputError unless both arrays have a value from 0 to 1 for each cell of the domain.
 */
export function vorobevDeviation(coverage: ArrayLike<number>, members: ArrayLike<number>, domain: Domain): number {
  checkCoverage(coverage, domain.count);
  checkCells('members', members, domain.count, 0, 1);
  const volumes = volumesOf(domain);
  let sum = 0;
  for (let i = 0; i < volumes.length; i++) sum += volumes[i] * (members[i] ? 1 - coverage[i] : coverage[i]);
  return sum;
}
