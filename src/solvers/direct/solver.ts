/**
 * The paper's implicit posterior. With L Lᵀ the covariance of all data and W = L⁻¹ G K, the posterior covariance is
 * K − WᵀW and the mean is Wᵀz. Only L and the sums over W are saved.
 */
import type { Rows } from '../../device/backend.ts';
import type { MemoryPlan } from '../../device/planner/memory.ts';
import { assembled } from '../../device/scope.ts';
import type { Operator } from '../../operators/operator.ts';
import type { Sampler } from '../../prior/prior.ts';
import type { SolverState } from '../../state/format.ts';
import type { StateReader, StateWriter } from '../../state/manifest.ts';
import { InputError } from '../../support/errors.ts';
import type { TaskOptions } from '../../support/task.ts';
import type { SolverContext } from '../context.ts';
import type {
  ForecastVisitor,
  KrigedSamples,
  LeaveOneOut,
  Observations,
  ObserveTask,
  Savepoint,
  Snapshot,
  Solver,
  SolverFacts,
} from '../solver.ts';
import { type TrendEstimate, trendSum } from '../trend.ts';
import { forecast, takeSnapshot } from './forecast.ts';
import { Residuals } from './kriging.ts';
import { FactorLeaveOneOut } from './leave-one-out.ts';
import { DirectState } from './state.ts';
import { loadState, saveState } from './stored.ts';
import { observeStage } from './update.ts';

export class DirectSolver implements Solver {
  readonly context: SolverContext;

  private constructor(readonly state: DirectState) {
    this.context = state.context;
  }

  static async create(context: SolverContext): Promise<Solver> {
    return new DirectSolver(await DirectState.create(context));
  }

  static load(context: SolverContext, reader: StateReader, task: TaskOptions): Promise<Solver> {
    return assembled(async (own) => {
      const state = own(await DirectState.create(context));
      await loadState(state, reader, task);
      return new DirectSolver(state);
    });
  }

  get history(): Operator {
    return this.state.history;
  }

  facts(): SolverFacts {
    return { kind: 'direct' };
  }

  reserve(more?: number, otherBytes?: number): MemoryPlan {
    return this.state.reserve(more, otherBytes);
  }

  observe(observations: Observations, task: ObserveTask): Promise<void> {
    return observeStage(this.state, observations, task);
  }

  savepoint(): Promise<Savepoint> {
    return this.state.savepoint();
  }

  writeMoments(out: Rows): Promise<void> {
    if (out.count > 1 && this.state.lacksVariance)
      throw new InputError('This state is of an unfinished run, and has no variance yet. Let its last jobs finish.');
    return this.state.moments.write(out, this.state.factor);
  }

  forecast(operator: Operator, task: TaskOptions, visit: ForecastVisitor, needsCovariances = true): Promise<void> {
    return forecast(this.state, operator, task, visit, needsCovariances);
  }

  snapshot(task: TaskOptions): Promise<Snapshot> {
    return takeSnapshot(this.state, task);
  }

  fillCache(task: TaskOptions): Promise<void> {
    this.state.reserve();
    return this.state.whitenedRows.fill(task);
  }

  krige(sampler: Sampler, seed: number, first: number, count: number): Promise<KrigedSamples> {
    return Residuals.draw(this.state, sampler, seed, first, count);
  }

  addMeanShifts(out: Rows, values: readonly Float64Array[]): Promise<void> {
    const { factor, whitenedRows } = this.state;
    const { field } = this.context;
    const changes = values.map((other) =>
      factor.detrended(
        factor.solve(Float64Array.from(factor.observations, ({ value }, i) => (other[i] - value) / field.scale)),
      ),
    );
    return whitenedRows.addWeighted(out, changes);
  }

  fitted(): Float64Array {
    const { factor } = this.state;
    return factor.misfits().map((misfit, i) => factor.observations[i].value - this.context.field.scale * misfit);
  }

  nll(): number {
    const { factor, refinement } = this.state;
    return factor.nll() + (refinement?.nll ?? 0) + factor.freedom() * Math.log(this.context.field.scale);
  }

  trend(): TrendEstimate {
    const { posterior, mean } = this.state.factor.trend();
    return { mean: trendSum([mean, this.state.factor.roughTrend], [1, 1]), roots: posterior.roots };
  }

  leaveOneOut(): LeaveOneOut {
    return new FactorLeaveOneOut(this.state.factor, this.context.field.scale);
  }

  save(writer: StateWriter, task: TaskOptions): Promise<SolverState> {
    return saveState(this.state, writer, task);
  }

  dispose(): void {
    this.state.dispose();
  }
}

export function stateOf(solver: Solver): DirectState {
  if (solver instanceof DirectSolver) return solver.state;
  throw new Error('Only the direct solver works in blocks.');
}
