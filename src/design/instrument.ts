import { type Resource, type Rows, rowsOf } from '../device/backend.ts';
import { uploadRow } from '../device/host-rows.ts';
import { assembled, scoped } from '../device/scope.ts';
import type { Operator } from '../operators/operator.ts';
import { batchesOf } from '../operators/row-source.ts';
import type { Posterior } from '../posterior/posterior.ts';
import type { AnyPrior } from '../prior/prior.ts';
import { trendDot, trendRows } from '../solvers/trend.ts';
import { lazy } from '../support/task.ts';

/** Up to this many sites are read before one of them is chosen, and this many at a time. */
const MOST_AHEAD = 64;
const BATCH_ROWS = 8;

/** The regional field that the data so far suggest, which simulated readings must share with them. */
export function regionalField({ solver, domain }: Posterior<AnyPrior>): (operator: Operator) => number[] {
  const [{ mean }, { history }] = [solver.trend(), solver];
  return (operator) =>
    trendRows(operator, domain, history).map((row) => solver.context.field.scale * trendDot(row, mean));
}

/** Reads a known field with no noise. The field stays on the device, so a step sends and reads almost nothing. */
export class SimulatedInstrument implements Resource {
  private readonly readings = new Map<number, Promise<number>>();

  private constructor(
    private readonly posterior: Posterior<AnyPrior>,
    private readonly truth: Rows,
    private readonly operatorFor: (sites: readonly number[]) => Operator,
    private readonly regional: (operator: Operator) => number[],
  ) {}

  static create(
    posterior: Posterior<AnyPrior>,
    truth: Float64Array,
    operatorFor: (sites: readonly number[]) => Operator,
  ): Promise<SimulatedInstrument> {
    return assembled(async (own) => {
      const model = own(await uploadRow(posterior.solver.context.backend, new Float32Array(truth)));
      const regional = await posterior.exclusive(async () => regionalField(posterior));
      return new SimulatedInstrument(posterior, rowsOf(model), operatorFor, regional);
    });
  }

  /** Asks for the readings at a few sites without waiting. They come back with the scores that choose among them. */
  async expect(sites: readonly number[]): Promise<void> {
    const missing = sites.filter((site) => !this.readings.has(site));
    if (this.posterior.solver.context.backend.waitsAreDear && missing.length <= MOST_AHEAD) await this.ask(missing);
  }

  async read(site: number): Promise<number> {
    if (!this.readings.has(site)) await this.ask([site]);
    return this.readings.get(site) as Promise<number>;
  }

  dispose(): void {
    this.truth.block.dispose();
  }

  private async ask(missing: readonly number[]): Promise<void> {
    if (missing.length === 0) return;
    const { context } = this.posterior.solver;
    const operator = this.operatorFor(missing);
    const regional = this.regional(operator);
    await this.posterior.exclusive(() =>
      scoped(async (own) => {
        const most = missing.length > 1 ? BATCH_ROWS : 1;
        const block = own(await context.allocate(Math.min(most, context.device.limits.maxBlockRows)));
        for (const batch of batchesOf(operator, block.rows)) {
          const rows = rowsOf(block, 0, batch.count);
          const { scales } = await context.rows.fill(rows, batch);
          const sums = context.backend.dot(this.truth, rows);
          for (const [i, scale] of scales.entries()) {
            const reading = lazy(async () => scale * (await sums)[i] + regional[batch.first + i]);
            this.readings.set(missing[batch.first + i], reading);
          }
        }
      }),
    );
  }
}
