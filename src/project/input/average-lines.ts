/** Averaging readings along the lines that they were taken on, so that the direct solver can take a large survey. */
import { counted, quoted } from '../../formats/messages.ts';
import type { StationTable } from '../../formats/tables/stations.ts';
import { physicsOf } from '../../physics/registry.ts';
import { median, rootMeanSquare } from '../../support/statistics.ts';
import { type TaskOptions, warn } from '../../support/task.ts';
import { brief, metres, thousands } from '../../support/wording.ts';
import { pickRows, withRows } from './bad-rows.ts';

/** Only distances within a stretch are measured with it, so a sphere will do. */
const METRES_PER_DEGREE = 111_195;
/** A step that is this many times the usual one is a gap. */
const GAP = 5;
/** In degrees: a turn in one step, whose heading is rough because positions are rounded, and one over three. */
const TURN = { sharp: 60, gradual: 30 };

interface Averaging {
  /** In metres. */
  readonly distance: number;
  /** That of readings with no sd. */
  noiseOf(table: StationTable): number | 'fit' | undefined;
}

interface Telling {
  readonly notes: string[];
  readonly task: TaskOptions;
}

/** East and north in metres, from one row to another. */
type Offset = (from: number, to: number) => [number, number];

function offsetsIn({ positions, geographic }: StationTable): Offset {
  return (from, to) => {
    const [dx, dy] = [positions[3 * to] - positions[3 * from], positions[3 * to + 1] - positions[3 * from + 1]];
    if (!geographic) return [dx, dy];
    return [dx * METRES_PER_DEGREE * Math.cos((positions[3 * from + 1] * Math.PI) / 180), dy * METRES_PER_DEGREE];
  };
}

function degreesBetween([ax, ay]: readonly number[], [bx, by]: readonly number[]): number {
  // Adding 0 turns −0, which a step of no length gives, into 0.
  return (Math.atan2(Math.abs(ax * by - ay * bx), ax * bx + ay * by + 0) * 180) / Math.PI;
}

/** The rows of each line, in the file's order. Without a column of lines, all rows are one. */
function linesIn({ count, flightLines }: StationTable): number[][] {
  return grouped(count, (row) => flightLines?.names[row]);
}

function grouped(count: number, keyOf: (row: number) => unknown): number[][] {
  const groups = new Map<unknown, number[]>();
  for (let row = 0; row < count; row++) if (!groups.get(keyOf(row))?.push(row)) groups.set(keyOf(row), [row]);
  return [...groups.values()];
}

/** Consecutive rows that lie within `distance` of their first, with no gap and no turn among them, and all of one kind. */
function stretchesIn(table: StationTable, distance: number, kindOf: (line: number) => number): number[][] {
  const offset = offsetsIn(table);
  const apart = (from: number, to: number): number => Math.hypot(...offset(from, to));
  const stretches: number[][] = [];
  const lines = linesIn(table);
  const steps = lines.flatMap((rows) => rows.slice(1).map((row, i) => apart(rows[i], row)));
  const usual = median(steps.filter((step) => step > 0)) || 0;
  for (const rows of lines) {
    let stretch = [rows[0]];
    for (const row of rows.slice(1)) {
      const [first, last] = [stretch[0], stretch[stretch.length - 1]];
      const pivot = stretch[Math.max(stretch.length >> 1, stretch.length - 3)];
      const turnAt = (corner: number): number => degreesBetween(offset(first, corner), offset(corner, row));
      const isTurn = turnAt(last) > TURN.sharp || turnAt(pivot) > TURN.gradual;
      const height = Math.abs(table.positions[3 * row + 2] - table.positions[3 * first + 2]);
      const isOther = kindOf(table.lines[row]) !== kindOf(table.lines[last]);
      if (isTurn || isOther || apart(last, row) > GAP * usual || Math.hypot(apart(first, row), height) >= distance) {
        stretches.push(stretch);
        stretch = [row];
      } else stretch.push(row);
    }
    stretches.push(stretch);
  }
  return stretches;
}

const meanOf = (values: Float64Array): number => values.reduce((sum, value) => sum + value) / values.length;

/**
 * By how much a stretch's mean differs from the field at its middle, as a root mean square. For a parabola that is a
 * 24th of the second difference of three stretches in a row.
 */
function smoothingError(averaged: StationTable, distance: number): number {
  const { readings = [] } = averaged;
  const offset = offsetsIn(averaged);
  const errors = linesIn(averaged).flatMap((rows) =>
    rows.slice(2).flatMap((c, i) => {
      const [a, b] = [rows[i], rows[i + 1]];
      const span = Math.hypot(...offset(a, c)) / distance;
      return span > 1.5 && span < 2.5 ? (readings[a] - 2 * readings[b] + readings[c]) / 24 : [];
    }),
  );
  return errors.length > 0 ? rootMeanSquare(errors) : 0;
}

/**
 * Each stretch becomes one station at its mean position. Its sd is not divided by the root of its count: the errors of
 * neighbours on a line are much alike, after filtering and levelling.
 */
function averageOne(
  file: string,
  table: StationTable,
  stretches: readonly (readonly number[])[],
  { distance, noiseOf }: Averaging,
  { notes, task }: Telling,
): StationTable {
  const { count, positions, readings, sd, flightLines, component } = table;
  const noise = noiseOf(table);
  if (stretches.length === count) {
    warn(
      task,
      `${file}: nothing was averaged, since no row follows another on a line within ${metres(distance)} m. ` +
        'Give a longer distance, or put the rows in the order in which they were read.',
    );
    return table;
  }
  const over = (values: Float64Array, summarise: (values: Float64Array) => number): Float64Array =>
    Float64Array.from(stretches, (rows) => summarise(pickRows(values, rows)));
  const averaged = {
    ...withRows(
      table,
      stretches.map(([first]) => first),
    ),
    positions: Float64Array.from(
      stretches.flatMap((rows) =>
        [0, 1, 2].map((axis) => meanOf(Float64Array.from(rows, (row) => positions[3 * row + axis]))),
      ),
    ),
    readings: readings && over(readings, meanOf),
    sd: sd && over(sd, rootMeanSquare),
  };
  const source = flightLines ? `the column ${quoted(flightLines.header)}` : 'the order and the headings of the rows';
  notes.push(
    `${file}: ${thousands(count)} readings of ${component} were averaged to ${counted(stretches.length, 'station')}, over up to ` +
      `${metres(distance)} m along their lines, which are from ${source}. Errors along a line are much alike, so a ` +
      'stated noise is kept as it is, and a fitted one is that of the averages.',
  );
  const error = readings ? smoothingError(averaged, distance) : 0;
  const fact = `Averaging flattens the anomalies of ${component} by about ${brief(error, 2)} ${physicsOf(component).unit} in root mean square`;
  const stated = noise === 'fit' ? Infinity : averaged.sd ? median(averaged.sd) : (noise ?? Infinity);
  if (error > stated)
    warn(task, `${file}: ${fact}, which is more than the noise. Average over less, or raise the noise.`);
  else if (error > 0) notes.push(`${fact}.`);
  return averaged;
}

/** The components of a survey share their stations, so a stretch also ends where the components that its rows have change. */
export function averageAlongLines(
  file: string,
  tables: readonly StationTable[],
  averaging: Averaging,
  telling: Telling,
): StationTable[] {
  const kinds = new Map<number, number>();
  for (const [i, { lines }] of tables.entries())
    for (const line of lines) kinds.set(line, (kinds.get(line) ?? 0) | (1 << i));
  // The first component that has a row settles its stretch for all.
  const starts = new Map<number, number>();
  return tables.map((table) => {
    for (const rows of stretchesIn(table, averaging.distance, (line) => kinds.get(line) as number))
      for (const row of rows) if (!starts.has(table.lines[row])) starts.set(table.lines[row], table.lines[rows[0]]);
    const stretches = grouped(table.count, (row) => starts.get(table.lines[row]));
    return averageOne(file, table, stretches, averaging, telling);
  });
}
