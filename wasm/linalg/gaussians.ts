// The spectrum of a sum of Gaussians, for src/prior/stationary/gaussian-sum.ts.

/** A term that adds less than this to every value of a frequency is left out. */
const NEGLIGIBLE = 1e-13;

/**
 * sums[d] = Σₙ x[n] y[n] z[n][d]. A row of z is `pitch` bytes, a multiple of 64, and its first entry is its largest.
 * `kept` has room for 16 bytes a term.
 */
function sumTerms(sums: usize, x: usize, y: usize, z: usize, terms: usize, pitch: usize, kept: usize): void {
  let end = kept;
  for (let n: usize = 0; n < terms; n++) {
    const factor = load<f64>(x + 8 * n) * load<f64>(y + 8 * n);
    store<f64>(end, factor);
    store<usize>(end, z + n * pitch, 8);
    end += abs(factor) * load<f64>(z + n * pitch) < NEGLIGIBLE ? 0 : 16;
  }
  for (let d: usize = 0; d < pitch; d += 64) {
    let a = f64x2.splat(0);
    let b = a;
    let c = a;
    let e = a;
    for (let term = kept; term < end; term += 16) {
      const factor = v128.load64_splat(term);
      const row = load<usize>(term, 8) + d;
      a = f64x2.add(a, f64x2.mul(factor, v128.load(row)));
      b = f64x2.add(b, f64x2.mul(factor, v128.load(row, 16)));
      c = f64x2.add(c, f64x2.mul(factor, v128.load(row, 32)));
      e = f64x2.add(e, f64x2.mul(factor, v128.load(row, 48)));
    }
    v128.store(sums + d, a);
    v128.store(sums + d, b, 16);
    v128.store(sums + d, c, 32);
    v128.store(sums + d, e, 48);
  }
}

/**
 * The float32 matrices of one kx, for each of `rows` rows of y. Entry e of a matrix is the sum at distance `ofEntry[e]`
 * times `scale`, or 0 if that sum is below `least`. `scratch` has room for a row of z, and 16 bytes a term.
 */
export function gaussianMatrices(
  out: usize,
  x: usize,
  y: usize,
  rows: usize,
  z: usize,
  terms: usize,
  pitch: usize,
  ofEntry: usize,
  entries: usize,
  least: f64,
  scale: f64,
  scratch: usize,
): void {
  for (let row: usize = 0; row < rows; row++, y += 8 * terms) {
    sumTerms(scratch, x, y, z, terms, pitch, scratch + pitch);
    for (let entry: usize = 0; entry < entries; entry++, out += 4) {
      const sum = load<f64>(scratch + 8 * load<u32>(ofEntry + 4 * entry));
      store<f32>(out, <f32>select<f64>(0, sum * scale, abs(sum) < least));
    }
  }
}
