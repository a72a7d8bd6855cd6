/** Fitting, updating, sampling and survey design, through the library. */

import { simulateSurvey, type Visit } from '../../src/design/campaign.ts';
import { fitPrior } from '../../src/fit/fit.ts';
import { gravity } from '../../src/operators/operator.ts';
import { Posterior } from '../../src/posterior/posterior.ts';
import type { Prior } from '../../src/prior/prior.ts';
import { surfaceSites } from '../../src/project/input/ground.ts';
import { thousands } from '../../src/support/wording.ts';
import { checkAnswer, median } from '../kernels/record.ts';
import { sumOver } from '../kernels/reference.ts';
import { peakResidentBytes, repeated, SCALES, type Suite, stopwatch } from './context.ts';
import {
  checkAgreement,
  checkFitsData,
  checkPlausible,
  checkPosterior,
  fieldsOf,
  invert,
  observe,
  type SimulatedSurvey,
  simulate,
  sizeOf,
  zScore,
} from './survey.ts';

const UPDATES = 7;

export const update: Suite = async ({ device, size, scratch }) => {
  const { cell, stations } = SCALES[size];
  const survey = await simulate(device, cell, stations + UPDATES);
  const earlier = { ...survey, stations: survey.stations.slice(0, stations), values: survey.values.slice(0, stations) };
  const [seconds, { posterior, fields }] = await stopwatch(async () => {
    const posterior = await Posterior.create(device, survey.mesh, survey.prior);
    await observe(posterior, survey, 0, stations);
    return { posterior, fields: await fieldsOf(posterior) };
  });
  const whole = { name: 'inversion in the library', size: sizeOf(earlier), seconds, samples: [seconds] };
  const wholeError = checkPosterior(whole.name, scratch, earlier, fields);

  const name = 'one more observation';
  const samples: number[] = [];
  for (let next = stations; next < stations + UPDATES; next++) {
    samples.push((await stopwatch(() => observe(posterior, survey, next, next + 1)))[0]);
  }
  const updated = await fieldsOf(posterior);
  posterior.dispose();
  checkPosterior('The batch that checks the update', scratch, survey, await invert(device, survey));
  const error = checkPosterior(name, scratch, survey, updated);
  const ratios = { [whole.name]: median(samples) / seconds };
  return [
    { ...whole, error: wholeError },
    { name, size: whole.size, seconds: median(samples), samples, error, ratios },
  ];
};

export const samples: Suite = async ({ device, size, scratch }) => {
  const { cell, stations, samples: count } = SCALES[size];
  const survey = await simulate(device, cell, stations);
  const posterior = await Posterior.create(device, survey.mesh, survey.prior);
  await observe(posterior, survey, 0, stations);
  const fields = await fieldsOf(posterior);
  const name = `${count} posterior samples`;
  checkPosterior(name, scratch, survey, fields);
  const timed = await repeated(size, async () => {
    const [seconds, { samples: drawn }] = await stopwatch(() => posterior.sample({ count }));
    const meanSquare = sumOver(count, (i) => zScore(drawn[i], fields) ** 2) / count;
    const variance = checkAnswer(`${name}, in their variance,`, [meanSquare], [1], 1 / Math.sqrt(count));
    return { seconds, error: Math.max(variance, checkFitsData(name, survey, drawn[count - 1])) };
  });
  posterior.dispose();
  return [{ name, size: sizeOf(survey), ...timed }];
};

export const fit: Suite = async ({ device, size }) => {
  const { cell, stations } = SCALES[size];
  const survey = await simulate(device, cell, stations);
  const { mesh, values, noise } = survey;
  const likelihood = async (prior: Prior): Promise<number> => {
    const posterior = await Posterior.create(device, mesh, prior);
    await observe(posterior, survey, 0, stations);
    return posterior.nll().finally(() => posterior.dispose());
  };
  const name = "one kernel's fit";
  const atTruth = await likelihood(survey.prior);
  const timed = await repeated(size, async () => {
    const options = { kernel: survey.prior.kernel.name, noise, onWarning: (): void => {} };
    const [seconds, { prior, nll }] = await stopwatch(() =>
      fitPrior(device, mesh, gravity(survey.stations), values, options),
    );
    // The maximum is at least the true prior's likelihood, and an inversion with the fitted prior confirms it.
    checkAnswer(`${name}, against the true prior,`, [Math.max(nll, atTruth)], [atTruth], 0.1);
    return { seconds, error: checkAnswer(name, [nll], [await likelihood(prior)], 0.1) };
  });
  return [{ name, size: sizeOf(survey), ...timed }];
};

/** The paper's walk: by wIVR, from the shore, within three cells of the last site. */
export function walkOn(posterior: Posterior, survey: SimulatedSurvey, steps: number): Promise<Visit[]> {
  const candidates = surfaceSites(survey.mesh, () => true).filter(([x, y]) => survey.ground(x, y) > 0);
  return simulateSurvey(posterior, survey.truth, {
    candidates,
    steps,
    start: candidates[0].slice(0, 2),
    radius: 3 * survey.cell,
    noise: survey.noise,
    criterion: 'wivr',
    excursion: { above: survey.threshold },
  });
}

export const walk: Suite = async ({ device, size }) => {
  const { cell, steps } = SCALES[size];
  const survey = await simulate(device, cell, 0);
  const posterior = await Posterior.create(device, survey.mesh, survey.prior);
  const [seconds, visits] = await stopwatch(() => walkOn(posterior, survey, steps));
  const memory = { peakResidentBytes: peakResidentBytes(), peakDeviceBytes: device.backend.counters.peakDeviceBytes };
  const fields = await fieldsOf(posterior);
  posterior.dispose();

  const name = `walk of ${steps} steps`;
  checkAnswer(
    `${name}, in its distinct sites,`,
    [new Set(visits.map(({ candidate }) => candidate)).size],
    [steps],
    0.5,
  );
  const stations = visits.map(({ position }) => position);
  const walked = { ...survey, stations, values: Float64Array.from(visits, ({ observed }) => observed ?? Number.NaN) };
  checkPlausible(name, walked, fields);
  const error = checkAgreement(`${name}, against one batch`, walked, fields, await invert(device, walked), 2);
  const problem = `${thousands(survey.mesh.count)} cells, radius ${3 * cell} m`;
  return [{ name, size: problem, seconds, samples: [seconds], error, ...memory }];
};
