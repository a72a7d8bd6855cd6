import { rowsOf } from '../device/backend.ts';
import type { Device } from '../device/device.ts';
import { uploadRow } from '../device/host-rows.ts';
import { planMemory } from '../device/planner/memory.ts';
import { scoped } from '../device/scope.ts';
import type { Domain } from '../mesh/domain.ts';
import type { Operator } from '../operators/operator.ts';
import { batchesOf, checkOperatorOn, RowSource } from '../operators/row-source.ts';
import type { Kernel } from '../prior/kernel.ts';
import { type CovarianceMethod, createProduct, planProduct } from '../prior/product.ts';
import { checkpoint, type TaskOptions } from '../support/task.ts';

export interface DataCovariance {
  /** G K Gᵀ for a prior variance of 1. */
  readonly matrix: Float64Array;
  /** G · 1 */
  readonly unitResponse: Float64Array;
}

/** Stores no long rows: making G's rows again costs a small part of multiplying by them. */
export async function dataCovariance(
  device: Device,
  domain: Domain,
  kernel: Kernel,
  operator: Operator,
  options: TaskOptions & { readonly covariance?: CovarianceMethod } = {},
): Promise<DataCovariance> {
  checkOperatorOn(domain, operator);
  const { backend } = device;
  const { count } = operator;
  const productPlan = planProduct(device, domain, kernel, options.covariance);
  // The fit keeps a few full float64 matrices of this size on the host.
  const host = { ...device.host, baseBytes: device.host.baseBytes + 24 * count ** 2 };
  const plan = planMemory(
    { cells: domain.count, observations: 0, productBytes: productPlan.bytes },
    device.limits,
    host,
  );
  const wideRows = Math.max(1, Math.min(plan.streamingRows, count));
  return scoped(async (own) => {
    const product = own(await createProduct(backend, domain, kernel, productPlan));
    const source = own(new RowSource(backend, domain));
    const ones = rowsOf(own(await uploadRow(backend, new Float32Array(domain.count).fill(1))));
    const narrow = own(await backend.allocate(Math.min(plan.batchRows, wideRows), domain.count));
    const wide = own(await backend.allocate(wideRows, domain.count));
    const matrix = new Float64Array(count * count);
    const [unitResponse, scales] = [new Float64Array(count), new Float64Array(count)];

    for (let start = 0; start < count; start += wideRows) {
      const end = Math.min(count, start + wideRows);
      for (const batch of batchesOf(operator, narrow.rows, start)) {
        checkpoint(options, 'data covariance', Math.min(batch.first, end), count);
        const rows = rowsOf(narrow, 0, batch.count);
        scales.set((await source.fill(rows, batch)).scales, batch.first);
        const fresh = Math.min(batch.count, end - batch.first);
        if (fresh > 0) {
          await product.multiply(rowsOf(wide, batch.first - start, fresh), rowsOf(narrow, 0, fresh), options.signal);
        }
        if (start === 0) unitResponse.set(await backend.dot(rows, ones), batch.first);
        const columns = Math.min(end, batch.first + batch.count) - start;
        const sums = await backend.dot(rows, rowsOf(wide, 0, columns));
        for (let i = batch.first; i < batch.first + batch.count; i++) {
          for (let j = start; j <= Math.min(i, end - 1); j++) {
            const entry = scales[i] * scales[j] * sums[(i - batch.first) * columns + j - start];
            matrix[i * count + j] = matrix[j * count + i] = entry;
          }
        }
      }
    }
    return { matrix, unitResponse: unitResponse.map((sum, i) => sum * scales[i]) };
  });
}
