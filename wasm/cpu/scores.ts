// The criteria of `ScoreRequest`.
import { addLanesTo, exp, normalTail, splat, square } from './math';
import { madd } from './multiply-add';
import { PITCH } from './unrolled';

const IVR = 0;
const SUR = 2;

/** The positive half of the 8-point Gauss–Legendre rule: node, weight, node, … */
const GAUSS = memory.data<f32>([
  0.18343464, 0.36268378, 0.52553241, 0.31370665, 0.79666648, 0.22238103, 0.96028986, 0.10122854,
]);

/** P(value in the set), from the boundaries' distances in standard deviations. Tails never meet a 1 that cancels. */
function coverage(distances: usize, boundaries: usize, startsInside: bool): v128 {
  let whole = splat(startsInside ? 1 : 0);
  let tails = splat(0);
  let enters = splat(startsInside ? -1 : 1);
  for (let i: usize = 0; i < boundaries; i++, enters = f32x4.neg(enters)) {
    const a = v128.load(distances + i * PITCH);
    const below = f32x4.lt(a, splat(0));
    whole = f32x4.add(whole, v128.and(enters, below));
    tails = madd(v128.bitselect(f32x4.neg(enters), enters, below), normalTail(a), tails);
  }
  return f32x4.add(whole, tails);
}

/**
 * The variance of the coverage after a reading that explains a share ρ of the cell's variance, by Plackett's
 * identity: Σᵢⱼ ±(1/2π) ∫ exp(−(aᵢ − aⱼ)² / (2 cos²θ) − aᵢaⱼ / (1 + sin θ)) dθ up to asin ρ, with t = tan(θ/2).
 */
function coverageVariance(share: v128, distances: usize, boundaries: usize): v128 {
  const one = splat(1);
  const half = f32x4.div(
    share,
    madd(f32x4.sqrt(f32x4.pmax(splat(0), f32x4.sub(one, square(share)))), splat(2), splat(2)),
  );
  let sum = splat(0);
  for (let point: usize = 0; point < 8; point++) {
    const node = load<f32>(GAUSS + 8 * (point >> 1));
    const t = f32x4.mul(half, splat(point & 1 ? 1 + node : 1 - node));
    const secant = madd(t, t, one);
    const byProduct = f32x4.div(secant, square(f32x4.add(one, t)));
    let terms = splat(0);
    for (let i: usize = 0; i < boundaries; i++) {
      const a = v128.load(distances + i * PITCH);
      terms = f32x4.add(terms, exp(f32x4.neg(f32x4.mul(square(a), byProduct))));
      for (let j: usize = 0; j < i; j++) {
        const b = v128.load(distances + j * PITCH);
        const gap = f32x4.div(f32x4.mul(f32x4.sub(a, b), secant), f32x4.sub(splat(2), secant));
        const exponent = madd(square(gap), splat(0.5), f32x4.mul(f32x4.mul(a, b), byProduct));
        terms = madd(exp(f32x4.neg(exponent)), splat((i - j) & 1 ? -2 : 2), terms);
      }
    }
    sum = madd(f32x4.div(terms, secant), v128.load32_splat(GAUSS + 8 * (point >> 1), 4), sum);
  }
  return f32x4.mul(sum, f32x4.mul(half, splat(<f32>(1 / Math.PI))));
}

/** Σ weight (whiten · u)² over one row of a tile. Two sums let the additions overlap. */
function weightedSquares(row: usize, whiten: v128, weights: usize): v128 {
  let left = splat(0);
  let right = left;
  for (const end = row + PITCH; row < end; row += 32, weights += 32) {
    left = madd(square(f32x4.mul(v128.load(row), whiten)), v128.load(weights), left);
    right = madd(square(f32x4.mul(v128.load(row, 16), whiten)), v128.load(weights, 16), right);
  }
  return f32x4.add(left, right);
}

/** `scratch` holds the cells' precisions, and then the boundaries' distances. */
function fallOfCoverageVariance(row: usize, whiten: v128, scratch: usize, volumes: usize, boundaries: usize): v128 {
  let sum = splat(0);
  for (let column: usize = 0; column < PITCH; column += 16) {
    const share = f32x4.mul(square(f32x4.mul(v128.load(row + column), whiten)), v128.load(scratch + column));
    const fall = coverageVariance(f32x4.pmin(share, splat(1)), scratch + PITCH + column, boundaries);
    sum = madd(fall, v128.load(volumes + column), sum);
  }
  return sum;
}

/**
 * Adds one tile's share to each row's float64 score. `field` is three rows: mean, variance and volume.
 * `scratch` has a row for the cells' weights and one for each boundary.
 */
export function scoreTile(
  scores: usize,
  rows: usize,
  rowCount: usize,
  variances: usize,
  field: usize,
  criterion: i32,
  levels: usize,
  boundaries: usize,
  startsInside: bool,
  scratch: usize,
): void {
  const distances = scratch + PITCH;
  for (let column: usize = 0; column < PITCH; column += 16) {
    const variance = f32x4.pmax(v128.load(field + PITCH + column), splat(1e-12));
    const volume = v128.load(field + 2 * PITCH + column);
    for (let i: usize = 0; i < boundaries; i++) {
      const a = f32x4.div(
        f32x4.sub(v128.load32_splat(levels + 4 * i), v128.load(field + column)),
        f32x4.sqrt(variance),
      );
      v128.store(distances + i * PITCH + column, f32x4.pmin(f32x4.pmax(a, splat(-1e3)), splat(1e3)));
    }
    if (criterion === IVR) v128.store(scratch + column, volume);
    else if (criterion === SUR) v128.store(scratch + column, f32x4.div(splat(1), variance));
    else v128.store(scratch + column, f32x4.mul(volume, coverage(distances + column, boundaries, startsInside)));
  }
  for (let row: usize = 0; row < rowCount; row++, rows += PITCH) {
    const whiten = splat(<f32>(1 / Math.sqrt(load<f64>(variances + 8 * row))));
    const sum =
      criterion === SUR
        ? fallOfCoverageVariance(rows, whiten, scratch, field + 2 * PITCH, boundaries)
        : weightedSquares(rows, whiten, scratch);
    addLanesTo(scores + 8 * row, sum);
  }
}
