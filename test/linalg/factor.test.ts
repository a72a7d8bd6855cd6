import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { factorInPlace, invertFromFactor, solveLower, solveMany, solveTransposed } from '../../src/linalg/cholesky.ts';
import { tridiagonalise, whitenShifted } from '../../src/linalg/tridiagonal.ts';
import { dot, orthonormalise, projectOut } from '../../src/linalg/vectors.ts';
import { openWorkspace } from '../../src/linalg/workspace.ts';
import { Random } from '../../src/support/random.ts';

/** A matrix made from a known factor, and a vector. */
function randomSystem(n, seed) {
  const random = new Random(seed);
  const rows = Array.from({ length: n }, (_, i) =>
    Float64Array.from({ length: n }, (_, j) => (j > i ? 0 : j === i ? 1 + random.uniform() : random.normal() / 4)),
  );
  const matrix = Float64Array.from(rows.flatMap((a) => rows.map((b) => dot(a, b))));
  return { rows, matrix, vector: Float64Array.from(rows, () => random.normal()) };
}

const times = (matrix, x) => x.map((_, i) => dot(x, matrix.subarray(i * x.length)));
const distance = (a, b) => Math.max(...a.map((value, i) => Math.abs(value - b[i])));

function forRandomSystems(check) {
  const property = fc.property(fc.integer({ min: 1, max: 90 }), fc.nat(), (n, seed) => check(n, randomSystem(n, seed)));
  fc.assert(property, {
    seed: 1,
    numRuns: 40,
    examples: [1, 2, 3, 4, 5, 24, 25].map((n) => [n, 0] as [number, number]),
  });
}

describe('Cholesky', () => {
  it('recovers the factor, solves and inverts', () => {
    forRandomSystems((n, { rows, matrix, vector }) => {
      const work = matrix.map((value, k) => (k % n > k / n ? Number.NaN : value));
      expect(factorInPlace(work, n)).toBe(true);
      for (let i = 0; i < n; i++) expect(distance(work.subarray(i * n, i * n + i + 1), rows[i])).toBeLessThan(1e-11);
      const image = times(matrix, vector);
      expect(distance(solveTransposed(work, solveLower(work, image)), vector)).toBeLessThan(1e-10);
      invertFromFactor(work, n);
      expect(distance(times(work, image), vector)).toBeLessThan(1e-10);
    });
  });

  it.each([-1, 0, Number.NaN])('refuses a diagonal entry of %d and leaves the matrix alone', (entry) => {
    const { matrix } = randomSystem(30, 1);
    matrix[27 * 31] = entry;
    const work = matrix.slice();
    expect(factorInPlace(work, 30)).toBe(false);
    expect(work).toEqual(matrix);
  });

  it('says when a matrix is beyond the address space', () => {
    expect(() => openWorkspace(40_000 ** 2)).toThrow(/fewer observations/);
  });
});

it.each([false, true])('solves with the factor for many vectors at once, transposed: %s', (isTransposed) => {
  forRandomSystems((n, { matrix, vector }) => {
    const factor = matrix.slice();
    factorInPlace(factor, n);
    const solutions = Array.from({ length: 6 }, (_, k) => vector.map((value, i) => value + ((i * k) % 3)));
    const lower = (i, j) => (i < j ? 0 : factor[i * n + j]);
    const images = solutions.map((x) =>
      x.map((_, j) => x.reduce((sum, value, i) => sum + (isTransposed ? lower(i, j) : lower(j, i)) * value, 0)),
    );
    for (const [k, found] of solveMany(factor, images, isTransposed).entries())
      expect([...found]).toEqual([...solutions[k]].map((value) => expect.closeTo(value, 8)));
  });
});

describe('tridiagonal form', () => {
  it('keeps the determinant and the quadratic forms', () => {
    forRandomSystems((n, { rows, matrix, vector }) => {
      const image = times(matrix, vector);
      const rotated = image.slice();
      const form = tridiagonalise(n, (i, j) => (matrix[i * n + j] - Number(i === j)) / 3, [rotated]);
      const { vectors, logRoot } = whitenShifted(form, 3, [rotated]);
      expect(logRoot).toBeCloseTo(
        rows.reduce((sum, row, i) => sum + Math.log(row[i]), 0),
        9,
      );
      expect(dot(vectors[0], vectors[0])).toBeCloseTo(dot(vector, image), 8);
    });
  });

  it('handles zero rows and rank one', () => {
    const entries = [1, 0, 2, 0, 0, 2, 0];
    const form = tridiagonalise(7, (i, j) => entries[i] * entries[j], []);
    expect(whitenShifted(form, 1, []).logRoot).toBeCloseTo(Math.log(10) / 2, 13);
    expect(whitenShifted(form, -0.11, [])).toBeDefined();
    expect(whitenShifted(form, -0.12, [])).toBeUndefined();
  });
});

describe('projection', () => {
  it('removes a huge offset', () => {
    const basis = [Float64Array.of(1, 1, 1, 1), Float64Array.of(0, 1, 2, 3)];
    expect(orthonormalise(basis)).toBeCloseTo(Math.log(4 * 14 - 36) / 2, 14);
    const rest = projectOut(
      basis,
      Float64Array.of(1, -1, -1, 1).map((value, i) => value + 980_000 + 50 * i),
    );
    expect(distance(rest, [1, -1, -1, 1])).toBeLessThan(1e-9);
  });
});
