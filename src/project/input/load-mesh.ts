import type { CoordinateSystem } from '../../formats/coordinates/projection.ts';
import { scatteredSurface } from '../../formats/grids/scattered-surface.ts';
import { counted, fileError } from '../../formats/messages.ts';
import { readUbcMesh } from '../../formats/models/ubc-mesh.ts';
import { type Area, type Ground, type HeightGrid, sampleGrid } from '../../mesh/height-grid.ts';
import { checkGridShape, firstAtLeast, MOST_GROUND_STEPS, placesWhere, TensorMesh } from '../../mesh/tensor-mesh.ts';
import { warn } from '../../support/task.ts';
import { describeArea, metres, thousands } from '../../support/wording.ts';
import { joinArrays } from './bad-rows.ts';
import type { ElevationModel, Terrain } from './elevation-model.ts';
import {
  bendGround,
  type Comparison,
  compareHeights,
  describeBend,
  footingOnOwnHeights,
  groundErrors,
  seated,
} from './footing.ts';
import { centresOf, groundGrid, roughCells, sampleGround } from './ground.ts';
import type { PlacedSurvey, Placing } from './load-surveys.ts';
import type { Loading } from './loading.ts';
import { areaAround, cellWidth, meshAround, roughCellsAround } from './mesh-around.ts';
import { activeCells } from './model.ts';
import type { Problem } from './problem.ts';
import type { MeshKeys } from './schema.ts';
import { warnOf } from './warnings.ts';

type Edges = readonly Float64Array[];

interface MeshRequest {
  readonly keys: MeshKeys & { readonly isLarge?: boolean };
  readonly model: ElevationModel | undefined;
  readonly system: CoordinateSystem | undefined;
  readonly surveys: readonly PlacedSurvey[];
}

type Cells = Pick<Problem, 'mesh' | 'meshChoice' | 'ground'>;
interface LoadedMesh extends Cells, Pick<Problem, 'realGround' | 'heightsInDoubt' | 'extrapolatedColumns'> {
  /** How each survey meets the ground. */
  readonly placings: readonly Pick<Placing, 'footing' | 'sensors'>[];
}

/** The ground is sampled at least twice across a cell, so that it can be bent, and at most this often. */
const MOST_STEPS_IN_CELL = 25;

export async function loadMesh(request: MeshRequest, loading: Loading): Promise<LoadedMesh> {
  const { keys, model, system, surveys } = request;
  const edges = await givenEdges(keys, loading);
  const stations = joinArrays(surveys.map(({ positions }) => positions));
  const area = edges ? boxOf(edges) : surveys.length > 0 && areaAround(stations, keys);
  if (!area) {
    throw loading.error(
      'there is no mesh, and no [data] to build one around. Give mesh.file, or origin, cell and shape.',
    );
  }
  const width = Math.max(area.max[0] - area.min[0], area.max[1] - area.min[1]);
  const terrain = await model?.terrain(system, area, width / (2 * MOST_GROUND_STEPS));
  const isFromSurveys = !terrain && (!edges || (!keys.active && surveys.some(({ clearance }) => clearance)));
  const scattered = isFromSurveys ? scatteredSurface(groundPoints(surveys)) : undefined;
  const heights = terrain?.extended ?? scattered?.nearestHeight;
  const cells = edges
    ? await givenCells(edges, keys, terrain, heights, loading)
    : await cellsAround(stations, heights as Ground, keys, terrain, loading);
  if (!heights) return { ...cells, placings: surveys.map(() => ({})) };
  if (scattered) loading.notes.push(...describeGround(surveys));

  const { mesh } = cells;
  const cell = cellWidth(mesh);
  const steps = { least: Math.max(width / MOST_GROUND_STEPS, cell / MOST_STEPS_IN_CELL), most: cell / 2 };
  const ownStep = Math.max(steps.least, cell / 4);
  const realGround = (): HeightGrid =>
    terrain ? groundGrid(terrain, mesh.bounds(), steps) : sampleGrid(heights, mesh.bounds(), [ownStep, ownStep]);
  const isFlat = (keys.surface ?? (edges ? 'cells' : 'ground')) === 'cells';
  // Those who use flat tops often lift their stations clear of the steps.
  const headroom = isFlat ? 2 * (mesh.axisWidths(2).at(-1) as number) : 0;
  const comparisons = surveys.map((survey): Comparison => {
    if (terrain) return compareHeights(survey, terrain.model.file, terrain.measured, terrain.spacing, headroom);
    return survey.onGround === false ? {} : { footing: footingOnOwnHeights(survey.positions, cell) };
  });
  warnOf(loading.task, ...comparisons.map(({ warning }) => warning));
  const known = sampleGround(
    (terrain?.measured ?? scattered?.heightAt) as Ground,
    mesh.axisCentres(0),
    mesh.axisCentres(1),
  );
  const compared = {
    ...cells,
    heightsInDoubt: comparisons.some(({ warning, footing }) => warning && !footing),
    extrapolatedColumns: Array.from(placesWhere(known.length, (column) => Number.isNaN(known[column]))),
  };
  if (isFlat) return { ...compared, realGround, placings: comparisons };

  let ground = realGround();
  const standing = surveys.flatMap(({ positions }, i) => {
    const { footing } = comparisons[i];
    return terrain && footing ? [{ positions, errors: groundErrors(positions, terrain.measured, footing) }] : [];
  });
  if (terrain && standing.length > 0) {
    const errors = joinArrays(standing.map((survey) => survey.errors));
    loading.notes.push(...describeBend(errors, terrain.model.file));
    ground = bendGround(ground, joinArrays(standing.map(({ positions }) => positions)), errors);
  }
  const placings = comparisons.map(({ footing }, i) => ({
    footing,
    sensors: seated(surveys[i].positions, ground, footing),
  }));
  return { ...compared, mesh: mesh.withGround(ground), placings };
}

/** Stations that stand on the ground, and the points beneath sensors whose clearance is known. */
function groundPoints(surveys: readonly PlacedSurvey[]): Float64Array {
  const telling = surveys.filter(({ isCarried, clearance }) => !isCarried || clearance);
  return joinArrays(
    telling.map(({ positions, clearance = 0 }) =>
      positions.map((value, k) => (k % 3 === 2 ? value - clearance : value)),
    ),
  );
}

function describeGround(surveys: readonly PlacedSurvey[]): string[] {
  return [
    ...(surveys.some(({ isCarried }) => !isCarried) ? ["The ground was interpolated from the stations' heights."] : []),
    ...surveys.flatMap(({ file, clearance }) =>
      clearance ? [`The ground was put ${clearance} m below the sensors of ${file}.`] : [],
    ),
  ];
}

function boxOf(edges: Edges): Area {
  return { min: edges.map((axis) => axis[0]), max: edges.map((axis) => axis[axis.length - 1]) };
}

async function givenCells(
  edges: Edges,
  keys: MeshKeys,
  terrain: Terrain | undefined,
  ground: Ground | undefined,
  loading: Loading,
): Promise<Cells> {
  if (!keys.active) await loading.checkCells?.(roughCells(edges, ground ?? (() => Infinity)));
  if (terrain) return underTerrain(edges, terrain, loading);
  if (ground) return belowHeights(edges, sampleGround(ground, centresOf(edges[0]), centresOf(edges[1])), loading.name);
  const mesh = TensorMesh.fromEdges(edges, keys.active ? await activeCells(keys.active, edges, loading) : undefined);
  return { mesh, ground: mesh.columnTops() };
}

async function cellsAround(
  stations: Float64Array,
  ground: Ground,
  keys: MeshKeys,
  terrain: Terrain | undefined,
  loading: Loading,
): Promise<Cells> {
  if (keys.cell && loading.checkCells) {
    const { cell } = keys;
    await loading.checkCells(loading.blaming('mesh.cell', () => roughCellsAround(stations, ground, { ...keys, cell })));
  }
  const around = loading.blaming('mesh.cell', () => meshAround(stations, ground, keys));
  const built = terrain
    ? underTerrain(around.edges, terrain, loading)
    : belowHeights(
        around.edges,
        sampleGround(ground, centresOf(around.edges[0]), centresOf(around.edges[1])),
        loading.name,
      );
  const { mesh } = built;
  const [dx, dy, dz] = around.choice.cell;
  const { min, max } = mesh.bounds();
  loading.notes.push(
    `The mesh was built around the stations: ${mesh.shape.join(' × ')} cells, ${thousands(mesh.count)} of ` +
      `them below the ground. They are ${dx} × ${dy} m, in layers of ${dz} m that thicken with depth. It spans ` +
      `${describeArea({ min, max })}, and z from ${metres(min[2])} to ${metres(max[2])}.`,
  );
  if (terrain) loading.notes.push(`The ground is from ${terrain.model.file}.`);
  return { ...built, meshChoice: around.choice };
}

async function givenEdges({ file, origin, cell, shape }: MeshKeys, loading: Loading): Promise<Edges | undefined> {
  if (file) return readUbcMesh(await loading.read('mesh.file', file), file).edges;
  if (!origin || !cell || !shape) return undefined;
  loading.blaming('mesh.shape', () => checkGridShape(shape));
  // Not TensorMesh.regular, which would list every cell of the box only for most to be masked.
  return shape.map((count, axis) => {
    const size = typeof cell === 'number' ? cell : cell[axis];
    return Float64Array.from({ length: count + 1 }, (_, i) => origin[axis] + i * size);
  });
}

function underTerrain(edges: Edges, terrain: Terrain, loading: Loading): Pick<Problem, 'mesh' | 'ground'> {
  let gaps = 0;
  const ground: Ground = (x, y) => {
    const height = terrain.measured(x, y);
    if (!Number.isNaN(height)) return height;
    gaps++;
    return terrain.extended(x, y);
  };
  const heights = sampleGround(ground, centresOf(edges[0]), centresOf(edges[1]));
  const { bounds, system } = terrain.model;
  const areas = `It spans ${describeArea(bounds)}${system ? ` in ${system.name}` : ''}; the mesh spans ${describeArea(boxOf(edges))}`;
  if (gaps === heights.length) {
    const remedy = 'If they are in different coordinate systems, give data.crs and mesh.topographyCrs';
    throw fileError(terrain.model.file, undefined, `it does not overlap the mesh. ${areas}. ${remedy}.`);
  }
  if (gaps > 0) {
    warn(
      loading.task,
      `${terrain.model.file} does not cover the mesh: ${thousands(gaps)} of ${counted(heights.length, 'column')} ` +
        `took the nearest height that it has. ${areas}. Use a larger elevation model without gaps, or a smaller mesh.`,
    );
  }
  return belowHeights(edges, heights, terrain.model.file);
}

function belowHeights(edges: Edges, ground: Float64Array, source: string): Pick<Problem, 'mesh' | 'ground'> {
  const levels = centresOf(edges[2]);
  const active = new Uint8Array(ground.length * levels.length);
  for (let column = 0; column < ground.length; column++) {
    for (let layer = firstAtLeast(levels, ground[column]) - 1; layer >= 0; layer--) {
      active[column + ground.length * layer] = 1;
    }
  }
  if (active.includes(1)) return { mesh: TensorMesh.fromEdges(edges, active), ground };
  const highest = metres(ground.reduce((a, b) => Math.max(a, b)));
  throw fileError(
    source,
    undefined,
    `no cell is active, since the ground rises only to ${highest} m and the lowest cells are centred at ` +
      `${metres(levels[0])} m. Lower the mesh: mesh.origin is its bottom corner, and a UBC mesh gives its top.`,
  );
}
