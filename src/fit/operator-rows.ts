import { type Block, type Resource, type Rows, rowsOf } from '../device/backend.ts';
import type { MemoryPlan } from '../device/planner/memory.ts';
import { RowStore, type RowVisitor } from '../device/row-store.ts';
import type { Operator } from '../operators/operator.ts';
import { batchAt, batchesOf } from '../operators/row-source.ts';
import type { SolverContext } from '../solvers/context.ts';

/** G, which a fit goes over many times. Its rows are kept if all of them fit on the device, and else made again. */
export class OperatorRows implements Resource {
  /** The operator's row is this times the row on the device. Known once the row has been visited. */
  readonly scales: Float64Array;
  private readonly kept: RowStore | undefined;
  private block: Block | undefined;

  constructor(
    private readonly context: SolverContext,
    private readonly operator: Operator,
    private readonly plan: MemoryPlan,
  ) {
    const { device, domain } = context;
    const { count } = operator;
    const bytes = 4 * domain.count * (count + plan.blockRows);
    this.scales = new Float64Array(count);
    if (device.stored.device + bytes <= plan.deviceStoreBytes)
      this.kept = new RowStore(device, domain.count, plan, count);
  }

  get areKept(): boolean {
    return this.kept !== undefined;
  }

  /** Visits the rows from `start` to `end`. All earlier ones must have been visited before. */
  async scan(visit: RowVisitor, start = 0, end: number = this.operator.count): Promise<void> {
    const { kept, operator } = this;
    if (!kept) {
      this.block ??= await this.context.allocate(Math.min(this.plan.batchRows, operator.count));
      for (const { first, count } of batchesOf(operator, this.block.rows, start, end)) {
        await this.make(rowsOf(this.block, 0, count), first);
        await visit(rowsOf(this.block, 0, count), first);
      }
      return;
    }
    for (let first = start; first < end; first += kept.blockRows - (first % kept.blockRows)) {
      const last = Math.min(end, first - (first % kept.blockRows) + kept.blockRows);
      for (const batch of batchesOf(operator, kept.blockRows, kept.count, last))
        await kept.append(batch.count, (out, done) => this.make(out, batch.first + done));
      await kept.scan(visit, first, last - first);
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
