import { rowsOf } from '../device/backend.ts';
import type { Device } from '../device/device.ts';
import { planMemory } from '../device/planner/memory.ts';
import { scoped } from '../device/scope.ts';
import type { Domain } from '../mesh/domain.ts';
import { finiteArray } from '../support/checks.ts';
import { checkpoint, type TaskOptions } from '../support/task.ts';
import { matrix, type Operator } from './operator.ts';
import { batchAt, batchesOf, checkOperatorOn, RowSource } from './row-source.ts';

/** What the operator would read from `model`, a value for each cell, with no noise and no trend. */
export async function forward(
  device: Device,
  domain: Domain,
  operator: Operator,
  model: ArrayLike<number>,
  task: TaskOptions = {},
): Promise<Float64Array> {
  checkOperatorOn(domain, operator);
  const values = finiteArray('The model', model, domain.count);
  const { backend } = device;
  const { batchRows } = planMemory(
    { cells: domain.count, observations: 0, productBytes: 0 },
    device.limits,
    device.host,
  );
  return scoped(async (own) => {
    const source = own(new RowSource(backend, domain));
    const field = rowsOf(own(await backend.allocate(1, domain.count)));
    const [fieldScale] = (await source.fill(field, batchAt(matrix([values]), 0, 1))).scales;
    const block = own(await backend.allocate(Math.max(1, Math.min(batchRows, operator.count)), domain.count));
    const readings = new Float64Array(operator.count);
    for (const batch of batchesOf(operator, batchRows)) {
      checkpoint(task, 'forward', batch.first, operator.count);
      const rows = rowsOf(block, 0, batch.count);
      const { scales } = await source.fill(rows, batch);
      const sums = await backend.dot(rows, field);
      readings.set(
        sums.map((sum, i) => sum * scales[i] * fieldScale),
        batch.first,
      );
    }
    checkpoint(task, 'forward', operator.count, operator.count);
    return readings;
  });
}
