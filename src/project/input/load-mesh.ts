import { counted, fileError } from '../../formats/messages.ts';
import { type CoordinateSystem, transformBetween } from '../../formats/projection.ts';
import { scatteredSurface } from '../../formats/scattered-surface.ts';
import type { Surface } from '../../formats/surface.ts';
import { readUbcMesh } from '../../formats/ubc-mesh.ts';
import { readUbcModel } from '../../formats/ubc-model.ts';
import { checkGridShape, firstAtLeast, TensorMesh } from '../../mesh/tensor-mesh.ts';
import { warn } from '../../support/task.ts';
import { centresOf, columnTops, type Ground, roughCells, sampleGround } from './ground.ts';
import type { Loading } from './loading.ts';
import { meshAround, roughCellsAround } from './mesh-around.ts';
import type { Problem } from './problem.ts';
import type { Project } from './schema.ts';
import { describeArea, metres } from './wording.ts';

type MeshKeys = NonNullable<Project['mesh']>;
type Edges = readonly Float64Array[];

/** An elevation model on the mesh's map. */
export interface Terrain {
  readonly file: string;
  readonly surface: Surface;
  /** NaN where it has no data. */
  readonly measured: Ground;
  readonly extended: Ground;
}

export async function terrainOn(
  system: CoordinateSystem | undefined,
  file: string,
  surface: Surface,
): Promise<Terrain> {
  const transform = system && surface.system && (await transformBetween(system, surface.system));
  const locate = transform?.forward ?? ((x: number, y: number): [number, number] => [x, y]);
  const middle = (surface.bounds.min[0] + surface.bounds.max[0]) / 2;
  // A grid may count longitudes from 0 to 360.
  const turn = (x: number): number => (surface.system?.unit === 'degrees' ? 360 * Math.round((middle - x) / 360) : 0);
  const reading =
    (method: 'heightAt' | 'nearestHeight'): Ground =>
    (east, north) => {
      const [x, y] = locate(east, north);
      if (!Number.isNaN(x)) return surface[method](x + turn(x), y);
      const cause = `the mesh's point ${metres(east)}, ${metres(north)} has no place in its coordinate system`;
      throw fileError(file, undefined, `${cause}. Check data.crs and mesh.topographyCrs.`);
    };
  return { file, surface, measured: reading('heightAt'), extended: reading('nearestHeight') };
}

export async function loadMesh(
  keys: MeshKeys,
  terrain: Terrain | undefined,
  stations: Float64Array | undefined,
  loading: Loading,
): Promise<Pick<Problem, 'mesh' | 'meshChoice' | 'ground'>> {
  const edges = await givenEdges(keys, loading);
  if (edges && !keys.active) await loading.checkCells?.(roughCells(edges, terrain?.extended ?? (() => Infinity)));
  if (edges && terrain) return underTerrain(edges, terrain, loading);
  if (edges) {
    const mesh = TensorMesh.fromEdges(edges, keys.active ? await activeCells(keys.active, edges, loading) : undefined);
    return { mesh, ground: columnTops(mesh) };
  }
  if (!stations) {
    throw loading.error(
      'there is no mesh, and no [data] to build one around. Give mesh.file, or origin, cell and shape.',
    );
  }
  const ground = terrain?.extended ?? scatteredSurface(stations).nearestHeight;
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
    `The mesh was built around the stations: ${mesh.shape.join(' × ')} cells, ${mesh.count.toLocaleString('en')} of ` +
      `them below the ground. They are ${dx} × ${dy} m, in layers of ${dz} m that thicken with depth. It spans ` +
      `${describeArea({ min, max })}, and z from ${metres(min[2])} to ${metres(max[2])}.`,
    terrain ? `The ground is from ${terrain.file}.` : "The ground was interpolated from the stations' heights.",
  );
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

async function activeCells(file: string, [x, y, z]: Edges, loading: Loading): Promise<Uint8Array> {
  const box = readUbcModel(await loading.read('mesh.active', file), file, [x.length - 1, y.length - 1, z.length - 1]);
  const active = new Uint8Array(box.length).map((_, i) => Number(!Number.isNaN(box[i])));
  if (active.includes(1)) return active;
  throw fileError(file, undefined, 'every value is nan or -100, so no cell is active. Give the rock other values.');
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
  const { bounds, system } = terrain.surface;
  const box = { min: edges.map((axis) => axis[0]), max: edges.map((axis) => axis[axis.length - 1]) };
  const areas = `It spans ${describeArea(bounds)}${system ? ` in ${system.name}` : ''}; the mesh spans ${describeArea(box)}`;
  if (gaps === heights.length) {
    const remedy = 'If they are in different coordinate systems, give data.crs and mesh.topographyCrs';
    throw fileError(terrain.file, undefined, `it does not overlap the mesh. ${areas}. ${remedy}.`);
  }
  if (gaps > 0) {
    warn(
      loading.task,
      `${terrain.file} does not cover the mesh: ${gaps.toLocaleString('en')} of ${counted(heights.length, 'column')} ` +
        `took the nearest height that it has. ${areas}. Use a larger elevation model without gaps, or a smaller mesh.`,
    );
  }
  return belowHeights(edges, heights, terrain.file);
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
