import { checkInteger, finiteArray, positiveArray } from '../support/checks.ts';
import { InputError } from '../support/errors.ts';
import { thousands } from '../support/wording.ts';
import { checkHeightGrid, type Ground, type HeightGrid, sampleGrid } from './height-grid.ts';
import type { Bounds, Vector3 } from './points.ts';

/** The most cells in a mesh's box, active or not. */
const MAX_GRID_CELLS = 500_000_000;
/** The most cells along one axis. */
const MAX_AXIS_CELLS = 65_535;

/** A sampled ground has at most this many steps along an axis, which keeps its heights within 16 MiB. */
export const MOST_GROUND_STEPS = 2048;

/** A box of equal cells. */
export interface RegularGrid {
  /** The bottom south-west corner, in metres. */
  readonly origin: ArrayLike<number>;
  /** The width of a cell in metres: one for all axes, or one for each of x, y and z. */
  readonly cell: number | ArrayLike<number>;
  /** The number of cells along x, y and z. */
  readonly shape: ArrayLike<number>;
}

export function checkGridShape(shape: ArrayLike<number>): void {
  const [nx, ny, nz] = finiteArray('shape', shape, 3).map((n, axis) => checkInteger(`shape[${axis}]`, n, 1));
  if (nx * ny * nz > MAX_GRID_CELLS || Math.max(nx, ny, nz) > MAX_AXIS_CELLS) {
    throw new InputError(
      `A mesh of ${nx} × ${ny} × ${nz} cells is beyond the limit of ${thousands(MAX_GRID_CELLS)} cells, ` +
        `and ${thousands(MAX_AXIS_CELLS)} along an axis. Use larger cells or a smaller area.`,
    );
  }
}

/**
 * Rectangular cells between ascending edges in x (east), y (north) and z (up). An array over cells holds the
 * active ones only: x fastest, then y, then z.
 */
export class TensorMesh {
  /** Tells a mesh from a `PointSet`. */
  readonly kind = 'tensor';
  /** The ascending edges along x, y and z, in metres. */
  readonly edges: readonly [Float64Array, Float64Array, Float64Array];
  /** The number of cells of the whole box along x, y and z. */
  readonly shape: Vector3;
  /** The place of each active cell in the whole box, ix + nx (iy + ny iz), ascending. */
  readonly cells: Uint32Array;
  /** The number of active cells. */
  readonly count: number;
  /** Where the top cell of each column ends. Without it, the tops are flat. */
  readonly ground?: HeightGrid;

  private constructor(edges: TensorMesh['edges'], cells: Uint32Array, ground?: HeightGrid) {
    this.edges = edges;
    if (ground) this.ground = ground;
    this.shape = [edges[0].length - 1, edges[1].length - 1, edges[2].length - 1];
    if (cells.length === 0) {
      throw new InputError(
        'The mesh has no active cell. Check that it lies below the ground, in the same coordinates.',
      );
    }
    this.count = cells.length;
    this.cells = cells;
  }

  /**
   * Cells between edges along x, y and z, in metres. `active` has one entry for each cell of the box, in cell order.
   * Without it, all cells are active.
   * @throws InputError if the edges do not increase, the mask has another size, or there are too many cells or none.
   */
  static fromEdges(edges: readonly ArrayLike<number>[], active?: ArrayLike<number | boolean>): TensorMesh {
    checkGridShape(edges.map((axis) => axis.length - 1));
    const [x, y, z] = ['x', 'y', 'z'].map((name, axis) => ascending(`${name} edges`, edges[axis]));
    const size = (x.length - 1) * (y.length - 1) * (z.length - 1);
    if (active && active.length !== size) {
      throw new InputError(`The active mask has ${active.length} entries, but the mesh has ${size} cells.`);
    }
    return new TensorMesh(
      [x, y, z],
      placesWhere(size, (i) => !active || Boolean(active[i])),
    );
  }

  /**
   * A box of equal cells, all of them active.
   * @throws InputError if a width is not positive, or the shape is not whole numbers or is too large.
   */
  static regular({ origin, cell, shape }: RegularGrid): TensorMesh {
    checkGridShape(shape);
    const corner = finiteArray('origin', origin, 3);
    const size = positiveArray('cell', cell, 3);
    return TensorMesh.fromEdges(
      [0, 1, 2].map((axis) => Float64Array.from({ length: shape[axis] + 1 }, (_, i) => corner[axis] + i * size[axis])),
    );
  }

  /**
   * The same box with another mask, and flat tops.
   * @throws InputError if the mask has another size than the box, or leaves no cell.
   */
  withActive(active: ArrayLike<number | boolean>): TensorMesh {
    return TensorMesh.fromEdges(this.edges, active);
  }

  /**
   * The same box, in which a cell is active if its centre is below the ground.
   * @throws InputError if a height is NaN, or no cell is below the ground.
   */
  below(ground: Ground): TensorMesh {
    const [x, y, z] = [0, 1, 2].map((axis) => this.axisCentres(axis));
    const heights = new Float64Array(x.length * y.length);
    for (let i = 0; i < heights.length; i++) {
      const [east, north] = [x[i % x.length], y[Math.floor(i / x.length)]];
      heights[i] = ground(east, north);
      if (Number.isNaN(heights[i])) throw new InputError(`The ground has no height at x = ${east}, y = ${north}.`);
    }
    const isBelow = (i: number): boolean => z[Math.floor(i / heights.length)] < heights[i % heights.length];
    return new TensorMesh(this.edges, placesWhere(z.length * heights.length, isBelow));
  }

  /**
   * The same cells, of which the top one in each column ends at the ground. That changes what a station reads, and
   * neither the cells' centres nor their volumes. A function is sampled four times across the narrowest column.
   * @throws InputError if a height is not finite.
   */
  withGround(ground: Ground | HeightGrid): TensorMesh {
    const { min, max } = this.bounds();
    const step = (axis: number): number =>
      Math.max(this.axisWidths(axis).sort()[0] / 4, (max[axis] - min[axis]) / MOST_GROUND_STEPS);
    const grid = typeof ground === 'function' ? sampleGrid(ground, { min, max }, [step(0), step(1)]) : ground;
    return new TensorMesh(this.edges, this.cells, checkHeightGrid(grid));
  }

  /**
   * The highest active cell of each column, x fastest, or −1.
   * @internal
   */
  topCells(): Int32Array {
    const tops = new Int32Array(this.shape[0] * this.shape[1]).fill(-1);
    for (let cell = 0; cell < this.count; cell++) tops[this.cells[cell] % tops.length] = cell;
    return tops;
  }

  /**
   * The height of each such cell's flat top, or NaN.
   * @internal
   */
  columnTops(): Float64Array {
    const columns = this.shape[0] * this.shape[1];
    const tops = new Float64Array(columns).fill(Number.NaN);
    this.forEachRun((_, ix, iy, iz, length) => {
      const first = ix + this.shape[0] * iy;
      tops.fill(this.edges[2][iz + 1], first, first + length);
    });
    return tops;
  }

  /** The centres of the box's cells along one axis, in metres. The axis is 0 for x, 1 for y and 2 for z. */
  axisCentres(axis: number): Float64Array {
    const edges = this.edges[axis];
    return edges.subarray(1).map((upper, i) => (edges[i] + upper) / 2);
  }

  /** The widths of the box's cells along one axis, in metres. */
  axisWidths(axis: number): Float64Array {
    const edges = this.edges[axis];
    return edges.subarray(1).map((upper, i) => upper - edges[i]);
  }

  /** Calls `visit` for each active cell, in order, with its number and its place along each axis. */
  forEachCell(visit: (cell: number, ix: number, iy: number, iz: number) => void): void {
    this.forEachRun((cell, ix, iy, iz, length) => {
      for (let i = 0; i < length; i++) visit(cell + i, ix + i, iy, iz);
    });
  }

  /**
   * The same for each run of active cells along x, with its first cell and its length. That takes far fewer calls.
   * @internal
   */
  forEachRun(visit: (cell: number, ix: number, iy: number, iz: number, length: number) => void): void {
    const [nx, ny] = this.shape;
    const { cells, count } = this;
    for (let cell = 0; cell < count; ) {
      const line = Math.floor(cells[cell] / nx);
      const ix = cells[cell] % nx;
      // Places ascend, so the run lasts for as long as they keep step with the cells' numbers.
      let length = 1;
      for (let beyond = Math.min(nx - ix, count - cell) + 1; beyond - length > 1; ) {
        const middle = (length + beyond) >> 1;
        if (cells[cell + middle - 1] - cells[cell] === middle - 1) length = middle;
        else beyond = middle;
      }
      visit(cell, ix, line % ny, Math.floor(line / ny), length);
      cell += length;
    }
  }

  /** x, y and z of each active cell's centre, in metres. */
  centres(): Float64Array {
    const [x, y, z] = [0, 1, 2].map((axis) => this.axisCentres(axis));
    const centres = new Float64Array(3 * this.count);
    this.forEachCell((cell, ix, iy, iz) => {
      centres[3 * cell] = x[ix];
      centres[3 * cell + 1] = y[iy];
      centres[3 * cell + 2] = z[iz];
    });
    return centres;
  }

  /** The volume of each active cell, in m³. */
  volumes(): Float64Array {
    const [dx, dy, dz] = [0, 1, 2].map((axis) => this.axisWidths(axis));
    const volumes = new Float64Array(this.count);
    this.forEachRun((cell, ix, iy, iz, length) => {
      for (let i = 0; i < length; i++) volumes[cell + i] = dx[ix + i] * dy[iy] * dz[iz];
    });
    return volumes;
  }

  /** The corners of the whole box. */
  bounds(): Bounds {
    const [x, y, z] = this.edges;
    return { min: [x[0], y[0], z[0]], max: [x[x.length - 1], y[y.length - 1], z[z.length - 1]] };
  }

  /** The active cell that holds a point, or −1. A point on a face belongs to the cell below, west or south. */
  cellAt(x: number, y: number, z: number): number {
    const [ix, iy, iz] = [x, y, z].map((value, axis) => intervalOf(this.edges[axis], value));
    if (ix < 0 || iy < 0 || iz < 0) return -1;
    const gridIndex = ix + this.shape[0] * (iy + this.shape[1] * iz);
    const cell = firstAtLeast(this.cells, gridIndex);
    return this.cells[cell] === gridIndex ? cell : -1;
  }
}

export function placesWhere(size: number, isActive: (place: number) => boolean): Uint32Array {
  let count = 0;
  for (let i = 0; i < size; i++) if (isActive(i)) count++;
  const places = new Uint32Array(count);
  for (let i = 0, next = 0; i < size; i++) if (isActive(i)) places[next++] = i;
  return places;
}

function ascending(name: string, values: ArrayLike<number>): Float64Array {
  const edges = finiteArray(name, values);
  const bad = edges.findIndex((edge, i) => i > 0 && edge <= edges[i - 1]);
  if (bad >= 0) throw new InputError(`The ${name} must increase, but ${edges[bad]} follows ${edges[bad - 1]}.`);
  return edges;
}

/** The first place in an ascending list whose value is at least `value`, or the list's length. */
export function firstAtLeast(sorted: ArrayLike<number>, value: number): number {
  let low = 0;
  for (let high = sorted.length; low < high; ) {
    const middle = (low + high) >>> 1;
    if (sorted[middle] < value) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** The interval between ascending `edges` that holds `value`, or −1. */
export function intervalOf(edges: Float64Array, value: number): number {
  if (!(value >= edges[0] && value <= edges[edges.length - 1])) return -1;
  return Math.max(0, firstAtLeast(edges, value) - 1);
}
