import {
  type CampaignOptions,
  observeEverywhere,
  planSurvey,
  simulateSurvey,
  type Visit,
} from '../../design/campaign.ts';
import { FirstMap } from '../../design/first-map.ts';
import type { Device } from '../../device/device.ts';
import { scoped } from '../../device/scope.ts';
import { plugInSet } from '../../excursion/coverage.ts';
import { detectionRates, expectedVolume, weightedVolume } from '../../excursion/volume.ts';
import { vorobevDeviation, vorobevExpectation } from '../../excursion/vorobev.ts';
import { writeCsv } from '../../formats/tables/csv.ts';
import type { Points } from '../../mesh/points.ts';
import type { Operator } from '../../operators/operator.ts';
import type { Posterior } from '../../posterior/posterior.ts';
import type { AnyPrior } from '../../prior/prior.ts';
import type { TaskOptions } from '../../support/task.ts';
import type { DesignSettings, Measurement, Problem } from '../input/problem.ts';
import { operatorAt } from '../input/series.ts';
import { choosePrior } from './choose-prior.ts';
import { type DesignProgress, designProgress } from './design-progress.ts';
import { Inversion } from './inversion.ts';
import type { ResultOutput } from './output.ts';
import type { Accuracy } from './record.ts';
import type { Result } from './result.ts';
import type { Run } from './run.ts';
import { axisColumns } from './write-result.ts';

export interface DesignOptions {
  /** Whether to score every candidate as of the first step, for criterion.csv. The default is true. */
  readonly map?: boolean;
  /** Adds the figures of the limiting distribution. */
  readonly limit?: boolean;
  /** Receives the number of steps that an interrupted run has already taken. */
  readonly onResume?: (steps: number) => void;
  /** Receives all visits so far, after each new step. */
  readonly onVisit?: (visits: readonly Visit[]) => void;
}

const SAVE_INTERVAL_MS = 500;

/** `lapilli design`, for a problem loaded with that purpose. It goes on from an interrupted run of the same problem. */
export function runDesign(
  device: Device,
  problem: Problem,
  output: ResultOutput,
  run: Run,
  options: DesignOptions = {},
): Promise<Result> {
  return scoped(async (own) => {
    const design = problem.design as DesignSettings;
    const { truth, candidates, costs, criterion } = design;
    const progress = designProgress(output.progress, problem);
    const choice = await progress.once('prior', () => choosePrior(device, problem, run));
    const known = (problem.series as readonly Measurement[]).indexOf(design.measurement);
    const series = known < 0 ? problem.series.length : known;
    const noise = design.noise ?? (choice.series[series].noise as number);
    const measure = (sites: Points): Operator => operatorAt(design.measurement, sites, choice.series[series]?.trend);
    const excursion = problem.excursion && { intervals: problem.excursion };
    const campaign = { ...run, ...design, noise, measure, excursion };

    const reachLimit = (): Promise<Accuracy> =>
      scoped(async (ownHere) => {
        const { posterior } = ownHere(await Inversion.create(device, problem, choice, run));
        await run.timed('limit', () => observeEverywhere(posterior, campaign));
        return accuracyOf(posterior, problem);
      });
    const limit = options.limit ? await progress.once('limit', reachLimit) : undefined;

    const inversion = own(await Inversion.create(device, problem, choice, run));
    const { posterior } = inversion;
    const scoring: TaskOptions = {
      ...run,
      onProgress: (at) => run.onProgress?.({ ...at, phase: 'scoring candidates' }),
    };
    const map =
      options.map === false ? undefined : own(await run.timed('map', () => FirstMap.start(posterior, campaign)));
    const forecast = map?.forecast.bind(map);
    const visits = await run.timed('design', () =>
      walk(posterior, truth, { ...campaign, forecast }, progress, options),
    );
    const scores = map && (await run.timed('map', () => progress.once('map', () => map.finish(scoring))));

    const sites = visits.flatMap(({ position }) => position);
    const gains = visits.map((visit) => visit.criterion);
    const observed = truth && visits.map((visit) => visit.observed as number);
    const cost = costs && visits.map(({ candidate }) => costs[candidate]);
    if (observed) inversion.recordReadings(series, sites, observed, noise);
    const plan = {
      series,
      criterion,
      candidates: candidates.length / 3,
      sites,
      gains,
      cost: cost?.reduce((sum, value) => sum + value, 0),
      ...(await accuracyOf(posterior, problem)),
      limit,
    };
    inversion.record = { ...inversion.record, simulated: observed?.length ?? 0, plan };
    const step = visits.map((_, i) => i + 1);
    await output.write('plan.csv', writeCsv({ step, ...axisColumns(sites), criterion: gains, observed, cost }));
    if (scores)
      await output.write('criterion.csv', writeCsv({ ...axisColumns(candidates), criterion: scores, cost: costs }));
    return inversion.save(output, run, scores && { positions: candidates, scores });
  });
}

async function walk(
  posterior: Posterior<AnyPrior>,
  truth: Float64Array | undefined,
  campaign: CampaignOptions,
  progress: DesignProgress,
  options: DesignOptions,
): Promise<Visit[]> {
  const resume = await progress.read('visits');
  if (resume) options.onResume?.(resume.length);
  let unsaved: readonly Visit[] | undefined;
  let savedAt = -Infinity;
  const save = async (): Promise<void> => {
    if (unsaved) await progress.write('visits', unsaved);
    [unsaved, savedAt] = [undefined, performance.now()];
  };
  const onVisit = async (visits: readonly Visit[]): Promise<void> => {
    unsaved = visits;
    if (performance.now() - savedAt > SAVE_INTERVAL_MS) await save();
    options.onVisit?.(visits);
  };
  const resumable = { ...campaign, resume, onVisit };
  try {
    return await (truth ? simulateSurvey(posterior, truth, resumable) : planSurvey(posterior, resumable));
  } finally {
    await save();
  }
}

async function accuracyOf(
  posterior: Posterior<AnyPrior>,
  { mesh, excursion: intervals, design }: Problem,
): Promise<Accuracy> {
  const volumes = mesh.volumes();
  const total = volumes.reduce((sum, volume) => sum + volume);
  const rmsStd = Math.sqrt(weightedVolume(await posterior.variance(), volumes) / total);
  if (!intervals) return { rmsStd };
  const probability = await posterior.coverage({ intervals });
  const { members } = vorobevExpectation(probability, mesh);
  const trueSet = design?.truth && plugInSet(design.truth, { intervals });
  return {
    rmsStd,
    expectedVolume: expectedVolume(probability, mesh),
    vorobevDeviation: vorobevDeviation(probability, members, mesh),
    ...(trueSet && { trueVolume: weightedVolume(trueSet, volumes), ...detectionRates(members, trueSet, mesh) }),
  };
}
