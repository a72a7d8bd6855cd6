import type { TensorMesh } from '../../mesh/tensor-mesh.ts';
import type { Range } from '../../report/colour.ts';

/** Flat x, y, z of each vertex in metres, and three vertices for each triangle. */
export interface Triangles {
  readonly positions: readonly number[];
  readonly indices: readonly number[];
}

/** The ground over the columns in view. Columns with no height leave holes. */
export function groundSurface(mesh: TensorMesh, ground: Float64Array, extent: readonly Range[]): Triangles {
  const [xs, ys] = [mesh.axisCentres(0), mesh.axisCentres(1)];
  const within = (value: number, [low, high]: Range): boolean => value >= low && value <= high;
  const positions: number[] = [];
  const indices: number[] = [];
  const vertices = new Int32Array(ground.length).fill(-1);
  for (let column = 0; column < ground.length; column++) {
    const [ix, iy] = [column % xs.length, Math.floor(column / xs.length)];
    if (!within(xs[ix], extent[0]) || !within(ys[iy], extent[1]) || Number.isNaN(ground[column])) continue;
    vertices[column] = positions.push(xs[ix], ys[iy], Math.max(ground[column], extent[2][0])) / 3 - 1;
    if (ix === 0 || iy === 0) continue;
    const [a, b, c, d] = [xs.length + 1, xs.length, 0, 1].map((back) => vertices[column - back]);
    if (Math.min(a, b, d) >= 0) indices.push(a, b, c, a, c, d);
  }
  return { positions, indices };
}

/** Cell centres, with one more mirrored beyond each end. */
function paddedCentres(mesh: TensorMesh, axis: number): number[] {
  const [centres, edges] = [mesh.axisCentres(axis), mesh.edges[axis]];
  return [2 * edges[0] - centres[0], ...centres, 2 * edges[centres.length] - centres[centres.length - 1]];
}

/**
 * A closed surface that parts the centres of the members from all others, by surface nets: a quad for each face of
 * the set, whose corners move to the mean of the zeros of `depth` round them. The work grows with the faces alone.
 */
export function setSurface(mesh: TensorMesh, members: Uint8Array, depth: (cell: number) => number): Triangles {
  const [nx, ny, nz] = mesh.shape;
  const strides = [1, nx + 2, (nx + 2) * (ny + 2)];
  const centres = [0, 1, 2].map((axis) => paddedCentres(mesh, axis));
  const nodeOf = (ix: number, iy: number, iz: number): number => ix + 1 + strides[1] * (iy + 1) + strides[2] * (iz + 1);
  const cells = new Int32Array(strides[2] * (nz + 2)).fill(-1);
  mesh.forEachCell((cell, ix, iy, iz) => {
    cells[nodeOf(ix, iy, iz)] = cell;
  });

  const sums: number[] = [];
  const counts: number[] = [];
  const indices: number[] = [];
  const vertices = new Map<number, number>();
  const addTo = (corner: number, point: readonly number[]): number => {
    const vertex = vertices.get(corner) ?? counts.length;
    if (vertex === counts.length) {
      vertices.set(corner, vertex);
      counts.push(0);
      sums.push(0, 0, 0);
    }
    counts[vertex]++;
    for (let axis = 0; axis < 3; axis++) sums[3 * vertex + axis] += point[axis];
    return vertex;
  };
  const addFace = (cell: number, at: readonly number[], node: number, axis: number, side: number): void => {
    const neighbour = cells[node + side * strides[axis]];
    const crossing = neighbour < 0 ? 0.5 : depth(cell) / (depth(cell) - depth(neighbour));
    const point = at.map((index, along) => centres[along][index + 1]);
    point[axis] += crossing * (centres[axis][at[axis] + 1 + side] - point[axis]);
    const low = side > 0 ? node : node - strides[axis];
    const [u, v] = [strides[(axis + 1) % 3], strides[(axis + 2) % 3]];
    const [a, b, c, d] = [u + v, v, 0, u].map((back) => addTo(low - back, point));
    if (side > 0) indices.push(a, b, c, a, c, d);
    else indices.push(a, c, b, a, d, c);
  };
  mesh.forEachCell((cell, ix, iy, iz) => {
    if (!members[cell]) return;
    const node = nodeOf(ix, iy, iz);
    for (let face = 0; face < 6; face++) {
      const side = face & 1 ? 1 : -1;
      const neighbour = cells[node + side * strides[face >> 1]];
      if (neighbour < 0 || !members[neighbour]) addFace(cell, [ix, iy, iz], node, face >> 1, side);
    }
  });
  return { positions: sums.map((sum, i) => sum / counts[Math.floor(i / 3)]), indices };
}

/** For each vertex, the sum of its triangles' normals, weighted by area. */
export function normalsOf(positions: Float32Array, indices: readonly number[]): Float32Array {
  const normals = new Float32Array(positions.length);
  for (let i = 0; i < indices.length; i += 3) {
    const [a, b, c] = [3 * indices[i], 3 * indices[i + 1], 3 * indices[i + 2]];
    for (let axis = 0; axis < 3; axis++) {
      const [u, v] = [(axis + 1) % 3, (axis + 2) % 3];
      const component =
        (positions[b + u] - positions[a + u]) * (positions[c + v] - positions[a + v]) -
        (positions[b + v] - positions[a + v]) * (positions[c + u] - positions[a + u]);
      normals[a + axis] += component;
      normals[b + axis] += component;
      normals[c + axis] += component;
    }
  }
  return normals;
}
