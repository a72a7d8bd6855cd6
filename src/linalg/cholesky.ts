/**
 * Cholesky factors and inverses of row-major n × n matrices. Each works on a copy in panels of four rows, padded with
 * the identity, where all but O(n²) of the work is one register-tiled product.
 */
import { borrowWorkspace, type Workspace } from './workspace.ts';

const TILE_BYTES = 128;
/** Panels that advance together, so that each other panel comes from memory once for all of them. */
const GROUP = 6;

/** The address of tile (i, j ≤ i) of the lower triangle. */
function lowerTile(i: number, j: number): number {
  return ((i * (i + 1)) / 2 + j) * TILE_BYTES;
}

/** The place in the heap of entry (i, 0) of the lower triangle. The row's entries are four apart. */
function rowStart(i: number): number {
  return lowerTile(i >> 2, 0) / 8 + (i & 3);
}

function withLowerTriangle(matrix: Float64Array, n: number, triangles: number): Workspace {
  const panels = Math.ceil(n / 4);
  const workspace = borrowWorkspace((triangles * lowerTile(panels, 0)) / 8);
  const { heap } = workspace;
  for (let i = 0; i < n; i++) {
    for (let j = 0, place = rowStart(i); j <= i; j++, place += 4) heap[place] = matrix[i * n + j];
  }
  for (let i = n; i < 4 * panels; i++) heap[rowStart(i) + 4 * i] = 1;
  return workspace;
}

/**
 * Overwrites the lower triangle of a symmetric matrix with the L of L Lᵀ. The rest is neither read nor written.
 * Returns false, and changes nothing, if the matrix is not positive definite.
 */
export function factorInPlace(matrix: Float64Array, n: number): boolean {
  const { heap, kernels } = withLowerTriangle(matrix, n, 1);
  const panels = Math.ceil(n / 4);
  for (let first = 0; first < panels; first += GROUP) {
    const end = Math.min(panels, first + GROUP);
    for (let j = 0; j < end; j++) {
      for (let i = Math.max(first, j); i < end; i++) {
        kernels.subtractProduct(lowerTile(i, j), lowerTile(i, 0), lowerTile(j, 0), j * TILE_BYTES);
        if (i > j) kernels.solveTile(lowerTile(i, j), lowerTile(j, j));
        else if (!kernels.factorTile(lowerTile(j, j))) return false;
      }
    }
  }
  for (let i = 0; i < n; i++) {
    for (let j = 0, place = rowStart(i); j <= i; j++, place += 4) matrix[i * n + j] = heap[place];
  }
  return true;
}

/** Overwrites a factor L with the whole of (L Lᵀ)⁻¹, found as U Uᵀ for U = L⁻ᵀ. */
export function invertFromFactor(factor: Float64Array, n: number): void {
  const { heap, kernels } = withLowerTriangle(factor, n, 2);
  const panels = Math.ceil(n / 4);
  const upperTile = (i: number, j: number): number =>
    lowerTile(panels, 0) + (i * panels - (i * (i + 1)) / 2 + j) * TILE_BYTES;
  for (let i = 0; i < 4 * panels; i++) heap[upperTile(i >> 2, i >> 2) / 8 + 5 * (i & 3)] = 1;
  for (let first = 0; first < panels; first += GROUP) {
    for (let j = first; j < panels; j++) {
      for (let i = first; i <= j && i < first + GROUP; i++) {
        kernels.subtractProduct(upperTile(i, j), upperTile(i, i), lowerTile(j, i), (j - i) * TILE_BYTES);
        kernels.solveTile(upperTile(i, j), lowerTile(j, j));
      }
    }
  }
  heap.fill(0, 0, lowerTile(panels, 0) / 8);
  for (let first = 0; first < panels; first += GROUP) {
    for (let i = first; i < panels; i++) {
      for (let j = first; j <= i && j < first + GROUP; j++) {
        kernels.subtractProduct(lowerTile(i, j), upperTile(i, i), upperTile(j, i), (panels - i) * TILE_BYTES);
      }
    }
  }
  for (let i = 0; i < n; i++) {
    for (let j = 0, place = rowStart(i); j <= i; j++, place += 4) {
      factor[i * n + j] = -heap[place];
      factor[j * n + i] = -heap[place];
    }
  }
}

/** Panels of U that `inverseDiagonal` holds at once. More save copying of L, and fewer stay in the cache. */
const STRIP = 24;

/** The diagonal of (L Lᵀ)⁻¹, from the rows of L. It is the squared length of each row of U, which is never held whole. */
export function inverseDiagonal(rows: readonly Float64Array[]): Float64Array {
  const n = rows.length;
  const panels = Math.ceil(n / 4);
  const { heap, kernels } = borrowWorkspace(((STRIP + 1) * panels * TILE_BYTES) / 8);
  // The first panel of the workspace is one of L. The strip of U follows.
  const tile = (panel: number, j: number): number => (panel * panels + j) * TILE_BYTES;
  const diagonal = new Float64Array(4 * panels);
  for (let first = 0; first < panels; first += STRIP) {
    const count = Math.min(STRIP, panels - first);
    heap.fill(0);
    for (let i = 0; i < 4 * count; i++) heap[tile(1 + (i >> 2), first + (i >> 2)) / 8 + 5 * (i & 3)] = 1;
    for (let j = first; j < panels; j++) {
      for (let i = 4 * j; i < 4 * j + 4; i++)
        packRow(heap, i < n ? rows[i] : new Float64Array(i + 1).fill(1, i), 4 * first, i);
      for (let i = 0; i < count && first + i <= j; i++) {
        const start = first + i;
        kernels.subtractProduct(tile(1 + i, j), tile(1 + i, start), tile(0, start), (j - start) * TILE_BYTES);
        kernels.solveTile(tile(1 + i, j), tile(0, j));
      }
    }
    for (let i = 0; i < count; i++) {
      addRowSquares(diagonal, 4 * (first + i), heap.subarray(tile(1 + i, first + i) / 8, tile(2 + i, 0) / 8));
    }
  }
  return diagonal.subarray(0, n);
}

/** L⁻¹ b. */
export function solveLower(factor: Float64Array, b: Float64Array): Float64Array {
  const n = b.length;
  const x = b.slice();
  for (let i = 0; i < n; i++) {
    let sum = x[i];
    for (let j = 0; j < i; j++) sum -= factor[i * n + j] * x[j];
    x[i] = sum / factor[i * n + i];
  }
  return x;
}

/** L⁻ᵀ b. */
export function solveTransposed(factor: Float64Array, b: Float64Array): Float64Array {
  const n = b.length;
  const x = b.slice();
  for (let i = n - 1; i >= 0; i--) {
    const solved = x[i] / factor[i * n + i];
    x[i] = solved;
    for (let j = 0; j < i; j++) x[j] -= factor[i * n + j] * solved;
  }
  return x;
}

/** L⁻¹ or L⁻ᵀ times many vectors. With rows and columns in reverse order Lᵀ is lower triangular, so the panels serve for both. */
export function solveMany(
  factor: Float64Array,
  vectors: readonly Float64Array[],
  isTransposed = false,
): Float64Array[] {
  const n = vectors[0].length;
  const [origin, rowStep, columnStep] = isTransposed ? [n * n - 1, -1, -n] : [0, n, 1];
  const [panels, groups] = [Math.ceil(n / 4), Math.ceil(vectors.length / 4)];
  const { heap, kernels } = borrowWorkspace(((groups + 1) * panels * TILE_BYTES) / 8);
  // The first panel of the workspace is one of the triangle's. The vectors follow, four to a panel.
  const tile = (panel: number, j: number): number => (panel * panels + j) * TILE_BYTES;
  const place = (vector: number, k: number): number =>
    tile(1 + (vector >> 2), 0) / 8 + 4 * (isTransposed ? n - 1 - k : k) + (vector & 3);
  for (const [v, vector] of vectors.entries()) for (let k = 0; k < n; k++) heap[place(v, k)] = vector[k];
  for (let j = 0; j < panels; j++) {
    for (let k = 0; k < 4 * j + 4; k++) {
      for (let i = Math.max(k, 4 * j); i < 4 * j + 4; i++)
        heap[4 * k + (i & 3)] = i < n ? factor[origin + i * rowStep + k * columnStep] : Number(i === k);
    }
    for (let group = 1; group <= groups; group++) {
      kernels.subtractProduct(tile(group, j), tile(group, 0), tile(0, 0), j * TILE_BYTES);
      kernels.solveTile(tile(group, j), tile(0, j));
    }
  }
  return vectors.map((vector, v) => vector.map((_, k) => heap[place(v, k)]));
}

/** Puts row i, from column `first` up to the diagonal, into its place in a panel. */
function packRow(panel: Float64Array, row: Float64Array, first: number, i: number): void {
  for (let k = first; k <= i; k++) panel[4 * k + (i & 3)] = row[k];
}

/** Adds the squares of a panel's four rows to four `sums`, from `first` on. */
function addRowSquares(sums: Float64Array, first: number, panel: Float64Array): void {
  for (let at = 0; at < panel.length; at++) sums[first + (at & 3)] += panel[at] * panel[at];
}
