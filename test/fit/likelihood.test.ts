import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { likelyBottom, minimise, nextTrial } from '../../src/fit/minimise.ts';
import { matern32 } from '../../src/prior/kernel.ts';
import { InputError, PrecisionError } from '../../src/support/errors.ts';
import { DenseProblem, range, scoreOf } from './dense.ts';
import { fitDense, lineProblem, TRUTH } from './line.ts';

const UNEVEN = range(40).map((i) => 0.1 + (i % 5) / 4);

/** The reference gives the same likelihood, and no change of one fitted parameter gains anything. */
function expectOptimal(problem, values, fit, isNoiseFitted = (_) => true) {
  const { prior, noise, nll } = fit;
  expect(problem.nll(values, prior, noise)).toBeCloseTo(nll, 6);
  for (const factor of [0.3, 0.8, 0.95, 0.99, 1.01, 1.05, 1.25, 3]) {
    const changes = {
      lengthScale: [{ ...prior, kernel: { ...prior.kernel, lengthScale: prior.kernel.lengthScale * factor } }, noise],
      std: [{ ...prior, std: prior.std * factor }, noise],
      mean: [{ ...prior, mean: prior.mean + factor - 1 }, noise],
      noise: [prior, noise.map((value, i) => (isNoiseFitted(i) ? value * factor : value))],
    };
    for (const name of fit.fitted) {
      const slack = { lengthScale: 0.01, noise: 1e-3 }[name] ?? 1e-7;
      expect(problem.nll(values, ...changes[name]), `${name} × ${factor}`).toBeGreaterThan(nll - slack);
    }
  }
}

describe('the scalar search', () => {
  it('ends within its tolerance of a skewed minimum, inside or beyond the bounds', () => {
    const real = (min, max) => fc.integer({ min: 1000 * min, max: 1000 * max }).map((k) => k / 1000);
    fc.assert(
      fc.property(real(-4, 4), real(-3, 3), real(0, 7), fc.constantFrom(-1.5, 0.5, 1.5), (at, start, size, skew) => {
        const f = (x) => Math.exp(size) * (Math.exp(skew * (x - at)) - skew * (x - at));
        const search = { low: -3, high: 3, step: 0.15, tolerance: 0.01 };
        const { nll } = minimise((x) => ({ x, nll: f(x) }), [start], search);
        expect(nll - f(Math.max(-3, Math.min(3, at)))).toBeLessThan(0.01);
      }),
      { seed: 1, numRuns: 2000 },
    );
  });
});

describe('a search that has overshot', () => {
  // The nearest three trials are almost in line, and the bottom is at about −0.25.
  const trials = [
    { x: 0.6, nll: 36.1 },
    { x: 0.3, nll: 16.4 },
    { x: 0, nll: 0 },
    { x: -1.2, nll: 50.7 },
  ];
  const search = { low: -5, high: 5, step: 0.3, tolerance: 0.3 };

  it('goes to the bottom of its bracket, and does not creep back from the far end', () => {
    expect(nextTrial(trials, search)).toBeCloseTo(-0.27, 2);
  });

  it('ends once that bottom is known to the precision asked for', () => {
    expect(likelyBottom(trials)).toEqual({ x: expect.closeTo(-0.27, 2), doubt: expect.closeTo(0.108, 6) });
    expect(nextTrial(trials, { ...search, precision: 0.1 })).toBeDefined();
    expect(nextTrial(trials, { ...search, precision: 0.11 })).toBeUndefined();
    expect(likelyBottom(trials.slice(0, 3))).toEqual({ x: 0, doubt: Infinity });
  });
});

describe('a likelihood that levels off', () => {
  it.each([-1, 1])('is followed to the bound in direction %d', (sign) => {
    const search = { low: -20, high: 20, step: 0.15, tolerance: 0.01 };
    expect(minimise((x) => ({ x, nll: 0.01 * Math.exp(-sign * x) }), [0], search).x).toBe(20 * sign);
  });
});

describe('maximum likelihood', () => {
  it.each([
    ['all but the noise', 0, { noise: 0.3 }, ['lengthScale', 'std', 'mean']],
    ['everything', 0, { noise: 'fit' }, ['lengthScale', 'std', 'mean', 'noise']],
    ['everything beside a trend', 2, { noise: 'fit' }, ['lengthScale', 'std', 'mean', 'noise']],
    ['with uneven noise and a trend', 2, { noise: UNEVEN }, ['lengthScale', 'std', 'mean']],
    ['the noise alone', 1, { noise: 'fit', lengthScale: 4, std: 3, mean: 20 }, ['noise']],
    ['the length scale alone', 0, { noise: 0.3, std: 3, mean: 20 }, ['lengthScale']],
    ['with a length scale for each axis', 0, { noise: 0.3, lengthScale: [4, 1, 2] }, ['std', 'mean']],
    ['nothing', 1, { noise: 0.3, lengthScale: 4, std: 3, mean: 20 }, []],
  ])('fits %s', async (_, terms, options, fitted) => {
    const problem = lineProblem({ terms });
    const values = problem.simulate(TRUTH, options.noise === 'fit' ? 0.3 : options.noise, 1);
    const fit = await fitDense(problem, values, options);
    expect(fit.fitted).toEqual(fitted);
    expect(fit.warnings).toEqual([]);
    const { kernel, std, mean } = fit.prior;
    expect({ lengthScale: kernel.lengthScale, std, mean, noise: options.noise }).toMatchObject(options);
    expectOptimal(problem, values, fit);
    expect(fit.rmse).toBeCloseTo(scoreOf(problem.predict(values, fit.prior, fit.noise, range(40), range(40))).rmse, 8);
  });

  it.each([{}, { std: 3 }])('fits the noise of some observations while others keep theirs, given %j', async (held) => {
    const problem = lineProblem({ terms: 1 });
    const values = problem.simulate(
      TRUTH,
      range(40).map((i) => (i < 30 ? 0.3 : 2)),
      2,
    );
    const fit = await fitDense(problem, values, { ...held, noise: range(40).map((i) => (i < 30 ? 'fit' : 2)) });
    expect([fit.noise[0], fit.noise[39]]).toEqual([fit.fittedNoise, 2]);
    expectOptimal(problem, values, fit, (i) => i < 30);
  });

  it('has the closed form for independent values', async () => {
    const problem = new DenseProblem(
      range(4).map((i) => [1000 * i, 0, 0]),
      range(4).map((i) => range(4).map((j) => Number(i === j))),
    );
    const { prior, practicalRange } = await fitDense(problem, [1, 3, 5, 11], { lengthScale: 1, noise: 1 });
    expect(prior.mean).toBeCloseTo(5, 10);
    expect(prior.std).toBeCloseTo(Math.sqrt(56 / 4 - 1), 3);
    expect(practicalRange).toBeCloseTo(2.739, 3);
  });

  it('is not harmed by absolute gravity', async () => {
    const problem = lineProblem({ terms: 2 });
    const values = problem.simulate(TRUTH, 0.3, 1);
    const options = { noise: 'fit', crossValidation: true };
    const plain = await fitDense(problem, values, options, Math.fround);
    const shifted = values.map((value, i) => value + 980_000 + 30 * problem.trend[1][i]);
    const absolute = await fitDense(problem, shifted, options, Math.fround);
    expect(absolute.nll).toBeCloseTo(plain.nll, 4);
    expect(absolute.prior.mean).toBeCloseTo(plain.prior.mean, 4);
    expect(absolute.crossValidation.kFold.rmse).toBeCloseTo(plain.crossValidation.kFold.rmse, 4);
  });

  it('scans exactly the listed length scales', async () => {
    const problem = lineProblem();
    const values = problem.simulate(TRUTH, 0.3, 1);
    const fit = await fitDense(problem, values, { noise: 0.3, lengthScales: [16, 1, 4, 4, 64] });
    expect(fit.tried).toEqual([1, 4, 16, 64]);
    expect(fit.prior.kernel.lengthScale).toBe(4);
    expect(fit.curve).toHaveLength(4);
    for (const { lengthScale, nll, std, mean } of fit.curve) {
      expect(problem.nll(values, { kernel: matern32(lengthScale), std, mean }, 0.3)).toBeCloseTo(nll, 5);
    }
  });
});

describe('what the data cannot determine', () => {
  const problem = lineProblem();
  const values = problem.simulate(TRUTH, 0.3, 1);

  it.each([
    [{ bounds: { lengthScale: [0.5, 1.5] } }, /length scale sits on its upper bound, 1.5/],
    [{ bounds: { lengthScale: [20, Infinity] } }, /length scale sits on its lower bound, 20/],
    [{ lengthScales: [0.5, 1] }, /upper bound, 1,.*Extend the list/],
    [{ bounds: { std: [0, 1] } }, /standard deviation sits on its upper bound, 1,/],
    [{ noise: 'fit', bounds: { std: [20, 30] } }, /standard deviation sits on its lower bound, 20,/],
    [{ noise: 'fit', bounds: { noise: [1, 2] } }, /noise sits on its lower bound, 1,/],
    [{ noise: 100 }, /vary no more than their noise/],
  ])('warns of a bound with %j', async (options, message) => {
    const fit = await fitDense(problem, values, { noise: 0.3, ...options });
    expect(fit.warnings).toEqual([expect.stringMatching(message)]);
    expect(problem.nll(values, fit.prior, fit.noise)).toBeCloseTo(fit.nll, 6);
  });

  it.each([0, 1e-3])('holds the mean at 0 when its response differs from an offset by %d', async (variation) => {
    const flat = lineProblem({ terms: 1, gain: (x) => 1 + variation * Math.sin(x) });
    const readings = flat.simulate(TRUTH, 0.3, 1);
    const fit = await fitDense(flat, readings, { noise: 0.3 });
    expect(fit.prior.mean).toBe(0);
    expect(fit.fitted).toEqual(['lengthScale', 'std']);
    expect(fit.warnings).toEqual([expect.stringMatching(/mean beside the trend, so it is held at 0/)]);
    expectOptimal(flat, readings, fit);
  });

  it.each([{}, { std: 3 }])('keeps a fitted noise above the rounding of float32, given %j', async (held) => {
    const fit = await fitDense(problem, problem.simulate(TRUTH, 1e-5, 1), { ...held, noise: 'fit' }, Math.fround);
    const largest = Math.max(...problem.covariance(fit.prior, 0).flat());
    expect(fit.fittedNoise ** 2 / largest).toBeCloseTo(1e-5, 7);
    expect(fit.warnings).toEqual([expect.stringMatching(/least that float32 can resolve/)]);
  });

  it.each([
    { noise: 1e-5 },
    { noise: 1e-5, std: 3 },
    { noise: 1e-5, std: 3, lengthScale: 4, mean: 20 },
    { noise: 'fit', std: 3, bounds: { noise: [0, 1e-4] } },
  ])('refuses a noise too small for float32: %j', async (options) => {
    const crowded = lineProblem({ count: 80 });
    const readings = crowded.simulate(TRUTH, 1e-5, 1);
    await expect(fitDense(crowded, readings, options, Math.fround)).rejects.toThrow(PrecisionError);
  });

  const withOneNoise = (tiny) => range(40).map((i) => (i === 17 ? tiny : 0.3));

  it.each([1e-3, 1e-5, 1e-6])('finds the optimum with noises of %d and 0.3 together', async (tiny) => {
    const readings = problem.simulate(TRUTH, withOneNoise(tiny), 1);
    const fit = await fitDense(problem, readings, { noise: withOneNoise(tiny), lengthScale: 4 });
    expect([...fit.noise]).toEqual(withOneNoise(tiny));
    expect([fit.fitted, fit.warnings]).toEqual([['std', 'mean'], []]);
    expectOptimal(problem, readings, fit);
  });

  it.each([1e-7, 1e-9, 1e-12])('refuses noises of %d and 0.3 together', async (tiny) => {
    const readings = problem.simulate(TRUTH, withOneNoise(tiny), 1);
    const attempt = fitDense(problem, readings, { noise: withOneNoise(tiny), lengthScale: 4 });
    await expect(attempt).rejects.toThrow(PrecisionError);
  });

  it('accepts a tiny noise on observations that are far apart', async () => {
    const sparse = lineProblem({ count: 8 });
    const readings = sparse.simulate(TRUTH, 1e-6, 1);
    expectOptimal(sparse, readings, await fitDense(sparse, readings, { noise: 1e-6, lengthScale: 4 }));
  });

  it.each([
    [{ noise: 0 }, /noise must be positive/],
    [{ noise: undefined }, /`noise` must be/],
    [{ noise: [1, 2] }, /2 entries, but 40/],
    [{ kernel: 'cubic' }, /not a kernel/],
    [{ std: -1 }, /std must be positive/],
    [{ lengthScales: [] }, /at least one/],
    [{ lengthScales: [1, -2] }, /lengthScales\[1\]/],
    [{ lengthScales: [1], lengthScale: 2 }, /neither/],
    [{ bounds: { lengthScale: [5, 1] } }, /bounds.lengthScale/],
    [{ crossValidation: { folds: 1 } }, /folds/],
    [{ scored: () => false }, /scored/],
  ])('refuses %j', async (options, message) => {
    const attempt = fitDense(problem, values, { noise: 0.3, ...options });
    await expect(attempt).rejects.toThrow(InputError);
    await expect(attempt).rejects.toThrow(message);
  });

  it('refuses data that cannot be fitted', async () => {
    const few = lineProblem({ count: 4, terms: 1 });
    await expect(fitDense(few, [1, 2, 3, 4], { noise: 1 })).rejects.toThrow(/at least 5 observations, but there are 4/);
    const level = range(40).map(() => 980_000.1);
    await expect(fitDense(lineProblem({ terms: 1 }), level, { noise: 'fit' })).rejects.toThrow(/no noise to fit/);
    await expect(fitDense(lineProblem({ gain: () => 0 }), values, { noise: 1 })).rejects.toThrow(/No observation/);
  });
});
