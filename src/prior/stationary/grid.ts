import type { ConvolutionPlan, ConvolutionShape } from '../../device/backend.ts';
import { smoothSize } from '../../device/fft/factors.ts';
import type { TensorMesh } from '../../mesh/tensor-mesh.ts';
import { rangeAt } from '../kernel.ts';
import { extentAlong, type OrientedKernel } from './orientation.ts';
import { type LayerTable, layerTable } from './oriented-spectrum.ts';

/** A correlation a thousand times below float32's rounding. Farther than that, wrapping round changes nothing. */
const NEGLIGIBLE = 1e-10;

export interface Span {
  readonly first: number;
  readonly count: number;
}

/** Layers of points that are evenly spaced in x and y. */
export interface EvenGrid {
  readonly x: Span;
  readonly y: Span;
  readonly z: Span;
  readonly spacing: readonly [number, number];
  /** The height of each layer's centre. */
  readonly heights: Float64Array;
  readonly evenLayers: boolean;
  /** The lines along x that are in use. */
  readonly lines: number;
}

/** The largest part of a mesh that is evenly spaced in x and y, cropped to its active cells. */
export interface EvenCore extends EvenGrid {
  readonly mesh: TensorMesh;
  /** Active cells in the core. */
  readonly cells: number;
}

function holds(run: Span, index: number): boolean {
  return index >= run.first && index < run.first + run.count;
}

/** The longest run of equal widths within `range`. */
function longestEvenRun(mesh: TensorMesh, axis: number, range: Span): Span {
  const widths = mesh.axisWidths(axis);
  const rounding = 8 * Number.EPSILON * Math.max(...[0, widths.length].map((i) => Math.abs(mesh.edges[axis][i])));
  let best: Span = { first: range.first, count: 1 };
  for (let i = range.first, first = i; holds(range, i); i++) {
    if (Math.abs(widths[i] - widths[first]) > 1e-9 * widths[first] + rounding) first = i;
    if (i - first + 1 > best.count) best = { first, count: i - first + 1 };
  }
  return best;
}

export function activeRanges(mesh: TensorMesh): Span[] {
  const used = mesh.shape.map((size) => new Uint8Array(size));
  mesh.forEachRun((_, ix, iy, iz, length) => {
    used[0][ix] = used[0][ix + length - 1] = used[1][iy] = used[2][iz] = 1;
  });
  return used.map((flags) => ({ first: flags.indexOf(1), count: flags.lastIndexOf(1) - flags.indexOf(1) + 1 }));
}

/** Visits the part of each run that lies in the core. */
function forEachRunIn(
  { mesh, x, y }: Pick<EvenCore, 'mesh' | 'x' | 'y'>,
  visit: Parameters<TensorMesh['forEachRun']>[0],
): void {
  mesh.forEachRun((cell, ix, iy, iz, length) => {
    const [first, end] = [Math.max(ix, x.first), Math.min(ix + length, x.first + x.count)];
    if (first < end && holds(y, iy)) visit(cell + first - ix, first, iy, iz, end - first);
  });
}

/** A fit asks again at every length scale. */
const cores = new WeakMap<TensorMesh, EvenCore>();

export function findEvenCore(mesh: TensorMesh): EvenCore {
  const core = cores.get(mesh) ?? searchCore(mesh);
  cores.set(mesh, core);
  return core;
}

function searchCore(mesh: TensorMesh): EvenCore {
  const ranges = activeRanges(mesh);
  const [x, y, evenZ] = ranges.map((range, axis) => longestEvenRun(mesh, axis, range));
  const z = ranges[2];
  let [cells, lines, lastLine] = [0, 0, -1];
  forEachRunIn({ mesh, x, y }, (_, _ix, iy, iz, length) => {
    cells += length;
    if (iz * mesh.shape[1] + iy !== lastLine) lines++;
    lastLine = iz * mesh.shape[1] + iy;
  });
  const [dx, dy] = [x, y].map(
    ({ first, count }, axis) => (mesh.edges[axis][first + count] - mesh.edges[axis][first]) / count,
  );
  const heights = mesh.axisCentres(2).subarray(z.first, z.first + z.count);
  return { mesh, x, y, z, spacing: [dx, dy], heights, evenLayers: evenZ.count === z.count, cells, lines };
}

export interface PaddedShape extends ConvolutionShape {
  readonly form: 'toeplitz' | 'symmetric' | LayerTable;
  /** Whether its periods are to be among the few that other priors on the same mesh have too. */
  readonly isShared: boolean;
}

/** The periods that the priors of a fit share, as multiples of the cells along an axis. The last is the longest needed. */
const SHARED_PERIODS = [1.25, 1.6, 2];

/** The shortest period from `least` up for so many cells, or the shortest of a few if it is to be shared. */
export function periodFor(count: number, least: number, isShared = false): number {
  const shared = isShared ? SHARED_PERIODS.map((share) => smoothSize(Math.ceil(share * count) - 2)) : [];
  return shared.find((period) => period >= least) ?? smoothSize(least);
}

/** A periodic grid on which the kernel is the true one for every pair in the core. `growth` multiplies the least one. */
export function paddedShape(
  core: EvenGrid,
  kernel: OrientedKernel,
  { growth = 1, isShared = false }: { growth?: number; isShared?: boolean } = {},
): PaddedShape {
  const reachAlong = (axis: number): number => rangeAt(kernel, NEGLIGIBLE) * extentAlong(kernel, axis);
  const [nx, ny] = [core.x, core.y].map(({ count }, axis) => {
    if (count === 1) return 1;
    const reach = Math.ceil(reachAlong(axis) / core.spacing[axis]);
    // The longest lags either way can share a place only if the kernel is even.
    return periodFor(count, Math.ceil(growth * Math.min(2 * count - (kernel.axes ? 1 : 2), count + reach)), isShared);
  });
  const evenForm = core.evenLayers ? 'toeplitz' : 'symmetric';
  const form = kernel.axes ? layerTable(core.heights, reachAlong(2)) : evenForm;
  return { nx, ny, layers: core.z.count, form, isShared };
}

/** Where each cell lies on the periodic grid. With `everyLine`, lines that hold no cell are listed too. */
export function placeCells(
  core: EvenCore,
  { nx, ny, layers }: ConvolutionShape,
  everyLine: boolean,
): Pick<ConvolutionPlan, 'lines' | 'places'> {
  const lines = everyLine ? Array.from({ length: layers * ny }, (_, line) => line) : [];
  const places = new Int32Array(core.mesh.count).fill(-1);
  forEachRunIn(core, (cell, ix, iy, iz, length) => {
    const line = (iz - core.z.first) * ny + iy - core.y.first;
    if (!everyLine && lines[lines.length - 1] !== line) lines.push(line);
    const first = (everyLine ? line : lines.length - 1) * nx + ix - core.x.first;
    for (let i = 0; i < length; i++) places[cell + i] = first + i;
  });
  return { lines: Uint32Array.from(lines), places };
}
