/** The paper's experiment in sequential design, on the example volcano. */

import { simulateSurvey, type Visit } from '../../design/campaign.ts';
import { Route } from '../../design/route.ts';
import type { Device } from '../../device/device.ts';
import { scoped } from '../../device/scope.ts';
import { plugInSet } from '../../excursion/coverage.ts';
import { excursionVolume } from '../../excursion/volume.ts';
import { Posterior } from '../../posterior/posterior.ts';
import { samplePrior } from '../../posterior/samples.ts';
import type { StudyData, StudyRates, StudyScenario, StudyTruth } from '../../report/study-data.ts';
import { Random } from '../../support/random.ts';
import type { TaskOptions } from '../../support/task.ts';
import { thousands } from '../../support/wording.ts';
import type { ResultOutput } from '../run/output.ts';
import { SavedProgress } from '../run/saved-progress.ts';
import { fixedDesignRates } from './fixed-design.ts';
import {
  QUANTILES,
  ratesOf,
  type StudySetup,
  type StudySize,
  studySetup,
  THRESHOLDS,
  withPhaseLabel,
} from './setting.ts';

const SEED = 0;
export const WALKS = THRESHOLDS.length * QUANTILES.length;
export const FIXED_DESIGNS = ['limit', 'static', 'random'] as const;
type FixedDesign = (typeof FIXED_DESIGNS)[number];

interface Walk {
  readonly visits: readonly Visit[];
  readonly rates: readonly StudyRates[];
  /** Present once the walk is finished. */
  readonly posteriorVolumes?: readonly number[];
}

type Parts = { volumes: number[][] } & Record<FixedDesign, StudyRates[][][]> & Record<`walk-${string}`, Walk>;

/** The set's volume in each prior sample, for each threshold. */
async function priorVolumes({ device, mesh, prior, priorSamples }: StudySetup, task: TaskOptions): Promise<number[][]> {
  const volumes: number[][] = THRESHOLDS.map(() => []);
  const onSample = (sample: Float32Array): void => {
    for (const [t, above] of THRESHOLDS.entries()) volumes[t].push(excursionVolume(sample, { above }, mesh));
  };
  await samplePrior(device, mesh, prior, { ...task, count: priorSamples, seed: SEED, onSample });
  return volumes;
}

/** The samples at the quantiles, drawn again by their numbers. */
async function truthsAt(
  { device, mesh, prior }: StudySetup,
  volumes: readonly number[],
  signal?: AbortSignal,
): Promise<Float32Array[]> {
  const order = [...volumes.keys()].sort((a, b) => volumes[a] - volumes[b]);
  const truths: Float32Array[] = [];
  for (const quantile of QUANTILES) {
    const first = order[Math.round(quantile * (order.length - 1))];
    truths.push(...(await samplePrior(device, mesh, prior, { signal, count: 1, seed: SEED, first })).samples);
  }
  return truths;
}

function randomWalk({ mesh, walk }: StudySetup): Route {
  const route = new Route(walk, mesh);
  while (route.visited.length < walk.steps) route.visit(route.randomAllowed(SEED) as number);
  return route;
}

async function wivrWalk(
  setting: StudySetup,
  { truth, seed, above }: { truth: Float32Array; seed: number; above: number },
  progress: SavedProgress<Parts>,
  task: TaskOptions,
): Promise<Walk> {
  const { device, mesh, prior, noise, walk, stride } = setting;
  const name = `walk-${above}-${seed}` as const;
  const earlier = await progress.read(name);
  if (earlier?.posteriorVolumes) return earlier;
  return scoped(async (own) => {
    const posterior = own(await Posterior.create(device, mesh, prior));
    const rates = [...(earlier?.rates ?? [])];
    const onVisit = async (visits: readonly Visit[]): Promise<void> => {
      if (visits.length % stride !== 0 && visits.length < walk.steps) return;
      rates.push(
        ratesOf(
          mesh,
          { mean: await posterior.mean(), std: await posterior.std(), observations: visits.length },
          truth,
          above,
        ),
      );
      await progress.write(name, { visits, rates });
    };
    const visits = await simulateSurvey(posterior, truth, {
      ...task,
      ...walk,
      noise,
      seed,
      excursion: { above },
      onVisit,
      resume: earlier?.visits,
    });
    const posteriorVolumes: number[] = [];
    const onSample = (sample: Float32Array): void =>
      void posteriorVolumes.push(excursionVolume(sample, { above }, mesh));
    await posterior.sample({ ...task, count: setting.posteriorSamples, seed, onSample });
    await progress.write(name, { visits, rates, posteriorVolumes });
    return { visits, rates, posteriorVolumes };
  });
}

/** Each part is read from `store` if it is there, and is otherwise computed and kept there. */
interface Study {
  readonly setting: StudySetup;
  readonly volumes: number[][];
  readonly truths: readonly Float32Array[];
  readonly route: Route;
  fixed(name: FixedDesign): Promise<StudyRates[][][]>;
  /** The walks are numbered by threshold, and then by truth. */
  walk(number: number): Promise<Walk>;
}

export async function openStudy(
  device: Device,
  size: StudySize,
  store: ResultOutput['progress'],
  task: TaskOptions,
): Promise<Study> {
  const setting = await studySetup(device, size, withPhaseLabel(task, 'volcano'));
  const { stations, walk } = setting;
  const progress = new SavedProgress<Parts>(store, 'study', size);
  const volumes = await progress.once('volumes', () => priorVolumes(setting, withPhaseLabel(task, 'prior volumes')));
  const truths = await truthsAt(setting, volumes[0], task.signal);
  const route = randomWalk(setting);
  const shuffled = (positions: Float64Array): number[] => [...new Random('limit').permutation(positions.length / 3)];
  const designs = {
    random: { positions: walk.candidates, sites: route.visited, stride: setting.stride },
    static: { positions: stations, sites: shuffled(stations), stride: Infinity },
    limit: { positions: walk.candidates, sites: shuffled(walk.candidates), stride: Infinity },
  };
  return {
    setting,
    volumes,
    truths,
    route,
    fixed: (name) =>
      progress.once(name, () => fixedDesignRates(setting, truths, designs[name], withPhaseLabel(task, name))),
    walk: (number) => {
      const [above, seed] = [THRESHOLDS[Math.floor(number / truths.length)], number % truths.length];
      const label = withPhaseLabel(task, `walk ${number + 1} of ${WALKS}`);
      return wivrWalk(setting, { truth: truths[seed], seed, above }, progress, label);
    },
  };
}

/** Each finished part, and each walk every few steps, is kept in `store`, so a later call goes on from there. */
export async function runStudy(
  device: Device,
  size: StudySize,
  store: ResultOutput['progress'],
  task: TaskOptions,
): Promise<StudyData> {
  const study = await openStudy(device, size, store, task);
  const { setting, volumes, truths, route } = study;
  const { mesh, ground, stations, walk } = setting;
  const random = await study.fixed('random');
  const staticSurvey = await study.fixed('static');
  const limit = await study.fixed('limit');

  const scenarios: StudyScenario[] = [];
  for (const [t, above] of THRESHOLDS.entries()) {
    const results: StudyTruth[] = [];
    for (const [k, truth] of truths.entries()) {
      const { visits, rates, posteriorVolumes } = await study.walk(t * truths.length + k);
      results.push({
        quantile: QUANTILES[k],
        set: plugInSet(truth, { above }),
        wivr: { sites: visits.flatMap((visit) => visit.position), rates, posteriorVolumes },
        random: { sites: route.visited.flatMap((site) => route.position(site)), rates: random[t][k] },
        staticSurvey: staticSurvey[t][k][0],
        limit: limit[t][k][0],
      });
    }
    scenarios.push({ threshold: above, priorVolumes: volumes[t], truths: results });
  }
  const notes = [
    `A synthetic volcano of ${thousands(mesh.count)} cells, with the paper's prior. It is not Stromboli.`,
    `Each walk takes ${walk.steps} steps of at most ${walk.radius} m among ${thousands(route.count)} sites. ` +
      `The static survey has ${stations.length / 3} stations.`,
  ];
  return { mesh, ground, scenarios, notes };
}
