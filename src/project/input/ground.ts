import type { TensorMesh } from '../../mesh/tensor-mesh.ts';

export type Ground = (x: number, y: number) => number;

/** The top of the highest active cell in each column of the mesh, x fastest. NaN where there is none. */
export function columnTops({ shape, edges, cells }: TensorMesh): Float64Array {
  const columns = shape[0] * shape[1];
  const tops = new Float64Array(columns).fill(Number.NaN);
  for (let i = 0; i < cells.length; i++) {
    const layer = Math.floor(cells[i] / columns);
    tops[cells[i] - layer * columns] = edges[2][layer + 1];
  }
  return tops;
}

/** The ground at each pair of `xs` and `ys`, x fastest. */
export function sampleGround(ground: Ground, xs: Float64Array, ys: Float64Array): Float64Array {
  const heights = new Float64Array(xs.length * ys.length);
  for (let i = 0; i < heights.length; i++) heights[i] = ground(xs[i % xs.length], ys[Math.floor(i / xs.length)]);
  return heights;
}
