import { type Domain, volumesOf } from '../mesh/domain.ts';
import { finiteArray } from '../support/checks.ts';
import { InputError } from '../support/errors.ts';
import { checkCells, checkCoverage } from './checks.ts';
import { plugInSet } from './coverage.ts';
import type { Excursion } from './set.ts';

/** Σ weight × volume over the cells, in m³. It checks nothing. */
export function weightedVolume(weights: ArrayLike<number>, volumes: Float64Array): number {
  let sum = 0;
  for (let i = 0; i < volumes.length; i++) sum += weights[i] * volumes[i];
  return sum;
}

/**
 * The mean of the excursion set's volume, Σ p vol, in m³.
 * @throws InputError unless the coverage has a probability for each cell of the domain.
 */
export function expectedVolume(coverage: ArrayLike<number>, domain: Domain): number {
  checkCoverage(coverage, domain.count);
  return weightedVolume(coverage, volumesOf(domain));
}

/**
 * The volume, in m³, over which one field (a sample, or the truth) lies in the set.
 * @throws InputError unless the field has a finite value for each cell, or if the excursion is malformed.
 */
export function excursionVolume(field: ArrayLike<number>, excursion: Excursion, domain: Domain): number {
  checkCells('field', field, domain.count);
  return weightedVolume(plugInSet(field, excursion), volumesOf(domain));
}

/** The distribution of a set's volume over `count` samples, in m³. */
export interface VolumeSummary {
  /** The number of samples. */
  readonly count: number;
  /** The average of their volumes. */
  readonly mean: number;
  /** The sample standard deviation; 0 for one sample. */
  readonly std: number;
  /** The smallest volume. */
  readonly min: number;
  /** The 5% quantile. Quantiles interpolate linearly between the sorted samples. */
  readonly p05: number;
  /** The 50% quantile. */
  readonly median: number;
  /** The 95% quantile. */
  readonly p95: number;
  /** The largest volume. */
  readonly max: number;
}

/**
 * The distribution of the excursion volume, from the `excursionVolume` of each sample.
 * @throws InputError if there is no volume, or one is not finite.
 */
export function summariseVolumes(volumes: ArrayLike<number>): VolumeSummary {
  const sorted = finiteArray('volumes', volumes).sort();
  const count = sorted.length;
  if (count === 0) throw new InputError('A distribution of volumes needs at least one sample.');
  const quantile = (level: number): number => {
    const place = level * (count - 1);
    const lower = sorted[Math.floor(place)];
    return lower + (place % 1) * (sorted[Math.ceil(place)] - lower);
  };
  const mean = sorted.reduce((sum, volume) => sum + volume) / count;
  const std = Math.sqrt(sorted.reduce((sum, volume) => sum + (volume - mean) ** 2, 0) / Math.max(1, count - 1));
  const [min, p05, median, p95, max] = [0, 0.05, 0.5, 0.95, 1].map(quantile);
  return { count, mean, std, min, p05, median, p95, max };
}

/** How well an estimate matches a true set, as shares from 0 to 1. */
export interface DetectionRates {
  /** The share of the true set's volume that the estimate holds; 1 if the true set is empty, as none is missed. */
  readonly truePositives: number;
  /** The share of the remaining volume that the estimate holds; 0 if none remains. */
  readonly falsePositives: number;
}

/**
 * Compares two sets, each given as 0 or 1 for every cell.
 * @throws InputError if either does not match the domain.
 */
export function detectionRates(
  estimate: ArrayLike<number>,
  truthSet: ArrayLike<number>,
  domain: Domain,
): DetectionRates {
  checkCells('estimate', estimate, domain.count, 0, 1);
  checkCells('truthSet', truthSet, domain.count, 0, 1);
  const volumes = volumesOf(domain);
  let [inside, outside, found, mistaken] = [0, 0, 0, 0];
  for (let i = 0; i < volumes.length; i++) {
    const [within, without] = [truthSet[i] * volumes[i], (1 - truthSet[i]) * volumes[i]];
    inside += within;
    outside += without;
    found += estimate[i] * within;
    mistaken += estimate[i] * without;
  }
  return { truePositives: inside > 0 ? found / inside : 1, falsePositives: outside > 0 ? mistaken / outside : 0 };
}
