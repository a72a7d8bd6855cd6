import { describe, expect, it, onTestFinished } from 'vitest';
import { rowsOf } from '../../src/device/backend.ts';
import { selfTest } from '../../src/device/self-test/self-test.ts';
import { openWebGpuBackend } from '../../src/device/webgpu/open.ts';
import { squaresShader } from '../../src/generated/shaders.ts';
import { loadDawn } from '../../src/node/dawn.ts';
import { KiB } from '../../src/support/bytes.ts';
import { describeConformance } from '../support/conformance.ts';
import { expectClose, expectLikeFloat64, onBench } from '../support/conformance-bench.ts';
import { randomPlan } from '../support/conformance-priors.ts';
import { openAdapter, openForTest } from './open.ts';

describeConformance('the register variant', () => openAdapter({ variant: 'register' }));
describeConformance('the workgroup variant', () => openAdapter({ variant: 'workgroup' }));
describeConformance('buffers of 16 KiB', () => openAdapter({ variant: 'workgroup', maxBufferBytes: 16 * KiB }));

const convolve = (shape) => async (bench) => {
  const plan = randomPlan(bench, shape);
  const convolution = await bench.own(bench.backend.createConvolution(plan));
  const out = await bench.rows(2, plan.places.length);
  await convolution.apply(out, await bench.rows(2, plan.places.length));
  return bench.read(out);
};

describe('the WebGPU backend', () => {
  it('transforms lines that are too long for workgroup memory', async () => {
    const backend = await openForTest({ variant: 'workgroup' });
    await expectLikeFloat64(backend, 5e-6, convolve({ nx: 4096, ny: 1, layers: 1, form: 'toeplitz' }));
  });

  it('cuts a convolution into chunks and slabs, and makes no buffer above an odd limit', async () => {
    const sizes: number[] = [];
    const backend = await openForTest({ variant: 'register', maxBufferBytes: 5000 }, (device) => {
      const create = device.createBuffer.bind(device);
      device.createBuffer = (descriptor) => create(descriptor, sizes.push(descriptor.size));
    });
    await expectLikeFloat64(backend, 5e-6, convolve({ nx: 30, ny: 32, layers: 4, form: 'symmetric' }));
    await selfTest(backend);
    expect(Math.max(...sizes)).toBeLessThanOrEqual(5000);
  });

  it('says so when the limit forbids a convolution, and stays usable', async () => {
    const backend = await openForTest({ maxBufferBytes: 4 * KiB });
    const shape = { nx: 4, ny: 64, layers: 3, form: 'toeplitz' } as const;
    expect(backend.convolutionBytes(shape, 10, 10)).toBe(Infinity);
    await expect(onBench(backend, convolve(shape))).rejects.toThrow('Buffers of 4 KiB are too small for a 4 × 64 × 3');
    await backend.finish();
    await expect(openAdapter({ maxBufferBytes: 100 })).rejects.toThrow('Allow at least 4 KiB');
  });

  it('cuts a dispatch of more than 65,535 workgroups', async () => {
    const backend = await openForTest({ variant: 'workgroup' });
    const width = 65_536 * 64 + 77;
    const { gpu: session } = backend;
    const [out, input] = await Promise.all(
      [0, 1].map(() => session.create((set) => ({ buffer: set.zeros(4 * width + 512) }))),
    );
    const tail = new Float32Array(128);
    await session.fetch(undefined, async () => {
      await session.commands.write(input.buffer, 4 * (width - 100), new Float32Array(128).fill(3));
      await session.commands.dispatch({
        kernel: session.kernels.get(squaresShader),
        buffers: [out.buffer, input.buffer],
        job: { columns: width, stride: width, firstOut: 0, firstInput: 0, inputs: 1, weight: 1 },
        groups: width / 64,
        operations: 1,
      });
      await session.downloads.start(out.buffer, 4 * (width - 100), 512, (bytes) => tail.set(new Float32Array(bytes)));
    });
    expectClose(tail, new Float32Array(128).fill(9, 0, 100), 0);
    expect(backend.counters.dispatches).toBe(2);
  });

  it('counts the same work alike every time', async () => {
    const totals = [];
    for (let run = 0; run < 2; run++) {
      const backend = await openForTest({ maxBufferBytes: 4 * KiB });
      await selfTest(backend);
      // The checks run side by side, so timing decides which of them share a submission.
      const { submits, roundTrips, ...work } = backend.counters;
      totals.push(work);
    }
    expect(totals[1]).toEqual(totals[0]);
    expect(Math.min(...Object.values(totals[0]))).toBeGreaterThan(0);
  });

  it('brings back all values that are due in one round trip, whenever they are awaited', async () => {
    const backend = await openForTest({});
    const [row, out] = [rowsOf(await backend.allocate(1, 100)), rowsOf(await backend.allocate(1, 100))];
    await backend.write(row, new Float32Array(100).fill(1));
    await backend.finish();
    const before = { ...backend.counters };
    const asked = [];
    for (const factor of [1, 2, 3]) {
      await backend.combine(out, Float64Array.of(factor), row, 'set');
      asked.push(backend.dot(out, row));
    }
    expect(backend.counters.submits).toBe(before.submits);
    expect([...(await asked[1])]).toEqual([200]);
    const later = backend.dot(row, row);
    expect([...(await asked[0]), ...(await asked[2])]).toEqual([100, 300]);
    expect(backend.counters).toMatchObject({ roundTrips: before.roundTrips + 1, submits: before.submits + 1 });
    backend.dispose();
    expect([...(await later)]).toEqual([100]);
  });

  it('makes no buffer or bind group in a steady loop, and submits once for each wait', async () => {
    let bindGroups = 0;
    const backend = await openForTest({}, (device) => {
      const create = device.createBindGroup.bind(device);
      device.createBindGroup = (descriptor) => create(descriptor, bindGroups++);
    });
    const input = rowsOf(await backend.allocate(1, 100));
    await backend.write(input, new Float32Array(100).fill(1));
    const step = async (factor) => {
      const out = rowsOf(await backend.allocate(1, 100));
      for (const weight of [factor, 1]) await backend.combine(out, Float64Array.of(weight), input, 'add');
      expect([...(await backend.dot(out, input))]).toEqual([100 * (factor + 1)]);
      out.block.dispose();
    };
    for (const factor of [1, 2]) await step(factor);
    const before = { ...backend.counters, bindGroups };
    for (const factor of [3, 4, 5]) await step(factor);
    const { buffers, pipelines, roundTrips, submits } = before;
    expect(backend.counters).toMatchObject({ buffers, pipelines, roundTrips: roundTrips + 3, submits: submits + 3 });
    expect(bindGroups).toBe(before.bindGroups);
    await Promise.all([backend.dot(input, input), backend.dot(input, input)]);
    expect(backend.counters.roundTrips).toBe(roundTrips + 4);
  });

  it('joins the pieces of a sparse matrix, and multiplies all rows in one dispatch', async () => {
    const backend = await openForTest();
    await expectLikeFloat64(backend, 1e-5, async (bench) => {
      const matrix = await bench.own(bench.backend.createSparse({ rows: 60, columns: 50, run: 1, entries: 60 }));
      for (let firstRow = 1; firstRow < 60; firstRow += 3) {
        const starts = new Uint32Array(3).map(() => bench.random.below(50));
        await matrix.add({ firstRow, ends: Uint32Array.of(1, 3), starts, values: bench.normals(3) });
      }
      const out = await bench.rows(9, 60);
      await matrix.multiply(out, await bench.rows(9, 50), 'set');
      return bench.readBlock(out);
    });
    expect(backend.counters.dispatches).toBe(1);
  });

  it('works within the default limits of a device', async () => {
    const { gpu, release } = await loadDawn();
    const modest = {
      async requestAdapter(wanted) {
        const adapter = await gpu.requestAdapter(wanted);
        const requestDevice = () => adapter.requestDevice();
        return adapter && { info: adapter.info, limits: adapter.limits, features: new Set(), requestDevice };
      },
    };
    const backend = await openWebGpuBackend(modest, { allowSoftware: true, variant: 'workgroup', onDispose: release });
    onTestFinished(() => backend.dispose());
    expect(backend.limits.maxBufferBytes).toBe(2 ** 27);
    await expectLikeFloat64(backend, 5e-6, convolve({ nx: 1024, ny: 1, layers: 1, form: 'toeplitz' }));
    await expectLikeFloat64(backend, 1e-4, async (bench) =>
      bench.backend.dot(await bench.rows(33, 99), await bench.rows(9, 99)),
    );
  });

  it('takes values from shared memory', async () => {
    const backend = await openForTest();
    const values = new Float32Array(new SharedArrayBuffer(24)).fill(1);
    const prisms = await backend.createPrisms({ shape: [1, 1], cells: Uint32Array.of(0), widths: values });
    const out = rowsOf(await backend.allocate(1, 1));
    values.set([0, 1, 0, 1, -1, 0]);
    await prisms.fill(out, values, 1);
    expectClose(await backend.dot(out, out), [0.969388 ** 2], 1e-5);
  });

  it('describes its adapter, and times work where the adapter has a clock', async () => {
    const backend = await openForTest();
    expect(backend.adapter.limits.maxBufferSize).toBeGreaterThanOrEqual(backend.limits.maxBufferBytes);
    expect(await backend.multiplyAdd(1e6)).toBeGreaterThanOrEqual(1e6);
    await backend.finish();
    if (backend.hasTimestamps) expect(await backend.timeOnDevice(() => backend.multiplyAdd(1e8))).toBeGreaterThan(0);
  });
});
