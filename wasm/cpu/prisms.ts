// ∭ −z / r³ dV over a prism, with the station at the origin. The closed form cancels with distance, so it is
// used only nearby.

import { centresAlong, FAR, GAUSS_END, GAUSS_POINTS, isRun, MIDDLE } from './cells';
import { splat, square, squaredLength } from './math';
import { madd, nmadd } from './multiply-add';
import { PITCH } from './unrolled';

/** e^asinh(v / √rest), in a form that does not cancel. */
function risen(v: f64, rest: f64): f64 {
  const ratio = (abs(v) + sqrt(rest + v * v)) / sqrt(rest);
  return v < 0 ? 1 / ratio : ratio;
}

/** u asinh(v / √(u² + z²)), summed with signs over the four corners that share u. One logarithm serves for all. */
function logsOfFace(u: f64, v: usize, z: usize): f64 {
  if (u === 0) return 0;
  let product: f64 = 1;
  for (let bits: u32 = 0; bits < 4; bits++) {
    const along: f64 = load<f32>(v + 4 * (bits & 1));
    const height: f64 = load<f32>(z + 2 * (bits & 2));
    product *= risen(popcnt(bits) & 1 ? -along : along, u * u + height * height);
  }
  return u * Math.log(product);
}

/** z atan(x y / z r), summed in the same way. Two corners with one x differ by less than π, so they share an angle. */
function anglesOfFace(z: f64, x: usize, y: usize): f64 {
  if (z === 0) return 0;
  const south: f64 = load<f32>(y);
  const north: f64 = load<f32>(y, 4);
  let sum: f64 = 0;
  for (let side: u32 = 0; side < 2; side++) {
    const east: f64 = load<f32>(x + 4 * side);
    const low = (east * south) / (z * sqrt(east * east + south * south + z * z));
    const high = (east * north) / (z * sqrt(east * east + north * north + z * z));
    sum = Math.atan2(high - low, 1 + high * low) - sum;
  }
  return z * sum;
}

/**
 * Banerjee and Das Gupta (1977), without the terms that cancel between corners. Each argument points at a lower edge's
 * offset, which the upper edge's follows.
 */
function closedForm(x: usize, y: usize, z: usize): f32 {
  let sum: f64 = 0;
  for (let side: usize = 0; side < 8; side += 4) {
    const logs = logsOfFace(load<f32>(x + side), y, z) + logsOfFace(load<f32>(y + side), x, z);
    sum = logs - anglesOfFace(load<f32>(z + side), x, y) - sum;
  }
  return <f32>sum;
}

/** Exact in z, as 1/r₂ − 1/r₁ = (z₁² − z₂²) / (r₁ r₂ (r₁ + r₂)), with 3 × 3 Gauss points across. */
function quadrature(x: v128, y: v128, z: v128, dx: v128, dy: v128, dz: v128): v128 {
  const top = square(madd(dz, splat(0.5), z));
  const bottom = square(madd(dz, splat(-0.5), z));
  let sum = splat(0);
  for (let point = GAUSS_POINTS; point < GAUSS_END; point += 12) {
    const east = madd(dx, v128.load32_splat(point), x);
    const across = madd(east, east, square(madd(dy, v128.load32_splat(point, 4), y)));
    const r1 = f32x4.sqrt(f32x4.add(across, top));
    const r2 = f32x4.sqrt(f32x4.add(across, bottom));
    sum = f32x4.add(sum, f32x4.div(v128.load32_splat(point, 8), f32x4.mul(f32x4.mul(r1, r2), f32x4.add(r1, r2))));
  }
  return f32x4.mul(f32x4.mul(f32x4.mul(sum, z), splat(-2)), f32x4.mul(f32x4.mul(dx, dy), dz));
}

/** `column` of shaders/first-derivative.wgsl. */
function column(x: v128, y: v128, z: v128, dx: v128, dy: v128, dz: v128): v128 {
  const across = madd(x, x, square(y));
  const lower = madd(madd(dz, splat(-0.5), z), madd(dz, splat(-0.5), z), across);
  const upper = madd(madd(dz, splat(0.5), z), madd(dz, splat(0.5), z), across);
  const r1 = f32x4.sqrt(lower);
  const r2 = f32x4.sqrt(upper);
  const inverse = f32x4.div(splat(1), f32x4.mul(r1, r2));
  const both = f32x4.mul(f32x4.add(lower, upper), square(inverse));
  const second = f32x4.add(both, inverse);
  const fourth = nmadd(inverse, inverse, f32x4.mul(both, second));
  const along = madd(square(dx), square(x), f32x4.mul(square(dy), square(y)));
  const width = madd(f32x4.mul(along, fourth), splat(-3), f32x4.mul(madd(dx, dx, square(dy)), second));
  const line = f32x4.div(f32x4.mul(z, inverse), f32x4.add(r1, r2));
  return f32x4.mul(f32x4.mul(line, madd(width, splat(1.0 / 12), splat(-2))), f32x4.mul(f32x4.mul(dx, dy), dz));
}

/**
 * One station and one tile. `cells` is six rows: the byte offsets of each cell's lower x, y and z edge in the
 * station's `edges` and `centres`, and then its three widths.
 */
export function prismTile(
  out: usize,
  cells: usize,
  edges: usize,
  centres: usize,
  weights: usize,
  columns: usize,
): void {
  const scale = load<f32>(weights);
  for (let at = cells; at < cells + 4 * columns; at += 16, out += 16) {
    const run = inline.always(isRun(at));
    const x = inline.always(centresAlong(0, run, centres, at));
    const y = inline.always(centresAlong(1, run, centres, at));
    const z = inline.always(centresAlong(2, run, centres, at));
    const dx = v128.load(at + 3 * PITCH);
    const dy = v128.load(at + 4 * PITCH);
    const dz = v128.load(at + 5 * PITCH);
    const r2 = squaredLength(x, y, z);
    const across = f32x4.pmax(dx, dy);

    if (i32x4.all_true(f32x4.ge(r2, square(f32x4.mul(f32x4.pmax(across, dz), splat(FAR)))))) {
      // A point mass, and the second-order term of its expansion.
      const inverse = f32x4.div(splat(1), r2);
      const along = f32x4.mul(squaredLength(f32x4.mul(x, dx), f32x4.mul(y, dy), f32x4.mul(z, dz)), inverse);
      const spread = madd(square(dz), splat(2), squaredLength(dx, dy, dz));
      const correction = madd(madd(along, splat(0.625), f32x4.mul(spread, splat(-0.125))), inverse, splat(1));
      const volume = f32x4.mul(f32x4.mul(dx, dy), f32x4.mul(dz, splat(-scale)));
      const point = f32x4.mul(f32x4.mul(volume, inverse), f32x4.mul(z, f32x4.sqrt(inverse)));
      v128.store(out, f32x4.mul(point, correction));
      continue;
    }
    const toFace = squaredLength(x, y, madd(dz, splat(-0.5), f32x4.abs(z)));
    // Thick, deep layers are far by their width long before they are by their height.
    if (i32x4.all_true(f32x4.ge(toFace, square(f32x4.mul(across, splat(FAR)))))) {
      v128.store(out, f32x4.mul(inline.always(column(x, y, z, dx, dy, dz)), splat(scale)));
      continue;
    }
    v128.store(out, f32x4.mul(inline.always(quadrature(x, y, z, dx, dy, dz)), splat(scale)));
    const near = i32x4.bitmask(f32x4.lt(toFace, square(f32x4.mul(across, splat(MIDDLE)))));
    for (let lane: usize = 0; lane < 4; lane++) {
      if (((near >> <i32>lane) & 1) === 0) continue;
      const cell = at + 4 * lane;
      const west = edges + load<u32>(cell);
      const value = closedForm(west, edges + load<u32>(cell + PITCH), edges + load<u32>(cell + 2 * PITCH));
      store<f32>(out + 4 * lane, scale * value);
    }
  }
}
