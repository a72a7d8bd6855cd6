import { type Block, type Resource, type Rows, rowsOf } from '../device/backend.ts';
import type { FitPlan } from '../device/planner/memory.ts';
import { RowStore, type RowVisitor } from '../device/row-store.ts';
import type { Operator } from '../operators/operator.ts';
import { batchAt, batchesOf } from '../operators/row-source.ts';
import type { SolverContext } from '../solvers/context.ts';

/** G, which a fit goes over many times. Its rows are kept or made again, as the plan says. */
export class OperatorRows implements Resource {
  /** The operator's row is this times the row on the device. Known once the row has been visited. */
  readonly scales: Float64Array;
  private readonly kept: RowStore | undefined;
  private block: Block | undefined;

  constructor(
    private readonly context: SolverContext,
    private readonly operator: Operator,
    readonly plan: FitPlan,
  ) {
    this.scales = new Float64Array(operator.count);
    if (plan.keepsOperator) this.kept = new RowStore(context.device, context.domain.count, plan, operator.count);
  }

  /** Visits the rows from `start` to `end`. All earlier ones must have been visited before. */
  async scan(visit: RowVisitor, start = 0, end: number = this.operator.count): Promise<void> {
    const { kept, operator, plan } = this;
    for (const { first, count } of batchesOf(operator, kept?.blockRows ?? plan.batchRows, start, end)) {
      if (kept) {
        const made = kept.count;
        await kept.append(Math.max(0, first + count - made), (out, done) => this.make(out, made + done));
        await kept.scan(visit, first, count);
        continue;
      }
      this.block ??= await this.context.allocate(Math.min(plan.batchRows, operator.count));
      await this.make(rowsOf(this.block, 0, count), first);
      await visit(rowsOf(this.block, 0, count), first);
    }
  }

  dispose(): void {
    this.kept?.dispose();
    this.block?.dispose();
  }

  private async make(out: Rows, first: number): Promise<void> {
    const { scales } = await this.context.rows.fill(out, batchAt(this.operator, first, out.count));
    this.scales.set(scales, first);
  }
}
