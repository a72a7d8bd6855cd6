import { expect, it } from 'vitest';
import { simulatedNoise } from '../../src/design/campaign.ts';
import {
  detectionRates,
  forward,
  gravity,
  memoryStorage,
  Posterior,
  plugInSet,
  samplePrior,
  vorobevExpectation,
} from '../../src/node.ts';
import { fixedDesignRates } from '../../src/project/study/fixed-design.ts';
import { runStudy } from '../../src/project/study/study.ts';
import { hillMesh, hillStations, times } from '../support/dense.ts';
import { testDevice } from '../support/devices.ts';
import { owned, PRIOR } from '../support/posteriors.ts';

it('one inversion of a fixed design gives each truth the rates of its own inversion', async () => {
  const [device, mesh, stations] = [await testDevice(), hillMesh(), hillStations(20)];
  const { samples } = await samplePrior(device, mesh, { ...PRIOR, mean: 2450 }, { count: 3 });
  const design = { positions: Float64Array.from(stations.flat()), sites: times(20, (i) => i), stride: 12 };
  const rates = await fixedDesignRates({ device, mesh, prior: PRIOR, noise: 0.1 }, samples, design, {});

  const posterior = await owned(Posterior.create(device, mesh, PRIOR));
  const exact = await forward(device, mesh, gravity(stations), samples[2]);
  await posterior.observe(
    gravity(stations),
    exact.map((value, i) => value + 0.1 * simulatedNoise(2, i)),
    { noise: 0.1 },
  );
  const { members } = vorobevExpectation(await posterior.coverage({ above: 2600 }), mesh);
  const expected = detectionRates(members, plugInSet(samples[2], { above: 2600 }), mesh);
  expect(expected.truePositives).toBeGreaterThan(0);
  expect(rates[1][2]).toEqual([expect.objectContaining({ observations: 12 }), { observations: 20, ...expected }]);
});

it('the quick study resumes in the middle of a walk, and wIVR beats the random walk', async () => {
  const [device, store, abort] = [await testDevice(), memoryStorage(), new AbortController()];
  const onProgress = ({ phase, done }) => phase === 'walk 2 of 10: designing' && done === 27 && abort.abort();
  await expect(runStudy(device, 'quick', store, { signal: abort.signal, onProgress })).rejects.toThrow(/abort/i);
  const phases = new Set();
  const { scenarios } = await runStudy(device, 'quick', store, { onProgress: ({ phase }) => phases.add(phase) });
  expect([...phases].filter((phase) => !phase.startsWith('volcano'))[0]).toBe('walk 2 of 10: resuming');

  for (const { truths } of scenarios) {
    const mean = (rate) => truths.reduce((sum, truth) => sum + rate(truth).truePositives, 0) / truths.length;
    expect(mean(({ wivr }) => wivr.rates.at(-1))).toBeGreaterThan(mean(({ random }) => random.rates.at(-1)));
    expect(mean(({ limit }) => limit)).toBeGreaterThan(mean(({ wivr }) => wivr.rates.at(-1)));
    for (const { wivr } of truths)
      expect(wivr.rates.map((rate) => rate.observations)).toEqual(times(20, (i) => 2 * i + 2));
  }
});
