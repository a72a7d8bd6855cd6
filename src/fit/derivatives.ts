/** How G K Gᵀ changes with the length scale, as products with some vectors. Central differences give that without the matrix. */
import { addRows, clearRows, dotsOfRows } from '../device/algebra.ts';
import { type Block, type Rows, rowsOf, sliceRows } from '../device/backend.ts';
import { matrixOf, rowsIn } from '../device/host-rows.ts';
import { type FitPlan, pieces } from '../device/planner/memory.ts';
import type { RowVisitor } from '../device/row-store.ts';
import { type Own, scoped } from '../device/scope.ts';
import { addScaled } from '../linalg/vectors.ts';
import type { SolverContext } from '../solvers/context.ts';
import { checkpoint, lazy, type TaskOptions } from '../support/task.ts';
import type { Derivatives } from './likelihood.ts';
import type { OperatorRows } from './operator-rows.ts';

/** Half the span of a central difference in the logarithm of the length scale. */
const DIFFERENCE = 0.03;

/** G, and K under one prior. */
export interface FitProducts {
  readonly context: SolverContext;
  readonly plan: FitPlan;
  readonly g: OperatorRows;
}

/** Those with the length scale times a factor, for as long as the scope of `own` lasts. */
type Stretched = (factor: number, own: Own) => Promise<FitProducts>;

export function derivativesOf(
  stretched: Stretched,
  weights: readonly Float64Array[],
  task: TaskOptions,
): Promise<Derivatives> {
  return scoped(async (own) => {
    const { context, plan, g } = await stretched(1, own);
    const { backend, field } = context;
    const count = g.scales.length;
    const most = Math.min(Math.ceil(plan.streamingRows / 2), weights.length);
    const wide = [own(await context.allocate(most)), own(await context.allocate(most))];
    const scratch = own(await context.allocate(Math.min(plan.batchRows, most)));
    const first = weights.map(() => new Float64Array(count));
    const second = new Float64Array(weights.length);
    const receipts: (() => Promise<void>)[] = [];

    for (const [start, size] of pieces(weights.length, most)) {
      const [sums, changes] = wide.map((each) => rowsOf(each, 0, size));
      const overG = (pass: 0 | 1, visit: RowVisitor): Promise<void> =>
        g.scan((rows, at) => {
          const done = start * count + (size * (pass * count + at)) / 2;
          checkpoint(task, 'probing', Math.floor(done / weights.length), count);
          return visit(rows, at);
        });
      await overG(0, (rows, at) => {
        const coefficients = matrixOf(size, rows.count, (k, i) => g.scales[at + i] * weights[start + k][at + i]);
        return backend.combine(sums, coefficients, rows, at === 0 ? 'set' : 'add');
      });
      const { bends } = await differences(stretched, context, { sums, changes, scratch }, task);
      receipts.push(async () => second.set(await bends, start));
      await overG(1, async (rows, at) => {
        const [responses, unit] = [backend.dot(changes, rows), field.scale ** 2 / (2 * DIFFERENCE)];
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
    checkpoint(task, 'probing', count, count);
    return { first, second };
  });
}

/** For each row s of `sums`: writes (K₊ − K₋) s over the middle prior's variance to `changes`, and gives sᵀK″s. */
async function differences(
  stretched: Stretched,
  { backend, field }: SolverContext,
  { sums, changes, scratch }: { sums: Rows; changes: Rows; scratch: Block },
  task: TaskOptions,
): Promise<{ bends: Promise<Float64Array> }> {
  const terms: [number, number, Promise<Float64Array>][] = [];
  await clearRows(backend, changes, sums);
  for (const side of [-1, 0, 1]) {
    await scoped(async (own) => {
      const { context } = await stretched(Math.exp(side * DIFFERENCE), own);
      const variance = context.field.scale ** 2;
      for (const [at, count] of pieces(sums.count, scratch.rows)) {
        const [before, after] = [sliceRows(sums, at, count), rowsOf(scratch, 0, count)];
        await context.multiplyPrior(after, before, task.signal);
        if (side !== 0)
          await addRows(backend, sliceRows(changes, at, count), after, (side * variance) / field.scale ** 2);
        terms.push([at, ((side === 0 ? -2 : 1) * variance) / DIFFERENCE ** 2, dotsOfRows(backend, before, after)]);
      }
    });
  }
  const bends = lazy(async () => {
    const total = new Float64Array(sums.count);
    for (const [at, weight, forms] of terms) addScaled(total.subarray(at), weight, await forms);
    return total;
  });
  return { bends };
}
