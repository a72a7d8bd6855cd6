/** Whole rows come to a worker, and leave it, as one buffer for each worker that owns some of their columns. */
import type { RowRange, Shard } from '../layout.ts';
import { type Context, PITCH } from './context.ts';

export interface WholeRows {
  readonly count: number;
  readonly inputShards: readonly Shard[];
  readonly outputShards: readonly Shard[];
  /** Where the rows lie in this worker's tiles. */
  readonly own: { readonly input?: RowRange; readonly out: RowRange };
}

/** One worker's columns of some rows. Undefined where they are this worker's, and stay in its tiles. */
export type Part = ArrayBuffer | undefined;

/** Copies one row of the inputs to a plain array at `address`, which must have room for whole tiles. */
export function copyIn(
  context: Context,
  address: number,
  { inputShards, own }: WholeRows,
  parts: Part[],
  row: number,
): void {
  for (const [i, { start, width }] of inputShards.entries()) {
    const part = parts[i];
    if (!part) {
      const from = context.tilesOf(own.input as RowRange);
      context.kernels.copyTiles(address + 4 * start, PITCH, from.address + row * PITCH, from.step, from.tiles);
    } else context.heap.floats(address + 4 * start, width).set(new Float32Array(part, 4 * row * width, width));
  }
}

export function copyOut(
  context: Context,
  address: number,
  { outputShards, own }: WholeRows,
  parts: Part[],
  row: number,
): void {
  for (const [i, { start, width }] of outputShards.entries()) {
    const part = parts[i];
    if (!part) {
      const to = context.tilesOf({ ...own.out, first: own.out.first + row, count: 1 });
      context.kernels.copyTiles(to.address, to.step, address + 4 * start, PITCH, to.tiles);
      context.clearPadding(to);
    } else new Float32Array(part, 4 * row * width, width).set(context.heap.floats(address + 4 * start, width));
  }
}
