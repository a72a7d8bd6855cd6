import { toReflector } from './eigen.ts';
import { borrowWorkspace } from './workspace.ts';

export interface Tridiagonal {
  readonly diagonal: Float64Array;
  /** Entry i joins rows i − 1 and i. The first is 0. */
  readonly offDiagonal: Float64Array;
}

/** One of several threads that reduce a matrix together. */
export interface Member {
  readonly index: number;
  readonly count: number;
  /** Replaces the values by their sum over all members. */
  sum(values: Float64Array): void;
}

const ALONE: Member = { index: 0, count: 1, sum: () => undefined };

/** Members take pairs of rows in turn. */
export function holdsRow({ index, count }: Omit<Member, 'sum'>, row: number): boolean {
  return (row >> 1) % count === index;
}

// These four follow the layout of wasm/linalg/sweep.ts.

function inRow(j: number): number {
  return 4 * (j >> 1) + (j & 1);
}

function readUpdatedRow(into: Float64Array, row: Float64Array, i: number, u: Float64Array, w: Float64Array): void {
  for (let j = 0; j <= i; j++) into[j] = row[inRow(j)] - (u[i] * w[j] + w[i] * u[j]);
}

function interleave(into: Float64Array, count: number, u: Float64Array, w: Float64Array, v: Float64Array): void {
  for (let j = 0; j < count; j++) {
    const at = 8 * (j >> 1) + (j & 1);
    into[at] = u[j];
    into[at + 2] = w[j];
    into[at + 4] = v[j];
    into[at + 6] = 0;
  }
}

function readProduct(into: Float64Array, interleaved: Float64Array, count: number): void {
  for (let j = 0; j < count; j++) into[j] = interleaved[8 * (j >> 1) + (j & 1) + 6];
}

/** target −= share (v · target) v. The shared `dot` takes any kind of array, which makes it slower. */
function removeAlong(target: Float64Array, v: Float64Array, share: number): void {
  let sum = 0;
  for (let i = 0; i < v.length; i++) sum += v[i] * target[i];
  for (let i = 0, scale = share * sum; i < v.length; i++) target[i] -= scale * v[i];
}

/**
 * Householder's reduction T = Q A Qᵀ of the symmetric n × n matrix with the given entries. They are asked for in order,
 * with j ≤ i, in the rows that `member` holds. Q is never formed: each of `vectors` is overwritten by Q times itself.
 */
export function tridiagonalise(
  n: number,
  entry: (i: number, j: number) => number,
  vectors: readonly Float64Array[],
  member: Member = ALONE,
): Tridiagonal {
  const even = n + (n & 1);
  const starts = new Int32Array(even / 2 + 1);
  for (let i = 0; i < even; i += 2) starts[i / 2 + 1] = starts[i / 2] + (holdsRow(member, i) ? 2 * i + 4 : 0);
  const vectorsStart = starts[even / 2];
  const { heap, kernels } = borrowWorkspace(vectorsStart + 4 * even);
  const rowAt = (i: number): Float64Array => heap.subarray(starts[i >> 1] + 2 * (i & 1));
  for (let i = 0; i < n; i++) {
    if (!holdsRow(member, i)) continue;
    const row = rowAt(i);
    for (let j = 0; j <= i; j++) row[inRow(j)] = entry(i, j);
    if (i & 1) rowAt(i - 1)[inRow(i)] = row[inRow(i - 1)];
  }
  const interleaved = heap.subarray(vectorsStart);
  const diagonal = new Float64Array(n);
  const offDiagonal = new Float64Array(n);
  // The matrix in the heap always lacks the last step's update, −u wᵀ − w uᵀ.
  let u = new Float64Array(n);
  let v = new Float64Array(n);
  const w = new Float64Array(n);
  for (let last = n - 1; last >= 0; last--) {
    if (holdsRow(member, last)) readUpdatedRow(v, rowAt(last), last, u, w);
    else v.fill(0, 0, last + 1);
    member.sum(v.subarray(0, last + 1));
    diagonal[last] = v[last];
    if (last === 0) break;
    v[last] = 0;
    const reflector = v.subarray(0, last);
    offDiagonal[last] = toReflector(reflector);
    for (const vector of vectors) removeAlong(vector, reflector, 1);
    interleave(interleaved, last + 1, u, w, v);
    kernels.updateAndMultiply(0, 8 * vectorsStart, Math.ceil(last / 2), member.index, member.count);
    readProduct(w, interleaved, last);
    member.sum(w.subarray(0, last));
    removeAlong(w, reflector, 1 / 2);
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
