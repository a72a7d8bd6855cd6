import { type Resource, rowsOf, sliceRows } from '../device/backend.ts';
import type { Device } from '../device/device.ts';
import { pieces, planFitMemory } from '../device/planner/memory.ts';
import { RowStore, type RowVisitor } from '../device/row-store.ts';
import { type Own, scoped } from '../device/scope.ts';
import type { Domain } from '../mesh/domain.ts';
import type { Operator } from '../operators/operator.ts';
import type { AnyPrior, CovarianceMethod } from '../prior/prior.ts';
import { fieldOf } from '../prior/registry.ts';
import { SolverContext } from '../solvers/context.ts';
import { checkpoint, type TaskOptions } from '../support/task.ts';
import { derivativesOf, type FitProducts } from './derivatives.ts';
import type { Derivatives, Response } from './likelihood.ts';
import { OperatorRows } from './operator-rows.ts';

/** Entries that the device may owe before they are fetched. */
const MOST_OWED = 2 ** 20;

/** Rows of G times rows of G K, which the device has been asked for. */
interface Tile {
  readonly firstRow: number;
  readonly firstColumn: number;
  readonly rows: number;
  readonly columns: number;
  readonly sums: Promise<Float64Array>;
}

/** G K Gᵀ of one operator, for the many priors of a fit. Their means play no part. */
export class DataCovariance implements Resource {
  /** The first prior's, which lends G to all. */
  private shared: { readonly context: SolverContext; rows?: OperatorRows } | undefined;

  constructor(
    private readonly device: Device,
    readonly domain: Domain,
    readonly operator: Operator,
    private readonly method?: CovarianceMethod,
  ) {}

  /** The matrix and G · 1. Each group of rows of G K meets the rows of G from its own on. */
  compute(prior: AnyPrior, task: TaskOptions): Promise<Response> {
    const { device, domain, operator } = this;
    const { count } = operator;
    return scoped(async (own) => {
      const { context, plan, g } = await this.open(prior, own);
      const products = own(new RowStore(device, domain.count, { ...plan, blockRows: plan.groupBlockRows }, count));
      const matrix = new Float64Array(count * count);
      const responses: [number, Promise<Float64Array>][] = [];
      const tiles: Tile[] = [];
      const receive = async (): Promise<void> => {
        const scales = g.scales.map((scale) => scale * context.field.scale);
        for (const tile of tiles.splice(0)) placeTile(matrix, scales, tile, await tile.sums);
      };

      for (const [start, size] of pieces(count, plan.groupRows)) {
        const end = start + size;
        const visit: RowVisitor = async (rows, firstRow) => {
          // The products with K and the pairs each count for half of the progress.
          const pairs = start * (2 * count - start) + (firstRow - start) ** 2 - Math.max(0, firstRow - end) ** 2;
          checkpoint(task, 'data covariance', Math.floor((Math.min(firstRow, end) + pairs / count) / 2), count);
          if (firstRow < end) {
            responses.push([firstRow, context.priorResponse(rows)]);
            await products.append(rows.count, (out, first) =>
              context.multiplyPrior(out, sliceRows(rows, first, out.count), task.signal),
            );
          }
          await products.scan(async (stored, first) => {
            const sums = context.backend.dot(rows, stored);
            tiles.push({ firstRow, firstColumn: start + first, rows: rows.count, columns: stored.count, sums });
          });
        };
        products.rewind();
        await g.scan(visit, start, end);
        await g.scan(visit, end);
        if (tiles.reduce((owed, { rows, columns }) => owed + rows * columns, 0) > MOST_OWED) await receive();
      }
      await receive();
      const unitResponse = new Float64Array(count);
      for (const [first, response] of responses) unitResponse.set(await response, first);
      return {
        matrix,
        unitResponse: unitResponse.map((sum, i) => sum * g.scales[i] * context.field.scale),
        threads: device.host.threads,
      };
    });
  }

  /** G K Gᵀ weights */
  multiply(prior: AnyPrior, weights: Float64Array, task: TaskOptions): Promise<Float64Array> {
    return scoped(async (own) => {
      const { context, plan } = await this.open(prior, own);
      const scaled = weights.map((weight) => weight * context.field.scale ** 2);
      return context.weightedField(this.operator, scaled, rowsOf(own(await context.allocate(1))), plan.batchRows, task);
    });
  }

  /** `stretched` gives the prior with its length scale times a factor. */
  derivatives(
    stretched: (factor: number) => AnyPrior,
    weights: readonly Float64Array[],
    task: TaskOptions,
  ): Promise<Derivatives> {
    return derivativesOf((factor, own) => this.open(stretched(factor), own), weights, task);
  }

  dispose(): void {
    this.shared?.rows?.dispose();
    this.shared?.context.dispose();
  }

  /** The context lasts as long as the scope of `own`. Its prior has the mean 1, so that the prior's response is G · 1. */
  private async open(prior: AnyPrior, own: Own): Promise<FitProducts> {
    const { device, domain, operator, method } = this;
    const field = fieldOf(domain, { ...prior, mean: 1 });
    this.shared ??= { context: await SolverContext.create(device, field, method) };
    const context = own(this.shared.context.withCovariance(field, method));
    const keeps = this.shared.rows?.plan.keepsOperator;
    const plan = planFitMemory(context.workload(0), operator.count, device.limits, device.host, keeps);
    this.shared.rows ??= new OperatorRows(this.shared.context, operator, plan);
    return { context, plan, g: this.shared.rows };
  }
}

/** Sets the tile's entries on and below the diagonal, and their mirror images. */
function placeTile(matrix: Float64Array, scales: Float64Array, tile: Tile, sums: Float64Array): void {
  const { firstRow, firstColumn, columns } = tile;
  const count = scales.length;
  for (let i = firstRow, at = 0; at < sums.length; i++, at += columns) {
    for (let j = firstColumn; j <= i && j < firstColumn + columns; j++) {
      matrix[i * count + j] = matrix[j * count + i] = scales[i] * scales[j] * sums[at + j - firstColumn];
    }
  }
}
