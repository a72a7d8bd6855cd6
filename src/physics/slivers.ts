/**
 * The signed sliver of rock between the flat top of a column and the real ground. It belongs to the column's top cell.
 *
 * From afar a sliver acts as four vertical lines at the column's Gauss points, and the device adds those to every row.
 * For the few columns near a station, the host integrates the sliver in float64 and supplies what the lines miss.
 */

import { LINE_CORE, type SliverGeometry } from '../device/backend.ts';
import { type Area, type HeightGrid, heightOn } from '../mesh/height-grid.ts';
import type { Vector3 } from '../mesh/points.ts';
import type { TensorMesh } from '../mesh/tensor-mesh.ts';
import type { Integrals } from './physics.ts';
import { GAUSS_NODE, integrateAround } from './quadrature.ts';

/** What to add to some cells of a row. */
export interface Corrections {
  readonly cells: number[];
  readonly values: number[];
}

/** Columns within this many of their widths of a station are integrated on the host. */
const NEAR_WIDTHS = 3;
/** The rectangles of that integral are this many of their widths from the station. */
const QUADRATURE_WIDTHS = 2.5;
/** The smallest rectangle, as a share of the column's width. */
const FINEST_SHARE = 2 ** -12;
/** The most pairs of Gauss points along a column's side that describe its ground. */
const MOST_SAMPLES = 8;
/** Columns that are more than this many of their widths away add little to a total. */
const FAR_WIDTHS = 16;

const known = new WeakMap<TensorMesh, Slivers>();

export class Slivers {
  readonly geometry: SliverGeometry;
  /** For each column, its place in `geometry`, or −1 if it has no active cell. */
  private readonly places: Int32Array;
  private readonly tops: Float64Array;
  private readonly widest: readonly number[];

  private constructor(
    private readonly mesh: TensorMesh,
    private readonly ground: HeightGrid,
  ) {
    const columns = mesh.shape[0] * mesh.shape[1];
    const cells = new Uint32Array(mesh.topCells().filter((cell) => cell >= 0)).sort();
    const lifts = new Float32Array(4 * cells.length);
    const [alongX, alongY] = [0, 1].map((axis) => samplesAlong(mesh.edges[axis], ground.step[axis]));
    this.tops = mesh.columnTops();
    this.places = new Int32Array(columns).fill(-1);
    for (let place = 0; place < cells.length; place++) {
      const column = mesh.cells[cells[place]] % columns;
      const xs = alongX[column % mesh.shape[0]];
      const ys = alongY[Math.floor(column / mesh.shape[0])];
      this.places[column] = place;
      lifts.set(lineLifts(ground, xs, ys, this.tops[column]), 4 * place);
    }
    this.geometry = { cells, lifts };
    this.widest = [0, 1].map((axis) => mesh.axisWidths(axis).reduce((a, b) => Math.max(a, b)));
  }

  /** Undefined for a mesh with flat tops. */
  static of(mesh: TensorMesh): Slivers | undefined {
    if (mesh.ground && !known.has(mesh)) known.set(mesh, new Slivers(mesh, mesh.ground));
    return known.get(mesh);
  }

  /** For each column near the station, its sliver less its four lines. */
  corrections(station: Vector3, integrals: Integrals): Corrections {
    const { edges, shape } = this.mesh;
    const gap = (axis: number, i: number): number =>
      Math.max(0, edges[axis][i] - station[axis], station[axis] - edges[axis][i + 1]);
    const width = (axis: number, i: number): number => edges[axis][i + 1] - edges[axis][i];
    const [xs, ys] = [0, 1].map((axis) => {
      const within: number[] = [];
      for (let i = 0; i < shape[axis]; i++) {
        if (gap(axis, i) < NEAR_WIDTHS * Math.max(width(axis, i), this.widest[1 - axis])) within.push(i);
      }
      return within;
    });
    const found: Corrections = { cells: [], values: [] };
    for (const iy of ys) {
      for (const ix of xs) {
        const column = ix + shape[0] * iy;
        if (this.places[column] < 0) continue;
        const squared = gap(0, ix) ** 2 + gap(1, iy) ** 2 + this.verticalGap(column, station[2]) ** 2;
        if (squared >= (NEAR_WIDTHS * Math.max(width(0, ix), width(1, iy))) ** 2) continue;
        found.cells.push(this.geometry.cells[this.places[column]]);
        found.values.push(this.exact(column, station, integrals) - this.lines(column, station, integrals));
      }
    }
    return found;
  }

  /** The field of all slivers together, to about a hundredth. */
  total(station: Vector3, integrals: Integrals): number {
    let sum = this.corrections(station, integrals).values.reduce((a, b) => a + b, 0);
    for (let iy = 0; iy < this.mesh.shape[1]; iy++) sum += this.ofColumnsAlongX(iy, station, integrals);
    return sum;
  }

  /** The height that the highest top or line reaches. */
  highest(): number {
    let highest = -Infinity;
    for (const [column, place] of this.places.entries()) {
      if (place < 0) continue;
      highest = Math.max(
        highest,
        this.tops[column] + Math.max(0, ...this.geometry.lifts.subarray(4 * place, 4 * place + 4)),
      );
    }
    return highest;
  }

  /** Far from the station, one line of their mean height stands for a column's four. */
  private ofColumnsAlongX(iy: number, station: Vector3, integrals: Integrals): number {
    const { edges, shape } = this.mesh;
    const { lifts } = this.geometry;
    const dy = edges[1][iy + 1] - edges[1][iy];
    const y = edges[1][iy] + dy / 2 - station[1];
    let sum = 0;
    for (let ix = 0, column = iy * shape[0]; ix < shape[0]; ix++, column++) {
      const at = 4 * this.places[column];
      if (at < 0) continue;
      const dx = edges[0][ix + 1] - edges[0][ix];
      const x = edges[0][ix] + dx / 2 - station[0];
      const top = this.tops[column] - station[2];
      const lift = (lifts[at] + lifts[at + 1] + lifts[at + 2] + lifts[at + 3]) / 4;
      sum +=
        x * x + y * y < (FAR_WIDTHS * Math.max(dx, dy)) ** 2
          ? this.lines(column, station, integrals)
          : dx * dy * integrals.line(x, y, x * x + y * y, top, top + lift);
    }
    return sum;
  }

  private footprint(column: number): Area {
    const { edges, shape } = this.mesh;
    const [ix, iy] = [column % shape[0], Math.floor(column / shape[0])];
    return { min: [edges[0][ix], edges[1][iy]], max: [edges[0][ix + 1], edges[1][iy + 1]] };
  }

  private verticalGap(column: number, z: number): number {
    const { lifts } = this.geometry;
    const at = 4 * this.places[column];
    const above = z - this.tops[column];
    const highest = Math.max(0, lifts[at], lifts[at + 1], lifts[at + 2], lifts[at + 3]);
    const lowest = Math.min(0, lifts[at], lifts[at + 1], lifts[at + 2], lifts[at + 3]);
    return Math.max(0, above - highest, lowest - above);
  }

  /** What the device adds, as `SliverGeometry` defines it. */
  lines(column: number, station: Vector3, integrals: Integrals): number {
    const { edges, shape } = this.mesh;
    const ix = column % shape[0];
    const iy = (column - ix) / shape[0];
    const dx = edges[0][ix + 1] - edges[0][ix];
    const dy = edges[1][iy + 1] - edges[1][iy];
    const top = this.tops[column] - station[2];
    const core = LINE_CORE * Math.max(dx, dy);
    let sum = 0;
    for (let k = 0; k < 4; k++) {
      const x = edges[0][ix] - station[0] + dx * (0.5 + (k & 1 ? GAUSS_NODE : -GAUSS_NODE));
      const y = edges[1][iy] - station[1] + dy * (0.5 + (k & 2 ? GAUSS_NODE : -GAUSS_NODE));
      const across = Math.max(x * x + y * y, core * core);
      sum += integrals.line(x, y, across, top, top + this.geometry.lifts[4 * this.places[column] + k]);
    }
    return (sum * dx * dy) / 4;
  }

  /** A prism up to the ground's level nearest the station has a closed form, and leaves little for the quadrature. */
  private exact(column: number, [x, y, z]: Vector3, integrals: Integrals): number {
    const { ground } = this;
    const area = this.footprint(column);
    const { min, max } = area;
    const level = heightOn(ground, Math.min(Math.max(x, min[0]), max[0]), Math.min(Math.max(y, min[1]), max[1])) - z;
    const prism = integrals.prism([min[0] - x, min[1] - y], [max[0] - x, max[1] - y], this.tops[column] - z, level);
    // Sloping ground comes nearer to the station than the level does.
    const clearance = Math.abs(level) / 2;
    const peak = { x, y, clearance, widths: QUADRATURE_WIDTHS, finest: FINEST_SHARE * (max[0] - min[0]) };
    const line = (east: number, north: number): number =>
      integrals.line(east - x, north - y, (east - x) ** 2 + (north - y) ** 2, level, heightOn(ground, east, north) - z);
    return prism + integrateAround(peak, area, line);
  }
}

/** Where the ground is sampled across one cell: as shares of its width from its middle, and in metres. */
interface Samples {
  readonly shares: readonly number[];
  readonly places: readonly number[];
}

function samplesAlong(edges: Float64Array, step: number): Samples[] {
  return Array.from(edges.subarray(1), (upper, i) => {
    const width = upper - edges[i];
    const shares = gaussPoints(Math.min(MOST_SAMPLES, Math.max(2, Math.ceil(width / step))));
    return { shares, places: shares.map((share) => edges[i] + (0.5 + share) * width) };
  });
}

/** The heights above `top` of four lines that have the ground's mean, slopes and variance over a column. */
function lineLifts(ground: HeightGrid, xs: Samples, ys: Samples, top: number): number[] {
  const weight = 1 / (xs.shares.length * ys.shares.length);
  let mean = 0;
  let east = 0;
  let north = 0;
  let twist = 0;
  let squares = 0;
  for (let j = 0; j < ys.shares.length; j++) {
    for (let i = 0; i < xs.shares.length; i++) {
      const u = xs.shares[i];
      const v = ys.shares[j];
      const lift = heightOn(ground, xs.places[i], ys.places[j]) - top;
      mean += weight * lift;
      east += (weight * lift * u) / GAUSS_NODE;
      north += (weight * lift * v) / GAUSS_NODE;
      twist += lift * u * v;
      squares += weight * lift * lift;
    }
  }
  // A saddle has neither mean nor slope, so it can carry all the remaining variance.
  const saddle = (twist < 0 ? -1 : 1) * Math.sqrt(Math.max(0, squares - mean ** 2 - east ** 2 - north ** 2));
  return [
    mean - east - north + saddle,
    mean + east - north - saddle,
    mean - east + north - saddle,
    mean + east + north + saddle,
  ];
}

/** Two points in each of so many equal parts of the interval from −½ to ½. */
function gaussPoints(parts: number): number[] {
  const points: number[] = [];
  for (let i = 0.5; i < parts; i++) points.push((i - GAUSS_NODE) / parts - 0.5, (i + GAUSS_NODE) / parts - 0.5);
  return points;
}
