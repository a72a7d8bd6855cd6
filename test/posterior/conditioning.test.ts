import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { rowsOf } from '../../src/device/backend.ts';
import { forward, gravity, matrix, Posterior, pointValues, rowFunction, stack } from '../../src/node.ts';
import { Random } from '../../src/support/random.ts';
import {
  densePosterior,
  dot,
  gravityRow,
  hillDensity,
  hillMesh,
  hillStations,
  hillSurvey,
  priorCovariance,
  times,
  trendTerms,
  worst,
} from '../support/dense.ts';
import { testDevice } from '../support/devices.ts';
import { DEVICES, expectLike, invertSurvey, owned, PRIOR } from '../support/posteriors.ts';

const mesh = hillMesh();
const covariance = priorCovariance(mesh, PRIOR);
const survey = hillSurvey(mesh, 90);
const exact = densePosterior(covariance, PRIOR.mean, survey.observations);
const unit = (cell) => times(mesh.count, (i) => Number(i === cell));

async function observeSome(posterior, { stations, values, noise }, rows, options = {}) {
  const pick = (list) => rows.map((row) => list[row]);
  await posterior.observe(gravity(pick(stations), options), pick(values), { noise: pick(noise) });
}

describe.each([
  ...DEVICES,
  ['the CPU with tiny messages', { threads: 3, maxBuffer: '16KiB' }],
  ['WebGPU with tiny buffers', { kind: 'webgpu', maxBuffer: '16KiB' }],
])('a posterior on %s', (_, options) => {
  it.each(['fft', 'dense'])('equals the textbook one, by the %s path', async (path) => {
    const posterior = await invertSurvey(await testDevice(options), mesh, survey, { covariance: path });
    await expectLike(posterior, exact);
    expect(
      worst(
        await posterior.fitted(),
        survey.observations.map(({ row }) => dot(row, exact.mean)),
      ),
    ).toBeLessThan(1e-4);
  });

  it('gives entries, rows, blocks and products of its covariance', async () => {
    const posterior = await invertSurvey(await testDevice(options), mesh, survey);
    const [a, b] = [3, mesh.count - 1].map((cell) => exact.predict(unit(cell)).covariance);
    const tolerance = 5e-5 * PRIOR.std ** 2;
    expect(Math.abs((await posterior.covariance(3, 40)) - a[40])).toBeLessThan(tolerance);
    expect(worst(await posterior.covarianceRow(3), a)).toBeLessThan(tolerance);
    const block = await posterior.covarianceBlock([mesh.count - 1, 3], [7, 3]);
    expect(
      worst(
        block.flatMap((row) => [...row]),
        [b[7], b[3], a[7], a[3]],
      ),
    ).toBeLessThan(tolerance);
    // Of length 1, like those that pick out a row.
    const vector = times(mesh.count, (i) => Math.sin(i) * Math.sqrt(2 / mesh.count));
    expect(worst((await posterior.multiply([vector]))[0], exact.predict(vector).covariance)).toBeLessThan(tolerance);
  });

  it.each(['none', 'offset', 'plane'])('honours a base station and the trend %s, in stages', async (trend) => {
    const relative = { base: survey.stations[5], trend };
    const data = hillSurvey(mesh, 40, { ...relative, offset: trend === 'none' ? 0 : 980_000 });
    const expected = densePosterior(
      covariance,
      PRIOR.mean,
      data.observations.map((o) => ({ ...o, value: o.value - (trend === 'none' ? 0 : 980_000) })),
    );
    const posterior = await owned(Posterior.create(await testDevice(options), mesh, PRIOR));
    for (const rows of [[0], [1], times(38, (i) => i + 2)]) await observeSome(posterior, data, rows, relative);
    await expectLike(posterior, expected);

    const sites = [...hillStations(3, 9), relative.base];
    const forecasts = sites.map((site) =>
      expected.predict(gravityRow(mesh, site, relative.base), trendTerms(site, trend)),
    );
    const { mean, variance } = await posterior.predict(gravity(sites, relative));
    expect(
      worst(
        mean,
        forecasts.map((f) => f.mean + (trend === 'none' ? 0 : 980_000)),
      ),
    ).toBeLessThan(2e-4);
    expect(
      worst(
        variance,
        forecasts.map((f) => f.variance),
      ),
    ).toBeLessThan(2e-5);
    expect(worst(await posterior.covarianceRow(8), expected.predict(unit(8)).covariance)).toBeLessThan(
      5e-5 * PRIOR.std ** 2,
    );
    if (trend === 'offset') expect((await posterior.trend()).mean[0] - 980_000).toBeCloseTo(expected.trend[0], 3);
    if (trend === 'plane') expect(1000 * (await posterior.trend()).mean[1]).toBeCloseTo(expected.trend[1], 3);
  });

  it('mixes gravity, point values and rows of its own in one stage', async () => {
    const truth = hillDensity(mesh);
    const average = times(mesh.count, () => 1 / mesh.count);
    const contrast = times(mesh.count, (i) => 1e-9 * Math.cos(i));
    const extra = [unit(17), average, contrast].map((row, i) => ({
      row,
      value: dot(row, truth),
      noise: [20, 5, 1e-7][i],
    }));
    const all = [...survey.observations.slice(0, 10), ...extra];
    const borehole = pointValues(mesh.centres().slice(51, 54));
    const operator = stack([
      gravity(survey.stations.slice(0, 10)),
      borehole,
      matrix([average]),
      rowFunction(1, async () => contrast),
    ]);
    const device = await testDevice(options);
    const posterior = await owned(Posterior.create(device, mesh, PRIOR));
    await posterior.observe(
      operator,
      all.map((o) => o.value),
      { noise: all.map((o) => o.noise) },
    );
    await expectLike(posterior, densePosterior(covariance, PRIOR.mean, all));
    const readings = await forward(device, mesh, operator, truth);
    for (const [i, { row }] of all.entries()) {
      expect(Math.abs(readings[i] - dot(row, truth))).toBeLessThan(2e-6 * dot(row.map(Math.abs), truth));
    }
  });
});

it('is the same after any stages in any order', async () => {
  const device = await testDevice();
  await fc.assert(
    fc.asyncProperty(fc.nat(), fc.constantFrom(1, 4, 70), async (seed, largest) => {
      const random = new Random(seed);
      const order = [...random.permutation(90)];
      const posterior = await owned(Posterior.create(device, mesh, PRIOR));
      while (order.length > 0) await observeSome(posterior, survey, order.splice(0, 1 + random.below(largest)));
      await expectLike(posterior, exact);
    }),
    { seed: 3, numRuns: 8 },
  );
});

it('is the same after stages in reverse on WebGPU', async () => {
  const posterior = await owned(Posterior.create(await testDevice({ kind: 'webgpu' }), mesh, PRIOR));
  const order = times(90, (i) => 89 - i);
  for (const size of [1, 1, 30, 5, 53]) await observeSome(posterior, survey, order.splice(0, size));
  await expectLike(posterior, exact);
});

it('runs calls in order when they are not awaited', async () => {
  const posterior = await owned(Posterior.create(await testDevice(), mesh, PRIOR));
  const stages = [0, 1, 2].map((third) =>
    observeSome(
      posterior,
      survey,
      times(30, (i) => 3 * i + third),
    ),
  );
  await expectLike(posterior, exact);
  await Promise.all(stages);
});

it('cannot predict a trend that nothing determines', async () => {
  const posterior = await owned(Posterior.create(await testDevice(), mesh, PRIOR));
  await observeSome(posterior, survey, [0], { trend: 'plane' });
  const { variance } = await posterior.predict(gravity(survey.stations.slice(0, 2), { trend: 'plane' }));
  expect(variance[0]).toBeCloseTo(survey.noise[0] ** 2, 5);
  expect(variance[1]).toBe(Infinity);
  expect(
    worst(
      await posterior.std(),
      times(mesh.count, () => PRIOR.std),
    ),
  ).toBeLessThan(1e-2);
});

/** The errors of the mean, refined and as the stored rows give it, for three close lines that start at `offset`. */
async function errorsAlongLines(offset) {
  const [x, y, z] = survey.stations[0];
  const stations = times(192, (i) => [x + offset + 6 * (i % 64), y + 40 * Math.floor(i / 64), z + 80]);
  const [truth, random] = [hillDensity(mesh), new Random('lines')];
  const observations = stations.map((station) => {
    const row = gravityRow(mesh, station);
    return { row, noise: 0.02, value: dot(row, truth) + 0.02 * random.normal() };
  });
  const posterior = await invertSurvey(await testDevice(), mesh, {
    stations,
    values: observations.map((o) => o.value),
    noise: 0.02,
  });
  const expected = densePosterior(covariance, PRIOR.mean, observations).mean;
  const mean = await posterior.mean();
  const { whitenedRows, factor, context } = posterior.solver.state;
  const [sum, scaled] = [rowsOf(await owned(context.allocate(1))), new Float32Array(mesh.count)];
  await whitenedRows.addWeighted(sum, [factor.detrended()]);
  await context.backend.read(sum, scaled);
  const unrefined = Array.from(scaled, (value) => PRIOR.mean + PRIOR.std * value);
  return [mean, unrefined].map((values) => worst(values, expected) / PRIOR.std);
}

it('stays accurate when stations follow each other closely along lines', async () => {
  const errors = [];
  for (const offset of times(12, (k) => 3 * k - 200)) errors.push(await errorsAlongLines(offset));
  expect(Math.max(...errors.map(([refined]) => refined))).toBeLessThan(1e-3);
  // Samples and covariances use the stored rows unrefined. Their error is rounding, which differs fivefold between
  // layouts, so its average is held. That is 1.1e-3, and 5e-3 with the whitening weights in float32.
  expect(errors.reduce((sum, [, unrefined]) => sum + unrefined, 0) / errors.length).toBeLessThan(2e-3);
});
