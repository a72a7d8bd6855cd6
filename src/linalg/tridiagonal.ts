import { toReflector } from './eigen.ts';
import { addScaled, dot } from './vectors.ts';
import { openWorkspace } from './workspace.ts';

export interface Tridiagonal {
  readonly diagonal: Float64Array;
  /** Entry i joins rows i − 1 and i. The first is 0. */
  readonly offDiagonal: Float64Array;
}

/** The place of entry (i, j) in the layout of wasm/linalg/sweep.ts. */
function entryPlace(i: number, j: number): number {
  return 2 * (i >> 1) * ((i >> 1) + 1) + 4 * (j >> 1) + 2 * (i & 1) + (j & 1);
}

/**
 * Householder's reduction T = Q A Qᵀ of the symmetric n × n matrix with the given entries, asked for j ≤ i.
 * Q is never formed: each of `vectors` is overwritten by Q times itself.
 */
export function tridiagonalise(
  n: number,
  entry: (i: number, j: number) => number,
  vectors: readonly Float64Array[],
): Tridiagonal {
  const even = n + (n & 1);
  const vectorsStart = entryPlace(even, 0);
  const { heap, kernels } = openWorkspace(vectorsStart + 4 * even);
  for (let i = 0; i < n; i++) {
    for (let j = 0; j <= i; j++) heap[entryPlace(i, j)] = entry(i, j);
    if (i & 1) heap[entryPlace(i - 1, i)] = heap[entryPlace(i, i - 1)];
  }
  const slot = (i: number): number => vectorsStart + 8 * (i >> 1) + (i & 1);
  const diagonal = new Float64Array(n);
  const offDiagonal = new Float64Array(n);
  // The matrix in the heap always lacks the last step's update, −u wᵀ − w uᵀ.
  let u = new Float64Array(n);
  let v = new Float64Array(n);
  const w = new Float64Array(n);
  for (let last = n - 1; last >= 0; last--) {
    for (let j = 0; j <= last; j++) v[j] = heap[entryPlace(last, j)] - (u[last] * w[j] + w[last] * u[j]);
    diagonal[last] = v[last];
    if (last === 0) break;
    v[last] = 0;
    const reflector = v.subarray(0, last);
    offDiagonal[last] = toReflector(reflector);
    for (const vector of vectors) addScaled(vector, -dot(reflector, vector), reflector);
    for (let j = 0; j <= last; j++) {
      heap[slot(j)] = u[j];
      heap[slot(j) + 2] = w[j];
      heap[slot(j) + 4] = v[j];
    }
    kernels.updateAndMultiply(0, 8 * vectorsStart, Math.ceil(last / 2));
    for (let j = 0; j < last; j++) w[j] = heap[slot(j) + 6];
    addScaled(w, -dot(reflector, w) / 2, reflector);
    [u, v] = [v, u];
  }
  return { diagonal, offDiagonal };
}

export interface Whitened {
  /** L⁻¹ times each vector. */
  readonly vectors: Float64Array[];
  /** log det L. */
  readonly logRoot: number;
}

/** With L Lᵀ = scale · T + I, in O(n). Undefined if that is not positive definite. */
export function whitenShifted(
  { diagonal, offDiagonal }: Tridiagonal,
  scale: number,
  vectors: readonly Float64Array[],
): Whitened | undefined {
  const solved = vectors.map((vector) => vector.slice());
  let [root, logRoot] = [1, 0];
  for (let i = 0; i < diagonal.length; i++) {
    const link = (scale * offDiagonal[i]) / root;
    root = Math.sqrt(scale * diagonal[i] + 1 - link * link);
    if (!(root > 0)) return undefined;
    logRoot += Math.log(root);
    for (const x of solved) x[i] = (i > 0 ? x[i] - link * x[i - 1] : x[i]) / root;
  }
  return { vectors: solved, logRoot };
}
