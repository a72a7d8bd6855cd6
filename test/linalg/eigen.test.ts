import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { symmetricEigen } from '../../src/linalg/eigen.ts';
import { Random } from '../../src/support/random.ts';

function expectDecomposes(n, entry, scale = 1) {
  const matrix = Float64Array.from({ length: n * n }, (_, k) => entry(Math.floor(k / n), k % n));
  const { values, vectors } = symmetricEigen(matrix, n);
  expect([...values]).toEqual([...values].sort((a, b) => a - b));
  let worst = 0;
  for (let i = 0; i < n; i++) {
    for (let j = 0; j <= i; j++) {
      let [rebuilt, overlap] = [0, 0];
      for (let k = 0; k < n; k++) {
        rebuilt += values[k] * vectors[k * n + i] * vectors[k * n + j];
        overlap += vectors[i * n + k] * vectors[j * n + k];
      }
      worst = Math.max(worst, Math.abs(rebuilt - matrix[i * n + j]) / scale, Math.abs(overlap - Number(i === j)));
    }
  }
  expect(worst).toBeLessThan(1e-12);
  return values;
}

describe('symmetricEigen', () => {
  it('finds the known spectrum of the second difference', () => {
    const values = expectDecomposes(12, (i, j) => [2, -1][Math.abs(i - j)] ?? 0);
    for (const [k, value] of values.entries())
      expect(value).toBeCloseTo(2 - 2 * Math.cos(((k + 1) * Math.PI) / 13), 13);
  });

  it('decomposes random matrices of any scale', () => {
    const cases = [fc.integer({ min: 1, max: 30 }), fc.constantFrom(1e-200, 1, 1e200), fc.nat()] as const;
    fc.assert(
      fc.property(...cases, (n, scale, seed) => {
        const random = new Random(seed);
        expectDecomposes(n, () => scale * random.normal(), scale);
      }),
      { seed: 1, numRuns: 50 },
    );
  });

  it.each([
    ['zero', () => 0],
    ['diagonal', (i, j) => (i === j ? i % 3 : 0)],
    ['rank-one', () => 1],
    ['nearly singular', (i, j) => Math.exp(-((i - j) ** 2) / 400)],
    ['nearly diagonal', (i, j) => Math.exp(-360 * Math.abs(i - j))],
  ])('decomposes a %s matrix', (_, entry) => {
    expectDecomposes(40, entry);
  });

  it('refuses a matrix that is not finite', () => {
    expect(() => symmetricEigen(new Float64Array(9).fill(Number.NaN), 3)).toThrow(/not finite/);
  });
});
