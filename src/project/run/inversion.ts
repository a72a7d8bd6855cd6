import type { Device } from '../../device/device.ts';
import { assembled } from '../../device/scope.ts';
import { flatPoints, type Points } from '../../mesh/points.ts';
import type { TensorMesh } from '../../mesh/tensor-mesh.ts';
import { type Operator, stack } from '../../operators/operator.ts';
import { VERTICAL_GRAVITY } from '../../physics/gravity/gravity.ts';
import type { Relief } from '../../physics/gravity/terrain-effect.ts';
import { type ObserveOptions, Posterior } from '../../posterior/posterior.ts';
import type { CheckedPrior } from '../../prior/geological/check.ts';
import type { StateStorage } from '../../state/storage.ts';
import { finiteArray, positiveArray } from '../../support/checks.ts';
import { InputError } from '../../support/errors.ts';
import { median } from '../../support/statistics.ts';
import { allDone } from '../../support/task.ts';
import { joinArrays } from '../input/bad-rows.ts';
import { baseName } from '../input/file-source.ts';
import { seated } from '../input/footing.ts';
import type { Measurement, Problem, Series } from '../input/problem.ts';
import { anomalyIn, type Reduction, reduce, reductionFor } from '../input/reduction.ts';
import { newMeasurement, operatorAt, unitOf } from '../input/series.ts';
import { warnOf } from '../input/warnings.ts';
import { repeatedReadings } from './added-readings.ts';
import { missingDensity } from './check.ts';
import { chosenObservations, type PriorChoice } from './choose-prior.ts';
import { flatTopsError } from './flat-tops.ts';
import type { ResultOutput } from './output.ts';
import { resultOf } from './posterior-result.ts';
import { priorSummary } from './prior-summary.ts';
import {
  filesOf,
  indexOfSeries,
  newStationNumbers,
  type RunRecord,
  readingsOfSeries,
  type SeriesRecord,
  stationRecord,
} from './record.ts';
import type { CriterionMap, Result } from './result.ts';
import type { Run } from './run.ts';
import { describeStored, notesOf } from './stored-notes.ts';
import { openRelief, saveRelief } from './stored-relief.ts';
import { withWarnings, writeSummary } from './summary.ts';
import { writeFields } from './write-result.ts';

/** More readings of one series, in its unit and in the mesh's metres. */
export interface NewReadings {
  /** The default is the first. One that the result lacks is added to it. */
  readonly series?: SeriesRecord;
  readonly positions: Points;
  readonly readings?: ArrayLike<number>;
  /** If it is left out or `fit`, the noise that the result was given or fitted. */
  readonly noise?: number | ArrayLike<number> | 'fit';
  readonly names?: readonly string[];
  readonly file?: string;
  /** The header of the readings may say which anomaly they are. Otherwise they are like the survey's first. */
  readonly columns?: Series['columns'];
}

/** New readings after their checks and their reduction. */
interface CheckedReadings extends Pick<NewReadings, 'file' | 'names'> {
  readonly source: string;
  readonly series: SeriesRecord;
  readonly positions: Float64Array;
  readonly readings: Float64Array;
  readonly noise: Float64Array;
  readonly operator: Operator;
}

/** A live posterior with the survey that it came from. */
export class Inversion {
  readonly mesh: TensorMesh;

  private constructor(
    private readonly device: Device,
    readonly posterior: Posterior<CheckedPrior>,
    public record: RunRecord,
    private readonly relief: Relief | undefined,
  ) {
    this.mesh = posterior.domain as TensorMesh;
  }

  /** The posterior given the problem's data, if it has any. `choice` comes from `choosePrior`. `solve` makes that posterior another way. */
  static create(
    device: Device,
    problem: Problem,
    choice: PriorChoice,
    run: Run,
    earlierWork?: Pick<ObserveOptions, 'workStorage' | 'factor'>,
    solve?: () => Promise<Posterior<CheckedPrior>>,
  ): Promise<Inversion> {
    return run.timed('invert', () =>
      assembled(async (own) => {
        const { kind: solver, stdSamples } = problem.solver;
        const posterior = own(
          await (solve?.() ?? Posterior.create(device, problem.mesh, choice.prior, { ...run, solver, stdSamples })),
        );
        const { operator, values, noise, series } = chosenObservations(problem, choice);
        if (!solve) await posterior.observe(operator, values, { ...run, ...earlierWork, noise });
        const medians = problem.series.map((_, index) => median(noise.filter((_, i) => series[i] === index)));
        const { mean, std } = priorSummary(posterior.prior);
        warnOf(run, flatTopsError(problem, Math.hypot(mean, std), medians));
        const record = firstRecord(problem, choice, noise.slice(problem.boreholes?.count), run);
        return new Inversion(device, posterior, record, problem.series.find(({ relief }) => relief)?.relief);
      }),
    );
  }

  /** Reopens what `save` wrote. */
  static open(device: Device, state: StateStorage, run: Run): Promise<Inversion> {
    return run.timed('load', async () => {
      const { record } = await describeStored(state);
      const relief = record.relief && (await openRelief(state, record.relief));
      return new Inversion(device, await Posterior.load<CheckedPrior>(device, state, run), record, relief);
    });
  }

  /**
   * Conditions on more readings, with their survey's base and trend. An earlier plan no longer applies, and is dropped.
   * They go in together, because the iterative solver solves for all readings again each time.
   */
  async add(all: readonly NewReadings[], run: Run, workStorage?: StateStorage): Promise<void> {
    const checked: CheckedReadings[] = [];
    for (const each of all) checked.push(await this.checked(each, run));
    const [values, noise] = (['readings', 'noise'] as const).map((key) => joinArrays(checked.map((each) => each[key])));
    const operator = stack(checked.map((each) => each.operator));
    await run.timed('invert', () => this.posterior.observe(operator, values, { ...run, noise, workStorage }));
    for (const each of checked) this.recordAdded(each, run);
  }

  private async checked(
    { file, names, columns = {}, series = this.record.series[0], ...given }: NewReadings,
    run: Run,
  ): Promise<CheckedReadings> {
    const positions = flatPoints('positions', given.positions);
    const source = file ?? 'The new data';
    const noise = given.noise === undefined || given.noise === 'fit' ? series.noise : given.noise;
    if (noise === undefined) throw unknownNoise(source, series);
    const raw = finiteArray('readings', given.readings ?? [], positions.length / 3);
    const readings = await this.reduced({ file: source, positions, readings: raw, columns }, series, run);
    const operator = operatorAt(series, seated(positions, this.mesh.ground, series.settings.footing));
    return {
      file,
      source,
      names,
      series,
      positions,
      readings,
      noise: positiveArray('noise', noise, raw.length),
      operator,
    };
  }

  private recordAdded({ file, source, names, series, positions, readings, noise }: CheckedReadings, run: Run): void {
    const { stations, files, simulated } = this.record;
    if (indexOfSeries(this.record, series) < 0)
      this.record = { ...this.record, series: [...this.record.series, series] };
    const index = indexOfSeries(this.record, series);
    warnOf(
      run,
      repeatedReadings(readingsOfSeries(stations, index), source, positions, readings),
      simulated > 0
        ? `This result holds ${simulated} simulated readings too. For real data alone, invert them without design.truth.`
        : undefined,
    );
    this.recordReadings(index, positions, readings, noise, names);
    const added = file && {
      'Added stations': [...new Set([files['Added stations']?.split(', ') ?? [], baseName(file)].flat())].join(', '),
    };
    this.record = {
      ...this.record,
      files: { ...files, ...added },
      added: (this.record.added ?? 0) + readings.length,
      warnings: withWarnings(this.record, run),
      plan: undefined,
    };
  }

  /** New readings, reduced as the survey's first were. */
  private async reduced(stations: Parameters<typeof reduce>[0], series: Measurement, run: Run): Promise<Float64Array> {
    const { settings, component } = series;
    if (component !== VERTICAL_GRAVITY) return stations.readings;
    const anomaly = anomalyIn(stations);
    if (!this.relief) {
      const { observed } = readingsOfSeries(this.record.stations, indexOfSeries(this.record, series));
      const wasAbsolute = median(observed) > 1e5;
      if (anomaly !== 'observed' || wasAbsolute) return stations.readings;
      throw new InputError(
        `${stations.file}: the readings are absolute gravity, but the result's are anomalies. Reduce them in the same way.`,
      );
    }
    const reduction = reductionFor(anomaly, (settings.reduction ?? 'none') as Reduction);
    if (reduction === 'none') return stations.readings;
    return (await reduce(stations, reduction, { ...settings, relief: this.relief }, run)).bouguer as Float64Array;
  }

  /** Takes note of readings that reached the posterior directly, as through a `Survey`. */
  recordReadings(
    series: number,
    positions: ArrayLike<number>,
    readings: ArrayLike<number>,
    noise: number | ArrayLike<number>,
    names?: readonly string[],
  ): void {
    const earlier = this.record.stations;
    const blanks = ({ length }: ArrayLike<number>): string[] => new Array(length).fill('');
    const stations = {
      series: earlier.series.concat(new Array(readings.length).fill(series)),
      numbers: earlier.numbers.concat(newStationNumbers(this.record, series, positions)),
      positions: earlier.positions.concat(Array.from(positions)),
      observed: earlier.observed.concat(Array.from(readings)),
      noise: earlier.noise.concat(Array.from(positiveArray('noise', noise, readings.length))),
      predicted: [],
      names: (earlier.names || names) && (earlier.names ?? blanks(earlier.observed)).concat(names ?? blanks(readings)),
    };
    this.record = { ...this.record, stations };
  }

  /** The fields, the predictions and the summary, as they are now. Samples' `inclusionLevels` enlarge the conservative set. */
  result(run: Run, inclusionLevels?: readonly number[]): Promise<Result> {
    return resultOf(this.device, this.posterior, this.record, run, inclusionLevels);
  }

  /** Writes state/, the fields, the report and summary.json. */
  async save(output: ResultOutput, run: Run, criterionMap?: CriterionMap): Promise<Result> {
    const result = await run.timed('write', async () => {
      if (this.relief && !this.record.relief)
        this.record = { ...this.record, relief: await saveRelief(output.state, this.relief) };
      const fields = { ...(await this.result(run)), criterionMap };
      // The state waits on the disk while the fields keep this thread busy.
      await allDone([
        this.posterior.save(output.state, { ...run, notes: notesOf(fields.record) }),
        writeFields(output, fields, { signal: run.signal }),
      ]);
      return fields;
    });
    return { ...result, summary: await writeSummary(output, result.summary, run) };
  }

  dispose(): void {
    this.posterior.dispose();
  }
}

export function unknownNoise(source: string, series: Measurement): InputError {
  return new InputError(
    `${source} has no sd column, and the result has no one noise to assume. Add the column, or give --noise in ${unitOf(series)}.`,
  );
}

/** The problem's series, and then what its design measures, if that is something else. */
function seriesRecords(problem: Problem, choice: PriorChoice): SeriesRecord[] {
  const { series, design } = problem;
  const planned = design?.measurement ?? series[0] ?? newMeasurement(problem, 'stations');
  return [...new Set<Measurement>([...series, planned])].map((each, index) => {
    const { survey, component, parameters, clearance, settings } = each;
    const { trend = 'none', noise } = choice.series[index] ?? {};
    const given = settings.noise === 'fit' ? undefined : settings.noise;
    return {
      survey,
      component,
      parameters,
      clearance: (each === planned ? problem.project.design?.clearance : undefined) ?? clearance,
      settings: { ...settings, trend: trend === 'none' ? undefined : trend },
      noise: noise ?? given ?? (each === planned ? problem.project.design?.noise : undefined),
      isNoiseFitted: noise !== undefined,
    };
  });
}

function firstRecord(problem: Problem, choice: PriorChoice, noise: readonly number[], run: Run): RunRecord {
  const { property, crs, excursion, extrapolatedColumns, heightsInDoubt } = problem;
  return {
    name: baseName(problem.name),
    property: property.name,
    crs,
    files: filesOf(problem),
    notes: [...problem.notes, ...(choice.notes ?? [])],
    warnings: withWarnings(choice, run),
    ground: new Float32Array(problem.ground),
    extrapolatedColumns,
    excursion,
    series: seriesRecords(problem, choice),
    missingDensity: problem.series.map(missingDensity).find((density) => density !== undefined),
    meshIsGiven: !problem.meshChoice,
    heightsInDoubt,
    fitWarnings: choice.fitWarnings,
    fitted: choice.fitted,
    solverReason: problem.solver.reason,
    boreholes: problem.boreholes?.count ?? 0,
    simulated: 0,
    stations: stationRecord(problem.series, noise),
    fit: choice.fit,
  };
}
