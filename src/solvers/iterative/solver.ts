/**
 * Conjugate gradients in data space, for surveys too large for the direct solver. The mean and the samples are exact
 * to a tolerance, and the variance is estimated from samples. docs/large-surveys.md has the method.
 */

import { crc32 } from '#zlib';
import type { Rows } from '../../device/backend.ts';
import type { MemoryPlan } from '../../device/planner/memory.ts';
import { scoped } from '../../device/scope.ts';
import { Operator } from '../../operators/operator.ts';
import type { Sampler } from '../../prior/prior.ts';
import type { IterativeSolverState, SolverState } from '../../state/format.ts';
import type { StateReader, StateWriter } from '../../state/manifest.ts';
import { joinBytes } from '../../support/bytes.ts';
import { checkInteger } from '../../support/checks.ts';
import { InputError } from '../../support/errors.ts';
import type { TaskOptions } from '../../support/task.ts';
import type { SolverContext } from '../context.ts';
import {
  DEFAULT_STD_SAMPLES,
  type KrigedSamples,
  type Observations,
  type ObserveTask,
  type SampleSums,
  type Solver,
  type SolverFacts,
  type SolverOptions,
} from '../solver.ts';
import { TREND_TERMS, type TrendEstimate, trendOwners } from '../trend.ts';
import { type Conditioning, Samples } from './kriging.ts';
import { solveMean } from './mean.ts';
import { emptySolution, loadSolution, type Solution, saveSolution } from './stored.ts';
import { DataSystem, planFor } from './system.ts';
import { addSamples, estimateVariance } from './variance.ts';
import { Work } from './work.ts';

function refuse(what: string): never {
  throw new InputError(
    `The iterative solver cannot give ${what}. Use the direct solver, with fewer readings if need be.`,
  );
}

export class IterativeSolver implements Solver, Conditioning {
  mean!: Float32Array;
  private solution!: Solution;
  /** That of the solution. It is large, and is made again when samples need it. */
  private prepared: DataSystem | undefined;

  private constructor(
    readonly context: SolverContext,
    private readonly stdSamples: number,
    solution: Solution,
  ) {
    this.adopt(solution);
  }

  static async create(context: SolverContext, { stdSamples = DEFAULT_STD_SAMPLES }: SolverOptions): Promise<Solver> {
    return new IterativeSolver(
      context,
      checkInteger('The number of samples for the standard deviation', stdSamples, 0),
      emptySolution(context),
    );
  }

  static async load(context: SolverContext, reader: StateReader): Promise<Solver> {
    return new IterativeSolver(
      context,
      (reader.contents as IterativeSolverState).stdSamples,
      await loadSolution(context, reader),
    );
  }

  get history(): Operator {
    return this.solution.history;
  }

  facts(): SolverFacts {
    const { iterations, stdError, operatorError } = this.solution;
    const { stdSamples } = this;
    return { kind: 'iterative', iterations, stdSamples, ...(stdSamples > 0 && { stdError }), operatorError };
  }

  reserve(_more = 0, otherBytes = 0): MemoryPlan {
    return planFor(this.context, otherBytes + (this.prepared?.bytes ?? 0));
  }

  /** Solves for all observations so far, starting from the last solution. */
  async observe(added: Observations, task: ObserveTask): Promise<void> {
    if (added.operator.parts.some(({ kind }) => kind === 'rows'))
      refuse('a posterior for rows of your own, which it would have to store');
    const { context, stdSamples, solution: last } = this;
    const history = new Operator([...last.history.parts, ...added.operator.parts]);
    const [values, noise] = (['values', 'noise'] as const).map(
      (name) => new Float64Array(joinBytes([last[name], added[name]]).buffer),
    );
    const terms = TREND_TERMS * trendOwners(history).length;
    const key = crc32(
      joinBytes([values, noise, Float64Array.of(stdSamples, context.field.centre, context.field.scale)]),
    );
    const work = new Work(context.domain.count, history.count, terms * stdSamples, key, task.workStorage);
    work.field.set(last.field);
    work.weights.set(last.weights);
    await work.resume();

    this.release();
    const system = await DataSystem.create(context, history, noise, stdSamples - work.samples, task);
    try {
      for await (const sums of task.sampleSums ?? []) work.add(sums);
      const { trend, ...checked } = await solveMean(system, values, work, task);
      if (work.samples < stdSamples) await addSamples(system, work, stdSamples, task);
      const roots = Array.from({ length: terms > 0 ? stdSamples : 0 }, (_, i) =>
        Array.from(work.trendErrors.subarray(i * terms, (i + 1) * terms), (error) => error / Math.sqrt(stdSamples)),
      );
      const spread = stdSamples > 0 && estimateVariance(work, context.field.variances);
      const { field, weights, iterations } = work;
      this.adopt({
        ...last,
        ...checked,
        ...spread,
        history,
        values,
        noise,
        field,
        weights,
        iterations,
        trend: { mean: trend, roots },
      });
      this.prepared = system;
    } catch (error) {
      system.dispose();
      throw error;
    }
  }

  sumSamples({ operator, noise }: Observations, first: number, count: number, task: TaskOptions): Promise<SampleSums> {
    const { context, stdSamples } = this;
    return scoped(async (own) => {
      // The preconditioner is that of the whole solve, so that the samples do not depend on how they are divided.
      const system = own(await DataSystem.create(context, operator, noise, stdSamples, task));
      const work = new Work(context.domain.count, 0, TREND_TERMS * trendOwners(operator).length * count, 0);
      await addSamples(system, work, count, task, first);
      return { first, count, squares: work.squares, trendErrors: work.trendErrors };
    });
  }

  async system(solves: number, task: TaskOptions): Promise<DataSystem | undefined> {
    const { history, noise } = this.solution;
    if (history.count > 0) this.prepared ??= await DataSystem.create(this.context, history, noise, solves, task);
    return this.prepared;
  }

  async writeMoments(out: Rows): Promise<void> {
    if (out.count > 1 && this.stdSamples === 0 && this.history.count > 0) {
      throw new InputError(
        'This posterior has a mean but no standard deviation, because it was solved with 0 samples. ' +
          'Solve it again with some (--std-samples, or stdSamples in the library).',
      );
    }
    await this.context.backend.write(
      out,
      new Float32Array(joinBytes([this.mean, this.solution.variance].slice(0, out.count)).buffer),
    );
  }

  krige(sampler: Sampler, seed: number, first: number, count: number): Promise<KrigedSamples> {
    return Samples.draw(this, this.reserve(0, sampler.bytes), sampler, seed, first, count);
  }

  fitted(): Float64Array {
    return this.solution.fitted.slice();
  }

  trend(): TrendEstimate {
    const { mean, roots } = this.solution.trend;
    return { mean, roots: this.stdSamples > 0 ? roots : [mean.map(() => Number.NaN)] };
  }

  async savepoint(): Promise<never> {
    return refuse('a survey design');
  }

  async forecast(): Promise<never> {
    return refuse('exact covariances, which predictions and survey designs need');
  }

  snapshot(): Promise<never> {
    return this.forecast();
  }

  async addMeanShifts(): Promise<never> {
    return refuse('the means for other readings');
  }

  nll(): never {
    return refuse('the likelihood');
  }

  leaveOneOut(): never {
    return refuse('leave-one-out residuals');
  }

  save(writer: StateWriter): Promise<SolverState> {
    return saveSolution(this.solution, this.stdSamples, writer);
  }

  dispose(): void {
    this.release();
    this.context.dispose();
  }

  private adopt(solution: Solution): void {
    const { means } = this.context.field;
    this.solution = solution;
    this.mean = solution.field.map((value, cell) => value + (means?.[cell] ?? 0));
  }

  private release(): void {
    this.prepared?.dispose();
    this.prepared = undefined;
  }
}
