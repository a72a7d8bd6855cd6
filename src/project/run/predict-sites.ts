/** Where `lapilli predict` predicts: at the positions of a table, or on a grid. */

import { coordinateSystem } from '../../formats/coordinates/projection.ts';
import { type PixelGrid, pixelCentres } from '../../formats/export/geotiff.ts';
import { MAX_STATIONS } from '../../formats/limits.ts';
import { counted } from '../../formats/messages.ts';
import { readStations, type StationTableOptions } from '../../formats/tables/stations.ts';
import { type Area, type Ground, heightOn } from '../../mesh/height-grid.ts';
import { boundsOf, pointAt } from '../../mesh/points.ts';
import type { Operator } from '../../operators/operator.ts';
import { InputError } from '../../support/errors.ts';
import { extremes } from '../../support/statistics.ts';
import { type TaskOptions, warn } from '../../support/task.ts';
import { describeArea, metres, thousands } from '../../support/wording.ts';
import { placeTable } from '../input/coordinates.ts';
import { columnAt, countOutside } from '../input/ground.ts';
import { stationsOutside, warnOf } from '../input/warnings.ts';
import type { StoredResult } from './stored-notes.ts';

export interface SiteRequest {
  /** An elevation, or a height above the ground, in metres. */
  readonly height?: number;
  readonly aboveGround?: number;
  /** Of a grid, in metres. */
  readonly spacing?: number;
  readonly area?: Area;
}

export interface Sites {
  /** x, y and z of each, in the mesh's metres. */
  readonly positions: Float64Array;
  readonly names?: readonly string[];
  /** With a grid, the pixel of each site. Pixels in the rock have none. */
  readonly grid?: PixelGrid & { readonly pixels: readonly number[] };
}

/** Each node costs a product with the covariance, so the default spacing keeps to about this many. */
const USUAL_NODES = 4096;
/** Heights that are rounded to decimetres put a position this far underground. */
const ROUNDING = 0.05;

/** The top of the model's rock. With flat tops it is NaN where there is no cell. */
function rockTop({ mesh }: StoredResult): Ground {
  const [grid, tops] = [mesh.ground, mesh.columnTops()];
  return (x, y) => (grid ? heightOn(grid, x, y) : (tops[columnAt(mesh, x, y)] ?? Number.NaN));
}

/** The real ground, or a flat cell top that rises above it. */
function groundOf(stored: StoredResult): Ground {
  const { mesh, record } = stored;
  const top = rockTop(stored);
  return (x, y) => (mesh.ground ? top(x, y) : extremes([top(x, y), record.ground[columnAt(mesh, x, y)]])[1]);
}

export async function tableSites(
  bytes: Uint8Array,
  file: string,
  stored: StoredResult,
  { aboveGround, ...options }: Omit<StationTableOptions, 'readings'> & SiteRequest,
  task: TaskOptions,
): Promise<Sites> {
  const { mesh, record } = stored;
  const read = (height?: number): ReturnType<typeof readStations> =>
    readStations(bytes, file, { ...options, height, readings: 'ignored', onWarning: task.onWarning });
  // The heights are replaced below, so the table may have a column of them or not.
  const [table] = await (aboveGround === undefined ? read(options.height) : read(0).catch(() => read()));
  const { crs, datum } = record.series[0].settings;
  const frame = { system: crs ? coordinateSystem(crs) : undefined, datum: datum ? coordinateSystem(datum) : undefined };
  const positions = await placeTable(file, table, frame, mesh, task);
  warnOf(task, stationsOutside(file, positions, mesh));
  if (aboveGround !== undefined) {
    const ground = groundOf(stored);
    for (let i = 0; i < table.count; i++) {
      positions[3 * i + 2] = ground(positions[3 * i], positions[3 * i + 1]) + aboveGround;
      if (Number.isFinite(positions[3 * i + 2])) continue;
      throw new InputError(
        `${file}, line ${table.lines[i]}: the result has no ground there. Remove the row, or give heights in place of --above-ground.`,
      );
    }
  }
  return { positions, names: table.names };
}

/**
 * Where the instrument is at each position. An inversion may have moved a station a little, to stand on the model's
 * ground, and a prediction at that station does the same. Any other position is taken as it is. `observed` has the
 * rows of all that the posterior has observed.
 */
export function sensorsAt(
  { positions }: Sites,
  stored: StoredResult,
  observed: Operator,
  task: TaskOptions,
): Float64Array {
  const used = observed.parts.flatMap((part) => (part.kind === 'stations' ? part.items : []));
  const heights = new Map(used.map(([, , z], i) => [`${pointAt(stored.record.stations.positions, i)}`, z]));
  const top = rockTop(stored);
  const sensors = positions.slice();
  const depths: number[] = [];
  for (let i = 0; i < positions.length / 3; i++) {
    const [x, y, z] = pointAt(positions, i);
    const known = heights.get(`${[x, y, z]}`);
    if (known !== undefined) sensors[3 * i + 2] = known;
    else if (top(x, y) - z > ROUNDING && columnAt(stored.mesh, x, y) >= 0) depths.push(top(x, y) - z);
  }
  if (depths.length > 0) {
    warn(
      task,
      `The model's rock covers ${counted(depths.length, 'position')}, by up to ${metres(extremes(depths)[1])} m, and ` +
        'the values there are those inside it. For instruments that stand on the ground, add --above-ground 0.',
    );
  }
  return sensors;
}

/** Nodes over the area. By default they lie over the centres of cells, clear of the edges where a gradient is infinite. */
function pixelGrid({ mesh, record }: StoredResult, { spacing, area: given }: SiteRequest): PixelGrid {
  const { positions } = record.stations;
  const { min, max } = given ?? (positions.length > 0 ? boundsOf(positions) : mesh.bounds());
  const widths = [0, 1].map((axis) => Math.min(...mesh.axisWidths(axis)));
  const columns = ((max[0] - min[0]) / widths[0]) * ((max[1] - min[1]) / widths[1]);
  const stride = Math.max(1, Math.ceil(Math.sqrt(columns / USUAL_NODES)));
  const [x, y] = [0, 1].map((axis) => {
    const pixel = spacing ?? stride * widths[axis];
    const centre = mesh.axisCentres(axis)[mesh.axisWidths(axis).indexOf(widths[axis])];
    const first = given ? min[axis] : centre + pixel * Math.floor((min[axis] - centre) / pixel);
    const steps = (max[axis] - first) / pixel;
    return { pixel, corner: first - pixel / 2, count: 1 + (given ? Math.floor(steps + 1e-9) : Math.ceil(steps)) };
  });
  if (x.count * y.count > MAX_STATIONS) {
    throw new InputError(
      `A grid of ${x.count} × ${y.count} nodes is beyond the limit of ${thousands(MAX_STATIONS)}. ` +
        'Give a larger --spacing, in metres, or a smaller --area.',
    );
  }
  return { corner: [x.corner, y.corner], pixel: [x.pixel, y.pixel], shape: [x.count, y.count] };
}

export function gridSites(stored: StoredResult, request: SiteRequest, task: TaskOptions): Sites {
  const { mesh } = stored;
  const { height, aboveGround = 0, area } = request;
  const grid = pixelGrid(stored, request);
  const [xs, ys] = [0, 1].map((axis) => pixelCentres(grid, axis));
  const [top, ground] = [rockTop(stored), groundOf(stored)];
  const [flat, pixels, tops]: number[][] = [[], [], []];
  for (let pixel = 0; pixel < xs.length * ys.length; pixel++) {
    const [x, y] = [xs[pixel % xs.length], ys[Math.floor(pixel / xs.length)]];
    const z = height ?? ground(x, y) + aboveGround;
    if (z < top(x, y)) tops.push(top(x, y));
    else if (Number.isFinite(z)) {
      flat.push(x, y, z);
      pixels.push(pixel);
    }
  }
  const positions = Float64Array.from(flat);
  if (tops.length > 0) {
    const cause = `An elevation of ${height} m is below the ground, which reaches ${Math.ceil(extremes(tops)[1])} m,`;
    const remedy = 'Give a greater --height, or follow the ground with --above-ground.';
    if (pixels.length === 0) throw new InputError(`${cause} at every node. ${remedy}`);
    warn(task, `${cause} at ${counted(tops.length, 'node')}. Those have no value. ${remedy}`);
  }
  if (area && countOutside(mesh, positions) === pixels.length) {
    throw new InputError(
      `--area misses the mesh, which spans ${describeArea(mesh.bounds())}. Give it in those metres.`,
    );
  }
  return { positions, grid: { ...grid, pixels } };
}
