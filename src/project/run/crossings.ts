/**
 * How well a survey's lines agree where they cross. Readings along one line share most of their error, so only crossings
 * show its size. A model that is asked to fit both lines does so with strong false bodies, most of all at its edges.
 */
import { median } from '../../support/statistics.ts';
import { brief, thousands } from '../../support/wording.ts';

export interface CrossingError {
  readonly count: number;
  /** The standard deviation of one line's error, in the readings' unit. */
  readonly error: number;
}

/** With fewer crossings, the median is too rough. */
const FEWEST = 20;
/** A step this many times the usual one is a gap. The squares in which steps are compared are as wide. */
const GAP = 5;
/** Rows this near each other in the file are one pass over the ground. */
const SAME_PASS = 10;
/** A square with more steps than this is where the sensor stood still. */
const CROWD = 100;
/** The median size of the difference of two errors whose standard deviation is 1. */
const MEDIAN_DIFFERENCE = 0.6745 * Math.SQRT2;
/** A noise is questioned if crossings show one this many times larger. */
const FACTOR = 2;

/**
 * The lines are the rows in their order. Steps longer than `longest` metres are no part of one, since the field between
 * their ends is unknown. Undefined if too few lines cross.
 */
export function crossingError(
  positions: ArrayLike<number>,
  readings: ArrayLike<number>,
  longest: number,
): CrossingError | undefined {
  const at = (row: number, axis: number): number => positions[3 * row + axis];
  const along = (row: number, axis: number): number => at(row + 1, axis) - at(row, axis);
  const steps = new Float64Array(Math.max(0, readings.length - 1)).map((_, row) =>
    Math.hypot(along(row, 0), along(row, 1)),
  );
  const usual = median(steps.filter((step) => step > 0));
  if (!(usual <= longest)) return undefined;
  const side = GAP * usual;
  const isStep = (row: number): boolean => steps[row] > 0 && steps[row] <= Math.min(side, longest);
  const squareOf = (value: number, axis: number): number => Math.floor((value - at(0, axis)) / side);
  const keyOf = (east: number, north: number): number => east * 2 ** 26 + north;

  const squares = new Map<number, number[]>();
  for (let row = 1; row < steps.length - 1; row++) {
    if (!(isStep(row - 1) && isStep(row) && isStep(row + 1))) continue;
    const [easts, norths] = [0, 1].map((axis) => new Set([row, row + 1].map((end) => squareOf(at(end, axis), axis))));
    for (const east of easts) {
      for (const north of norths)
        if (!squares.get(keyOf(east, north))?.push(row)) squares.set(keyOf(east, north), [row]);
    }
  }

  const rise = (row: number): number => readings[row + 1] - readings[row];
  const differences: number[] = [];
  const compare = (a: number, b: number, key: number): void => {
    const [dx, dy] = [at(b, 0) - at(a, 0), at(b, 1) - at(a, 1)];
    const sine = along(a, 0) * along(b, 1) - along(a, 1) * along(b, 0);
    const [s, t] = [b, a].map((row) => (dx * along(row, 1) - dy * along(row, 0)) / sine);
    if (!(s >= 0 && s < 1 && t >= 0 && t < 1)) return;
    const place = (axis: number): number => at(a, axis) + s * along(a, axis);
    if (keyOf(squareOf(place(0), 0), squareOf(place(1), 1)) !== key) return;
    // The field itself differs too: with height, about as fast as along the map, and by its bends within a step.
    const height = Math.abs(at(b, 2) + t * along(b, 2) - place(2));
    const slope = Math.hypot(rise(a) / steps[a], rise(b) / steps[b]);
    const bends = (Math.abs(rise(a + 1) - rise(a - 1)) + Math.abs(rise(b + 1) - rise(b - 1))) / 16;
    if (height > longest / 4) return;
    const difference = Math.abs(readings[b] + t * rise(b) - readings[a] - s * rise(a));
    differences.push(Math.max(0, difference - 2 * height * slope - bends));
  };
  for (const [key, rows] of squares) {
    if (rows.length > CROWD || rows[rows.length - 1] - rows[0] <= SAME_PASS) continue;
    for (const a of rows) for (const b of rows) if (b > a + SAME_PASS) compare(a, b, key);
  }
  if (differences.length < FEWEST) return undefined;
  return { count: differences.length, error: median(differences) / MEDIAN_DIFFERENCE };
}

/** The crossings' error, if it shows `noise` to be far too small, with the start of a warning. */
export function crossingsAgainst(
  noise: number,
  { positions, readings, clearance, unit }: Lines,
  cellWidth: number,
): { readonly error: number; readonly fact: string } | undefined {
  const found = crossingError(positions, readings, 1.5 * Math.max(clearance, cellWidth));
  if (!found || found.error <= FACTOR * noise) return undefined;
  const error = Number(found.error.toPrecision(2));
  const fact = `The lines disagree where they cross: ${thousands(found.count)} crossings show an error of about ${brief(error)} ${unit}`;
  return { error, fact };
}

interface Lines {
  readonly positions: ArrayLike<number>;
  readonly readings: ArrayLike<number>;
  readonly clearance: number;
  readonly unit: string;
}

export const LEVEL_LINES = 'For a sharper model, level the lines, or leave out the tie lines.';
