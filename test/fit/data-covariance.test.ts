import { expect, it } from 'vitest';
import { planFitMemory } from '../../src/device/planner/memory.ts';
import { DataCovariance } from '../../src/fit/data-covariance.ts';
import { gravity, rowFunction, stack } from '../../src/operators/operator.ts';
import { matern32 } from '../../src/prior/kernel.ts';
import { fieldOf } from '../../src/prior/registry.ts';
import { GiB } from '../../src/support/bytes.ts';
import { dot, gravityRow, hillMesh, hillStations, priorCovariance, times, worst } from '../support/dense.ts';
import { testDevice } from '../support/devices.ts';

const [mesh, stations] = [hillMesh(), hillStations(150)];
const own = times(37, (k) =>
  Float64Array.from({ length: mesh.count }, (_, cell) => 1e-5 * (k + 1) * Math.cos(k * cell)),
);
const rows = [
  ...stations.slice(0, 70).map((at) => gravityRow(mesh, at)),
  ...own,
  ...stations.slice(70).map((at) => gravityRow(mesh, at)),
];

const priorAt = (lengthScale) => ({ kernel: matern32(lengthScale), std: 3, mean: 0 });

it.each([
  ['kept', Infinity],
  ['made again', 150],
])('gives G K Gᵀ at one length scale after another, with G %s', async (_, roomForRows) => {
  const { bytes } = fieldOf(mesh, priorAt(300)).planProduct(await testDevice());
  const isTight = roomForRows < rows.length;
  const device = await testDevice(isTight ? { deviceMemory: bytes + 4 * mesh.count * roomForRows } : {});
  let made = 0;
  const counted = rowFunction(own.length, (k) => {
    made++;
    return own[k];
  });
  // The parts end inside blocks of rows, and only the middle one has scales other than 1.
  const operator = stack([gravity(stations.slice(0, 70)), counted, gravity(stations.slice(70))]);
  const covariance = new DataCovariance(device, mesh, operator);
  for (const lengthScale of [120, 300]) {
    const prior = priorAt(lengthScale);
    const { matrix, unitResponse } = await covariance.compute(prior, {});
    const dense = priorCovariance(mesh, prior);
    const products = rows.map((row) => Float64Array.from(dense, (line) => dot(line, row)));
    const sizes = rows.map((row, i) => Math.sqrt(dot(row, products[i])));
    const errors = rows.map((row, i) =>
      Math.max(
        ...products.map(
          (product, j) => Math.abs(matrix[i * rows.length + j] - dot(row, product)) / (sizes[i] * sizes[j]),
        ),
      ),
    );
    expect(Math.max(...errors)).toBeLessThan(1e-4);
    expect(
      worst(
        unitResponse,
        rows.map((row) => row.reduce((a, b) => a + b)),
      ),
    ).toBeLessThan(1e-7);
  }
  covariance.dispose();
  if (isTight) expect(made).toBeGreaterThan(2 * own.length);
  else expect(made).toBe(own.length);
  expect(device.stored.device).toBe(0);
});

it('keeps no more than 2 GiB of G, and none on a card, and then holds half of G K', () => {
  const limits = { maxBufferBytes: GiB, maxBlockRows: 256, memoryBytes: 64 * GiB, sharesHostMemory: true };
  const plan = (cells, changes = {}) =>
    planFitMemory(
      { cells, observations: 0, productBytes: 0 },
      3000,
      { ...limits, ...changes },
      { memoryBytes: 64 * GiB, baseBytes: 0 },
    );
  expect(plan(1e5).keepsOperator).toBe(true);
  expect(plan(1e5).residentBytes).toBeGreaterThan(4 * 1e5 * 3000);
  expect(plan(1e5, { sharesHostMemory: false }).keepsOperator).toBe(false);
  expect(plan(1e6)).toMatchObject({ keepsOperator: false, groupRows: 1536 });
});
