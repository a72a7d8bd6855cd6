import { addMultiples, copyRows } from '../device/algebra.ts';
import { type Resource, type Rows, rowsOf, sliceRows } from '../device/backend.ts';
import { RowStore } from '../device/row-store.ts';
import { scoped } from '../device/scope.ts';
import type { Operator } from '../operators/operator.ts';
import { batchAt } from '../operators/row-source.ts';
import type { Forecast, ForecastVisitor, Solver } from '../solvers/solver.ts';
import { trendDot, trendRows, trendSum } from '../solvers/trend.ts';
import type { TaskOptions } from '../support/task.ts';

/** Receives some sites' covariances with every cell, with their forecasts. */
export type SiteVisitor = (
  covariances: Rows,
  forecasts: readonly Forecast[],
  sites: readonly number[],
) => Promise<void>;

/** As the solver's `forecast`, for some of the candidates. */
export type SiteForecaster = (sites: readonly number[], task: TaskOptions, visit: ForecastVisitor) => Promise<void>;

/**
 * Each candidate's covariance with the field, u = K⁽ⁿ⁾g, kept on the device. A new reading changes every u by a
 * multiple of its own, which costs far less than another product with the covariance.
 */
export class CandidateCache implements Resource {
  private readonly store: RowStore;
  private readonly sites: number[] = [];
  private readonly forecasts: Forecast[] = [];
  private readonly slots = new Map<number, number>();
  /** The slots before this one are no longer kept up to date. */
  private retired = 0;

  constructor(
    private readonly solver: Solver,
    private readonly operatorFor: (sites: readonly number[]) => Operator,
    private readonly forecast: SiteForecaster = (sites, task, visit) =>
      solver.forecast(operatorFor(sites), task, visit),
  ) {
    this.store = new RowStore(solver.context.device, solver.context.domain.count, solver.reserve());
  }

  clear(): void {
    this.store.rewind();
    this.sites.length = this.forecasts.length = this.retired = 0;
    this.slots.clear();
  }

  /** Visits the sites without keeping them. */
  stream(sites: readonly number[], task: TaskOptions, visit: SiteVisitor): Promise<void> {
    return this.forecast(sites, task, (rows, forecasts, first) =>
      visit(rows, forecasts, sites.slice(first, first + rows.count)),
    );
  }

  async ensure(sites: readonly number[], task: TaskOptions): Promise<void> {
    const missing = sites.filter((site) => !this.slots.has(site));
    if (missing.length === 0) return;
    this.store.plan = this.solver.reserve(this.sites.length + missing.length);
    await this.stream(missing, task, async (rows, forecasts, batch) => {
      await this.store.append(rows.count, (out, first) =>
        copyRows(this.solver.context.backend, out, sliceRows(rows, first, out.count)),
      );
      for (const site of batch) this.slots.set(site, this.sites.push(site) - 1);
      this.forecasts.push(...forecasts);
    });
  }

  /** Visits these cached sites, and any others that are stored between them. */
  scan(sites: readonly number[], visit: SiteVisitor): Promise<void> {
    const slots = sites.map((site) => this.slots.get(site) as number).sort((a, b) => a - b);
    return this.store.scan(
      (rows, first) =>
        visit(rows, this.forecasts.slice(first, first + rows.count), this.sites.slice(first, first + rows.count)),
      slots[0],
      slots[slots.length - 1] - slots[0] + 1,
    );
  }

  /**
   * Adds a reading at a cached site to the solver, which then need not compute the site's covariance, and conditions
   * the cached sites on it. The oldest are forgotten, up to the first that is still `wanted`.
   */
  async observe(
    site: number,
    reading: number,
    noise: number,
    wanted: (site: number) => boolean,
    task: TaskOptions,
  ): Promise<void> {
    const { solver, store } = this;
    const { backend, rows: source, domain, field } = solver.context;
    const forecast = this.forecasts[this.slots.get(site) as number];
    const operator = this.operatorFor([site]);
    await scoped(async (own) => {
      const [row, covariance] = [
        rowsOf(own(await solver.context.allocate(1))),
        rowsOf(own(await solver.context.allocate(1))),
      ];
      const [rowScale] = (await source.fill(row, batchAt(operator, 0, 1))).scales;
      await this.scan([site], (rows) => copyRows(backend, covariance, rows));
      while (this.retired < this.sites.length && !wanted(this.sites[this.retired]))
        this.slots.delete(this.sites[this.retired++]);
      // These share the solver's round trip. Rows that stream would have to be fetched twice for that.
      const asked = new Map<number, Promise<Float64Array>>();
      if (store.isResident(store.count - 1))
        await store.scan(async (rows, first) => void asked.set(first, backend.dot(rows, row)), this.retired);
      const [values, noises] = [Float64Array.of(reading), Float64Array.of(noise)];
      await solver.observe({ operator, values, noise: noises, known: { covariance, forecast } }, task);

      const variance = forecast.variance + (noise / field.scale) ** 2;
      // A reading that fixed part of the trend is no rank-one change.
      if (variance === Infinity) return this.clear();
      const [trend] = trendRows(operator, domain, solver.history);
      await store.modify(async (rows, first) => {
        const multiples = (await (asked.get(first) ?? backend.dot(rows, row))).map((sum, i) => {
          const before = this.forecasts[first + i];
          const gain = (before.scale * rowScale * sum + trendDot(trend, before.withTrend)) / variance;
          this.forecasts[first + i] = {
            ...before,
            mean: before.mean + gain * (reading / field.scale - forecast.mean),
            variance: Math.max(0, before.variance - gain ** 2 * variance),
            withTrend: trendSum([before.withTrend, forecast.withTrend], [1, -gain]),
          };
          // A cached row is the covariance divided by its own scale.
          return before.scale === 0 ? 0 : (-gain * forecast.scale) / before.scale;
        });
        await addMultiples(backend, rows, multiples, covariance);
      }, this.retired);
    });
  }

  dispose(): void {
    this.store.dispose();
  }
}
