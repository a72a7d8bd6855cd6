// Elementary functions on four float32 values, each accurate to a few units in the last place.
import { madd, nmadd } from './multiply-add';

const KEPT = memory.data(4);

/** Keeps the compiler from dropping the reads that made `value`. */
export function keep(value: u32): void {
  store<u32>(KEPT, value);
}

export function splat(value: f32): v128 {
  return f32x4.splat(value);
}

export function square(x: v128): v128 {
  return f32x4.mul(x, x);
}

export function squaredLength(x: v128, y: v128, z: v128): v128 {
  return madd(x, x, madd(y, y, square(z)));
}

/** The sums of a's lanes and of b's, as float64. */
export function sumLanes(a: v128, b: v128): v128 {
  const pairs = f32x4.add(v128.shuffle<f32>(a, b, 0, 4, 1, 5), v128.shuffle<f32>(a, b, 2, 6, 3, 7));
  return f64x2.add(f64x2.promote_low_f32x4(pairs), f64x2.promote_low_f32x4(v128.shuffle<f64>(pairs, pairs, 1, 1)));
}

/** Adds the four lanes to the float64 at `address`. */
export function addLanesTo(address: usize, x: v128): void {
  store<f64>(address, load<f64>(address) + f64x2.extract_lane(sumLanes(x, x), 0));
}

/** The same for two vectors, and two float64 side by side. */
export function addLanesOfBoth(address: usize, a: v128, b: v128): void {
  v128.store(address, f64x2.add(v128.load(address), sumLanes(a, b)));
}

/** eˣ for x ≤ 0. Below e⁻⁸⁰ it is 0, which keeps subnormal numbers out of later products. */
export function exp(x: v128): v128 {
  // Adding 1.5 · 2²³ rounds to a whole number and leaves it in the low bits.
  const shifted = madd(x, splat(<f32>Math.LOG2E), splat(12582912));
  const power = f32x4.sub(shifted, splat(12582912));
  const r = nmadd(power, splat(<f32>(Math.LN2 - 355.0 / 512)), nmadd(power, splat(355.0 / 512), x));
  let series = madd(r, splat(1.0 / 5040), splat(1.0 / 720));
  series = madd(madd(madd(series, r, splat(1.0 / 120)), r, splat(1.0 / 24)), r, splat(1.0 / 6));
  series = madd(madd(madd(series, r, splat(0.5)), r, splat(1)), r, splat(1));
  return v128.and(i32x4.add(series, i32x4.shl(shifted, 23)), f32x4.gt(x, splat(-80)));
}

/** ln x for a positive normal x, as 2 atanh of a mantissa between √½ and √2. */
export function log(x: v128): v128 {
  const power = i32x4.shr_s(i32x4.sub(x, splat(<f32>Math.SQRT1_2)), 23);
  const mantissa = i32x4.sub(x, i32x4.shl(power, 23));
  const s = f32x4.div(f32x4.sub(mantissa, splat(1)), f32x4.add(mantissa, splat(1)));
  const s2 = square(s);
  const tail = madd(madd(s2, splat(2.0 / 9), splat(2.0 / 7)), s2, splat(2.0 / 5));
  const series = madd(madd(tail, s2, splat(2.0 / 3)), s2, splat(2));
  return madd(f32x4.convert_i32x4_s(power), splat(<f32>Math.LN2), f32x4.mul(s, series));
}

/** cos(2π phase / 2³²), as the sine of what is left to a quarter turn. */
export function cosine(phase: v128): v128 {
  const left = i32x4.sub(i32x4.splat(1 << 30), i32x4.abs(phase));
  const x = f32x4.mul(f32x4.convert_i32x4_s(left), splat(<f32>(Math.PI / 2147483648.0)));
  const x2 = square(x);
  const tail = madd(madd(x2, splat(-1.0 / 39916800), splat(1.0 / 362880)), x2, splat(-1.0 / 5040));
  return f32x4.mul(x, madd(madd(madd(tail, x2, splat(1.0 / 120)), x2, splat(-1.0 / 6)), x2, splat(1)));
}

/** P(N(0, 1) > |a|), with a small relative error far into the tail. The Chebyshev fit is Press et al.'s. */
export function normalTail(a: v128): v128 {
  const t = f32x4.div(splat(1), madd(f32x4.abs(a), splat(<f32>(Math.SQRT1_2 / 2)), splat(1)));
  let fit = madd(madd(madd(t, splat(0.17087277), splat(-0.82215223)), t, splat(1.48851587)), t, splat(-1.13520398));
  fit = madd(madd(madd(fit, t, splat(0.27886807)), t, splat(-0.18628806)), t, splat(0.09678418));
  fit = madd(madd(madd(fit, t, splat(0.37409196)), t, splat(1.00002368)), t, splat(-1.26551223));
  return f32x4.mul(f32x4.mul(t, splat(0.5)), exp(nmadd(square(a), splat(0.5), fit)));
}

/** `mix32` of src/support/random.ts. */
export function mix32(word: v128): v128 {
  let x = i32x4.mul(v128.xor(word, i32x4.shr_u(word, 16)), i32x4.splat(0x7feb352d));
  x = i32x4.mul(v128.xor(x, i32x4.shr_u(x, 15)), i32x4.splat(<i32>0x846ca68b));
  return v128.xor(x, i32x4.shr_u(x, 16));
}

/** The white noise that `Convolution.applyToNoise` defines. */
export function whiteNoise(place: v128, a: v128, b: v128): v128 {
  const bits = i32x4.shr_u(mix32(i32x4.add(mix32(v128.xor(place, a)), b)), 9);
  const uniform = f32x4.mul(f32x4.add(f32x4.convert_i32x4_s(bits), splat(0.5)), splat(1.0 / 8388608));
  const radius = f32x4.sqrt(f32x4.mul(log(uniform), splat(-2)));
  return f32x4.mul(radius, cosine(mix32(i32x4.add(mix32(v128.xor(place, b)), a))));
}

export function copyPair(to: usize, from: usize): void {
  v128.store(to, v128.load(from));
  v128.store(to, v128.load(from, 16), 16);
}
