import { type Backend, type Block, type Rows, rowsOf, sliceRows } from './backend.ts';
import { pieces, transferRows } from './planner/memory.ts';

/** Calls `receive` with each row in turn. The array is reused for later rows. */
export async function readEachRow(
  backend: Backend,
  rows: Rows,
  receive: (values: Float32Array, row: number) => void | Promise<void>,
): Promise<void> {
  const { width } = rows.block;
  const step = Math.min(rows.count, transferRows(width));
  const buffer = new Float32Array(step * width);
  for (const [first, count] of pieces(rows.count, step)) {
    await backend.read(sliceRows(rows, first, count), buffer.subarray(0, count * width));
    for (let r = 0; r < count; r++) await receive(buffer.subarray(r * width, (r + 1) * width), first + r);
  }
}

/** A block of one row. */
export async function uploadRow(backend: Backend, values: Float32Array): Promise<Block> {
  const block = await backend.allocate(1, values.length);
  await backend.write(rowsOf(block), values);
  return block;
}

/** Copies `source`, a matrix with `columns` columns, into a wider matrix at a row and a column. */
export function placeMatrix(
  target: Float64Array,
  targetColumns: number,
  [row, column]: readonly [number, number],
  source: Float64Array,
  columns: number,
): void {
  for (let i = 0; i * columns < source.length; i++) {
    target.set(source.subarray(i * columns, (i + 1) * columns), (row + i) * targetColumns + column);
  }
}

export function matrixOf(rows: number, columns: number, entry: (i: number, j: number) => number): Float64Array {
  const matrix = new Float64Array(rows * columns);
  for (let i = 0; i < rows; i++) for (let j = 0; j < columns; j++) matrix[i * columns + j] = entry(i, j);
  return matrix;
}

/** Views of a matrix's `count` rows. */
export function rowsIn(matrix: Float64Array, count: number): Float64Array[] {
  const width = matrix.length / count;
  return Array.from({ length: count }, (_, r) => matrix.subarray(r * width, (r + 1) * width));
}
