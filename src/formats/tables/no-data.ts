/** Tells the numbers that customarily stand for no value from readings and coordinates that happen to equal them. */

import { warn } from '../../support/task.ts';
import { thousands } from '../../support/wording.ts';
import { counted, listed, quoted } from '../messages.ts';
import { isNoData, parseNumber } from '../numbers.ts';
import type { ReadOptions } from '../text.ts';
import type { ColumnGuess } from './column-guess.ts';
import { columnLabel } from './columns.ts';
import type { ColumnRole } from './headers.ts';
import type { Table } from './read-table.ts';
import { type Row, textOf } from './table.ts';
import { linesOf, type TableValues } from './table-values.ts';

/** Runs of nines, as in −999, −999.25, −9999.9 and 99999. */
const NINES = /^(?:-9{3,}(?:\.9+|\.25)?|9{4,}(?:\.9{1,4})?|999\.9{1,4}|-1(?:0{9,}|e\+\d+))$/;
const SHORT_NINES = /^-99(?:\.9+)?$/;
const DECLARATION =
  /\b(?:null|no[ _-]?data|dummy|missing|blank)(?:[ _]values?)?(?:\.| is| are)? ?[:= ] ?(-?\d[\d.e+-]*)/i;

/** The no-data value that a comment declares, as in "NULL = -1". */
function declaredNoData(preamble: readonly Row[]): number | undefined {
  const text = preamble.map((row) => DECLARATION.exec(textOf(row))?.[1]).find(Boolean);
  return text === undefined ? undefined : parseNumber(text);
}

/** The values of a column that mean no value. One that lies among the column's other values is genuine. */
function noDataValues(values: Float64Array, role: ColumnRole): Set<number> {
  const horizontal = role === 'x' || role === 'y';
  const suspects = new Set<number>();
  let [least, most] = [Infinity, -Infinity];
  for (const value of values) {
    if (Number.isNaN(value)) continue;
    const size = Math.trunc(Math.abs(value));
    const text = size % 100 === 99 || size >= 1e9 ? `${value}` : '';
    const nines = NINES.test(text) && (value < 0 || role !== 'cost');
    if (nines || isNoData(value) || (!horizontal && role !== 'z' && SHORT_NINES.test(text))) suspects.add(value);
    else [least, most] = [Math.min(least, value), Math.max(most, value)];
  }
  const isGenuine = (value: number): boolean => {
    if (!horizontal && isNoData(value)) return false;
    // With nothing to compare, a profile may well run along x = −999, and a mountain may be 999.9 m high.
    if (least > most) return Math.abs(value) < (horizontal ? 1e7 : 100) || (role === 'z' && value > 0 && value < 1e3);
    const gap = Math.max(least - value, value - most);
    if (horizontal) return gap <= Math.max(5 * (most - least), Math.abs(value) / 10);
    return gap <= Math.abs(value) * (role === 'z' ? 0.75 : 0.5);
  };
  return new Set([...suspects].filter((value) => !isGenuine(value)));
}

/** Drops the rows that have a no-data value or mark in a column in use. Only a reading may also be simply empty. */
export function completeRows(
  table: Table,
  values: TableValues,
  { places }: ColumnGuess,
  options: ReadOptions,
): readonly Row[] {
  const declared = declaredNoData(table.preamble);
  let { rows } = values;
  for (const role of ['reading', ...values.axes, 'sd', 'cost'] as const) {
    const place = places[role];
    if (place === undefined) continue;
    const raw = Float64Array.from(rows, (row) => values.value(row, role, true));
    const standIns = noDataValues(raw, role);
    const [kept, dropped]: Row[][] = [[], []];
    for (const [i, row] of rows.entries()) {
      // An angle may lack its minutes.
      const marked = Number.isNaN(values.value(row, role)) && (role === 'reading' || values.cell(row, role) !== '');
      (marked || raw[i] === declared || standIns.has(raw[i]) ? dropped : kept).push(row);
    }
    if (dropped.length === 0) continue;
    const marks = listed(
      [...new Set(dropped.map((row) => values.cell(row, role)))].filter((cell) => cell !== '').map(quoted),
      3,
    );
    if (kept.length === 0) {
      const found = `has ${role === 'reading' ? 'no reading' : 'no value'}${marks && `, only the no-data value ${marks}`}`;
      const remedy =
        role === 'sd' || role === 'cost'
          ? 'Remove the column'
          : 'Fill it in, or choose another with --columns (data.columns in a project file)';
      throw values.error(dropped[0], role, `${found}, here and in every other row. ${remedy}`);
    }
    const share = `${thousands(dropped.length)} of ${counted(values.rows.length, 'row')}`;
    const lack = `${role === 'reading' ? 'no reading' : 'no value'} (${linesOf(dropped)})`;
    const where = marks && `, where ${columnLabel(table, place)} has ${marks}`;
    warn(options, `${table.fileName}: dropped ${share} with ${lack}${where}. Fill them in to use them.`);
    rows = kept;
  }
  return rows;
}
