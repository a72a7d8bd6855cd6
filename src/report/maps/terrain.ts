import { blur2, ticks } from 'd3-array';
import { contours } from 'd3-contour';
import { firstAtLeast, intervalOf, type TensorMesh } from '../../mesh/tensor-mesh.ts';
import type { ReportData } from '../data.ts';
import { type Range, rangeOf } from '../plot/colour.ts';
import type { Series } from '../plot/marks.ts';

/** Nodes along each side of the grid that is contoured. It bounds the cost, whatever the mesh. */
const NODES = 80;

const knownTops = new WeakMap<TensorMesh, Float64Array>();

/** The top of each column's active cells, x fastest. NaN where it has none. */
function topOfRock(mesh: TensorMesh): Float64Array {
  let tops = knownTops.get(mesh);
  if (tops) return tops;
  const { cells, shape, edges } = mesh;
  const area = shape[0] * shape[1];
  tops = new Float64Array(area).fill(NaN);
  for (let layer = 0, cell = 0; layer < shape[2]; layer++) {
    const [start, end, top] = [layer * area, firstAtLeast(cells, (layer + 1) * area), edges[2][layer + 1]];
    for (; cell < end; cell++) tops[cells[cell] - start] = top;
  }
  knownTops.set(mesh, tops);
  return tops;
}

export type GroundData = Pick<ReportData, 'ground' | 'extrapolatedColumns'>;

/** The height of each column that may be drawn: NaN where there is no ground, or where it was extrapolated. */
export function knownGround(mesh: TensorMesh, { ground, extrapolatedColumns = [] }: GroundData): Float64Array {
  const heights = new Float64Array(ground ?? topOfRock(mesh));
  for (let i = 0; i < extrapolatedColumns.length; i++) heights[extrapolatedColumns[i]] = NaN;
  return heights;
}

/** For each node, the two cell centres round it and the weight of the second. */
function brackets(centres: Float64Array, [from, to]: Range): [number, number, number][] {
  return Array.from({ length: NODES }, (_, node) => {
    const at = from + (node * (to - from)) / (NODES - 1);
    const next = firstAtLeast(centres, at);
    const [lower, upper] = [Math.max(0, next - 1), Math.min(centres.length - 1, next)];
    return [lower, upper, upper > lower ? (at - centres[lower]) / (centres[upper] - centres[lower]) : 0];
  });
}

/** Contours of the ground over part of a mesh. */
export class Terrain {
  /** Round heights, evenly spaced. None if the ground is flat. */
  readonly levels: readonly number[];
  private readonly heights: number[] = [];
  private readonly x: Range;
  private readonly y: Range;
  private readonly isExtrapolated: (x: number, y: number) => boolean;

  constructor(mesh: TensorMesh, x: Range, y: Range, { ground, extrapolatedColumns = [] }: GroundData = {}) {
    [this.x, this.y] = [x, y];
    const hidden = new Set(Array.from(extrapolatedColumns));
    this.isExtrapolated = (east, north) =>
      hidden.has(intervalOf(mesh.edges[0], east) + mesh.shape[0] * intervalOf(mesh.edges[1], north));
    const source = ground ?? topOfRock(mesh);
    const height = (ix: number, iy: number): number => {
      const value = source[ix + mesh.shape[0] * iy];
      return Number.isFinite(value) ? value : mesh.edges[2][0];
    };
    const columns = brackets(mesh.axisCentres(0), x);
    for (const [south, north, up] of brackets(mesh.axisCentres(1), y)) {
      for (const [west, east, across] of columns) {
        const lower = height(west, south) + across * (height(east, south) - height(west, south));
        const upper = height(west, north) + across * (height(east, north) - height(west, north));
        this.heights.push(lower + up * (upper - lower));
      }
    }
    // The tops of cells form stairs, whose contours would be ragged.
    if (!ground) blur2({ data: this.heights, width: NODES }, 1);
    const [low, high] = rangeOf(this.heights);
    this.levels =
      high - low > 1e-3 ? ticks(low, high, 8).filter((level) => level > low + 1e-3 && level < high - 1e-3) : [];
  }

  /** Lines in metres, with NaN between them. */
  contours(levels: readonly number[] = this.levels): Series {
    const [x, y]: number[][] = [[], []];
    const tracer = contours().size([NODES, NODES]);
    // d3 puts node i at i + ½, and closes its rings along the border, where there is no contour.
    const metres = (place: number, [from, to]: Range): number =>
      place < 0.5 || place > NODES - 0.5 ? NaN : from + ((place - 0.5) * (to - from)) / (NODES - 1);
    for (const level of levels) {
      for (const ring of tracer.contour(this.heights, level).coordinates.flat()) {
        for (const [i, j] of [...ring, [NaN, NaN]]) {
          const [east, north] = [metres(i, this.x), metres(j, this.y)];
          x.push(Number.isNaN(north) || this.isExtrapolated(east, north) ? NaN : east);
          y.push(north);
        }
      }
    }
    return { x, y };
  }
}
