/** Checks of a unit cube's fields, against closed forms and quadrature. */
import type { PrismGeometry, TensorWeights } from '../backend.ts';
import { type Check, compared, holding, sum } from './check.ts';

type Vector = readonly number[];

const CUBE: PrismGeometry = { shape: [1, 1], cells: Uint32Array.of(0), widths: Float32Array.of(1, 0, 1, 0, 1, 0) };
const WEIGHTS: TensorWeights = [1, -2, 3, 4, -5, 6];
const LIFTS = [0.25, -0.125, 0.375, 0.125];
/** The cube's centre as seen from a station, at a distance for each of the kernel's formulas. */
const CENTRES = [
  [1.5, -1, -2],
  [-3, 4, -5],
  [20, 10, -30],
];
/** The five-point Gauss–Legendre rule from −½ to ½, as nodes and weights. */
const RULE = [
  [-0.453089922969332, 0.118463442528095],
  [-0.269234655052842, 0.239314335249683],
  [0, 0.284444444444444],
  [0.269234655052842, 0.239314335249683],
  [0.453089922969332, 0.118463442528095],
];

const mean = (f: (at: number) => number): number => sum(RULE.length, (n) => RULE[n][1] * f(RULE[n][0]));
const edgesAround = (centre: Vector): number[] => centre.flatMap((at) => [at - 0.5, at + 0.5]);

function pointField(order: 1 | 2, x: number, y: number, z: number): number {
  const r = Math.hypot(x, y, z);
  if (order === 1) return -z / r ** 3;
  const products = [x * x, y * y, z * z, x * y, x * z, y * z];
  return sum(6, (n) => WEIGHTS[n] * (3 * products[n] - (n < 3 ? r * r : 0))) / r ** 5;
}

function cubeField(order: 1 | 2, [x, y, z]: Vector, lifts: Vector): number {
  const side = (bit: number): number => (bit ? 0.5 : -0.5) / Math.sqrt(3);
  const line = (n: number): number =>
    lifts[n] * mean((w) => pointField(order, x + side(n & 1), y + side(n & 2), z + 0.5 + lifts[n] * (w + 0.5)));
  return mean((u) => mean((v) => mean((w) => pointField(order, x + u, y + v, z + w)))) + sum(lifts.length, line) / 4;
}

/** Large enough for every field to be above 1, where the tolerance is relative. */
const SCALE = 1e5;

/** From a top corner, and from afar. */
export const prisms: Check = async (backend, own) => {
  const out = await holding(backend, own, 1 + CENTRES.length, 1);
  const cube = own(await backend.createPrisms(CUBE));
  await cube.fill(out, Float32Array.from([[0.5, 0.5, -0.5], ...CENTRES].flatMap(edgesAround)), SCALE);
  const corner = Math.PI / 6 + 2 * (Math.asinh(1) - Math.asinh(Math.SQRT1_2));
  return compared(backend, out, (row) => SCALE * (row === 0 ? corner : cubeField(1, CENTRES[row - 1], [])));
};

export const cubeFields =
  (order: 1 | 2, hasSliver: boolean): Check =>
  async (backend, own) => {
    const slivers = hasSliver ? { cells: Uint32Array.of(0), lifts: Float32Array.from(LIFTS) } : undefined;
    const out = await holding(backend, own, CENTRES.length, 1);
    const cube = own(await backend.createPrisms({ ...CUBE, slivers }));
    const offsets = Float32Array.from(CENTRES.flatMap(edgesAround));
    const [xx, yy, zz, xy, xz, yz] = WEIGHTS.map((weight) => SCALE * weight);
    await (order === 1
      ? cube.fill(out, offsets, SCALE)
      : cube.fillSecondDerivatives(out, offsets, [xx, yy, zz, xy, xz, yz]));
    return compared(backend, out, (row) => SCALE * cubeField(order, CENTRES[row], hasSliver ? LIFTS : []));
  };
