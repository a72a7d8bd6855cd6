/**
 * W = L⁻¹ G K is a cache. An inversion fills it as it goes, and a saved state leaves it out. Without it, a product with
 * W makes G's rows again and costs one more product with K, so it is filled again only once that has become dearer.
 */
import { addRows, copyRows } from '../../device/algebra.ts';
import { type Resource, type Rows, rowsOf, sliceRows } from '../../device/backend.ts';
import { matrixOf, placeMatrix, rowsIn } from '../../device/host-rows.ts';
import { type MemoryPlan, pieces } from '../../device/planner/memory.ts';
import { RowStore, type RowVisitor } from '../../device/row-store.ts';
import { scoped } from '../../device/scope.ts';
import type { Operator } from '../../operators/operator.ts';
import { batchesOf } from '../../operators/row-source.ts';
import { checkpoint, type TaskOptions } from '../../support/task.ts';
import type { SolverContext } from '../context.ts';
import type { DataFactor } from './factor.ts';

/** The pairs of a row and a block of W that are asked for at once. An abort has to wait for them. */
const PRODUCTS_IN_FLIGHT = 1024;
/** Making a row of G takes as long as this many dot products of rows. */
const ROW_COST = 50;
/** With this many rows in a batch, making G again for it adds about a tenth. */
const UNCACHED_BATCH = 256;

export class WhitenedRows implements Resource {
  /** It has every row of W, or none. */
  readonly store: RowStore;
  isCached = true;
  /** What going without the cache has cost so far, in dot products of rows. */
  private spent = 0;

  /** `observed` gives an operator that starts with the factor's rows. */
  constructor(
    private readonly context: SolverContext,
    private readonly factor: DataFactor,
    private readonly observed: () => Operator,
    plan: MemoryPlan,
  ) {
    this.store = new RowStore(context.device, context.domain.count, plan);
  }

  /** How many rows to multiply at once. */
  get batchRows(): number {
    return this.isCached ? this.store.plan.batchRows : this.uncachedBatch;
  }

  /** Fills the cache if that is cheaper than the `products` with K and `passes` over G that going without it adds. */
  async expect(products: number, passes: number, task: TaskOptions): Promise<void> {
    if (this.isCached) return;
    const { productPlan, domain } = this.context;
    const { count } = this.factor;
    const productCost = (productPlan.fftFlops + productPlan.denseFlops) / (2 * domain.count);
    this.spent += products * productCost + passes * count * ROW_COST;
    const filling = count * (productCost + count + ROW_COST * (1 + count / this.uncachedBatch / 2));
    if (this.spent > filling) await this.fill(task);
  }

  async fill(task: TaskOptions): Promise<void> {
    if (this.isCached) return;
    const { count } = this.factor;
    try {
      await this.remake(0, count, { ...task, phase: 'rebuilding' }, (rows) =>
        this.store.append(rows.count, (out, first) =>
          this.context.multiplyPrior(out, sliceRows(rows, first, out.count), task.signal),
        ),
      );
      this.isCached = true;
    } finally {
      if (!this.isCached) this.store.truncate(0);
    }
  }

  /** Gives rows of L⁻¹G, which K turns into those of W. */
  remake(start: number, count: number, task: TaskOptions & { phase: string }, visit: RowVisitor): Promise<void> {
    return scoped(async (own) => {
      const block = own(await this.context.allocate(Math.min(count, this.uncachedBatch)));
      for (const [done, size] of pieces(count, block.rows)) {
        checkpoint(task, task.phase, done, count);
        const [rows, first] = [rowsOf(block, 0, size), start + done];
        const units = Array.from({ length: size }, (_, i) =>
          new Float64Array(first + size).fill(1, first + i, first + i + 1),
        );
        await this.sumOfG(rows, units, 'set', task.signal, true);
        await visit(rows, first);
      }
      checkpoint(task, task.phase, count, count);
    });
  }

  /** Keeps `count` new rows if the others are kept. If not, `produce` is given the rows of `scratch`. */
  append(count: number, scratch: Rows, produce: RowVisitor): Promise<void> {
    return this.isCached ? this.store.append(count, produce) : produce(sliceRows(scratch, 0, count), 0);
  }

  truncate(count: number): void {
    if (this.isCached) this.store.truncate(count);
  }

  /** out[r] += weights[r] · W, over the rows of W from `start` on. */
  async addWeighted(out: Rows, weights: readonly Float64Array[], start = 0, signal?: AbortSignal): Promise<void> {
    const { backend } = this.context;
    const { length } = weights[0];
    if (this.isCached) {
      const add: RowVisitor = (stored, first) => {
        signal?.throwIfAborted();
        const part = matrixOf(out.count, stored.count, (r, i) => weights[r][first - start + i]);
        return backend.combine(out, part, stored, 'add');
      };
      return this.store.scan(add, start, length);
    }
    const padded = weights.map((part) => {
      const all = new Float64Array(start + length);
      all.set(part, start);
      return all;
    });
    await scoped(async (own) => {
      const sums = rowsOf(own(await this.context.allocate(out.count)));
      await this.sumOfG(sums, padded, 'add', signal);
      await this.throughPrior(sums, signal, (rows, first) => addRows(backend, sliceRows(out, first, rows.count), rows));
    });
  }

  /** rows · Wᵀ, given `products` = rows · K. */
  async overlaps(rows: Rows, products: Rows, signal?: AbortSignal): Promise<Float64Array> {
    if (this.isCached) return this.cachedOverlaps(rows, 0, signal);
    const { count } = this.factor;
    const asked: [Promise<Float64Array>, Float64Array, number][] = [];
    await this.scanG(count, signal, async (g, scales, first) => {
      asked.push([this.context.backend.dot(products, g), scales, first]);
    });
    const overlaps = new Float64Array(rows.count * count);
    for (const [sums, scales, first] of asked) {
      const scaled = (await sums).map((sum, at) => sum * scales[at % scales.length]);
      placeMatrix(overlaps, count, [0, first], scaled, scales.length);
    }
    for (const overlap of rowsIn(overlaps, rows.count)) this.factor.solve(overlap);
    return overlaps;
  }

  /**
   * Turns `products` from rows · K into rows · (K − WᵀW), leaving the trends aside. Returns rows · Wᵀ. With the
   * cache, W may be cut short at row `end`.
   */
  async condition(rows: Rows, products: Rows, signal?: AbortSignal, end?: number): Promise<Float64Array> {
    const { backend } = this.context;
    const negated = (values: Float64Array): Float64Array => values.map((value) => -value);
    if (this.isCached)
      return this.cachedOverlaps(rows, 0, signal, (w, sums) => backend.combine(products, negated(sums), w, 'add'), end);
    // This is (rows − overlaps · L⁻¹G) K, in which the large terms cancel before the product with K.
    const overlaps = await this.overlaps(rows, products, signal);
    await copyRows(backend, products, rows);
    await this.sumOfG(products, rowsIn(negated(overlaps), rows.count), 'add', signal);
    await this.throughPrior(products, signal, (part, first) =>
      copyRows(backend, sliceRows(products, first, part.count), part),
    );
    return overlaps;
  }

  /** Gives rows · K, a block at a time. */
  throughPrior(rows: Rows, signal: AbortSignal | undefined, visit: RowVisitor): Promise<void> {
    return scoped(async (own) => {
      const block = own(await this.context.allocate(Math.min(rows.count, this.store.blockRows)));
      for (const [first, count] of pieces(rows.count, block.rows)) {
        await this.context.multiplyPrior(rowsOf(block, 0, count), sliceRows(rows, first, count), signal);
        await visit(rowsOf(block, 0, count), first);
      }
    });
  }

  /**
   * rows · Wᵀ from the cache, with zeros before column `start`. `visit` gets each block with its part of that, so W is
   * read once.
   */
  async cachedOverlaps(
    rows: Rows,
    start: number,
    signal?: AbortSignal,
    visit?: (w: Rows, sums: Float64Array) => Promise<void>,
    end: number = this.store.count,
  ): Promise<Float64Array> {
    const { store } = this;
    const overlaps = new Float64Array(rows.count * end);
    const asked: [Promise<Float64Array>, Rows, number][] = [];
    const receive = async (): Promise<void> => {
      signal?.throwIfAborted();
      for (const [sums, w, first] of asked.splice(0)) {
        placeMatrix(overlaps, end, [0, first], await sums, w.count);
        await visit?.(w, await sums);
      }
    };
    await store.scan(
      async (w, first) => {
        asked.push([this.context.backend.dot(rows, w), w, first]);
        if (asked.length * rows.count >= PRODUCTS_IN_FLIGHT || !store.isResident(first)) await receive();
      },
      start,
      end - start,
    );
    await receive();
    return overlaps;
  }

  dispose(): void {
    this.store.dispose();
  }

  private get uncachedBatch(): number {
    return Math.min(this.store.plan.streamingRows, UNCACHED_BATCH);
  }

  /**
   * out[r] = weights[r] · L⁻¹G, or out[r] += that. A weight's rounding error is the same in every cell, so rows of W
   * would pass it on to later readings. `inTwoParts` adds it back.
   */
  private sumOfG(
    out: Rows,
    weights: readonly Float64Array[],
    mode: 'set' | 'add',
    signal?: AbortSignal,
    inTwoParts = false,
  ): Promise<void> {
    const { backend } = this.context;
    const ofG = this.factor.rowWeights(weights);
    return this.scanG(weights[0].length, signal, async (g, scales, first) => {
      const part = matrixOf(out.count, g.count, (r, i) => scales[i] * ofG[r][first + i]);
      await backend.combine(out, part, g, first === 0 ? mode : 'add');
      if (inTwoParts)
        await backend.combine(
          out,
          part.map((weight) => weight - Math.fround(weight)),
          g,
          'add',
        );
    });
  }

  /** Makes the first `count` rows of G again. */
  private scanG(
    count: number,
    signal: AbortSignal | undefined,
    visit: (rows: Rows, scales: Float64Array, first: number) => Promise<void>,
  ): Promise<void> {
    return scoped(async (own) => {
      const block = own(await this.context.allocate(Math.min(count, this.store.blockRows)));
      for (const batch of batchesOf(this.observed(), block.rows, 0, count)) {
        signal?.throwIfAborted();
        const rows = rowsOf(block, 0, batch.count);
        await visit(rows, (await this.context.rows.fill(rows, batch)).scales, batch.first);
      }
    });
  }
}
