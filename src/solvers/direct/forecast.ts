import { copyRows, dotsOfRows } from '../../device/algebra.ts';
import { type Rows, rowsOf } from '../../device/backend.ts';
import { rowsIn } from '../../device/host-rows.ts';
import { assembled, type Own, scoped } from '../../device/scope.ts';
import { dot } from '../../linalg/vectors.ts';
import type { Operator } from '../../operators/operator.ts';
import { type Batch, batchesOf } from '../../operators/row-source.ts';
import { checkpoint, type TaskOptions } from '../../support/task.ts';
import type { Forecast, ForecastVisitor, Snapshot } from '../solver.ts';
import { type TrendVector, trendDot, trendRows, trendSum } from '../trend.ts';
import type { DataFactor } from './factor.ts';
import { Moments } from './moments.ts';
import type { DirectState } from './state.ts';

/** The posterior given the observations of `factor`, which are the solver's first ones or all of them. */
interface Conditioning {
  readonly factor: DataFactor;
  readonly history: Operator;
  readonly moments: Moments;
  /** Its mean less the prior's. */
  readonly shift: Rows;
}

/** Who is to receive the forecasts under one such posterior. */
interface Receiver extends Conditioning {
  readonly visit: ForecastVisitor;
}

/** What the device has found for one batch of readings. */
interface Sums {
  readonly scales: Float64Array;
  readonly priorResponse: Float64Array;
  readonly priorVariances: Float64Array;
  /** With each row of W. */
  readonly overlaps: readonly Float64Array[];
}

async function withShift({ context }: DirectState, rest: Omit<Conditioning, 'shift'>, own: Own): Promise<Conditioning> {
  const shift = rowsOf(own(await context.allocate(1)));
  await rest.moments.writeShift(shift, rest.factor);
  return { ...rest, shift };
}

/** The paper's product with the current covariance, for the rows of any operator, a batch at a time. */
export async function forecast(
  state: DirectState,
  operator: Operator,
  task: TaskOptions,
  visit: ForecastVisitor,
  needsCovariances: boolean,
  earlier?: Receiver,
): Promise<void> {
  const { factor, history, moments, whitenedRows } = state;
  state.reserve();
  const passes = Math.ceil(operator.count / whitenedRows.batchRows);
  await (needsCovariances
    ? whitenedRows.expect(operator.count, 2 * passes, task)
    : whitenedRows.expect(0, passes, task));
  await scoped(async (own) => {
    const present = { ...(await withShift(state, { factor, history, moments }, own)), visit };
    await forecastFor(state, operator, task, earlier ? [earlier, present] : [present], needsCovariances);
  });
}

/** Later readings only add rows to W, so the factor and the moments of today are all that has to be kept. */
export async function takeSnapshot(state: DirectState, task: TaskOptions): Promise<Snapshot> {
  state.reserve();
  await state.whitenedRows.fill(task);
  return assembled(async (own, dispose) => {
    const moments = own(await Moments.create(state.context, state.moments));
    const then = await withShift(state, { factor: state.factor.copy(), history: state.history, moments }, own);
    return {
      forecast: (operator, ownTask, visit, visitPresent) =>
        visitPresent
          ? forecast(state, operator, ownTask, visitPresent, true, { ...then, visit })
          : forecastFor(state, operator, ownTask, [{ ...then, visit }], true),
      dispose,
    };
  });
}

/** Each receiver knows at least as much as the one before it. They share the products with K. */
function forecastFor(
  { context, whitenedRows }: DirectState,
  operator: Operator,
  task: TaskOptions,
  receivers: readonly Receiver[],
  needsCovariances: boolean,
): Promise<void> {
  const { backend, domain } = context;
  const { signal } = task;
  const batchRows = Math.min(whitenedRows.batchRows, operator.count);
  const trends = receivers.map(({ history }) => trendRows(operator, domain, history));
  const isShared = receivers.length > 1;

  const forecastBatch = async (batch: Batch, rows: Rows, covariances: Rows): Promise<void> => {
    const { scales } = await context.rows.fill(rows, batch);
    const response = context.priorResponse(rows);
    const shifts = receivers.map(({ shift }) => backend.dot(rows, shift));
    await context.multiplyPrior(covariances, rows, signal);
    const variances = dotsOfRows(backend, rows, covariances);
    const all = await (needsCovariances && !isShared
      ? whitenedRows.condition(rows, covariances, signal, receivers[0].factor.count)
      : whitenedRows.overlaps(rows, covariances, signal));
    const overlaps = rowsIn(all, batch.count);
    const sums = { scales, overlaps, priorResponse: await response, priorVariances: await variances };
    for (const [k, { factor, moments, visit }] of receivers.entries()) {
      if (isShared) {
        const start = receivers[k - 1]?.factor.count ?? 0;
        const weights = overlaps.map((overlap) => overlap.subarray(start, factor.count).map((entry) => -entry));
        await whitenedRows.addWeighted(covariances, weights, start, signal);
      }
      const forecasts = forecastsFrom(
        factor,
        sums,
        await shifts[k],
        trends[k].slice(batch.first, batch.first + batch.count),
      );
      const hasTrend = needsCovariances && factor.trendTerms > 0;
      // The next receiver goes on from the covariances without the trends, and the rows of G have done their work.
      const result = hasTrend && k + 1 < receivers.length ? rows : covariances;
      if (result === rows) await copyRows(backend, rows, covariances);
      if (hasTrend) {
        const weights = forecasts.map(({ withTrend, scale }) => trendSum([withTrend], [scale === 0 ? 0 : -1 / scale]));
        await moments.addTrendResponse(result, weights);
      }
      await visit(result, forecasts, batch.first);
    }
  };

  return scoped(async (own) => {
    const blocks = await context.allocateBatches(batchRows, whitenedRows.batchRows, own);
    for (const batch of batchesOf(operator, batchRows)) {
      checkpoint(task, 'predicting', batch.first, operator.count);
      await forecastBatch(batch, rowsOf(blocks[0], 0, batch.count), rowsOf(blocks[1], 0, batch.count));
    }
    checkpoint(task, 'predicting', operator.count, operator.count);
  });
}

function forecastsFrom(
  factor: DataFactor,
  sums: Sums,
  shifts: Float64Array,
  trends: readonly TrendVector[],
): Forecast[] {
  const { posterior, mean } = factor.trend();
  return trends.map((row, i) => {
    const [scale, overlap] = [sums.scales[i], sums.overlaps[i].subarray(0, factor.count)];
    // The part of the reading's trend that kriging from the data does not already carry.
    const unexplained = trendSum([row, trendSum(factor.whitenedTrend, overlap)], [1, -scale]);
    const withTrend = posterior.solve(unexplained);
    const ofField = sums.priorVariances[i] - dot(overlap, overlap);
    const variance = Math.max(0, scale ** 2 * ofField) + trendDot(unexplained, withTrend);
    return {
      mean: scale * (sums.priorResponse[i] + shifts[i]) + trendDot(row, mean) + trendDot(row, factor.roughTrend),
      variance: posterior.determines(row) ? variance : Infinity,
      withTrend,
      // A row of zeros leaves only rounding on the device, and may still gain a share of the trend.
      scale: scale === 0 && trendDot(withTrend, withTrend) > 0 ? 1 : scale,
      overlap,
    };
  });
}
