import { rowsOf } from '../device/backend.ts';
import type { Device } from '../device/device.ts';
import { readEachRow } from '../device/host-rows.ts';
import { assembled, scoped } from '../device/scope.ts';
import { coverage } from '../excursion/coverage.ts';
import type { Excursion } from '../excursion/set.ts';
import type { Domain } from '../mesh/domain.ts';
import { cellValues, checkOperator, matrix, type Operator } from '../operators/operator.ts';
import { checkOperatorOn } from '../operators/row-source.ts';
import type { Correlation } from '../prior/kernel.ts';
import type { AnyPrior, CovarianceMethod, GaussianField, Prior, ProductPath } from '../prior/prior.ts';
import { fieldOf } from '../prior/registry.ts';
import { SolverContext } from '../solvers/context.ts';
import { SOLVERS } from '../solvers/registry.ts';
import type { ForecastVisitor, LeaveOneOut, Solver, SolverFacts, SolverOptions } from '../solvers/solver.ts';
import { describeTrends, type SurveyTrend, type TrendCoefficients } from '../solvers/trend.ts';
import { describeState } from '../state/describe.ts';
import { describeDomain, domainToBytes } from '../state/domain.ts';
import type { Segments } from '../state/format.ts';
import { StateReader, StateWriter } from '../state/manifest.ts';
import { savePrior } from '../state/prior.ts';
import type { StateStorage } from '../state/storage.ts';
import { finiteArray, positiveArray } from '../support/checks.ts';
import { InputError } from '../support/errors.ts';
import { Queue, type TaskOptions } from '../support/task.ts';
import { type SampleOptions, type Samples, samplePosterior } from './samples.ts';

/** The options of `Posterior.create`. */
export interface PosteriorOptions extends SolverOptions {
  /** How products with the prior covariance are computed. The default is `auto`. */
  readonly covariance?: CovarianceMethod;
}

/** The options of `Posterior.load`. */
export interface LoadOptions extends TaskOptions {
  /** How products with the prior covariance are computed. The default is `auto`. */
  readonly covariance?: CovarianceMethod;
  /** The function of the custom kernel that the posterior was saved with, if it had one. */
  readonly correlation?: Correlation;
}

/** The options of `save`. */
export interface SaveOptions extends TaskOptions {
  /** Any JSON value to keep with the posterior. `describeSaved` gives it back. */
  readonly notes?: unknown;
}

/** The options of `observe`. */
export interface ObserveOptions extends TaskOptions {
  /** The standard deviation of the noise: one for all values, or one for each. */
  readonly noise: number | ArrayLike<number>;
  /**
   * Where the iterative solver keeps its progress, and looks for it.
   * @internal
   */
  readonly workStorage?: StateStorage;
  /**
   * What a fit has made of these very observations. See `ObserveTask`.
   * @internal
   */
  readonly factor?: Float64Array[];
}

/** Noise-free readings, in their own unit. */
export interface Prediction {
  /** One for each row of the operator. */
  readonly mean: Float64Array;
  /** Without the noise of a reading. Infinite where it holds a trend that no data determine yet. */
  readonly variance: Float64Array;
}

/**
 * A Gaussian field conditioned on linear observations. Its covariance is never stored. Calls run in order.
 * Values over cells are in the prior's unit. Any call may reject with a `DeviceError`.
 */
export class Posterior<P extends AnyPrior = Prior> {
  /** The cells or points that it has a value for. */
  readonly domain: Domain;
  /** A checked copy of the prior that it started from. */
  readonly prior: P;
  /** How products with the prior covariance are computed. */
  readonly path: ProductPath;
  /**
   * Whether a plan's imagined readings are in it.
   * @internal
   */
  isPlanning = false;
  private readonly field: GaussianField;
  private readonly queue = new Queue();
  private isDisposed = false;

  /** @internal */
  readonly solver: Solver;

  private constructor(
    solver: Solver,
    private saved?: Segments,
  ) {
    this.solver = solver;
    this.field = solver.context.field;
    this.domain = this.field.domain;
    this.prior = this.field.prior as P;
    this.path = solver.context.productPlan.path;
  }

  /**
   * The prior, before any observation.
   * @throws InputError if the prior is impossible, or the domain does not fit in memory.
   */
  static create(device: Device, domain: Domain, prior: Prior, options?: PosteriorOptions): Promise<Posterior>;
  /** The same for any other kind of prior, whose type the posterior keeps. */
  static create<P extends AnyPrior>(
    device: Device,
    domain: Domain,
    prior: P,
    options?: PosteriorOptions,
  ): Promise<Posterior<P>>;
  /** The plain form again, since `ReturnType` takes the last. */
  static create(device: Device, domain: Domain, prior: Prior, options?: PosteriorOptions): Promise<Posterior>;
  static create(
    device: Device,
    domain: Domain,
    prior: AnyPrior,
    options: PosteriorOptions = {},
  ): Promise<Posterior<AnyPrior>> {
    return assembled(async (own) => {
      const { solver = 'direct' } = options;
      if (!Object.hasOwn(SOLVERS, solver))
        throw new InputError(`"${solver}" is not a solver. Use ${Object.keys(SOLVERS).join(' or ')}.`);
      const context = own(await SolverContext.create(device, fieldOf(domain, prior), options.covariance));
      return new Posterior<AnyPrior>(await SOLVERS[solver].create(context, options));
    });
  }

  /**
   * Opens what `save` wrote, on any device. `P` is the kind of prior that was saved.
   * @throws InputError if a file is missing or fails its checksum, or is of a newer format.
   */
  static load<P extends AnyPrior = Prior>(
    device: Device,
    storage: StateStorage,
    options?: LoadOptions,
  ): Promise<Posterior<P>>;
  /** The same for a stationary prior. */
  static load(device: Device, storage: StateStorage, options?: LoadOptions): Promise<Posterior>;
  static load(device: Device, storage: StateStorage, options: LoadOptions = {}): Promise<Posterior<AnyPrior>> {
    return assembled(async (own) => {
      const reader = await StateReader.open(storage);
      const { domain, prior } = await describeState(reader, options.correlation);
      const context = own(await SolverContext.create(device, fieldOf(domain, prior), options.covariance));
      return new Posterior(
        await SOLVERS[reader.contents.solver].load(context, reader, options),
        reader.contents.segments,
      );
    });
  }

  /** The number of observations so far. */
  get observations(): number {
    return this.solver.history.count;
  }

  /** Which solver it uses, and how far the iterative one's figures can be trusted. */
  get solverFacts(): SolverFacts {
    return this.solver.facts();
  }

  /**
   * Conditions on `values` = operator · field + noise. If it fails or is aborted, the posterior stays as it was.
   * @throws InputError if the arrays do not match the operator, and PrecisionError if the noise is too small for float32.
   */
  async observe(operator: Operator, values: ArrayLike<number>, options: ObserveOptions): Promise<void> {
    this.checkNotPlanning();
    checkOperatorOn(this.domain, operator);
    const observations = {
      operator,
      values: finiteArray('values', values, operator.count),
      noise: positiveArray('noise', options?.noise ?? Number.NaN, operator.count),
    };
    if (operator.count === 0) return;
    await this.exclusive(() => {
      checkOperatorOn(this.domain, operator, this.solver.history);
      return this.solver.observe(observations, options);
    });
  }

  /** Of each cell. */
  async mean(): Promise<Float64Array> {
    const [values, { centre, scale }] = [await this.scaledMoment(0), this.field];
    for (let i = 0; i < values.length; i++) values[i] = centre + scale * values[i];
    return values;
  }

  /** Of each cell. The iterative solver's is estimated from samples, and so are `std` and `coverage`. */
  async variance(): Promise<Float64Array> {
    const [values, { scale }] = [await this.scaledMoment(1), this.field];
    for (let i = 0; i < values.length; i++) values[i] = scale ** 2 * Math.max(0, values[i]);
    return values;
  }

  /** Each cell's standard deviation. */
  async std(): Promise<Float64Array> {
    const [values, { scale }] = [await this.scaledMoment(1), this.field];
    for (let i = 0; i < values.length; i++) values[i] = scale * Math.sqrt(Math.max(0, values[i]));
    return values;
  }

  /** The probability that each cell's value lies in the excursion. */
  async coverage(excursion: Excursion): Promise<Float64Array> {
    const [mean, std] = await Promise.all([this.mean(), this.std()]);
    return coverage(mean, std, excursion);
  }

  /** The current covariance times each vector: the columns of a thin matrix. */
  async multiply(vectors: readonly ArrayLike<number>[], task: TaskOptions = {}): Promise<Float64Array[]> {
    for (const [i, vector] of vectors.entries()) finiteArray(`Row ${i} of the operator`, vector, this.domain.count);
    return this.crossCovariance(matrix(vectors), task);
  }

  /** Of two cells. */
  async covariance(cell: number, other: number): Promise<number> {
    return (await this.covarianceBlock([cell], [other]))[0][0];
  }

  /** Of one cell with every cell. */
  async covarianceRow(cell: number): Promise<Float64Array> {
    return (await this.crossCovariance(cellValues([cell]), {}))[0];
  }

  /** One array for each of `rows`, with an entry for each of `columns`. It costs one product for each row. */
  async covarianceBlock(
    rows: ArrayLike<number>,
    columns: ArrayLike<number>,
    task: TaskOptions = {},
  ): Promise<Float64Array[]> {
    checkOperatorOn(this.domain, cellValues(columns));
    return this.crossCovariance(cellValues(rows), task, Array.from(columns));
  }

  /** What the operator would read, with its trend if it has one. */
  async predict(operator: Operator, task: TaskOptions = {}): Promise<Prediction> {
    const { scale } = this.field;
    const [mean, variance] = [0, 1].map(() => new Float64Array(checkOperator(operator).count));
    await this.forecast(
      operator,
      task,
      async (_, forecasts, first) => {
        for (const [i, reading] of forecasts.entries()) {
          mean[first + i] = scale * reading.mean;
          variance[first + i] = scale ** 2 * reading.variance;
        }
      },
      false,
    );
    return { mean, variance };
  }

  /** The posterior mean of every observation so far, in order. It needs no work on the device. */
  fitted(): Promise<Float64Array> {
    return this.exclusive(async () => this.solver.fitted());
  }

  /** The negative log likelihood of all data so far, with its 2π term. With a trend, the restricted likelihood. */
  nll(): Promise<number> {
    return this.exclusive(async () => this.solver.nll());
  }

  /** The regional field of the first readings that had a trend, if any had. */
  async trend(): Promise<TrendCoefficients | undefined> {
    const [first] = await this.trends();
    return first && { origin: first.origin, mean: first.mean, std: first.std };
  }

  /** The regional field of each survey and component that has one, in the order in which they were first observed. */
  trends(): Promise<SurveyTrend[]> {
    const { solver, domain, field } = this;
    return this.exclusive(async () => describeTrends(solver.trend(), solver.history, domain, field.scale));
  }

  /** Draws from the posterior, by residual kriging. */
  sample(options: SampleOptions): Promise<Samples> {
    return this.exclusive(() => samplePosterior(this.solver, options));
  }

  /** Saves it whole or not at all. Saving again to the same place writes only what has changed. */
  save(storage: StateStorage, options: SaveOptions = {}): Promise<void> {
    return this.exclusive(async () => {
      this.checkNotPlanning();
      const writer = await StateWriter.open(storage, this.saved);
      await writer.writeRows('domain', 1, 1, async () => domainToBytes(this.domain));
      const solved = await this.solver.save(writer, options);
      await writer.commit({
        prior: await savePrior(this.field.prior, writer),
        domain: describeDomain(this.domain),
        ...solved,
        notes: options.notes,
      });
      this.saved = writer.segments;
    });
  }

  /** Frees its memory. The device stays open. */
  dispose(): void {
    this.isDisposed = true;
    this.solver.dispose();
  }

  /**
   * Calls `use` with the prediction of each observation from the others. It costs p³ / 3 operations on the host.
   * @internal
   */
  leaveOneOut<T>(use: (predictions: LeaveOneOut) => T): Promise<T> {
    return this.exclusive(async () => use(this.solver.leaveOneOut()));
  }

  /**
   * Runs `job` after those asked for earlier, so that no call sees half a stage.
   * @internal
   */
  exclusive<T>(job: () => Promise<T>): Promise<T> {
    return this.queue.run(() => {
      if (this.isDisposed) throw new Error('This posterior has been disposed.');
      return job();
    });
  }

  /**
   * A plan's imagined readings are about to be taken out again, so nothing may build on them.
   * @internal
   */
  checkNotPlanning(): void {
    if (this.isPlanning) throw new Error('This posterior is being used to plan a survey. Wait for the plan to finish.');
  }

  private scaledMoment(row: 0 | 1): Promise<Float64Array> {
    const { context } = this.solver;
    return this.exclusive(() =>
      scoped(async (own) => {
        const block = own(await context.allocate(row + 1));
        await this.solver.writeMoments(rowsOf(block));
        const scaled = new Float32Array(this.domain.count);
        await context.backend.read(rowsOf(block, row, 1), scaled);
        return new Float64Array(scaled);
      }),
    );
  }

  private forecast(
    operator: Operator,
    task: TaskOptions,
    visit: ForecastVisitor,
    needsCovariances = true,
  ): Promise<void> {
    return this.exclusive(() => {
      checkOperatorOn(this.domain, operator, this.solver.history);
      return this.solver.forecast(operator, task, visit, needsCovariances);
    });
  }

  private async crossCovariance(
    operator: Operator,
    task: TaskOptions,
    columns?: readonly number[],
  ): Promise<Float64Array[]> {
    const products: Float64Array[] = [];
    await this.forecast(operator, task, (rows, forecasts) =>
      readEachRow(this.solver.context.backend, rows, (values, i) => {
        const factor = this.field.scale ** 2 * forecasts[i].scale;
        products.push(new Float64Array(columns?.map((cell) => values[cell]) ?? values).map((value) => factor * value));
      }),
    );
    return products;
  }
}
