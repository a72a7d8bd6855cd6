import { describe, expect, it } from 'vitest';
import {
  Ensemble,
  exponential,
  gaussian,
  gravity,
  matern32,
  matern52,
  matrix,
  PointSet,
  Posterior,
  samplePrior,
  TensorMesh,
} from '../../src/node.ts';
import { Random } from '../../src/support/random.ts';
import {
  densePosterior,
  dot,
  gravityRow,
  hillMesh,
  hillStations,
  hillSurvey,
  priorCovariance,
  times,
  worst,
} from '../support/dense.ts';
import { testDevice } from '../support/devices.ts';
import { invertSurvey, owned, PRIOR } from '../support/posteriors.ts';

const mesh = hillMesh();
const padded = hillMesh({ x: [300, 150, 100, 100, 100, 150, 300], y: [300, 200, 150, 120, 300], z: [200, 100, 60] });
const average = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;
const unit = (count, cell) => times(count, (i) => Number(i === cell));

/** The sample mean and covariance of two functionals lie within 4.5 standard errors of the exact ones. */
function expectMoments(samples, [a, b], [meanA, meanB], [varianceA, varianceB], covariance) {
  const [x, y] = [samples.map((s) => dot(a, s) - meanA), samples.map((s) => dot(b, s) - meanB)];
  expect(Math.abs(average(x))).toBeLessThan(4.5 * Math.sqrt(varianceA / x.length));
  const error = Math.sqrt((varianceA * varianceB + covariance ** 2) / x.length);
  expect(Math.abs(dot(x, y) / x.length - covariance)).toBeLessThan(4.5 * error);
}

describe('prior samples', () => {
  const line = TensorMesh.regular({ origin: [0, 0, 0], cell: 20, shape: [41, 1, 1] });
  it.each([
    ['fft', mesh, matern32(250)],
    ['fft', hillMesh({ z: times(5, () => 70) }), exponential([500, 200, 100])],
    ['fft', mesh, gaussian(200)],
    ['fft', line, matern52(100)],
    ['turning-bands', padded, exponential(400)],
    ['turning-bands', padded, matern32([600, 300, 100])],
    ['turning-bands', new PointSet(line.centres()), matern52(100)],
    ['turning-bands', new PointSet(line.centres()), gaussian(100)],
    ['turning-bands', hillMesh({ x: times(4, () => 300), y: times(4, () => 250) }), exponential(50_000)],
  ])('by %s have the mean and the covariance at several lags (%#)', async (method, domain, kernel) => {
    const prior = { kernel, std: 5, mean: 100 };
    const drawn = await samplePrior(await testDevice(), domain, prior, { count: 1000, seed: 1 });
    expect(drawn.method).toBe(method);
    expect(drawn.clipped).toBeLessThanOrEqual(1e-4);
    const exact = priorCovariance(domain, prior);
    for (const other of [0, 1, 2, 5, 13, domain.count >> 1, domain.count - 1]) {
      const [a, b] = [0, other].map((cell) => unit(domain.count, cell));
      expectMoments(drawn.samples, [a, b], [100, 100], [25, 25], exact[0][other]);
      // A difference shows errors in a strong correlation that the covariance itself would hide.
      const [difference, spread] = [a.map((value, i) => value - b[i]), 50 - 2 * exact[0][other]];
      if (other > 0 && spread > 1)
        expectMoments(drawn.samples, [difference, difference], [0, 0], [spread, spread], spread);
    }
  });

  it('have the right variance when the length scale is larger than the mesh', async () => {
    const { samples } = await samplePrior(
      await testDevice(),
      mesh,
      { kernel: matern32(1500), std: 1, mean: 0 },
      { count: 600 },
    );
    const cell = unit(mesh.count, 100);
    expectMoments(samples, [cell, cell], [0, 0], [1, 1], 1);
  });
});

describe('posterior samples', () => {
  it.each(['none', 'plane'])(
    'have the exact mean, covariance and spread of predicted data, with trend %s',
    async (trend) => {
      const survey = hillSurvey(mesh, 25, { trend });
      const exact = densePosterior(priorCovariance(mesh, PRIOR), PRIOR.mean, survey.observations);
      const posterior = await invertSurvey(await testDevice(), mesh, survey, { trend });
      const { samples } = await posterior.sample({ count: 1500, seed: 2 });
      const rows = [
        ...[300, 301, 313, 0].map((cell) => unit(mesh.count, cell)),
        survey.observations[3].row,
        gravityRow(mesh, hillStations(1, 5)[0]),
      ];
      const forecasts = rows.map((row) => exact.predict(row));
      rows.forEach((row, i) => {
        for (const j of [0, i]) {
          const [a, b] = [forecasts[i], forecasts[j]];
          expectMoments(
            samples,
            [row, rows[j]],
            [a.mean, b.mean],
            [a.variance, b.variance],
            dot(a.covariance, rows[j]),
          );
        }
      });
    },
  );

  it.each([
    ['a grid', mesh],
    ['a padded mesh', padded],
  ])('on %s are the same on every device and at every chunk size', async (_, domain) => {
    const survey = hillSurvey(domain, 20);
    const draw = async (options, range) =>
      (await (await invertSurvey(await testDevice(options), domain, survey)).sample({ seed: 4, ...range })).samples;
    const reference = await draw({}, { count: 11 });
    for (const options of [
      { threads: 1, maxBuffer: '16KiB' },
      { kind: 'webgpu' },
      { kind: 'webgpu', maxBuffer: '16KiB' },
    ]) {
      const samples = await draw(options, { first: 2, count: 9 });
      for (const [i, sample] of samples.entries())
        expect(worst(sample, reference[2 + i])).toBeLessThan(2e-4 * PRIOR.std);
    }
    expect(worst(reference[0], reference[1])).toBeGreaterThan(PRIOR.std / 10);
  });

  it('in an ensemble follow each stage, even if the rows were since overwritten', async () => {
    const survey = hillSurvey(mesh, 30, { trend: 'offset' });
    const posterior = await owned(Posterior.create(await testDevice(), mesh, PRIOR));
    const ensemble = await owned(Ensemble.create(posterior, { count: 5, seed: 3 }));
    await posterior.observe(gravity(survey.stations, { trend: 'offset' }), survey.values, { noise: 0.1 });
    const early = (await ensemble.samples()).samples;
    const row = unit(mesh.count, 9).map((value) => 3 * value);
    await posterior.observe(matrix([row]), [3 * 2600], { noise: 1 });
    row.fill(0);
    const [followed, fresh] = [await ensemble.samples(), await posterior.sample({ count: 5, seed: 3 })];
    for (const [i, sample] of followed.samples.entries()) {
      expect(worst(sample, fresh.samples[i])).toBeLessThan(1e-4 * PRIOR.std);
      expect(Math.abs(sample[9] - 2600)).toBeLessThan(2);
      expect(Math.abs(early[i][9] - 2600)).toBeGreaterThan(2);
    }
  });
});

it('truths drawn from the prior fall in the 95% interval 95% of the time', async () => {
  const device = await testDevice();
  const { stations, observations } = hillSurvey(mesh, 20);
  const random = new Random('calibration');
  const shares = [];
  for (const truth of (await samplePrior(device, mesh, PRIOR, { count: 150, seed: 8 })).samples) {
    const posterior = await Posterior.create(device, mesh, PRIOR);
    await posterior.observe(
      gravity(stations),
      observations.map(({ row }) => dot(row, truth) + 0.1 * random.normal()),
      { noise: 0.1 },
    );
    const [mean, std] = [await posterior.mean(), await posterior.std()];
    posterior.dispose();
    shares.push(
      average(Array.from(truth, (value, cell) => Number(Math.abs(value - mean[cell]) < 1.95996 * std[cell]))),
    );
  }
  expect(Math.abs(average(shares) - 0.95)).toBeLessThan(0.01);
});
