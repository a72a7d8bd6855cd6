import { describe, expect, it } from 'vitest';
import { bestPrior, dataOf } from '../../src/fit/best-prior.ts';
import { DataCovariance } from '../../src/fit/data-covariance.ts';
import { newtonMove } from '../../src/fit/minimise.ts';
import { settle } from '../../src/fit/options.ts';
import { LEAST_PROBED, slopeOf } from '../../src/fit/slope.ts';
import { estimate } from '../../src/fit/variances.ts';
import { PointSet } from '../../src/mesh/points.ts';
import { gravity } from '../../src/operators/operator.ts';
import { matern32 } from '../../src/prior/kernel.ts';
import { Random } from '../../src/support/random.ts';
import { dot, gravityRow, hillMesh, hillStations, priorCovariance, times, worst } from '../support/dense.ts';
import { testDevice } from '../support/devices.ts';

/** Noisy values at whole numbers along a line, of a field with the exponential kernel and a length scale of 8. */
function line(count, options) {
  const random = new Random('slope');
  let field = random.normal();
  const values = new Float64Array(count).map(() => {
    field = Math.exp(-1 / 8) * field + Math.sqrt(1 - Math.exp(-2 / 8)) * random.normal();
    return 3 * field + 0.5 * random.normal();
  });
  const settings = settle(options, new PointSet(times(count, (x) => [x, 0, 0])), count, 1);
  const respond = (length) => {
    const byLag = values.map((_, lag) => Math.exp(-lag / length));
    const matrix = new Float64Array(count ** 2).map((_, i) => byLag[Math.abs((i % count) - Math.floor(i / count))]);
    const [once, twice] = [(s) => s, (s) => s * s - s].map((f) => byLag.map((value, lag) => value * f(lag / length)));
    const reach = Math.ceil(25 * length);
    const convolved = (kernel, w) =>
      w.map((_, i) => {
        let sum = 0;
        for (let j = Math.max(0, i - reach); j < Math.min(count, i + reach); j++) sum += kernel[Math.abs(i - j)] * w[j];
        return sum;
      });
    return {
      matrix,
      unitResponse: values.map(() => 1),
      derivatives: async (weights) => ({
        first: weights.map((w) => convolved(once, w)),
        second: Float64Array.from(weights, (w) => dot(w, convolved(twice, w))),
      }),
    };
  };
  const data = dataOf(values, [values.map(() => 1)], settings.noise);
  const fitAt = (length) => estimate(respond(length), data, settings.limits);
  /** By central differences of the likelihood, with all else fitted at each length scale. */
  const differences = async (length, known) => {
    const middle = known ?? (await fitAt(length)).nll;
    const [{ nll: below }, { nll: above }] = await Promise.all(
      [-0.05, 0.05].map((change) => fitAt(length * Math.exp(change))),
    );
    return { slope: (above - below) / 0.1, curvature: (above + below - 2 * middle) / 0.05 ** 2 };
  };
  return { settings, respond, data, fitAt, differences };
}

describe('the slope from probes', () => {
  it.each([{ noise: 'fit' }, { noise: 0.5 }, { noise: 0.5, std: 3 }, { noise: 'fit', std: 3 }])(
    'is that of the likelihood, with %o',
    async (given) => {
      const { settings, respond, data, fitAt, differences } = line(200, { kernel: 'exponential', mean: 0, ...given });
      const found = await slopeOf(respond(16), data, settings.limits, await fitAt(16));
      // Three standard errors of 127 probes.
      expect(Math.abs(found.slope - (await differences(16)).slope)).toBeLessThan(3 * Math.sqrt(found.curvature / 127));
    },
  );

  it.each([{ noise: 'fit' }, { noise: 0.5 }, { noise: 'fit', std: 3 }])(
    'comes with the true curvature, with %o',
    async (given) => {
      const { settings, respond, data, fitAt, differences } = line(400, { kernel: 'exponential', mean: 0, ...given });
      const found = await slopeOf(respond(6), data, settings.limits, await fitAt(6));
      expect(found.curvature / (await differences(6)).curvature).toBeCloseTo(1, 1);
    },
  );

  it('finds the optimum of a large survey from twice its length scale, with at most four products', async () => {
    const options = { kernel: 'exponential', mean: 0, noise: 0.5 };
    const { settings, respond, data, differences } = line(LEAST_PROBED, options);
    const start = { at: [Math.log(16)], step: 0.15, isScanned: true };
    const fit = await bestPrior(async (length) => respond(length), data, settings, start, options);
    const { slope, curvature } = await differences(fit.prior.kernel.lengthScale, fit.nll);
    expect(slope ** 2 / (2 * curvature)).toBeLessThan(0.03);
    expect(fit.curve.length).toBeLessThanOrEqual(4);
  });
});

it('moves to the bottom of a cubic in one step', () => {
  const at = (x) => ({ x, nll: 300 * x ** 2 - 100 * x ** 3, slope: 600 * x - 300 * x ** 2 });
  expect(newtonMove(at(0.2), at(0.2).slope, 400, [at(0.6)])).toBeCloseTo(-0.2, 10);
});

it('gets the derivatives without the matrix', async () => {
  const [mesh, stations] = [hillMesh(), hillStations(70)];
  const covariance = new DataCovariance(await testDevice(), mesh, gravity(stations));
  const stretched = (factor) => ({ kernel: matern32(200 * factor), std: 3, mean: 0 });
  const random = new Random('weights');
  const weights = times(131, () => new Float64Array(70).map(() => random.normal()));
  const { first, second } = await covariance.derivatives(stretched, weights, {});
  const rows = stations.map((station) => gravityRow(mesh, station));
  const priors = [-1e-3, 0, 1e-3].map((change) => priorCovariance(mesh, stretched(Math.exp(change))));
  for (const k of [0, 70, 130]) {
    const sum = rows[0].map((_, cell) =>
      dot(
        weights[k],
        rows.map((row) => row[cell]),
      ),
    );
    const [below, middle, above] = priors.map((prior) => Float64Array.from(prior, (line) => dot(line, sum)));
    const expected = rows.map((row) => (dot(row, above) - dot(row, below)) / 2e-3);
    expect(worst(first[k], expected)).toBeLessThan(1e-3 * Math.max(...expected.map(Math.abs)));
    const bend = (dot(sum, above) + dot(sum, below) - 2 * dot(sum, middle)) / 1e-6;
    expect(Math.abs(second[k] - bend)).toBeLessThan(5e-3 * dot(sum, middle));
  }
});
