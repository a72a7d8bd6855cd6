/**
 * What a posterior asks of the method that conditions it. Each method has a folder beside this file. All but the
 * observations themselves is in terms of the scaled field of `GaussianField`.
 */
import type { Resource, Rows } from '../device/backend.ts';
import type { MemoryPlan } from '../device/planner/memory.ts';
import type { Operator } from '../operators/operator.ts';
import type { Sampler } from '../prior/prior.ts';
import type { SolverState } from '../state/format.ts';
import type { StateReader, StateWriter } from '../state/manifest.ts';
import type { StateStorage } from '../state/storage.ts';
import type { TaskOptions } from '../support/task.ts';
import type { SolverContext } from './context.ts';
import type { TrendEstimate, TrendVector } from './trend.ts';

/** `direct` is exact throughout. `iterative` reaches far more readings, and samples the standard deviation. */
export type SolverName = 'direct' | 'iterative';

export const DEFAULT_STD_SAMPLES = 64;

/** How a posterior is conditioned. */
export interface SolverOptions {
  /** The default is `direct`. */
  readonly solver?: SolverName;
  /** The samples from which the iterative solver estimates the standard deviation. The default is 64. With 0 it has none. */
  readonly stdSamples?: number;
}

/** How a posterior was conditioned. The direct solver has only a `kind`. */
export interface SolverFacts {
  /** The solver that was used. */
  readonly kind: SolverName;
  /** Those that the mean took. */
  readonly iterations?: number;
  /** The samples that the standard deviation was estimated from. */
  readonly stdSamples?: number;
  /** The expected relative error of a cell's standard deviation, as a root mean square over the cells. */
  readonly stdError?: number;
  /** The most by which the fast readings differed from those of exact prisms, as a share of the noise. */
  readonly operatorError?: number;
}

export interface ObserveTask extends TaskOptions {
  /** Where a long solve keeps its progress, and looks for it. The caller must not reuse it for another prior or mesh. */
  readonly workStorage?: StateStorage;
  /** What `sumSamples` gave for consecutive ranges from sample 0. Those samples are then not solved again. */
  readonly sampleSums?: AsyncIterable<SampleSums>;
  /** For a first `observe`: the rows of the Cholesky factor of the data's covariance, if a fit has made it. It takes them over. */
  readonly factor?: Float64Array[];
}

/** What some of the samples for the standard deviation add up to. */
export interface SampleSums {
  readonly first: number;
  readonly count: number;
  readonly squares: Float32Array;
  readonly trendErrors: Float64Array;
}

/** values = operator · field + noise, with a standard deviation for each. */
export interface Observations {
  readonly operator: Operator;
  readonly values: Float64Array;
  readonly noise: Float64Array;
  /** Of a single reading: what `forecast` gives for it now, if the caller has that at hand. */
  readonly known?: { readonly covariance: Rows; readonly forecast: Forecast };
}

/** A noise-free reading under the current posterior, over the field's scale. */
export interface Forecast {
  readonly mean: number;
  /** Infinite if the reading holds a trend that no data determine. */
  readonly variance: number;
  /** Its covariance with the trends' coefficients. */
  readonly withTrend: TrendVector;
  /** Its covariance with the field is this times its row on the device. */
  readonly scale: number;
  /** That row's covariance with each whitened observation of the time, which later ones do not change. */
  readonly overlap: Float64Array;
}

/** Receives the covariance of some readings with every cell, which stays valid until it resolves. */
export type ForecastVisitor = (covariances: Rows, forecasts: readonly Forecast[], first: number) => Promise<void>;

/** The posterior as it was at some time. It lasts while the solver only gains readings, or goes back no further. */
export interface Snapshot extends Resource {
  /** Gives `visit` the forecasts of that time, and then `visitPresent` the solver's own, for little more than those cost. */
  forecast(
    operator: Operator,
    task: TaskOptions,
    visit: ForecastVisitor,
    visitPresent?: ForecastVisitor,
  ): Promise<void>;
}

/** Samples that start as draws from the prior, less its mean, and follow the observations. */
export interface KrigedSamples extends Resource {
  /** Gives the draws. It must come before `follow`. */
  visitDraws(visit: (rows: Rows) => Promise<void>): Promise<void>;
  /** Takes in the observations made since the last call. */
  follow(task: TaskOptions): Promise<void>;
  /** Gives the posterior samples, in order. */
  visit(visit: (rows: Rows) => Promise<void>): Promise<void>;
}

/** Each observation as the others predict it, in the readings' unit. */
export interface LeaveOneOut {
  /** The sum of the squared whitened residuals, and the number of independent ones. */
  readonly squares: number;
  readonly freedom: number;
  /** Observed − predicted. NaN for an observation that was set aside, or without which a trend is unknown. */
  residual(i: number): number;
  /** The standard deviation of that residual, noise included. */
  std(i: number): number;
  /** From now on, observation i helps to predict no other. */
  setAside(i: number): void;
  /** Undoes the last `setAside`. */
  takeBack(): void;
}

/** Disposing of it returns the solver to the state that it marks, unless it was committed. */
export interface Savepoint extends Resource {
  commit(): void;
}

/** Its calls must not overlap. A solver that cannot answer one refuses by name, with an `InputError`. */
export interface Solver extends Resource {
  readonly context: SolverContext;
  /** Every row observed so far. It is a new object after each change. */
  readonly history: Operator;
  facts(): SolverFacts;
  /** Plans the memory for `more` observations, beside `otherBytes` on the device, or refuses. */
  reserve(more?: number, otherBytes?: number): MemoryPlan;
  /** Conditions on them, or leaves the posterior as it was. */
  observe(observations: Observations, task: ObserveTask): Promise<void>;
  /** A solver that samples its variance can do some of those samples alone, for a first `observe` elsewhere. */
  sumSamples?(observations: Observations, first: number, count: number, task: TaskOptions): Promise<SampleSums>;
  savepoint(): Promise<Savepoint>;
  /** Writes each cell's mean and, if there is a second row, its variance. */
  writeMoments(out: Rows): Promise<void>;
  /** If `needsCovariances` is false, the rows that `visit` receives mean nothing. */
  forecast(operator: Operator, task: TaskOptions, visit: ForecastVisitor, needsCovariances?: boolean): Promise<void>;
  snapshot(task: TaskOptions): Promise<Snapshot>;
  /** Makes ready for many forecasts and small stages. */
  fillCache?(task: TaskOptions): Promise<void>;
  /** Starts `count` samples from number `first` of a seed. */
  krige(sampler: Sampler, seed: number, first: number, count: number): Promise<KrigedSamples>;
  /** Adds to each row of `out` how the mean would move if the observed values were those of `values`. */
  addMeanShifts(out: Rows, values: readonly Float64Array[]): Promise<void>;
  /** The posterior mean of each observation, in its own unit. */
  fitted(): Float64Array;
  /** The negative log likelihood of the observations, in their own units. */
  nll(): number;
  trend(): TrendEstimate;
  leaveOneOut(): LeaveOneOut;
  save(writer: StateWriter, task: TaskOptions): Promise<SolverState>;
}

export interface SolverKind {
  /** It takes over the context. */
  create(context: SolverContext, options: SolverOptions): Promise<Solver>;
  load(context: SolverContext, reader: StateReader, task: TaskOptions): Promise<Solver>;
}
