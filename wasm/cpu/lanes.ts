// Turns vectors whose lanes are four lines into vectors whose lanes are four frequencies, and back.

/** Stores the first lanes of a, b, c and d at `first`, their second lanes at `second`, and so on. */
function storeTransposed(
  a: v128,
  b: v128,
  c: v128,
  d: v128,
  first: usize,
  second: usize,
  third: usize,
  fourth: usize,
): void {
  const lowAb = v128.shuffle<f32>(a, b, 0, 4, 1, 5);
  const lowCd = v128.shuffle<f32>(c, d, 0, 4, 1, 5);
  v128.store(first, v128.shuffle<f64>(lowAb, lowCd, 0, 2));
  v128.store(second, v128.shuffle<f64>(lowAb, lowCd, 1, 3));
  const highAb = v128.shuffle<f32>(a, b, 2, 6, 3, 7);
  const highCd = v128.shuffle<f32>(c, d, 2, 6, 3, 7);
  v128.store(third, v128.shuffle<f64>(highAb, highCd, 0, 2));
  v128.store(fourth, v128.shuffle<f64>(highAb, highCd, 1, 3));
}

/** x + sign y, for the vectors at two addresses. The sign is a constant, so the choice costs nothing. */
function signedSum(x: usize, sign: i32, y: usize): v128 {
  return sign > 0 ? f32x4.add(v128.load(x), v128.load(y)) : f32x4.sub(v128.load(x), v128.load(y));
}

/** One part of four lines at `to`, whose lanes are frequencies, from four pairs, whose lanes are lines. */
export function pairsToLines(to: usize, x: usize, sign: i32, y: usize): void {
  const a = signedSum(x, sign, y);
  const b = signedSum(x + 64, sign, y + 64);
  const c = signedSum(x + 128, sign, y + 128);
  storeTransposed(a, b, c, signedSum(x + 192, sign, y + 192), to, to + 32, to + 64, to + 96);
}

/** The other way. `offsets` has the frequencies' places from `to`, a pair apart. */
export function linesToInputs(to: usize, offsets: usize, x: usize, sign: i32, y: usize): void {
  const a = signedSum(x, sign, y);
  const b = signedSum(x + 32, sign, y + 32);
  const c = signedSum(x + 64, sign, y + 64);
  const d = signedSum(x + 96, sign, y + 96);
  const first = to + load<u32>(offsets);
  storeTransposed(
    a,
    b,
    c,
    d,
    first,
    to + load<u32>(offsets, 8),
    to + load<u32>(offsets, 16),
    to + load<u32>(offsets, 24),
  );
}

/** The four values at `base` plus the four words at `offsets`. */
export function gather(base: usize, offsets: usize): v128 {
  let values = v128.load32_zero(base + load<u32>(offsets));
  values = v128.load32_lane(base + load<u32>(offsets, 4), values, 1);
  values = v128.load32_lane(base + load<u32>(offsets, 8), values, 2);
  return v128.load32_lane(base + load<u32>(offsets, 12), values, 3);
}

/** The inverse of `gather`. */
export function scatter(base: usize, offsets: usize, values: v128): void {
  v128.store32_lane(base + load<u32>(offsets), values, 0);
  v128.store32_lane(base + load<u32>(offsets, 4), values, 1);
  v128.store32_lane(base + load<u32>(offsets, 8), values, 2);
  v128.store32_lane(base + load<u32>(offsets, 12), values, 3);
}
