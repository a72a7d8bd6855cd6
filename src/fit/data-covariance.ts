import { addRows, clearRows, dotsOfRows } from '../device/algebra.ts';
import { type Resource, type Rows, rowsOf, sliceRows } from '../device/backend.ts';
import type { Device } from '../device/device.ts';
import { matrixOf, rowsIn } from '../device/host-rows.ts';
import { type MemoryPlan, pieces, planFitMemory } from '../device/planner/memory.ts';
import { RowStore } from '../device/row-store.ts';
import { type Own, scoped } from '../device/scope.ts';
import { addScaled } from '../linalg/vectors.ts';
import type { Domain } from '../mesh/domain.ts';
import type { Operator } from '../operators/operator.ts';
import { batchesOf } from '../operators/row-source.ts';
import type { AnyPrior, CovarianceMethod } from '../prior/prior.ts';
import { fieldOf } from '../prior/registry.ts';
import { SolverContext } from '../solvers/context.ts';
import { checkpoint, type TaskOptions } from '../support/task.ts';
import type { Derivatives, Response } from './likelihood.ts';

/** Holding up to this many rows of G K at once costs too little to save on. */
const FEW_ROWS = 320;

/** Half the span of a central difference in the logarithm of the length scale. */
const DIFFERENCE = 0.03;

/** Rows of G times rows of G K, which the device has been asked for. */
interface Tile {
  readonly firstRow: number;
  readonly firstColumn: number;
  readonly columns: number;
  readonly sums: Promise<Float64Array>;
}

/** G K Gᵀ of one operator, for the many priors of a fit. Their means play no part. */
export class DataCovariance implements Resource {
  /** The first prior's, which lends G to all. */
  private shared: SolverContext | undefined;

  constructor(
    private readonly device: Device,
    readonly domain: Domain,
    readonly operator: Operator,
    private readonly method?: CovarianceMethod,
  ) {}

  /** The matrix and G · 1. It holds at most half the rows of G K at once, and makes the later rows of G again for the rest. */
  compute(prior: AnyPrior, task: TaskOptions): Promise<Response> {
    const { device, domain, operator } = this;
    const { count } = operator;
    return scoped(async (own) => {
      const [context, plan] = await this.open(prior, own);
      const block = own(await context.allocate(Math.min(plan.batchRows, count)));
      // The products also take the room of the plan's second batch.
      const deviceStoreBytes = plan.deviceStoreBytes + 4 * domain.count * plan.streamingRows;
      const products = own(new RowStore(device, domain.count, { ...plan, deviceStoreBytes }, count));
      const { blockRows } = products;
      const mostBlocks = Math.max(1, Math.floor(deviceStoreBytes / (4 * domain.count * blockRows)));
      const held = blockRows * Math.min(Math.ceil(Math.max(FEW_ROWS, count / 2) / blockRows), mostBlocks);
      const matrix = new Float64Array(count * count);
      const [unitResponse, scales] = [new Float64Array(count), new Float64Array(count)];

      for (const [start, size] of pieces(count, held)) {
        const end = start + size;
        const tiles: Tile[] = [];
        const responses: [number, Promise<Float64Array>][] = [];
        products.rewind();
        for (const batch of [...batchesOf(operator, block.rows, start, end), ...batchesOf(operator, block.rows, end)]) {
          // The products with K and the pairs each count for half of the progress.
          const pairs = start * (2 * count - start) + (batch.first - start) ** 2 - Math.max(0, batch.first - end) ** 2;
          checkpoint(task, 'data covariance', Math.floor((Math.min(batch.first, end) + pairs / count) / 2), count);
          const rows = rowsOf(block, 0, batch.count);
          const filled = await context.rows.fill(rows, batch);
          for (const [i, scale] of filled.scales.entries()) scales[batch.first + i] = scale * context.field.scale;
          if (batch.first < end) {
            responses.push([batch.first, context.priorResponse(rows)]);
            await products.append(batch.count, (out, first) =>
              context.multiplyPrior(out, sliceRows(rows, first, out.count), task.signal),
            );
          }
          await products.scan(async (stored, first) => {
            const sums = context.backend.dot(rows, stored);
            tiles.push({ firstRow: batch.first, firstColumn: start + first, columns: stored.count, sums });
          });
        }
        for (const [first, response] of responses) unitResponse.set(await response, first);
        for (const tile of tiles) placeTile(matrix, scales, tile, await tile.sums);
      }
      return { matrix, unitResponse: unitResponse.map((sum, i) => sum * scales[i]), threads: device.host.threads };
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
      const [context, plan] = await this.open(stretched(1), own);
      const { backend } = context;
      const most = Math.min(Math.ceil(plan.streamingRows / 2), weights.length);
      const wide = [own(await context.allocate(most)), own(await context.allocate(most))];
      const block = own(await context.allocate(Math.min(plan.batchRows, most)));
      const first = weights.map(() => new Float64Array(operator.count));
      const second = new Float64Array(weights.length);
      const receipts: (() => Promise<void>)[] = [];

      for (const [start, size] of pieces(weights.length, most)) {
        const [sums, changes] = wide.map((each) => rowsOf(each, 0, size));
        const overG = async (
          pass: 0 | 1,
          visit: (rows: Rows, scales: Float64Array, at: number) => Promise<void>,
        ): Promise<void> => {
          for (const batch of batchesOf(operator, block.rows)) {
            const done = start * operator.count + (size * (pass * operator.count + batch.first)) / 2;
            checkpoint(task, 'probing', Math.floor(done / weights.length), operator.count);
            const rows = rowsOf(block, 0, batch.count);
            await visit(rows, (await context.rows.fill(rows, batch)).scales, batch.first);
          }
        };
        await overG(0, (rows, scales, at) => {
          const coefficients = matrixOf(size, rows.count, (k, i) => scales[i] * weights[start + k][at + i]);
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
        await overG(1, async (rows, scales, at) => {
          const [responses, unit] = [backend.dot(changes, rows), context.field.scale ** 2 / (2 * DIFFERENCE)];
          receipts.push(async () => {
            for (const [k, row] of rowsIn(await responses, size).entries())
              first[start + k].set(
                row.map((sum, i) => unit * scales[i] * sum),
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
    this.shared?.dispose();
  }

  /** The context lasts as long as the scope of `own`. Its prior has the mean 1, so that the prior's response is G · 1. */
  private async open(prior: AnyPrior, own: Own): Promise<[SolverContext, MemoryPlan]> {
    const { device, domain, operator, method } = this;
    const field = fieldOf(domain, { ...prior, mean: 1 });
    this.shared ??= await SolverContext.create(device, field, method);
    const context = own(this.shared.withCovariance(field, method));
    return [context, planFitMemory(context.workload(0), operator.count, device.limits, device.host)];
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
