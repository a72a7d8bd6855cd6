// Matrix products on tiles. A `step` is the distance in bytes from one tile of a block to the next.
import { copyPair, splat, square } from './math';
import { madd } from './multiply-add';
import { COMBINE_ROWS, combineStrip, DOT_COLUMNS, DOT_ROWS, dotTile, PITCH } from './unrolled';

/** out += a · bᵀ, in float64 across tiles. */
export function dot(
  out: usize,
  a: usize,
  aRows: usize,
  aStep: usize,
  b: usize,
  bRows: usize,
  bStep: usize,
  tiles: usize,
): void {
  for (let tile: usize = 0; tile < tiles; tile++, a += aStep, b += bStep) {
    for (let i: usize = 0; i < aRows; i += DOT_ROWS) {
      for (let j: usize = 0; j < bRows; j += DOT_COLUMNS) {
        const shape = 10 * min(DOT_ROWS, aRows - i) + min(DOT_COLUMNS, bRows - j);
        dotTile(shape, a + i * PITCH, b + j * PITCH, out + 8 * (i * bRows + j), 8 * bRows);
      }
    }
  }
}

/** One tile of out += weights · input. The weights are packed as [group of out rows][input row][row in group]. */
export function combineTile(out: usize, outRows: usize, weights: usize, input: usize, inputRows: usize): void {
  // Few enough input rows at a time to stay in the first-level cache while every out row uses them.
  const mostDepth: usize = 16;
  for (let k: usize = 0; k < inputRows; k += mostDepth) {
    for (let i: usize = 0; i < outRows; i += COMBINE_ROWS) {
      const packed = weights + 4 * (i * inputRows + k * COMBINE_ROWS);
      const depth = min(mostDepth, inputRows - k);
      combineStrip(min(COMBINE_ROWS, outRows - i), out + i * PITCH, packed, input + k * PITCH, depth, PITCH);
    }
  }
}

export function combine(
  out: usize,
  outRows: usize,
  outStep: usize,
  input: usize,
  inputRows: usize,
  inputStep: usize,
  tiles: usize,
  weights: usize,
  add: bool,
): void {
  for (let tile: usize = 0; tile < tiles; tile++, out += outStep, input += inputStep) {
    if (!add) memory.fill(out, 0, outRows * PITCH);
    combineTile(out, outRows, weights, input, inputRows);
  }
}

export function addSquares(
  out: usize,
  outStep: usize,
  input: usize,
  inputRows: usize,
  inputStep: usize,
  tiles: usize,
  weight: f32,
): void {
  for (let tile: usize = 0; tile < tiles; tile++, out += outStep, input += inputStep) {
    for (let column: usize = 0; column < PITCH; column += 32) {
      let left = splat(0);
      let right = splat(0);
      for (let at = input + column, end = at + inputRows * PITCH; at < end; at += PITCH) {
        left = f32x4.add(left, square(v128.load(at)));
        right = f32x4.add(right, square(v128.load(at, 16)));
      }
      v128.store(out + column, madd(left, splat(weight), v128.load(out + column)));
      v128.store(out + column, madd(right, splat(weight), v128.load(out + column, 16)), 16);
    }
  }
}

/** Copies one row of each tile. A step of one row's bytes makes that side a plain array. */
export function copyTiles(to: usize, toStep: usize, from: usize, fromStep: usize, tiles: usize): void {
  for (let tile: usize = 0; tile < tiles; tile++, to += toStep, from += fromStep) {
    for (let column: usize = 0; column < PITCH; column += 32) copyPair(to + column, from + column);
  }
}
