// What the kernels of a prism's first and second derivatives share.
import { PITCH } from './unrolled';

/** Distances, in cell sizes, from which each cheaper form is good to about 1e-5. */
export const FAR: f32 = 12;
export const MIDDLE: f32 = 3;

/** √0.15, and the weights of a corner, a side and the centre. */
const NODE: f32 = 0.38729833;
const CORNER: f32 = 25.0 / 324;
const SIDE: f32 = 40.0 / 324;
const CENTRE: f32 = 64.0 / 324;
/** The 3 × 3 Gauss rule on a unit square about 0: x, y and weight of each point. */
// biome-ignore format: a line for each row of points
export const GAUSS_POINTS = memory.data<f32>([
  -NODE, -NODE, CORNER, 0, -NODE, SIDE, NODE, -NODE, CORNER,
  -NODE, 0, SIDE, 0, 0, CENTRE, NODE, 0, SIDE,
  -NODE, NODE, CORNER, 0, NODE, SIDE, NODE, NODE, CORNER,
]);
export const GAUSS_END: usize = GAUSS_POINTS + 9 * 12;

/** Whether four cells follow each other along x, as most do. Their offsets then need no gathering. */
export function isRun(cells: usize): bool {
  const alongX = v128.xor(v128.load(cells), i32x4.add(v128.load32_splat(cells), i32x4(0, 4, 8, 12)));
  const alongY = v128.xor(v128.load(cells, PITCH), v128.load32_splat(cells, PITCH));
  const alongZ = v128.xor(v128.load(cells, 2 * PITCH), v128.load32_splat(cells, 2 * PITCH));
  return !v128.any_true(v128.or(alongX, v128.or(alongY, alongZ)));
}

/** The entries of `table` at four byte offsets. */
function gather(table: usize, offsets: usize): v128 {
  let values = v128.load32_zero(table + load<u32>(offsets));
  values = v128.load32_lane(table + load<u32>(offsets, 4), values, 1);
  values = v128.load32_lane(table + load<u32>(offsets, 8), values, 2);
  return v128.load32_lane(table + load<u32>(offsets, 12), values, 3);
}

/** The centres of four cells along one axis. */
export function centresAlong(axis: usize, isRun: bool, centres: usize, cells: usize): v128 {
  if (!isRun) return inline.always(gather(centres, cells + axis * PITCH));
  const first = centres + load<u32>(cells + axis * PITCH);
  return axis === 0 ? v128.load(first) : v128.load32_splat(first);
}
