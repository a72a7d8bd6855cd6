import fc from 'fast-check';
import { expect, it } from 'vitest';
import { wholeBand } from '../../src/device/backend.ts';
import { TensorMesh } from '../../src/node.ts';
import { KERNEL_NAMES } from '../../src/prior/kernel.ts';
import { gaussiansOf } from '../../src/prior/stationary/gaussian-sum.ts';
import { findEvenCore, paddedShape } from '../../src/prior/stationary/grid.ts';
import { correlationSpectrum, shortenedBands } from '../../src/prior/stationary/spectrum.ts';
import { times } from '../support/dense.ts';
import { correlation } from '../support/formulas.ts';

it.each(KERNEL_NAMES)('the Gaussians of %s add up to it, at 0 and from the nearest distance on', (name) => {
  const exponent = fc.double({ min: 0, max: 5, noNaN: true });
  fc.assert(
    fc.property(exponent, exponent, (small, beyond) => {
      const nearest = 10 ** (1 - small);
      const terms = gaussiansOf({ name, lengthScale: 1 }, nearest);
      for (const r of [0, nearest * 10 ** (beyond / 2)]) {
        const sum = terms.reduce((total, { weight, rate }) => total + weight * Math.exp(-rate * r * r), 0);
        expect(Math.abs(sum - correlation(name, r))).toBeLessThan(5e-10);
      }
    }),
    { seed: 1, numRuns: 300 },
  );
});

it.each(KERNEL_NAMES.flatMap((name) => [8, 150, 1e5].map((length) => [name, length])))(
  'the spectrum of %s at %d m is the plain sum of cosines',
  (name, length) => {
    const kernel = { name, lengthScale: [length, 2 * length, length / 3] };
    const core = findEvenCore(TensorMesh.fromEdges([times(8, (i) => 20 * i), times(7, (i) => 30 * i), [0, 2, 5, 40]]));
    const shape = paddedShape(core, kernel);
    const { nx, ny } = shape;
    const plain = (kx, ky, dz) =>
      times(nx * ny, (at) => {
        const [i, j] = [at % nx, Math.floor(at / nx)];
        const r = Math.hypot(20 * Math.min(i, nx - i), 15 * Math.min(j, ny - j), 3 * dz) / length;
        return correlation(name, r) * Math.cos(2 * Math.PI * ((kx * i) / nx + (ky * j) / ny));
      }).reduce((sum, term) => sum + term);
    const [{ spectrum }] = correlationSpectrum(core, kernel, shape, [wholeBand(shape)]);
    const gaps = [0, 2.5, 0, 21.5, 19, 0];
    const halfY = Math.floor(ny / 2) + 1;
    for (const [at, value] of spectrum.entries()) {
      const frequency = Math.floor(at / 6);
      const expected = plain(Math.floor(frequency / halfY), frequency % halfY, gaps[at % 6]);
      expect(Math.abs(value * nx * ny - expected)).toBeLessThan(1e-7 * Math.abs(expected) + 1e-8);
    }
  },
);

it('a device that compiles nothing gets more bands, with less padding in all', () => {
  const core = findEvenCore(TensorMesh.regular({ origin: [0, 0, 0], cell: 50, shape: [168, 168, 2] }));
  const kernel = { name: 'matern32', lengthScale: 650 };
  const [few, many] = [true, false].map((compiles) =>
    shortenedBands(core, kernel, paddedShape(core, kernel), compiles),
  );
  const places = (bands) => bands.reduce((sum, { kxCount, ny }) => sum + kxCount * ny, 0);
  expect(few.length).toBeLessThanOrEqual(3);
  expect(places(many)).toBeLessThan(0.95 * places(few));
});
