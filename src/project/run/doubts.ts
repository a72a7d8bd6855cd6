/** What is probably a mistake, and shows only once there is a posterior. */
import { counted, listed } from '../../formats/messages.ts';
import { pointAt } from '../../mesh/points.ts';
import type { StationRecord } from './record.ts';
import { rootMeanSquare } from './summary.ts';

/** In standard deviations of the noise. Under the model, a training residual's spread is below 1. */
const LARGE_RMS = 2;
const LARGE_RESIDUAL = 6;

function stationLabel({ names }: StationRecord, station: number): string {
  return `${station + 1}${names?.[station] ? ` (${names[station]})` : ''}`;
}

export function largeResiduals(stations: StationRecord): string | undefined {
  const { observed, predicted, noise } = stations;
  const scores = observed.map((value, i) => Math.abs(value - predicted[i]) / noise[i]);
  const rms = rootMeanSquare(scores) ?? 0;
  const worst = [...scores.keys()].filter((i) => scores[i] > LARGE_RESIDUAL).sort((a, b) => scores[b] - scores[a]);
  const labels = listed(
    worst.map((station) => stationLabel(stations, station)),
    5,
  );
  if (rms > LARGE_RMS) {
    return (
      `The residuals are far larger than the noise: ${Number(rms.toPrecision(2))} times, in root mean square. ` +
      `Check the readings' unit and sign${labels && `, and rows ${labels} of predicted.csv`}. If they are right, ` +
      'allow for a regional field (data.trend), fit the noise and the prior, or use smaller cells.'
    );
  }
  if (worst.length === 0) return undefined;
  return (
    `At ${counted(worst.length, 'station')}, the residual is over ${LARGE_RESIDUAL} times the noise: rows ${labels} ` +
    'of predicted.csv. Check those readings and positions, or give them a larger noise.'
  );
}

export function repeatedReadings(
  earlier: StationRecord,
  source: string,
  positions: ArrayLike<number>,
  readings: ArrayLike<number>,
): string | undefined {
  const key = (places: ArrayLike<number>, value: number, i: number): string =>
    `${pointAt(places, i).map((metres) => metres.toFixed(2))} ${value.toFixed(6)}`;
  const known = new Set(earlier.observed.map((value, i) => key(earlier.positions, value, i)));
  const repeats = Array.from(readings).filter((value, i) => known.has(key(positions, value, i))).length;
  if (repeats === 0) return undefined;
  return (
    `${source}: ${repeats} of its ${counted(readings.length, 'reading')} ${repeats > 1 ? 'are' : 'is'} already in ` +
    'the result, at the same place and with the same value. Counted twice, they make the result look surer than it ' +
    'is. Unless they are true repeat measurements, invert again, and update with new readings only.'
  );
}
