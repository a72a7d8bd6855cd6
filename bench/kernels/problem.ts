/** The example's island and prior, at any cell size and with any number of stations. */

import type { Ground } from '../../src/mesh/height-grid.ts';
import type { Vector3 } from '../../src/mesh/points.ts';
import { TensorMesh } from '../../src/mesh/tensor-mesh.ts';
import type { Prior } from '../../src/prior/prior.ts';
import { exampleGeometry } from '../../src/project/example/geometry.ts';
import { columnAt } from '../../src/project/input/ground.ts';

/** The box of the paper's mesh, in metres. Its cells are 50 m. */
const [SIDE, HEIGHT, FLOOR] = [8400, 1450, -525];
/** The real root of x³ = x + 1. Steps of its inverse powers spread every prefix of a sequence evenly over a square. */
const PLASTIC = 1.324717957244746;

export interface Island {
  readonly cell: number;
  readonly mesh: TensorMesh;
  readonly ground: Ground;
  readonly prior: Prior;
  readonly noise: number;
  readonly threshold: number;
  readonly stations: readonly Vector3[];
}

export function island(cell: number, stationCount: number): Island {
  const { mesh: example, ground: rounded, prior, noise, threshold } = exampleGeometry('small');
  // The example's heights are whole centimetres. Lowering them by 3 mm keeps every cell's centre off the ground, so
  // that rounding cannot decide whether a cell is active.
  const ground = (x: number, y: number): number => rounded(x, y) - 0.003;
  const { min, max } = example.bounds();
  const origin = [(min[0] + max[0] - SIDE) / 2, (min[1] + max[1] - SIDE) / 2, FLOOR];
  const shape = [Math.floor(SIDE / cell), Math.floor(SIDE / cell), Math.floor(HEIGHT / cell)];
  const mesh = TensorMesh.regular({ origin, cell, shape }).below(ground);
  const tops = mesh.columnTops();
  const stations: Vector3[] = [];
  for (let i = 1; stations.length < stationCount; i++) {
    const [x, y] = [1, 2].map((power, axis) => origin[axis] + SIDE * ((i / PLASTIC ** power) % 1));
    if (ground(x, y) > 0) stations.push([x, y, Math.max(tops[columnAt(mesh, x, y)], ground(x, y)) + 1]);
  }
  return { cell, mesh, ground, prior, noise, threshold, stations };
}

/** The island on layers that grow by a fifth each below the sea, down to half its width, as on a default mesh. */
export function thickening({ mesh, ground, cell }: Island): TensorMesh {
  const [xs, ys, even] = mesh.edges;
  const zs = Array.from(even).filter((z) => z > 0);
  for (let height = cell; zs[0] > -SIDE / 2; height *= 1.2) zs.unshift(zs[0] - height);
  return TensorMesh.fromEdges([xs, ys, zs]).below(ground);
}
