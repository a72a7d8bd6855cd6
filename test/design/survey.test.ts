import erfc from '@stdlib/math-base-special-erfc';
import { describe, expect, it, vi } from 'vitest';
import { FirstMap } from '../../src/design/first-map.ts';
import { gravity, observeEverywhere, Posterior, planSurvey, Survey, simulateSurvey } from '../../src/node.ts';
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
import { DEVICES, expectLike, invertSurvey, owned, PRIOR, snapshot } from '../support/posteriors.ts';

const mesh = hillMesh();
const [covariance, volumes, truth] = [priorCovariance(mesh, PRIOR), mesh.volumes(), hillDensity(mesh)];
const candidates = hillStations(60, 3);
const rows = candidates.map((site) => gravityRow(mesh, site));
const pushed = rows.map((row) => Float64Array.from(covariance, (line) => dot(line, row)));
const BASE = { candidates, noise: 0.1, excursion: { above: 2400 } };

const above = (level, mean, variance) => erfc((level - mean) / Math.sqrt(2 * variance)) / 2;
const inBand = ([low, high], mean, variance) => above(low, mean, variance) - above(high, mean, variance);
const bernoulli = (band, means, variances) =>
  dot(
    volumes,
    means.map((mean, i) => inBand(band, mean, variances[i]) * (1 - inBand(band, mean, variances[i]))),
  );

/** The integrated Bernoulli variance after a reading that is z standard deviations from its forecast. */
function bernoulliAfter(band, exact, u, spread, z) {
  return bernoulli(
    band,
    exact.mean.map((mean, i) => mean + (z * u[i]) / Math.sqrt(spread)),
    exact.variance.map((v, i) => v - u[i] ** 2 / spread),
  );
}

function denseGain(criterion, exact, site, trend = 'none', band = [2400, Infinity]) {
  const { covariance: u, variance } = exact.predict(rows[site], trendTerms(candidates[site], trend), pushed[site]);
  const spread = variance + 0.01;
  if (criterion === 'sur') {
    // The trapezoid rule converges geometrically on a Gaussian weight.
    const after = times(49, (k) => (k - 24) / 4).map(
      (z) => (Math.exp((-z * z) / 2) * bernoulliAfter(band, exact, u, spread, z)) / 4,
    );
    return (
      bernoulli(band, exact.mean, exact.variance) - after.reduce((sum, term) => sum + term) / Math.sqrt(2 * Math.PI)
    );
  }
  const weight = (i) => (criterion === 'ivr' ? 1 : inBand(band, exact.mean[i], exact.variance[i]));
  return dot(
    volumes,
    u.map((value, i) => (weight(i) * value ** 2) / spread),
  );
}

const distance = (a, b) => Math.hypot(...a.map((value, axis) => value - b[axis]));
const nearest = (sites, point) =>
  sites.reduce((best, site) => (distance(point, candidates[site]) < distance(point, candidates[best]) ? site : best));

/** Checks every choice and criterion value against float64, and returns the final float64 posterior. */
function replay(visits, earlier, { criterion, start, radius = Infinity, costs, budget = Infinity, trend = 'none' }) {
  const observations = [...earlier];
  let [open, last, left] = [times(60, (site) => site), undefined, budget];
  for (const visit of visits) {
    const exact = densePosterior(covariance, PRIOR.mean, observations);
    let options = last ? open.filter((site) => distance(last, candidates[site]) <= radius) : open;
    if (options.length === 0 || (start && !last)) options = [nearest(open, last ?? start)];
    const gains = options.map((site) => denseGain(criterion, exact, site, trend));
    const values = gains.map((gain, i) => gain / (costs?.[options[i]] ?? 1));
    const best = values.indexOf(Math.max(...values));
    expect(visit.candidate).toBe(options[best]);
    expect(Math.abs(visit.criterion / gains[best] - 1)).toBeLessThan(1e-3);
    const terms = trendTerms(visit.position, trend);
    const value = visit.observed ?? exact.predict(rows[visit.candidate], terms).mean;
    observations.push({ row: rows[visit.candidate], value, noise: 0.1, trend: terms });
    left -= costs?.[visit.candidate] ?? 0;
    open = open.filter((site) => site !== visit.candidate && (costs?.[site] ?? 0) <= left);
    last = visit.position;
  }
  return { exact: densePosterior(covariance, PRIOR.mean, observations), open };
}

const fresh = async (options?) => owned(Posterior.create(await testDevice(options), mesh, PRIOR));

describe.each(DEVICES)('on %s, a dense float64 replay agrees with', (_, device) => {
  it.each([
    { criterion: 'wivr', radius: 220, start: [514_000, 4_289_000], steps: 30 },
    { criterion: 'ivr', steps: 6 },
    { criterion: 'sur', radius: 260, start: [514_500, 4_289_300], steps: 6 },
    { criterion: 'wivr', radius: 300, steps: 3 },
  ])('a simulated campaign by $criterion within $radius m', async (options) => {
    const posterior = await fresh(device);
    const visits = await simulateSurvey(posterior, truth, { ...BASE, ...options });
    expect(visits).toHaveLength(options.steps);
    await expectLike(posterior, replay(visits, [], options).exact);
    expect(
      worst(
        visits.map((v) => v.observed),
        visits.map((v) => dot(rows[v.candidate], truth)),
      ),
    ).toBeLessThan(0.4);
  });

  it('a plan by gain over cost after data with a trend, which leaves the posterior alone', async () => {
    const options = { criterion: 'wivr', trend: 'plane', costs: times(60, (i) => 1 + (i % 5) / 2), budget: 9 };
    const survey = hillSurvey(mesh, 8, options);
    const posterior = await invertSurvey(await testDevice(device), mesh, survey, options);
    const before = await snapshot(posterior);
    const visits = await planSurvey(posterior, { ...BASE, ...options });
    expect(replay(visits, survey.observations, options).open).toEqual([]);
    expect(await snapshot(posterior)).toEqual(before);
  });

  it.each([
    { readings: 0, trend: 'none', run: planSurvey },
    { readings: 8, trend: 'plane', run: (posterior, options) => simulateSurvey(posterior, truth, options) },
  ])('the first map after $readings readings, which a walk has helped to make', async ({ readings, trend, run }) => {
    const data = readings > 0 ? hillSurvey(mesh, readings, { trend }) : { observations: [] };
    const posterior = await (readings > 0
      ? invertSurvey(await testDevice(device), mesh, data, { trend })
      : fresh(device));
    const options = { ...BASE, criterion: 'wivr', trend, radius: 130, start: candidates[5].slice(0, 2), steps: 26 };
    const first = await owned(FirstMap.start(posterior, options));
    const products = vi.spyOn(posterior.solver.context, 'multiplyPrior');
    replay(await run(posterior, { ...options, forecast: first.forecast.bind(first) }), data.observations, options);
    products.mockClear();
    const map = await first.finish({});
    const left = products.mock.calls.reduce((sum, [out]) => sum + out.count, 0);
    expect(left).toBeGreaterThan(0);
    expect(left).toBeLessThanOrEqual(60 - 26);
    const exact = densePosterior(covariance, PRIOR.mean, data.observations);
    for (let site = 0; site < 60; site++) expect(map[site] / denseGain('wivr', exact, site, trend)).toBeCloseTo(1, 3);
  });

  it.each(['wivr', 'sur'])('the map of %s for a band of densities', async (criterion) => {
    const data = hillSurvey(mesh, 8);
    const posterior = await invertSurvey(await testDevice(device), mesh, data);
    const survey = await owned(
      new Survey(posterior, { ...BASE, criterion, radius: 100, excursion: { above: 2200, below: 2450 } }),
    );
    const exact = densePosterior(covariance, PRIOR.mean, data.observations);
    const map = await survey.map();
    for (const site of [0, 17, 59])
      expect(map[site] / denseGain(criterion, exact, site, 'none', [2200, 2450])).toBeCloseTo(1, 3);
  });
});

it('SUR is the Monte Carlo fall of the integrated Bernoulli variance', async () => {
  const data = hillSurvey(mesh, 3);
  const survey = await owned(
    new Survey(await invertSurvey(await testDevice(), mesh, data), { ...BASE, criterion: 'sur' }),
  );
  const site = await survey.ask();
  const exact = densePosterior(covariance, PRIOR.mean, data.observations);
  const { covariance: u, variance } = exact.predict(rows[site.candidate]);
  const [band, random] = [[2400, Infinity], new Random('monte carlo')];
  const now = bernoulli(band, exact.mean, exact.variance);
  const falls = times(4000, () => now - bernoulliAfter(band, exact, u, variance + 0.01, random.normal()));
  const mean = falls.reduce((sum, fall) => sum + fall) / falls.length;
  const error = Math.sqrt((dot(falls, falls) / falls.length - mean ** 2) / falls.length);
  expect(error).toBeLessThan(mean / 10);
  expect(Math.abs(site.criterion - mean)).toBeLessThan(4 * error);
});

it("takes a user's criterion, and notices readings that reach the posterior directly", async () => {
  const posterior = await fresh();
  const criterion = ({ covariance: u, variance }, field) =>
    dot(
      field.volumes,
      u.map((value) => value ** 2),
    ) / variance;
  const survey = await owned(new Survey(posterior, { ...BASE, criterion }));
  const first = await survey.ask();
  await survey.tell(first, 21);
  const data = hillSurvey(mesh, 2);
  await posterior.observe(gravity(data.stations), data.values, { noise: data.noise });
  const second = await survey.ask();
  replay([first], [], { criterion: 'ivr' });
  replay([second], [{ row: rows[first.candidate], value: 21, noise: 0.1 }, ...data.observations], { criterion: 'ivr' });
  await expect(survey.tell(first, 20)).rejects.toThrow('visited already');
});

it('walks at random within the radius, by its seed, and visits every site once', async () => {
  const walk = async (seed) =>
    (await planSurvey(await fresh(), { ...BASE, criterion: 'random', radius: 250, steps: 60, seed })).map(
      (v) => v.candidate,
    );
  const sites = await walk(1);
  expect(new Set(sites).size).toBe(60);
  sites.slice(1).forEach((site, i) => {
    const from = candidates[sites[i]];
    if (distance(from, candidates[site]) > 250) expect(site).toBe(nearest(sites.slice(i + 1), from));
  });
  expect(await walk(1)).toEqual(sites);
  expect(await walk(2)).not.toEqual(sites);
});

it.each([{ radius: 250, start: [514_000, 4_289_000] }, { radius: 250 }, {}])(
  'resumes to the very same campaign with %o',
  async (route) => {
    const options = { ...BASE, ...route, steps: 34 };
    const whole = await simulateSurvey(await fresh(), truth, options);
    for (const done of [5, 24, 29]) {
      const resume = JSON.parse(JSON.stringify(whole.slice(0, done)));
      expect(await simulateSurvey(await fresh(), truth, { ...options, resume })).toEqual(whole);
    }
  },
);

it('takes the chosen row from its cache, and makes no product for it', async () => {
  const posterior = await owned(Posterior.create(await testDevice(), mesh, PRIOR));
  const survey = await owned(new Survey(posterior, { candidates: hillStations(9), noise: 0.1 }));
  const site = await survey.ask();
  const products = vi.spyOn(posterior.solver.context, 'multiplyPrior');
  await survey.tell(site, site.predicted);
  expect([posterior.observations, products.mock.calls.length]).toEqual([1, 0]);
});

it('plans with a trend and no data', async () => {
  const options = { ...BASE, criterion: 'wivr', trend: 'offset', start: [514_000, 4_289_000], steps: 4 };
  const [first, ...rest] = await simulateSurvey(await fresh(), truth, options);
  expect(first.criterion).toBe(0);
  replay(rest, [{ row: rows[first.candidate], value: first.observed, noise: 0.1, trend: [1] }], {
    criterion: 'wivr',
    trend: 'offset',
  });
});

it('reads back only scores and sums in a step on WebGPU', async () => {
  const large = hillMesh({ x: times(60, () => 20), y: times(50, () => 20) });
  const device = await testDevice({ kind: 'webgpu' });
  const survey = await owned(
    new Survey(await owned(Posterior.create(device, large, PRIOR)), { ...BASE, candidates: candidates.slice(0, 12) }),
  );
  await survey.tell(await survey.ask(), 20);
  const before = { ...device.backend.counters };
  await survey.tell(await survey.ask(), 20);
  expect(device.backend.counters.bytesReadBack - before.bytesReadBack).toBeLessThan((4 * large.count) / 10);
});

it('has the limiting distribution of a reading at every site', async () => {
  const posterior = await fresh();
  await observeEverywhere(posterior, { ...BASE, truth });
  const everything = await simulateSurvey(await fresh(), truth, { ...BASE, criterion: 'random', steps: 60 });
  const observations = everything.map(({ candidate, observed }) => ({
    row: rows[candidate],
    value: observed,
    noise: 0.1,
  }));
  await expectLike(posterior, densePosterior(covariance, PRIOR.mean, observations));
});

it('keeps imagined readings out of other calls', async () => {
  const posterior = await fresh();
  const onVisit = () => posterior.observe(gravity([candidates[0]]), [20], { noise: 1 });
  await expect(planSurvey(posterior, { ...BASE, steps: 2, onVisit })).rejects.toThrow('being used to plan');
  expect(posterior.observations).toBe(0);
  await onVisit();
  expect(posterior.observations).toBe(1);
});

it.each([
  [{ candidates: [] }, 'no candidate sites'],
  [{ start: [0, 0] }, /start \(0, 0\) is \d+ m from the nearest site/],
  [{ steps: 61 }, '61 steps are more than the 60 candidate sites'],
  [{ budget: 0.5 }, 'less than the cost of every site'],
  [{ criterion: 'sur', excursion: undefined }, 'needs an excursion'],
  [{ criterion: () => Number.NaN }, 'must be a finite number'],
])('says what is wrong with %o', async (fault, message) => {
  await expect(planSurvey(await fresh(), { ...BASE, steps: 2, ...fault })).rejects.toThrow(message);
});
