/** Checks of where a survey lies in its mesh. Each gives a warning with its remedy, or undefined if all looks well. */

import { counted } from '../../formats/messages.ts';
import { boundsOf } from '../../mesh/points.ts';
import { intervalOf, type TensorMesh } from '../../mesh/tensor-mesh.ts';
import { largestMagnitude } from '../../support/statistics.ts';
import { type TaskOptions, warn } from '../../support/task.ts';
import { describeArea, metres, remedy, thousands } from '../../support/wording.ts';
import { countOutside, heightsAboveSurface } from './ground.ts';
import { cellWidth } from './mesh-around.ts';

/** A sensor this near the surface, in widths of a column, is on it. */
const ON_SURFACE = 2e-3;

export function stationsOutside(file: string, positions: Float64Array, mesh: TensorMesh): string | undefined {
  const outside = countOutside(mesh, positions);
  if (outside === 0) return undefined;
  return (
    `${file}: ${thousands(outside)} of ${counted(positions.length / 3, 'position')} ${outside === 1 ? 'lies' : 'lie'} outside the mesh. ` +
    `The file spans ${describeArea(boundsOf(positions))}; the mesh spans ${describeArea(mesh.bounds())}. Check that both are in ` +
    'the same coordinate system and that x and y are not swapped, or enlarge the mesh.'
  );
}

/** `ground` has one height for each column. Its steps are allowed for: a layer's thickness, and the columns around. */
export function stationsBuried(
  file: string,
  positions: Float64Array,
  { edges, shape: [nx, ny, nz] }: TensorMesh,
  ground: Float64Array,
): string | undefined {
  let [buried, deepest] = [0, 0];
  for (let i = 0; i < positions.length; i += 3) {
    const [ix, iy] = [intervalOf(edges[0], positions[i]), intervalOf(edges[1], positions[i + 1])];
    if (ix < 0 || iy < 0) continue;
    let lowest = Infinity;
    for (let y = Math.max(0, iy - 1); y <= Math.min(ny - 1, iy + 1); y++) {
      for (let x = Math.max(0, ix - 1); x <= Math.min(nx - 1, ix + 1); x++)
        lowest = Math.min(lowest, ground[x + nx * y]);
    }
    const layer = lowest < edges[2][0] ? 0 : intervalOf(edges[2], Math.min(lowest, edges[2][nz]));
    if (!(positions[i + 2] < lowest - (edges[2][layer + 1] - edges[2][layer]))) continue;
    buried++;
    deepest = Math.max(deepest, ground[ix + nx * iy] - positions[i + 2]);
  }
  if (buried === 0) return undefined;
  return (
    `${file}: ${thousands(buried)} of ${counted(positions.length / 3, 'position')} ${buried === 1 ? 'lies' : 'lie'} far below the ground, ` +
    `by up to ${metres(deepest)} m. Unless they are underground, check that z is a height in metres, upward, on the ` +
    "mesh's datum, and that mesh.topography or mesh.active removes the air."
  );
}

/** Within rock, a field that jumps at each face is that of the cells' shapes more than of the geology. */
export function sensorsInRock(file: string, positions: Float64Array, mesh: TensorMesh): string | undefined {
  const [bottom] = mesh.edges[2];
  const tolerance = ON_SURFACE * cellWidth(mesh);
  const depths = heightsAboveSurface(mesh, positions).filter(
    (height, i) => height < -tolerance && positions[3 * i + 2] > bottom,
  );
  if (depths.length === 0) return undefined;
  return (
    `${file}: ${thousands(depths.length)} of ${counted(positions.length / 3, 'sensor')} ${depths.length === 1 ? 'is' : 'are'} inside ` +
    `the rock of the mesh, by up to ${metres(largestMagnitude(depths))} m. There the field depends on the cells' shapes, so the ` +
    "model near them cannot be trusted. Unless they are in boreholes, check that z is the sensor's " +
    `elevation on the mesh's datum, and give the ground with ${remedy('mesh.topography', 'dem.tif')} or a larger ` +
    `${remedy('data.clearance', 'METRES')}.`
  );
}

export function warnOf(task: TaskOptions, ...warnings: (string | undefined)[]): void {
  for (const warning of warnings) if (warning) warn(task, warning);
}
