/** What a run reads off its posterior: the fields, the sets, the predictions and the summary. */
import type { Device } from '../../device/device.ts';
import { conservativeSet } from '../../excursion/conservative.ts';
import { coverage } from '../../excursion/coverage.ts';
import { expectedVolume } from '../../excursion/volume.ts';
import { vorobevDeviation, vorobevExpectation } from '../../excursion/vorobev.ts';
import { volumesOf } from '../../mesh/domain.ts';
import type { TensorMesh } from '../../mesh/tensor-mesh.ts';
import { propertyNamed } from '../../physics/registry.ts';
import type { Posterior } from '../../posterior/posterior.ts';
import type { CheckedPrior } from '../../prior/geological/check.ts';
import { setEvidence } from '../../report/evidence.ts';
import { about, unitOf } from '../input/series.ts';
import { warnOf } from '../input/warnings.ts';
import { checkResult } from './check.ts';
import { describeTrend } from './explain-fit.ts';
import { priorSummary } from './prior-summary.ts';
import { type PlanRecord, type RunRecord, readingsTable } from './record.ts';
import type { Result } from './result.ts';
import type { Run } from './run.ts';
import { deviceFacts, reductionFacts, runFacts, seriesFacts } from './summary.ts';

export async function resultOf(
  device: Device,
  posterior: Posterior<CheckedPrior>,
  earlier: RunRecord,
  run: Run,
  inclusionLevels?: readonly number[],
): Promise<Result> {
  const mesh = posterior.domain as TensorMesh;
  const { boreholes } = earlier;
  const predicted = Array.from((await posterior.fitted()).subarray(boreholes));
  const solver = { ...posterior.solverFacts, reason: earlier.solverReason };
  const isDirect = solver.kind === 'direct';
  const leaveOneOut = !isDirect
    ? undefined
    : await posterior.leaveOneOut((all) => ({
        residual: predicted.map((_, i) => all.residual(boreholes + i)),
        std: predicted.map((_, i) => all.std(boreholes + i)),
      }));
  const record = { ...earlier, stations: { ...earlier.stations, predicted, leaveOneOut } };
  const [mean, std] = [await posterior.mean(), solver.stdSamples === 0 ? undefined : await posterior.std()];
  warnOf(run, ...(await checkResult(posterior, record, mean, std)));
  if (record.excursion && !std) {
    run.onWarning(
      'With 0 samples there is no standard deviation, so the probability and the sets of [excursion] are left out. ' +
        'For them, invert again with --std-samples 64 (solver.stdSamples in a project file).',
    );
  }
  const probability = record.excursion && std && coverage(mean, std, { intervals: record.excursion });
  const vorobev = probability && vorobevExpectation(probability, mesh);
  const conservative = probability && conservativeSet(probability, mesh, { inclusionLevels });
  const { sites = [], gains: _, series: planned = 0, ...design } = record.plan ?? {};
  const series = await withTrends(posterior, record, std !== undefined);
  const facts = seriesFacts(propertyNamed(record.property), series, record.stations);
  const regionalFields = series.flatMap((each) =>
    each.trend ? about(each, series, `The regional field is ${describeTrend(each.trend, unitOf(each))}.`) : [],
  );
  const rowOf = new Map(readingsTable(series, record.stations).rows.map((reading, row) => [reading, row]));
  const summary = {
    ...facts,
    cells: mesh.count,
    observations: posterior.observations,
    boreholes: record.boreholes || undefined,
    simulated: record.simulated || undefined,
    prior: priorSummary(posterior.prior),
    fitted: record.fitted,
    noise: facts.surveys[0]?.noise,
    trend: facts.surveys[0]?.trend,
    solver,
    nll: isDirect ? await posterior.nll() : undefined,
    likelyVolume: probability && setEvidence(probability, volumesOf(mesh)).likelyVolume,
    expectedVolume: probability && expectedVolume(probability, mesh),
    vorobev: vorobev && {
      level: vorobev.level,
      volume: vorobev.volume,
      deviation: vorobevDeviation(probability, vorobev.members, mesh),
    },
    conservative: conservative && {
      probability: conservative.probability,
      level: conservative.level,
      volume: conservative.volume,
      method: conservative.method,
    },
    design: record.plan && {
      ...(design as PlanRecord),
      component: series[planned].component,
      steps: sites.length / 3,
    },
    crs: record.crs,
    reduction: reductionFacts(series),
    surface: mesh.ground ? ('ground' as const) : ('cells' as const),
    path: posterior.path,
    device: deviceFacts(device),
    ...runFacts(run, record),
    notes: [
      ...record.notes,
      ...(isDirect ? [] : [`The solver is the iterative one. ${solver.reason}`]),
      ...regionalFields,
    ],
    folds: record.fit?.folds,
    outliers: record.fit?.outliers?.map((outlier) => ({
      ...outlier,
      station: rowOf.get(outlier.station) as number,
      number: record.stations.numbers[outlier.station],
      name: record.stations.names?.[outlier.station],
    })),
    fits: record.fit?.kernels,
  };
  return {
    summary,
    record,
    mesh,
    prior: posterior.prior,
    mean: new Float32Array(mean),
    std: std && new Float32Array(std),
    probability: probability && new Float32Array(probability),
    vorobev: vorobev?.members,
    conservative: conservative?.members,
  };
}

async function withTrends(
  posterior: Posterior<CheckedPrior>,
  record: RunRecord,
  hasStd: boolean,
): Promise<Parameters<typeof seriesFacts>[1]> {
  const trends = await posterior.trends();
  return record.series.map((each) => {
    const own = trends.find(
      ({ survey, component }) => survey === each.settings.trendOwner && component === each.component,
    );
    return {
      ...each,
      trend: own && {
        kind: each.settings.trend,
        origin: own.origin,
        mean: own.mean,
        std: hasStd ? own.std : undefined,
      },
    };
  });
}
