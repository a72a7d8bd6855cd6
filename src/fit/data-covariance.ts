import { addRows, clearRows, dotsOfRows } from '../device/algebra.ts';
import { type Resource, rowsOf, sliceRows } from '../device/backend.ts';
import type { Device } from '../device/device.ts';
import { matrixOf, rowsIn } from '../device/host-rows.ts';
import { type MemoryPlan, pieces, planFitMemory } from '../device/planner/memory.ts';
import { RowStore, type RowVisitor } from '../device/row-store.ts';
import { type Own, scoped } from '../device/scope.ts';
import { addScaled } from '../linalg/vectors.ts';
import type { Domain } from '../mesh/domain.ts';
import type { Operator } from '../operators/operator.ts';
import type { AnyPrior, CovarianceMethod } from '../prior/prior.ts';
import { fieldOf } from '../prior/registry.ts';
import { SolverContext } from '../solvers/context.ts';
import { checkpoint, type TaskOptions } from '../support/task.ts';
import type { Derivatives, Response } from './likelihood.ts';
import { OperatorRows } from './operator-rows.ts';

/** Rows of G K that meet a block of kept rows of G at once. More would no longer stay in the processor's cache. */
const PRODUCT_ROWS = 128;
/** Entries that the device may owe before they are fetched. */
const MOST_OWED = 2 ** 20;

/** Half the span of a central difference in the logarithm of the length scale. */
const DIFFERENCE = 0.03;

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
    const { device, operator } = this;
    const { count } = operator;
    return scoped(async (own) => {
      const [context, plan, g] = await this.open(prior, own);
      const [products, held] = this.productStore(plan, g.areKept);
      own(products);
      const matrix = new Float64Array(count * count);
      const responses: [number, Promise<Float64Array>][] = [];
      const tiles: Tile[] = [];
      const receive = async (): Promise<void> => {
        const scales = g.scales.map((scale) => scale * context.field.scale);
        for (const tile of tiles.splice(0)) placeTile(matrix, scales, tile, await tile.sums);
      };

      for (const [start, size] of pieces(count, held)) {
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
      const [context, { batchRows }] = await this.open(prior, own);
      const scaled = weights.map((weight) => weight * context.field.scale ** 2);
      return context.weightedField(this.operator, scaled, rowsOf(own(await context.allocate(1))), batchRows, task);
    });
  }

  /** By central differences. `stretched` gives the prior with its length scale times a factor. */
  derivatives(
    stretched: (factor: number) => AnyPrior,
    weights: readonly Float64Array[],
    task: TaskOptions,
  ): Promise<Derivatives> {
    const { operator } = this;
    return scoped(async (own) => {
      const [context, plan, g] = await this.open(stretched(1), own);
      const { backend } = context;
      const most = Math.min(Math.ceil(plan.streamingRows / 2), weights.length);
      const wide = [own(await context.allocate(most)), own(await context.allocate(most))];
      const block = own(await context.allocate(Math.min(plan.batchRows, most)));
      const first = weights.map(() => new Float64Array(operator.count));
      const second = new Float64Array(weights.length);
      const receipts: (() => Promise<void>)[] = [];

      for (const [start, size] of pieces(weights.length, most)) {
        const [sums, changes] = wide.map((each) => rowsOf(each, 0, size));
        const overG = (pass: 0 | 1, visit: RowVisitor): Promise<void> =>
          g.scan((rows, at) => {
            const done = start * operator.count + (size * (pass * operator.count + at)) / 2;
            checkpoint(task, 'probing', Math.floor(done / weights.length), operator.count);
            return visit(rows, at);
          });
        await overG(0, (rows, at) => {
          const coefficients = matrixOf(size, rows.count, (k, i) => g.scales[at + i] * weights[start + k][at + i]);
          return backend.combine(sums, coefficients, rows, at === 0 ? 'set' : 'add');
        });
        await clearRows(backend, changes, sums);
        for (const side of [-1, 0, 1]) {
          await scoped(async (ownBriefly) => {
            const [other] = await this.open(stretched(Math.exp(side * DIFFERENCE)), ownBriefly);
            const variance = other.field.scale ** 2;
            for (const [at, count] of pieces(size, block.rows)) {
              const [before, after] = [sliceRows(sums, at, count), rowsOf(block, 0, count)];
              await other.multiplyPrior(after, before, task.signal);
              const share = (side * variance) / context.field.scale ** 2;
              if (side !== 0) await addRows(backend, sliceRows(changes, at, count), after, share);
              const [forms, weight] = [
                dotsOfRows(backend, before, after),
                ((side === 0 ? -2 : 1) * variance) / DIFFERENCE ** 2,
              ];
              receipts.push(async () => addScaled(second.subarray(start + at), weight, await forms));
            }
          });
        }
        await overG(1, async (rows, at) => {
          const [responses, unit] = [backend.dot(changes, rows), context.field.scale ** 2 / (2 * DIFFERENCE)];
          receipts.push(async () => {
            for (const [k, row] of rowsIn(await responses, size).entries())
              first[start + k].set(
                row.map((sum, i) => unit * g.scales[at + i] * sum),
                at,
              );
          });
        });
      }
      for (const receive of receipts) await receive();
      checkpoint(task, 'probing', operator.count, operator.count);
      return { first, second };
    });
  }

  dispose(): void {
    this.shared?.rows?.dispose();
    this.shared?.context.dispose();
  }

  /** The context lasts as long as the scope of `own`. Its prior has the mean 1, so that the prior's response is G · 1. */
  private async open(prior: AnyPrior, own: Own): Promise<[SolverContext, MemoryPlan, OperatorRows]> {
    const { device, domain, operator, method } = this;
    const field = fieldOf(domain, { ...prior, mean: 1 });
    this.shared ??= { context: await SolverContext.create(device, field, method) };
    const context = own(this.shared.context.withCovariance(field, method));
    const plan = planFitMemory(context.workload(0), operator.count, device.limits, device.host);
    this.shared.rows ??= new OperatorRows(this.shared.context, operator, plan);
    return [context, plan, this.shared.rows];
  }

  /** A store for rows of G K, and how many to hold. Where G is made again for each group, groups are as large as can be. */
  private productStore(plan: MemoryPlan, isGKept: boolean): [RowStore, number] {
    const { device, domain, operator } = this;
    // The products also take the room of the plan's second batch.
    const deviceStoreBytes = plan.deviceStoreBytes + 4 * domain.count * plan.streamingRows;
    const blockRows = isGKept ? Math.min(PRODUCT_ROWS, plan.streamingRows) : plan.blockRows;
    const store = new RowStore(device, domain.count, { ...plan, deviceStoreBytes, blockRows }, operator.count);
    const blocks = isGKept ? 1 : Math.max(1, Math.floor(deviceStoreBytes / (4 * domain.count * store.blockRows)));
    return [store, blocks * store.blockRows];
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
