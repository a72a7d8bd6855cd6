import { describe, expect, it } from 'vitest';
import { Threads } from '../../src/device/threads.ts';
import { tridiagonaliseOn } from '../../src/fit/reduction.ts';
import { whitenShifted } from '../../src/linalg/tridiagonal.ts';
import { TensorMesh } from '../../src/mesh/tensor-mesh.ts';
import { nodePlatform } from '../../src/node/open-device.ts';
import { matern32 } from '../../src/prior/kernel.ts';
import { makeBands } from '../../src/prior/stationary/convolution.ts';
import { findEvenCore, paddedShape } from '../../src/prior/stationary/grid.ts';
import { orient } from '../../src/prior/stationary/orientation.ts';
import { bandsOf } from '../../src/prior/stationary/spectrum.ts';
import { dot } from '../support/dense.ts';
import { owned } from '../support/posteriors.ts';

const real = nodePlatform().spawnWorker;
const KINDS = {
  work: real,
  'are forbidden': () => {
    throw new Error('no workers here');
  },
  crash: (_, events) => real('throw new Error("lost")', events),
};

/** Threads that count their answers. */
async function counted(kind, count) {
  const tally = { answers: 0 };
  const spawn = (source, events) =>
    KINDS[kind](source, { ...events, onMessage: (reply) => events.onMessage(reply, tally.answers++) });
  return { tally, threads: await owned(new Threads(spawn, count, true)) };
}

describe.each(Object.keys(KINDS))('with threads that %s', (kind) => {
  it('a reduction keeps the determinant and the inverse of a matrix where both are known', async () => {
    const [n, count] = kind === 'work' ? [1803, 3] : [1200, 2];
    const { threads, tally } = await counted(kind, count);
    // The covariance of a first-order autoregression, whose innovations have the variance 1 − ρ².
    const rho = 0.9;
    const powers = Float64Array.from({ length: n }, (_, lag) => rho ** Math.min(lag, 400));
    const vectors = [1, 2, 3, 4].map((k) => Float64Array.from({ length: n }, (_, i) => Math.sin(k * i * i)));
    const expected = vectors.map((x) =>
      x.reduce((sum, value, i) => sum + (i ? (value - rho * x[i - 1]) ** 2 / (1 - rho ** 2) : value ** 2), 0),
    );
    const form = await tridiagonaliseOn(threads, n, (i, j) => powers[i - j] - Number(i === j), vectors);
    const whitened = whitenShifted(form, 1, vectors);
    expect(whitened.logRoot).toBeCloseTo(((n - 1) * Math.log(1 - rho ** 2)) / 2, 7);
    expect(whitened.vectors.map((z) => dot(z, z))).toEqual(expected.map((value) => expect.closeTo(value, 6)));
    expect(tally.answers).toBe(kind === 'work' ? count : 0);
  });

  it('spectra are those of the main thread', async () => {
    const { threads, tally } = await counted(kind, 2);
    const across = Array.from({ length: 91 }, (_, i) => 50 * i);
    const thickening = Array.from({ length: 24 }, (_, i) => 50 * i + i * i);
    for (const [kernel, layers] of [
      [matern32(600), thickening],
      [orient(matern32([600, 400, 200]), 30, 20), across.slice(0, 11)],
    ]) {
      const core = findEvenCore(TensorMesh.fromEdges([across, across, layers]));
      const shape = paddedShape(core, kernel);
      const [found, expected] = [
        await makeBands({ backend: { compilesEachSize: true }, host: { threads } }, core, shape, kernel),
        bandsOf(core, shape, kernel),
      ];
      expect(found.map(({ spectrum, ...band }) => band)).toEqual(expected.map(({ spectrum, ...band }) => band));
      expect(found.every(({ spectrum }, i) => spectrum.every((value, at) => value === expected[i].spectrum[at]))).toBe(
        true,
      );
    }
    expect(tally.answers).toBe(kind === 'work' ? 2 : 0);
  });
});

it('the priors of a fit share three sizes of transform, none too small', () => {
  const core = findEvenCore(TensorMesh.regular({ origin: [0, 0, 0], cell: 50, shape: [168, 90, 4] }));
  const kernels = Array.from({ length: 40 }, (_, i) => matern32(30 * 1.1 ** i));
  const [least, shared] = [false, true].map((isShared) =>
    kernels.map((kernel) => paddedShape(core, kernel, { isShared }).nx),
  );
  expect([...new Set(shared)]).toEqual([210, 270, 336]);
  expect(shared.every((size, i) => size >= least[i])).toBe(true);
});
