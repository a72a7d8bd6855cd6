/**
 * Each worker owns a range of every block's columns, and shares none of them: that needs no SharedArrayBuffer, and so
 * no special headers in a browser. It stores them as tiles, [tile][row][TILE columns], so that products stream
 * through memory in order.
 */

import { type ConvolutionShape, layerEntries } from '../backend.ts';

/** Under the 512 terms allowed in a float32 sum, and an odd number of cache lines, so that rows never collide. */
export const TILE = 496;
/** Larger butterflies no longer fit the sixteen vector registers. */
export const LARGEST_RADIX = 9;
/** An FFT's passes work in place, with twiddles or without. The last one has none, and scatters its outputs. */
export const PASS_KINDS = ['twiddled', 'plain', 'last'] as const;
export type PassKind = (typeof PASS_KINDS)[number];

export function passKey(kind: PassKind, radix: number): number {
  return PASS_KINDS.indexOf(kind) * LARGEST_RADIX + radix;
}

/** Out rows in one register tile of `combine`. */
export const COMBINE_ROWS = 4;

export interface Shard {
  readonly start: number;
  readonly width: number;
}

/** The column ranges of the first workers. A narrow block leaves the others idle. */
export function shardsOf(width: number, workers: number): Shard[] {
  const tiles = Math.ceil(width / TILE);
  const count = Math.min(workers, tiles);
  const border = (i: number): number => Math.min(width, TILE * Math.round((i * tiles) / count));
  return Array.from({ length: count }, (_, i) => ({ start: border(i), width: border(i + 1) - border(i) }));
}

/** Rows of a block, as a worker knows them. */
export interface RowRange {
  readonly id: number;
  readonly first: number;
  readonly count: number;
}

/** Vectors hold four neighbouring kx, and a slab is all that belongs to one such vector. */
export function slabCount(nx: number): number {
  return Math.ceil((Math.floor(nx / 2) + 1) / 4);
}

/** The bytes of a convolution's large arrays on one worker. */
export function convolutionSizes(
  { nx, ny, layers, form }: ConvolutionShape,
  lineCount: number,
  width: number,
): Record<'lines' | 'work' | 'layerPitch' | 'pairs' | 'pairPitch' | 'bandPitch' | 'total', number> {
  const bandPitch = form === 'symmetric' || form === 'lower' ? 8 * Math.ceil(layers / 2) : 4;
  const spectrum = slabCount(nx) * (Math.floor(ny / 2) + 1) * (16 * layerEntries(form, layers) + bandPitch);
  const lines = 256 * slabCount(nx) * Math.ceil(lineCount / 8);
  // Odd numbers of cache lines again.
  const [layerPitch, pairPitch] = [Math.ceil(ny / 2), layers].map((count) => 64 * (count | 1));
  const work = Math.max((layers + 1) * layerPitch, 32 * (nx + 1));
  const pairs = Math.max((Math.floor(ny / 2) + 1) * pairPitch, 256 * slabCount(nx));
  return { lines, work, layerPitch, pairs, pairPitch, bandPitch, total: spectrum + lines + work + pairs + 8 * width };
}
