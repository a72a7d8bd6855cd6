// Functions of position. `points` is a tile of three rows: the lattice's X, Y and Z.
import { cosine, exp, splat, squaredLength } from './math';
import { madd } from './multiply-add';
import { PITCH } from './unrolled';

/**
 * One row of correlations for each of `count` sources. With r the distance after scaling by the steps, a Matérn
 * kernel is (1 + linear r + quadratic r²) e^−r, and the Gaussian one is e^−r².
 */
export function correlationTile(
  out: usize,
  points: usize,
  sources: usize,
  count: usize,
  stepX: f32,
  stepY: f32,
  stepZ: f32,
  linear: f32,
  quadratic: f32,
  gaussian: bool,
): void {
  for (let source = sources; source < sources + 12 * count; source += 12) {
    for (let at = points; at < points + PITCH; at += 16, out += 16) {
      const x = f32x4.convert_i32x4_s(i32x4.sub(v128.load(at), v128.load32_splat(source)));
      const y = f32x4.convert_i32x4_s(i32x4.sub(v128.load(at + PITCH), v128.load32_splat(source, 4)));
      const z = f32x4.convert_i32x4_s(i32x4.sub(v128.load(at + 2 * PITCH), v128.load32_splat(source, 8)));
      const r2 = squaredLength(f32x4.mul(x, splat(stepX)), f32x4.mul(y, splat(stepY)), f32x4.mul(z, splat(stepZ)));
      const r = f32x4.pmin(gaussian ? r2 : f32x4.sqrt(r2), splat(100));
      v128.store(out, f32x4.mul(madd(madd(r, splat(quadratic), splat(linear)), r, splat(1)), exp(f32x4.neg(r))));
    }
  }
}

/** One row's sum of waves, as `Waves.fill` defines it. */
export function waveTile(out: usize, points: usize, waves: usize, count: usize, amplitude: f32): void {
  for (let at = points; at < points + PITCH; at += 16, out += 16) {
    const x = i32x4.shr_u(v128.load(at), 10);
    const y = i32x4.shr_u(v128.load(at + PITCH), 10);
    const z = i32x4.shr_u(v128.load(at + 2 * PITCH), 10);
    let sum = splat(0);
    for (let wave = waves; wave < waves + 16 * count; wave += 16) {
      const horizontal = i32x4.add(i32x4.mul(x, v128.load32_splat(wave)), i32x4.mul(y, v128.load32_splat(wave, 4)));
      const vertical = i32x4.add(i32x4.mul(z, v128.load32_splat(wave, 8)), v128.load32_splat(wave, 12));
      sum = f32x4.add(sum, cosine(i32x4.add(horizontal, vertical)));
    }
    v128.store(out, f32x4.mul(sum, splat(amplitude)));
  }
}
