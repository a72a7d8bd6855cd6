// A weighted sum of the second derivatives of a prism's ∭ dV / r. The forms are those of
// shaders/second-derivatives.wgsl, but for the closed form, which can use float64 here. `weights` points at those of
// xx and yy, each less that of zz, and then at those of zz, xy, xz and yz.
import { centresAlong, FAR, GAUSS_END, GAUSS_POINTS, isRun, MIDDLE } from './cells';
import { splat, square, squaredLength } from './math';
import { madd, nmadd } from './multiply-add';
import { PITCH } from './unrolled';

/** Four vertical lines from z1 to z1 + height, each of unit cross-section. */
export function tensorLines(x: v128, y: v128, across: v128, z1: v128, height: v128, weights: usize): v128 {
  const z2 = f32x4.add(z1, height);
  const r1 = f32x4.sqrt(madd(z1, z1, across));
  const r2 = f32x4.sqrt(madd(z2, z2, across));
  const squares = f32x4.mul(height, f32x4.add(z1, z2));
  const sameSide = f32x4.gt(f32x4.mul(z1, z2), splat(0));
  const inverse = f32x4.div(splat(1), f32x4.mul(r1, r2));
  const upper = f32x4.mul(z2, r1);
  const lower = f32x4.mul(z1, r2);
  const sinh = f32x4.div(
    v128.bitselect(squares, f32x4.sub(upper, lower), sameSide),
    v128.bitselect(f32x4.add(upper, lower), across, sameSide),
  );
  const cubes = f32x4.mul(sinh, inverse);
  const both = f32x4.mul(f32x4.mul(madd(r1, r1, square(r2)), inverse), inverse);
  const fifths = madd(both, splat(1.5), f32x4.mul(f32x4.mul(across, cubes), f32x4.mul(cubes, splat(0.5))));
  const ends = f32x4.mul(f32x4.div(f32x4.mul(squares, inverse), f32x4.add(r1, r2)), f32x4.add(both, inverse));
  const xx = v128.load32_splat(weights);
  const yy = v128.load32_splat(weights, 4);
  const level = madd(x, madd(xx, x, f32x4.mul(v128.load32_splat(weights, 12), y)), f32x4.mul(yy, square(y)));
  const tilt = madd(v128.load32_splat(weights, 16), x, f32x4.mul(v128.load32_splat(weights, 20), y));
  return madd(tilt, ends, f32x4.mul(cubes, f32x4.sub(f32x4.mul(level, fifths), f32x4.add(xx, yy))));
}

/** An edge's offset. One of 0 moves a hair towards the cell's other edge. */
function offsetOf(at: usize, hair: f64): f64 {
  const offset = <f64>load<f32>(at);
  return offset === 0 ? hair : offset;
}

/** Each of x, y and z points at a lower edge's offset, which the upper edge's follows. */
function closedForm(xs: usize, ys: usize, zs: usize, weights: usize): f32 {
  const hair = 1e-9 * <f64>(load<f32>(xs, 4) - load<f32>(xs));
  const z1 = offsetOf(zs, hair);
  const z2 = offsetOf(zs + 4, -hair);
  const zz = <f64>load<f32>(weights, 8);
  const xx = <f64>load<f32>(weights);
  const yy = <f64>load<f32>(weights, 4);
  const xy = <f64>load<f32>(weights, 12);
  const xz = <f64>load<f32>(weights, 16);
  const yz = <f64>load<f32>(weights, 20);
  // Products of the logarithms' arguments take the place of sums of logarithms.
  let alongZ: f64 = 1;
  let alongY: f64 = 1;
  let alongX: f64 = 1;
  let sum: f64 = 0;
  for (let n: u32 = 0; n < 4; n++) {
    const x = n & 1 ? offsetOf(xs + 4, -hair) : offsetOf(xs, hair);
    const y = n & 2 ? offsetOf(ys + 4, -hair) : offsetOf(ys, hair);
    const across = x * x + y * y;
    const r1 = Math.sqrt(across + z1 * z1);
    const r2 = Math.sqrt(across + z2 * z2);
    const sinh = z1 * z2 > 0 ? (z2 * z2 - z1 * z1) / (z2 * r1 + z1 * r2) : (z2 * r1 - z1 * r2) / across;
    const isAdded = n === 0 || n === 3;
    const rise = (isAdded ? x : -x) * y * across * sinh;
    if (xx !== 0) sum -= xx * Math.atan2(rise, x * x * r1 * r2 + y * y * z1 * z2);
    if (yy !== 0) sum -= yy * Math.atan2(rise, y * y * r1 * r2 + x * x * z1 * z2);
    const inZ = sinh + Math.sqrt(1 + sinh * sinh);
    const inY = reach(y, r2, x * x + z2 * z2) / reach(y, r1, x * x + z1 * z1);
    const inX = reach(x, r2, y * y + z2 * z2) / reach(x, r1, y * y + z1 * z1);
    alongZ = isAdded ? alongZ * inZ : alongZ / inZ;
    alongY = isAdded ? alongY * inY : alongY / inY;
    alongX = isAdded ? alongX * inX : alongX / inX;
  }
  const isInside = load<f32>(xs) * load<f32>(xs, 4) < 0 && load<f32>(ys) * load<f32>(ys, 4) < 0 && z1 * z2 < 0;
  if (isInside) sum -= 4 * Math.PI * zz;
  return <f32>(sum + xy * Math.log(alongZ) + xz * Math.log(alongY) + yz * Math.log(alongX));
}

/** u + r, where r² = u² + rest, without cancellation. */
function reach(u: f64, r: f64, rest: f64): f64 {
  return u < 0 ? rest / (r - u) : u + r;
}

function quadrature(x: v128, y: v128, z: v128, dx: v128, dy: v128, dz: v128, weights: usize): v128 {
  const bottom = madd(dz, splat(-0.5), z);
  let sum = splat(0);
  for (let point = GAUSS_POINTS; point < GAUSS_END; point += 12) {
    const east = madd(dx, v128.load32_splat(point), x);
    const north = madd(dy, v128.load32_splat(point, 4), y);
    const lines = inline.always(tensorLines(east, north, madd(east, east, square(north)), bottom, dz, weights));
    sum = madd(lines, v128.load32_splat(point, 8), sum);
  }
  return f32x4.mul(sum, f32x4.mul(dx, dy));
}

/** `column` of shaders/second-derivatives.wgsl. */
function column(x: v128, y: v128, z: v128, dx: v128, dy: v128, dz: v128, weights: usize): v128 {
  const z1 = madd(dz, splat(-0.5), z);
  const z2 = madd(dz, splat(0.5), z);
  const across = madd(x, x, square(y));
  const r1 = f32x4.sqrt(madd(z1, z1, across));
  const r2 = f32x4.sqrt(madd(z2, z2, across));
  const inverse = f32x4.div(splat(1), f32x4.mul(r1, r2));
  const height = f32x4.mul(dz, inverse);
  const cubes = f32x4.div(f32x4.mul(height, f32x4.add(r1, r2)), madd(r1, r2, madd(z1, z2, across)));
  const ends = f32x4.div(f32x4.mul(height, f32x4.add(z, z)), f32x4.add(r1, r2));
  const product = square(inverse);
  const both = f32x4.mul(madd(r1, r1, square(r2)), product);
  const bulge = f32x4.mul(across, square(cubes));

  const xx = v128.load32_splat(weights);
  const yy = v128.load32_splat(weights, 4);
  const a = f32x4.mul(square(dx), splat(1.0 / 24));
  const b = f32x4.mul(square(dy), splat(1.0 / 24));
  const spread = f32x4.add(a, b);
  const along = madd(a, square(x), f32x4.mul(b, square(y)));

  const eastTilt = f32x4.mul(v128.load32_splat(weights, 16), x);
  const northTilt = f32x4.mul(v128.load32_splat(weights, 20), y);
  const tilt = f32x4.add(eastTilt, northTilt);
  const second = f32x4.add(both, inverse);
  const fourth = f32x4.sub(f32x4.mul(both, second), product);
  const sixth = nmadd(product, second, f32x4.mul(both, fourth));
  const turned = madd(madd(a, eastTilt, f32x4.mul(b, northTilt)), splat(2), f32x4.mul(spread, tilt));
  const odd = madd(
    f32x4.mul(turned, fourth),
    splat(-3),
    f32x4.mul(tilt, madd(f32x4.mul(along, sixth), splat(15), second)),
  );

  const mixed = f32x4.mul(v128.load32_splat(weights, 12), f32x4.mul(x, y));
  const east = madd(xx, square(x), f32x4.mul(mixed, splat(0.5)));
  const north = madd(yy, square(y), f32x4.mul(mixed, splat(0.5)));
  const level = f32x4.add(east, north);
  const trace = f32x4.add(xx, yy);
  const rest = f32x4.sub(square(both), product);
  const fifths = madd(both, splat(1.5), f32x4.mul(bulge, splat(0.5)));
  const sevenths = madd(bulge, f32x4.add(fifths, both), f32x4.mul(rest, splat(5)));
  const tail = madd(bulge, madd(bulge, splat(1.0 / 7), both), madd(rest, splat(3), product));
  const ninths = madd(bulge, tail, f32x4.mul(f32x4.mul(both, splat(5)), f32x4.sub(rest, product)));
  const ofFifths = madd(madd(a, xx, f32x4.mul(b, yy)), splat(2), madd(trace, spread, level));
  const ofSevenths = madd(madd(a, east, f32x4.mul(b, north)), splat(4), madd(spread, level, f32x4.mul(trace, along)));
  const ofNinths = f32x4.mul(f32x4.mul(along, level), splat(5.25));
  const even = madd(ofNinths, ninths, nmadd(ofSevenths, sevenths, f32x4.sub(f32x4.mul(ofFifths, fifths), trace)));
  return f32x4.mul(madd(cubes, even, f32x4.mul(ends, odd)), f32x4.mul(dx, dy));
}

/** One station and one tile, laid out as for `prismTile`. */
export function tensorTile(
  out: usize,
  cells: usize,
  edges: usize,
  centres: usize,
  weights: usize,
  columns: usize,
): void {
  const third = (load<f32>(weights) + load<f32>(weights, 4)) / 3;
  const xx = splat(load<f32>(weights) - third);
  const yy = splat(load<f32>(weights, 4) - third);
  const zz = splat(-third);
  const xy = splat(load<f32>(weights, 12) / 2);
  const xz = splat(load<f32>(weights, 16) / 2);
  const yz = splat(load<f32>(weights, 20) / 2);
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
      // A dipole, and the second-order term of the cell's extent.
      const inverse = f32x4.div(splat(1), r2);
      const ofX = f32x4.mul(x, madd(xx, x, madd(xy, y, f32x4.mul(xz, z))));
      const ofY = f32x4.mul(y, madd(xy, x, madd(yy, y, f32x4.mul(yz, z))));
      const q = f32x4.mul(madd(z, madd(xz, x, madd(yz, y, f32x4.mul(zz, z))), f32x4.add(ofX, ofY)), inverse);
      // A cube's term is 0, so only the sides' differences count.
      const a = nmadd(dz, dz, square(dx));
      const b = nmadd(dz, dz, square(dy));
      const along = madd(a, square(x), f32x4.mul(b, square(y)));
      const turned = madd(a, ofX, f32x4.mul(b, ofY));
      const weighed = madd(a, xx, f32x4.mul(b, yy));
      const rapid = madd(f32x4.mul(q, along), splat(4.375), f32x4.mul(turned, splat(-2.5)));
      const steady = madd(f32x4.mul(q, f32x4.add(a, b)), splat(-0.625), f32x4.mul(weighed, splat(0.25)));
      const shape = madd(madd(rapid, inverse, steady), inverse, f32x4.mul(q, splat(3)));
      const point = f32x4.mul(f32x4.mul(f32x4.mul(dx, dy), inverse), f32x4.mul(dz, f32x4.sqrt(inverse)));
      v128.store(out, f32x4.mul(point, shape));
      continue;
    }
    const gap = f32x4.pmax(splat(0), madd(dz, splat(-0.5), f32x4.abs(z)));
    const toFace = squaredLength(x, y, gap);
    // Beside a needle, `column` cancels, so a sixteenth of the height must lie between too.
    if (
      i32x4.all_true(
        f32x4.ge(toFace, square(f32x4.pmax(f32x4.mul(across, splat(FAR)), f32x4.mul(dz, splat(1.0 / 16))))),
      )
    ) {
      v128.store(out, inline.always(column(x, y, z, dx, dy, dz, weights)));
      continue;
    }
    const near = i32x4.bitmask(f32x4.lt(toFace, square(f32x4.mul(across, splat(MIDDLE)))));
    if (near !== 15) v128.store(out, quadrature(x, y, z, dx, dy, dz, weights));
    for (let lane: usize = 0; lane < 4; lane++) {
      if (((near >> <i32>lane) & 1) === 0) continue;
      const cell = at + 4 * lane;
      const west = edges + load<u32>(cell);
      store<f32>(
        out + 4 * lane,
        closedForm(west, edges + load<u32>(cell + PITCH), edges + load<u32>(cell + 2 * PITCH), weights),
      );
    }
  }
}
