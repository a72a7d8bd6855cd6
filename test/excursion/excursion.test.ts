import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { coverage, plugInSet } from '../../src/excursion/coverage.ts';
import { boundariesOf } from '../../src/excursion/set.ts';
import { detectionRates, excursionVolume, expectedVolume, summariseVolumes } from '../../src/excursion/volume.ts';
import { vorobevDeviation, vorobevExpectation, vorobevQuantile } from '../../src/excursion/vorobev.ts';
import { PointSet } from '../../src/mesh/points.ts';
import { TensorMesh } from '../../src/mesh/tensor-mesh.ts';
import { InputError } from '../../src/support/errors.ts';

const cellsOf = (volumes) => new PointSet(new Float64Array(3 * volumes.length), volumes);
const union = (...ends) => ({ intervals: ends.flatMap((low, k) => (k % 2 ? [] : [[low, ends[k + 1]] as const])) });

describe('sets of values', () => {
  it.each([
    [{ above: 0 }, [0], false],
    [{ below: 2 }, [2], true],
    [{ above: 1, below: 2 }, [1, 2], false],
    [union(5, 6, 1, 3, 2, 4, 6, 7, 1.5, 2), [1, 4, 5, 7], false],
    [union(3, Infinity, -Infinity, 0, -Infinity, 1), [1, 3], true],
    [union(-Infinity, Infinity), [], true],
  ])('finds the boundaries of %j', (excursion, boundaries, startsInside) => {
    expect(boundariesOf(excursion)).toEqual({ boundaries, startsInside });
  });

  it.each([
    [{}, /either/],
    [undefined, /either/],
    [{ above: 1, intervals: [[0, 1]] }, /either/],
    [{ above: Number.NaN }, /finite/],
    [{ above: 3, below: 1 }, /outside a band/],
    [{ intervals: [] }, /at least one/],
    [{ intervals: [1, 2] }, /intervals\[0\]/],
    [union(0, 1, 3, 2), /intervals\[1\]/],
  ])('refuses %j', (excursion, message) => {
    expect(() => boundariesOf(excursion as never)).toThrow(InputError);
    expect(() => boundariesOf(excursion as never)).toThrow(message);
  });
});

describe('coverage', () => {
  it('matches tabulated normal probabilities', () => {
    expect(coverage([10], [2], { above: 12 })[0]).toBeCloseTo(0.15865525393145707, 15);
    expect(coverage([10], [2], { above: 8, below: 12 })[0]).toBeCloseTo(0.6826894921370859, 15);
    expect(coverage([0], [1], union(-Infinity, -2, 2, Infinity))[0]).toBeCloseTo(0.04550026389635842, 15);
  });

  it.each([{ above: 10 }, { below: -10 }, { above: 10, below: 20 }, { above: -20, below: -10 }])(
    'keeps its digits in the tail %j',
    (excursion) => {
      expect(coverage([0], [1], excursion)[0] / 7.619853024160527e-24).toBeCloseTo(1, 12);
    },
  );

  it('is the plug-in set where the field is known', () => {
    expect([...coverage([0, 1, 2, 3], [0, 0, 0, 0], { above: 1, below: 2 })]).toEqual([0, 1, 1, 0]);
    expect([...plugInSet([0, 1, 2, 3], { above: 1, below: 2 })]).toEqual([0, 1, 1, 0]);
    expect([...coverage([0, 2], [5e-324, 5e-324], { above: 1 })]).toEqual([0, 1]);
  });

  it('adds up to 1 with the complement', () => {
    const value = fc.double({ min: -50, max: 50, noNaN: true });
    fc.assert(
      fc.property(value, value, fc.double({ min: 1e-3, max: 30, noNaN: true }), (mean, low, std) => {
        const inside = coverage([mean], [std], union(low, low + 3))[0];
        expect(inside + coverage([mean], [std], union(-Infinity, low, low + 3, Infinity))[0]).toBeCloseTo(1, 14);
      }),
      { seed: 1 },
    );
  });

  it('names the bad entry', () => {
    expect(() => coverage([0, Number.NaN], [1, 1], { above: 0 })).toThrow(/mean\[1\]/);
    expect(() => coverage([0], [-1], { above: 0 })).toThrow(/std\[0\].*at least 0/);
    expect(() => coverage([0], [1, 1], { above: 0 })).toThrow(/2 entries.*1 cells/);
  });
});

describe("Vorob'ev sets", () => {
  it('weights the expectation and the deviation by volume', () => {
    const [p, domain] = [[0.2, 0.9, 0.5, 0.4], cellsOf([10, 1, 2, 4])];
    const set = vorobevExpectation(p, domain);
    expect(expectedVolume(p, domain)).toBeCloseTo(5.5, 14);
    expect(set).toEqual({ members: Uint8Array.of(0, 1, 1, 1), level: 0.4, volume: 7 });
    expect(vorobevDeviation(p, set.members, domain)).toBeCloseTo(2 + 0.1 + 1 + 2.4, 14);
    expect([...vorobevQuantile(p, 0.5)]).toEqual([0, 1, 1, 0]);
  });

  it('agrees with a search through every quantile', () => {
    const probability = fc.oneof(
      fc.constantFrom(0, 0.125, 0.5, 1),
      fc.nat(1024).map((k) => k / 1024),
    );
    const cells = fc.array(fc.tuple(probability, fc.integer({ min: 1, max: 9 })), { minLength: 1, size: 'medium' });
    fc.assert(
      fc.property(cells, (list) => {
        const volumeAt = (level) => list.reduce((sum, [p, volume]) => sum + (p >= level ? volume : 0), 0);
        const expected = list.reduce((sum, [p, volume]) => sum + p * volume, 0);
        const levels = [...new Set([1, ...list.map(([p]) => p)])].sort((a, b) => b - a);
        const first = levels.findIndex((level) => volumeAt(level) >= expected);
        const level = levels[volumeAt(levels[first]) > 2 * expected ? first - 1 : first];
        const domain = cellsOf(list.map(([, volume]) => volume));
        expect(
          vorobevExpectation(
            Float64Array.from(list, ([p]) => p),
            domain,
          ),
        ).toEqual({
          members: Uint8Array.from(list, ([p]) => Number(p >= level)),
          level,
          volume: volumeAt(level),
        });
      }),
      { seed: 1, numRuns: 300 },
    );
  });

  it.each([8, 30, 1e9])('is empty for a threshold %d standard deviations away', (above) => {
    const p = coverage([0, 0.1, 0.1, -1], [1, 1, 1, 1], { above });
    expect(vorobevExpectation(p, cellsOf([1, 1, 1, 1]))).toEqual({ members: new Uint8Array(4), level: 1, volume: 0 });
  });

  it('is all or nothing under the prior, whichever is nearer', () => {
    expect(vorobevExpectation([0.1, 0.1, 0.1], cellsOf([1, 1, 1])).volume).toBe(0);
    expect(vorobevExpectation([0.7, 0.7, 0.7], cellsOf([1, 1, 1])).volume).toBe(3);
  });

  it('returns a known set, whatever the rounding of its volume', () => {
    const known = Uint8Array.from({ length: 5000 }, (_, i) => Number(i % 3 > 0));
    const domain = cellsOf(Array.from(known, (_, i) => 0.1 + Math.sin(i) ** 2));
    expect(vorobevExpectation(known, domain).members).toEqual(known);
  });

  it('refuses what is not a probability', () => {
    expect(() => vorobevExpectation([2], cellsOf([1]))).toThrow(/coverage\[0\].*from 0 to 1/);
    expect(() => vorobevQuantile([0.5], 50)).toThrow(/from 0 to 1/);
  });
});

describe('volumes', () => {
  it('counts the active cells of an uneven mesh', () => {
    const mesh = TensorMesh.fromEdges(
      [
        [0, 1, 3],
        [0, 10],
        [0, 1, 5],
      ],
      [1, 1, 0, 1],
    );
    expect(excursionVolume([5, 0, 7], { above: 5 }, mesh)).toBe(10 + 80);
  });

  it('summarises samples', () => {
    const summary = { count: 5, mean: 30, std: Math.sqrt(250), min: 10, p05: 12, median: 30, p95: 48, max: 50 };
    expect(summariseVolumes([50, 10, 30, 20, 40])).toEqual(summary);
    expect(summariseVolumes([7])).toMatchObject({ std: 0, p05: 7, max: 7 });
    expect(() => summariseVolumes([])).toThrow(InputError);
  });

  it('rates detection against the true set and its complement', () => {
    const domain = cellsOf([1, 3, 2, 8]);
    expect(detectionRates([1, 0, 1, 0], [1, 1, 0, 0], domain)).toEqual({ truePositives: 0.25, falsePositives: 0.2 });
    expect(detectionRates([0, 0, 0, 0], [0, 0, 0, 0], domain)).toEqual({ truePositives: 1, falsePositives: 0 });
  });
});
