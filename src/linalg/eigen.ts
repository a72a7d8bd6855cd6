export interface Eigensystem {
  /** Ascending. */
  readonly values: Float64Array;
  /** n × n and orthonormal. Row k belongs to value k. */
  readonly vectors: Float64Array;
}

const MAX_STEPS = 100;

/** The eigensystem of a small symmetric n × n matrix, of which the lower triangle is read. */
export function symmetricEigen(matrix: Float64Array, n: number): Eigensystem {
  // Dividing by the largest entry keeps the sums of squares within range.
  let scale = Number.MIN_VALUE;
  for (let i = 0; i < n; i++) for (let j = 0; j <= i; j++) scale = Math.max(scale, Math.abs(matrix[i * n + j]));
  const work = new Float64Array(n * n);
  const basis = new Float64Array(n * n);
  for (let i = 0; i < n; i++) {
    basis[i * n + i] = 1;
    for (let j = 0; j <= i; j++) work[i * n + j] = matrix[i * n + j] / scale;
  }
  const offDiagonal = reduce(work, basis, n);
  const diagonal = offDiagonal.map((_, i) => work[i * n + i]);
  diagonalise(diagonal, offDiagonal, basis);

  const order = Array.from(diagonal.keys()).sort((a, b) => diagonal[a] - diagonal[b]);
  order.forEach((source, k) => {
    work.set(basis.subarray(source * n, (source + 1) * n), k * n);
  });
  return { values: Float64Array.from(order, (source) => diagonal[source] * scale), vectors: work };
}

/** Householder's reduction to tridiagonal form, applied to `basis` too. Entry i of the result joins rows i − 1 and i. */
function reduce(work: Float64Array, basis: Float64Array, n: number): Float64Array {
  const offDiagonal = new Float64Array(n);
  const w = new Float64Array(n);
  for (let size = n - 1; size > 0; size--) {
    const v = work.subarray(size * n, size * n + size);
    offDiagonal[size] = toReflector(v);
    w.fill(0);
    for (let i = 0; i < size; i++) {
      let sum = work[i * n + i] * v[i];
      for (let j = 0; j < i; j++) {
        sum += work[i * n + j] * v[j];
        w[j] += work[i * n + j] * v[i];
      }
      w[i] += sum;
    }
    let half = 0;
    for (let i = 0; i < size; i++) half += (w[i] * v[i]) / 2;
    for (let i = 0; i < size; i++) {
      w[i] -= half * v[i];
      for (let j = 0; j <= i; j++) work[i * n + j] -= v[i] * w[j] + w[i] * v[j];
    }
    w.fill(0);
    for (let i = 0; i < size; i++) for (let j = 0; j < n; j++) w[j] += v[i] * basis[i * n + j];
    for (let i = 0; i < size; i++) for (let j = 0; j < n; j++) basis[i * n + j] -= v[i] * w[j];
  }
  return offDiagonal;
}

/** Overwrites x with the v for which (I − v vᵀ) x is zero but for its last entry, and returns that entry. */
export function toReflector(x: Float64Array): number {
  const last = x[x.length - 1];
  let squares = 0;
  for (let i = 0; i < x.length - 1; i++) squares += x[i] * x[i];
  // Below this the squares lose digits to underflow, and the entries are negligible in any sanely scaled matrix.
  if (squares < 1e-290) {
    x.fill(0);
    return last;
  }
  const image = (last > 0 ? -1 : 1) * Math.sqrt(squares + last * last);
  const scale = 1 / Math.sqrt(image * (image - last));
  x[x.length - 1] -= image;
  for (let i = 0; i < x.length; i++) x[i] *= scale;
  return image;
}

/** Implicit QR steps with Wilkinson's shift, until the off-diagonal vanishes. */
function diagonalise(d: Float64Array, e: Float64Array, basis: Float64Array): void {
  const n = d.length;
  for (let last = n - 1, steps = 0; last > 0; ) {
    let first = last;
    while (first > 0 && !(Math.abs(e[first]) <= Number.EPSILON / 4)) first--;
    if (first === last) {
      last--;
      steps = 0;
      continue;
    }
    if (++steps > MAX_STEPS) throw new Error('The eigenvalues did not converge: the matrix is not finite.');
    const gap = (d[last - 1] - d[last]) / 2;
    const shift = d[last] - e[last] ** 2 / (gap + (gap < 0 ? -1 : 1) * Math.sqrt(gap * gap + e[last] ** 2));
    let x = d[first] - shift;
    let bulge = e[first + 1];
    for (let k = first; k < last; k++) {
      const radius = Math.sqrt(x * x + bulge * bulge);
      const c = radius > 0 ? x / radius : 1;
      const s = radius > 0 ? bulge / radius : 0;
      if (k > first) e[k] = radius;
      const mixed = (d[k + 1] - d[k]) * s + 2 * c * e[k + 1];
      d[k] += s * mixed;
      d[k + 1] -= s * mixed;
      x = c * mixed - e[k + 1];
      e[k + 1] = x;
      if (k + 1 < last) {
        bulge = s * e[k + 2];
        e[k + 2] *= c;
      }
      for (let j = k * n; j < (k + 1) * n; j++) {
        const upper = basis[j];
        basis[j] = c * upper + s * basis[j + n];
        basis[j + n] = c * basis[j + n] - s * upper;
      }
    }
  }
}
