/** Storage, transfers and products on this worker's columns. */
import type { ScoreRequest } from '../../backend.ts';
import { COMBINE_ROWS, type RowRange, TILE } from '../layout.ts';
import { type Context, PITCH, type StoredBlock } from './context.ts';

const CRITERIA = ['ivr', 'wivr', 'sur'];

export function allocate(context: Context, id: number, rows: number, width: number): void {
  context.keep<StoredBlock>(id, (arena) => ({
    address: arena.allocate(Math.ceil(width / TILE) * rows * PITCH),
    rows,
    width,
  }));
}

export function release(context: Context, id: number): void {
  context.release(id);
}

/** Copies rows between their tiles and `buffer`, by way of a plain array in this memory. */
function throughPlainRow(
  context: Context,
  range: RowRange,
  buffer: ArrayBuffer,
  way: 'set' | 'add' | 'read',
): ArrayBuffer {
  const { address, rows, step, tiles, width } = context.tilesOf(range);
  context.withScratch((arena) => {
    const plain = arena.allocate(tiles * PITCH);
    const inside = context.heap.floats(plain, width);
    for (let row = 0; row < rows; row++) {
      const outside = new Float32Array(buffer, 4 * row * width, width);
      if (way !== 'read') {
        inside.set(outside);
        context.kernels[way === 'add' ? 'addTiles' : 'copyTiles'](address + row * PITCH, step, plain, PITCH, tiles);
      } else {
        context.kernels.copyTiles(plain, PITCH, address + row * PITCH, step, tiles);
        outside.set(inside);
      }
    }
  });
  return buffer;
}

export function write(context: Context, range: RowRange, buffer: ArrayBuffer, add = false): ArrayBuffer {
  return throughPlainRow(context, range, buffer, add ? 'add' : 'set');
}

export function read(context: Context, range: RowRange, buffer: ArrayBuffer): ArrayBuffer {
  return throughPlainRow(context, range, buffer, 'read');
}

export function dot(context: Context, left: RowRange, right: RowRange): Float64Array {
  // The sums of one row lie the same either way round, and the kernel's tiles are wider than tall.
  const [a, b] = (right.count === 1 ? [right, left] : [left, right]).map((range) => context.tilesOf(range));
  return context.withScratch((arena) => {
    const sums = arena.allocate(8 * a.rows * b.rows);
    context.kernels.dot(sums, a.address, a.rows, a.step, b.address, b.rows, b.step, a.tiles);
    return context.heap.doubles(sums, a.rows * b.rows).slice();
  });
}

/** Where `combineTile` expects the weight of input row k in out row i. */
export function packedPlace(i: number, k: number, inputRows: number): number {
  return (i - (i % COMBINE_ROWS)) * inputRows + k * COMBINE_ROWS + (i % COMBINE_ROWS);
}

export function packedLength(outRows: number, inputRows: number): number {
  return Math.ceil(outRows / COMBINE_ROWS) * COMBINE_ROWS * inputRows;
}

export function combine(context: Context, to: RowRange, weights: Float32Array, from: RowRange, add: boolean): void {
  const [out, input] = [context.tilesOf(to), context.tilesOf(from)];
  context.withScratch((arena) => {
    const packed = arena.allocate(4 * packedLength(out.rows, input.rows));
    const spans = arena.allocate(8 * Math.ceil(out.rows / COMBINE_ROWS));
    context.kernels.packWeights(packed, spans, arena.copyFloats(weights), out.rows, input.rows);
    context.kernels.combine(
      out.address,
      out.rows,
      out.step,
      input.address,
      input.rows,
      input.step,
      out.tiles,
      packed,
      spans,
      Number(add),
    );
  });
}

export function addSquares(context: Context, to: RowRange, from: RowRange, weight: number): void {
  const [out, input] = [context.tilesOf(to), context.tilesOf(from)];
  context.kernels.addSquares(out.address, out.step, input.address, input.rows, input.step, out.tiles, weight);
}

export function scaleColumns(context: Context, to: RowRange, by: RowRange, from: RowRange, add: boolean): void {
  const [out, factors, input] = [to, by, from].map((range) => context.tilesOf(range));
  const operands = [out, factors, input].flatMap(({ address, step }) => [address, step]);
  context.kernels.scaleColumns(...operands, out.rows, out.tiles, Number(add));
}

export function score(
  context: Context,
  range: RowRange,
  request: Omit<ScoreRequest, 'field'> & { field: RowRange },
): Float64Array {
  const [rows, field] = [context.tilesOf(range), context.tilesOf(request.field)];
  const { boundaries } = request;
  return context.withScratch((arena) => {
    const [scores, variances] = [arena.allocate(8 * rows.rows), arena.allocate(8 * rows.rows)];
    const [levels, scratch] = [arena.copyFloats(boundaries), arena.allocate((1 + boundaries.length) * PITCH)];
    context.heap.doubles(variances, rows.rows).set(request.variances);
    const set = [CRITERIA.indexOf(request.criterion), levels, boundaries.length, Number(request.startsInside)];
    for (let tile = 0; tile < rows.tiles; tile++) {
      const [tileRows, tileField] = [rows.address + tile * rows.step, field.address + tile * field.step];
      context.kernels.scoreTile(scores, tileRows, rows.rows, variances, tileField, ...set, scratch);
    }
    return context.heap.doubles(scores, rows.rows).slice();
  });
}

export function peak(context: Context, rounds: number): number {
  return context.kernels.peakLoop(rounds, 0.5);
}
