// Matrix products on tiles. A `step` is the distance in bytes from one tile of a block to the next.
import { fetch } from './fetch';
import { copyPair, splat, square } from './math';
import { madd } from './multiply-add';
import { COMBINE_ROWS, combineStrip, DOT_COLUMNS, DOT_ROWS, dotTile, PITCH } from './unrolled';

/** Input rows taken at a time. */
const COMBINE_DEPTH: usize = 32;
/**
 * With this few rows on one side, a product mostly waits for memory, so it fetches each tile whole. A wider one fetches
 * the next tile a few lines at a time, which keeps the processor's own prefetcher ahead of the arithmetic.
 */
const THIN_ROWS: usize = 24;

function linesEach(rows: usize, turns: usize): usize {
  return (rows * (PITCH / 64) + turns - 1) / turns;
}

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
  const turns = ((aRows + DOT_ROWS - 1) / DOT_ROWS) * ((bRows + DOT_COLUMNS - 1) / DOT_COLUMNS);
  const aLines = linesEach(aRows, turns);
  const bLines = linesEach(bRows, turns);
  const isThin = min(aRows, bRows) <= THIN_ROWS;
  for (let tile: usize = 0; tile < tiles; tile++, a += aStep, b += bStep) {
    if (isThin) {
      fetch(a, a + aRows * PITCH);
      fetch(b, b + bRows * PITCH);
    }
    let nextA = a + aStep;
    let nextB = b + bStep;
    const aEnd = !isThin && tile + 1 < tiles ? nextA + aRows * PITCH : 0;
    const bEnd = !isThin && tile + 1 < tiles ? nextB + bRows * PITCH : 0;
    for (let j: usize = 0; j < bRows; j += DOT_COLUMNS) {
      for (let i: usize = 0; i < aRows; i += DOT_ROWS) {
        const shape = 10 * min(DOT_ROWS, aRows - i) + min(DOT_COLUMNS, bRows - j);
        dotTile(shape, a + i * PITCH, b + j * PITCH, out + 8 * (i * bRows + j), 8 * bRows);
        nextA = fetch(nextA, min(aEnd, nextA + 64 * aLines));
        nextB = fetch(nextB, min(bEnd, nextB + 64 * bLines));
      }
    }
  }
}

/**
 * One tile of out += weights · input. The weights are packed as [group of out rows][input row][row in group].
 * `spans`, unless it is 0, has the first input row of each group whose weights are not all zero, and the end of those.
 * Meanwhile it reads its way through the input tile at `next`, as a wide `dot` does.
 */
export function combineTile(
  out: usize,
  outRows: usize,
  weights: usize,
  spans: usize,
  input: usize,
  inputRows: usize,
  next: usize,
): void {
  const groups = (outRows + COMBINE_ROWS - 1) / COMBINE_ROWS;
  for (let k: usize = 0; k < inputRows; k += COMBINE_DEPTH) {
    const depth = min(COMBINE_DEPTH, inputRows - k);
    const aheadStep = (16 * depth) / groups;
    for (let group: usize = 0; group < groups; group++) {
      const first = spans === 0 ? k : max(k, <usize>load<u32>(spans + 8 * group));
      const end = spans === 0 ? k + depth : min(k + depth, <usize>load<u32>(spans + 8 * group, 4));
      if (first >= end) continue;
      const i = group * COMBINE_ROWS;
      const packed = weights + 4 * (i * inputRows + first * COMBINE_ROWS);
      const ahead = next + k * PITCH + group * ((aheadStep * PITCH) / 16);
      const rows = min(COMBINE_ROWS, outRows - i);
      combineStrip(rows, out + i * PITCH, packed, input + first * PITCH, end - first, ahead, aheadStep);
    }
  }
}

/**
 * Turns row-major weights into those of `combineTile`, and their spans, where both are zeros at first. A copy's weights
 * are diagonal and those of whitening triangular, so the zeros are worth skipping.
 */
export function packWeights(packed: usize, spans: usize, weights: usize, outRows: usize, inputRows: usize): void {
  for (let i: usize = 0; i < outRows; i++) {
    const group = i / COMBINE_ROWS;
    const span = spans + 8 * group;
    if (i % COMBINE_ROWS === 0) store<usize>(span, inputRows);
    for (let k: usize = 0; k < inputRows; k++, weights += 4) {
      if (load<f32>(weights) === 0) continue;
      store<f32>(packed + 4 * ((group * inputRows + k) * COMBINE_ROWS + (i % COMBINE_ROWS)), load<f32>(weights));
      store<usize>(span, min(load<usize>(span), k));
      store<usize>(span, max(load<usize>(span, 4), k + 1), 4);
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
  spans: usize,
  add: bool,
): void {
  const isThin = min(outRows, inputRows) <= THIN_ROWS;
  for (let tile: usize = 0; tile < tiles; tile++, out += outStep, input += inputStep) {
    if (!add) memory.fill(out, 0, outRows * PITCH);
    else if (isThin) fetch(out, out + outRows * PITCH);
    if (isThin) fetch(input, input + inputRows * PITCH);
    const next = !isThin && tile + 1 < tiles ? input + inputStep : input;
    combineTile(out, outRows, weights, spans, input, inputRows, next);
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
    fetch(input, input + inputRows * PITCH);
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

/** Like `copyTiles`, but adds. */
export function addTiles(to: usize, toStep: usize, from: usize, fromStep: usize, tiles: usize): void {
  for (let tile: usize = 0; tile < tiles; tile++, to += toStep, from += fromStep) {
    for (let column: usize = 0; column < PITCH; column += 16) {
      v128.store(to + column, f32x4.add(v128.load(to + column), v128.load(from + column)));
    }
  }
}

export function scaleColumns(
  out: usize,
  outStep: usize,
  factors: usize,
  factorStep: usize,
  input: usize,
  inputStep: usize,
  rows: usize,
  tiles: usize,
  add: bool,
): void {
  for (let tile: usize = 0; tile < tiles; tile++, out += outStep, factors += factorStep, input += inputStep) {
    for (let row: usize = 0; row < rows * PITCH; row += PITCH) {
      for (let column: usize = 0; column < PITCH; column += 16) {
        const earlier = add ? v128.load(out + row + column) : splat(0);
        v128.store(out + row + column, madd(v128.load(factors + column), v128.load(input + row + column), earlier));
      }
    }
  }
}
