/**
 * The part of a large survey that its prior is fitted to. A likelihood needs the direct method, and so few readings.
 * A random thinning would lose the near pairs, which tell noise from shallow rock. So the part is made of clusters all
 * over the survey, each with readings at every distance from its centre.
 */
import { coarsen } from '../../mesh/coarsen.ts';
import type { TensorMesh } from '../../mesh/tensor-mesh.ts';
import { tilesOf } from '../../mesh/tiles.ts';
import type { LengthScale } from '../../prior/kernel.ts';
import { metres, thousands } from '../../support/wording.ts';
import { pickRows } from '../input/bad-rows.ts';
import { cellWidth } from '../input/mesh-around.ts';
import type { Boreholes, PartialPrior, Problem, Series } from '../input/problem.ts';

export interface FitPart extends Problem {
  /** The place of each of its readings among all. Absent if it has them all. */
  readonly rows?: readonly number[];
}

/** The readings in a part, and in each of its clusters. */
const READINGS = 640;
const CLUSTER = 20;
/** Each series has its own noise and trend, so it needs some clusters of its own. */
const FEWEST_CLUSTERS = 4;
/** Fewer readings than this are fitted whole. */
const MOST_WHOLE = 2000;
const MOST_BOREHOLE_VALUES = 200;
/** A mesh with more cells is first tried with its cells merged in pairs. */
const MOST_CELLS = 150_000;

/** The reading nearest to a tile's middle, and its neighbours at ranks that grow geometrically up to the farthest. */
function clusterIn(positions: Float64Array, tile: readonly number[]): number[] {
  const byDistance = (x: number, y: number): number[] => {
    const squares = tile.map((row) => (positions[3 * row] - x) ** 2 + (positions[3 * row + 1] - y) ** 2);
    return [...tile.keys()].sort((a, b) => squares[a] - squares[b]).map((i) => tile[i]);
  };
  const [x, y] = [0, 1].map((axis) => tile.reduce((sum, row) => sum + positions[3 * row + axis], 0) / tile.length);
  const [centre] = byDistance(x, y);
  const ranked = byDistance(positions[3 * centre], positions[3 * centre + 1]);
  const cluster: number[] = [];
  for (let rank = 1; rank <= ranked.length && cluster.length < CLUSTER; ) {
    cluster.push(ranked[rank - 1]);
    rank = Math.max(rank + 1, Math.round(rank * (ranked.length / rank) ** (1 / (CLUSTER - cluster.length))));
  }
  return cluster;
}

/** About `clusters` × 20 of some stations, in their order. */
export function clusteredRows(positions: Float64Array, clusters: number): number[] {
  const rows = Array.from({ length: positions.length / 3 }, (_, row) => row);
  if (rows.length <= clusters * CLUSTER) return rows;
  return tilesOf(positions, rows, clusters)
    .flatMap((tile) => clusterIn(positions, tile))
    .sort((a, b) => a - b);
}

function someReadings(series: Series, rows: readonly number[]): Series {
  const { positions, sensors, readings, noise } = series;
  return {
    ...series,
    count: rows.length,
    positions: pickRows(positions, rows, 3),
    sensors: sensors && pickRows(sensors, rows, 3),
    readings: readings && pickRows(readings, rows),
    noise: noise === 'fit' ? noise : pickRows(noise, rows),
  };
}

function someValues({ file, operator, positions, values, noise }: Boreholes): Boreholes {
  const rows = clusteredRows(positions, MOST_BOREHOLE_VALUES / CLUSTER);
  const picked = {
    positions: pickRows(positions, rows, 3),
    values: pickRows(values, rows),
    noise: pickRows(noise, rows),
  };
  return { file, count: rows.length, operator: operator.select(rows), ...picked };
}

/** Values for each cell and borehole values belong to the mesh itself, and coarser flat tops would misplace the ground. */
function canCoarsen({ mesh, series, boreholes }: Problem, { std, mean, domains, add = [] }: PartialPrior): boolean {
  const isUniform = [std, mean, domains, ...add.map((each) => each.std)].every((value) => typeof value !== 'object');
  return (
    isUniform && !boreholes && (Boolean(mesh.ground) || series.every(({ clearance }) => clearance >= cellWidth(mesh)))
  );
}

/** Whether a prior means the same on this mesh as on a finer one. */
export function resolves(mesh: TensorMesh, lengthScale: LengthScale): boolean {
  return Math.min(...[lengthScale].flat()) >= cellWidth(mesh);
}

/** What to fit to, cheapest first. The next is needed only if the mesh of one does not resolve the prior that it finds. */
export function fitParts(problem: Problem, held: PartialPrior): FitPart[] {
  const { mesh, series, boreholes, solver } = problem;
  const total = series.reduce((sum, { count }) => sum + count, 0);
  if (solver.kind === 'direct' || total + (boreholes?.count ?? 0) <= MOST_WHOLE) return [problem];
  const chosen = series.map(({ positions, count }) =>
    clusteredRows(positions, Math.max(FEWEST_CLUSTERS, Math.round((READINGS * count) / total / CLUSTER))),
  );
  const part = {
    ...problem,
    series: series.map((each, i) => someReadings(each, chosen[i])),
    boreholes: boreholes && someValues(boreholes),
    rows: chosen.flatMap((rows, i) => {
      const first = series.slice(0, i).reduce((sum, { count }) => sum + count, 0);
      return rows.map((row) => first + row);
    }),
  };
  const coarse = mesh.count > MOST_CELLS && canCoarsen(problem, held) && coarsen(mesh);
  return coarse && resolves(coarse, held.lengthScale ?? Infinity) ? [{ ...part, mesh: coarse }, part] : [part];
}

export function describePart({ rows, mesh }: FitPart, whole: Problem): string[] {
  if (!rows) return [];
  const cells = mesh === whole.mesh ? '' : `, on cells of ${metres(cellWidth(mesh))} m`;
  return [
    `The fit used ${thousands(rows.length)} of the readings, in clusters all over the survey${cells}. Its ` +
      'likelihood and its scores are of those alone.',
  ];
}
