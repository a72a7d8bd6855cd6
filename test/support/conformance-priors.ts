import { describe, expect, it } from 'vitest';
import {
  type Backend,
  type ConvolutionPlan,
  type ConvolutionShape,
  convolutionWidths,
  layerDistances,
} from '../../src/device/backend.ts';
import { KernelSpectra } from '../../src/device/fft/kernel-spectra.ts';
import { KERNEL_NAMES, KERNELS, type KernelName } from '../../src/prior/kernel.ts';
import { type Bench, capped, expectClose, expectLikeFloat64, onBench } from './conformance-bench.ts';

const upTo = (count: number) => Uint32Array.from({ length: count }, (_, index) => index);
const randomLattice = (bench: Bench, width: number) => new Int32Array(3 * width).map(() => bench.random.below(2 ** 30));

function randomBand(
  bench: Bench,
  { nx, layers, form }: ConvolutionShape,
  firstKx: number,
  kxCount: number,
  ny: number,
) {
  const frequencies = kxCount * (Math.floor(ny / 2) + 1);
  const distances = layerDistances(form, layers);
  // Most matrices are banded, each to its own width, and some are all zero.
  const bands = upTo(frequencies).map((k) => (k === 0 ? layers : bench.random.below(Math.ceil(1.3 * layers) + 1)));
  // The bands have ragged edges, as thick and thin layers give them.
  const reaches = Array.from(distances, (distance) => distance * (1 + bench.random.below(2) * 3));
  const spectrum = bench
    .normals(frequencies * distances.length)
    .map((x, at) =>
      reaches[at % distances.length] < bands[Math.floor(at / distances.length)] ? x / (nx * ny * Math.sqrt(layers)) : 0,
    );
  return { firstKx, kxCount, ny, spectrum };
}

/** A plan with gaps in its lines and places, and columns off the grid. Its output is of order 1. */
export function randomPlan(
  bench: Bench,
  shape: ConvolutionShape,
  shorterPeriods: readonly number[] = [],
): ConvolutionPlan {
  const { nx, ny, layers } = shape;
  const periods = [ny, ...shorterPeriods];
  const lines = upTo(layers * ny).filter(
    (line) => line === 0 || (line % ny < Math.min(...periods) && bench.random.uniform() < 0.6),
  );
  const places: number[] = [];
  for (let place = 0; place < lines.length * nx; place++) {
    if (bench.random.uniform() < 0.05) places.push(-1);
    if (place === 0 || bench.random.uniform() < 0.6) places.push(place);
  }
  const frequencyBands = periods.map((period, i) =>
    randomBand(bench, shape, 4 * i, i + 1 < periods.length ? 4 : Math.floor(nx / 2) + 1 - 4 * i, period),
  );
  return { ...shape, lines, places: Int32Array.from([...places, -1]), frequencyBands };
}

const CONVOLUTIONS = [
  [1, 1, 1, 'toeplitz', 1],
  [1, 7, 2, 'symmetric', 2],
  [15, 1, 3, 'lower', 3],
  [12, 10, 5, 'toeplitz', 9],
  [27, 25, 2, 'toeplitz', 4],
  [6, 4, 37, 'toeplitz', 5],
  [4, 6, 19, 'symmetric', 5],
  [6, 4, 18, 'lower', 2],
  [336, 6, 1, 'lower', 1],
  [280, 2, 1, 'toeplitz', 1],
  [25, 12, 3, 'toeplitz', 5, 9, 7],
  [4, 98, 2, 'symmetric', 17],
] as const;

async function denseProduct(bench: Bench, kernel: KernelName, count: number, width: number, shares: number[]) {
  const [targets, sources] = shares.map((share) => upTo(width).filter(() => bench.random.uniform() < share));
  const step = [3 / 2 ** 30, 5 / 2 ** 30, 1 / 2 ** 30] as const;
  const plan = { form: KERNELS[kernel].form, lattice: randomLattice(bench, width), step, targets, sources };
  const product = await bench.own(bench.backend.createDenseProduct(plan));
  const out = await bench.rows(count, width);
  await product.addTo(out, await bench.rows(count, width));
  return bench.readBlock(out);
}

export function describePriors(backend: () => Backend): void {
  describe('convolution', () => {
    it.each(CONVOLUTIONS)('of %i × %i × %i, %s, on %i rows and on noise', (nx, ny, layers, form, rows, ...periods) =>
      expectLikeFloat64(backend(), 5e-6, async (bench) => {
        const plan = randomPlan(bench, { nx, ny, layers, form }, periods);
        const [count, width] = [capped(backend(), rows), plan.places.length];
        const convolution = await bench.own(bench.backend.createConvolution(plan));
        const [out, noise] = [await bench.rows(count, width), await bench.rows(count, width)];
        const keys = new Uint32Array(2 * count).map(() => bench.random.word());
        await convolution.applyToNoise(noise, keys);
        await convolution.apply(out, await bench.rows(count, width));
        return [...(await bench.readBlock(out)), ...(await bench.readBlock(noise))];
      }),
    );

    it.each([
      [12, 10, 4, 4, 5],
      [9, 7, 11, 3, 2],
      [20, 15, 2, 10, 4],
      [1, 6, 1, 1, 1],
    ])('of %i × %i, from %i layers to %i, is the sum over its kernels in space', (nx, ny, inputs, outputs, rows) =>
      onBench(backend(), async (bench) => {
        const planes = [0, 1, 2].map(() => bench.normals(nx * ny).map((x) => x / Math.sqrt(nx * ny * inputs)));
        const spectra = new KernelSpectra({ nx, ny }, 3);
        for (const [k, plane] of planes.entries()) spectra.set(k, plane);
        const codes = new Int32Array(inputs * outputs).map((_, at) => (at === 0 ? -2 : bench.random.below(7) - 3));
        const gappy = randomPlan(bench, { nx, ny, layers: Math.max(inputs, outputs), form: 'toeplitz' });
        const plan = { ...gappy, form: { kernels: 3, inputs, outputs, codes }, frequencyBands: [spectra.band] };
        const [inputWidth, outputWidth] = convolutionWidths(plan);
        const count = capped(backend(), rows);
        const values = bench.normals(count * inputWidth);
        const [out, input] = [await bench.rows(count, outputWidth), await bench.rows(count, inputWidth, values)];
        await (await bench.own(bench.backend.createConvolution(plan))).apply(out, input);

        const at = Array.from(plan.places, (place) => {
          const line = plan.lines[Math.floor(place / nx)];
          return place >= 0 && [place % nx, line % ny, Math.floor(line / ny)];
        });
        const weight = (to, from) => {
          const code = to && from ? codes[to[2] * inputs + from[2]] : 0;
          const apart = (axis, size) => (size + Math.sign(code) * (to[axis] - from[axis])) % size;
          return code && planes[Math.abs(code) - 1][apart(0, nx) + nx * apart(1, ny)];
        };
        const expected = new Float64Array(count * outputWidth).map((_, k) => {
          const row = values.subarray(Math.floor(k / outputWidth) * inputWidth).subarray(0, inputWidth);
          return row.reduce((sum, value, c) => sum + value * weight(at[k % outputWidth], at[c]), 0);
        });
        expectClose(await bench.read(out), expected, 5e-6);
      }),
    );

    it('holds no more than it says, and gives it all back', () =>
      onBench(backend(), async (bench) => {
        const plan = randomPlan(bench, { nx: 12, ny: 10, layers: 5, form: 'toeplitz' });
        const [out, input] = [await bench.rows(2, plan.places.length), await bench.rows(2, plan.places.length)];
        const held = async () => {
          await backend().finish();
          return backend().counters.deviceBytes;
        };
        const cycle = async () => {
          const convolution = await backend().createConvolution(plan);
          await convolution.apply(out, input);
          const during = await held();
          convolution.dispose();
          convolution.dispose();
          return [during, await held()];
        };
        const [[, before], [during, after]] = [await cycle(), await cycle()];
        expect(after).toBe(before);
        expect(during - before).toBeLessThanOrEqual(
          backend().convolutionBytes(plan, plan.lines.length, plan.places.length),
        );
      }));
  });

  describe('columns and sparse matrices', () => {
    it.each(['set', 'add'])('columns are scaled, to %s', (mode) =>
      expectLikeFloat64(backend(), 2e-6, async (bench) => {
        const out = await bench.rows(3, 1103);
        await bench.backend.scaleColumns(out, await bench.rows(1, 1103), await bench.rows(3, 1103), mode);
        return bench.readBlock(out);
      }),
    );

    it.each([
      [1, 1, 1, 1, 0],
      [700, 1203, 1, 3, 0],
      [600, 1101, 8, 5, 0],
      [2, 1500, 8, 4, 1e9],
      [1030, 20, 1, 2, 1e9],
    ])('a matrix of %i × %i in runs of %i multiplies %i rows both ways', (rows, columns, run, wanted, entries) =>
      expectLikeFloat64(backend(), 4e-5, async (bench) => {
        const matrix = await bench.own(bench.backend.createSparse({ rows, columns, run, entries }));
        for (let firstRow = 0; firstRow < rows; firstRow += 250) {
          let total = 0;
          const ends = new Uint32Array(Math.min(260, rows - firstRow)).map(() => {
            total += bench.random.below(rows < 3 ? 300 : 4) + Number(rows === 1);
            return total;
          });
          const starts = new Uint32Array(total).map(() => bench.random.below(columns));
          const values = bench
            .normals(run * total)
            .map((x, at) => (starts[Math.floor(at / run)] + (at % run) < columns ? x / 3 : 0));
          await matrix.add({ firstRow, ends, starts, values });
        }
        const count = capped(backend(), wanted);
        const [byRow, byColumn] = [await bench.rows(count, rows), await bench.rows(count, columns)];
        const results = [];
        for (const mode of ['add', 'set']) {
          await matrix.multiply(byRow, await bench.rows(count, columns), mode);
          await matrix.multiplyTransposed(byColumn, await bench.rows(count, rows), mode);
          results.push(...(await bench.readBlock(byRow)), ...(await bench.readBlock(byColumn)));
        }
        return results;
      }),
    );
  });

  describe('dense product', () => {
    it.each(KERNEL_NAMES)('with the %s kernel, between some of the columns', (kernel) =>
      expectLikeFloat64(backend(), 2e-5, (bench) => denseProduct(bench, kernel, 5, 701, [0.4, 0.8])),
    );

    it.each([
      [1, 1, [1, 1]],
      [1, 1103, [1, 1]],
      [37, 259, [1, 1]],
      [2, 50, [0, 1]],
      [2, 50, [1, 0]],
    ])('of %i rows of %i, with the shares %j as targets and sources', (count, width, shares) =>
      expectLikeFloat64(backend(), 4e-5, (bench) =>
        denseProduct(bench, 'matern32', capped(backend(), count), width, shares),
      ),
    );

    it('over more than 65,535 sources', () =>
      expectLikeFloat64(backend(), 2e-4, (bench) => denseProduct(bench, 'matern32', 1, 70_001, [1e-4, 1])));

    it('tells neighbours apart at the far end of the lattice', () =>
      onBench(backend(), async (bench) => {
        const far = 2 ** 30;
        const lattice = Int32Array.of(far, far, far, far - 1, far, far, 0, 0, 0);
        const plan = {
          form: KERNELS.matern32.form,
          lattice,
          step: [1, 1, 1],
          targets: upTo(3),
          sources: upTo(3),
        } as const;
        const product = await bench.own(backend().createDenseProduct(plan));
        const out = await bench.rows(1, 3, new Float32Array(3));
        await product.addTo(out, await bench.rows(1, 3, Float32Array.of(1, 0, 0)));
        expectClose(await bench.read(out), [1, (1 + Math.sqrt(3)) * Math.exp(-Math.sqrt(3)), 0], 1e-6);
      }));
  });

  it.each([
    [1, 1, 1],
    [5, 1031, 33],
    [2, 67, 1500],
    [1, 3, 70_001],
  ])('fills %i rows of %i with %i waves', (count, width, waves) =>
    expectLikeFloat64(backend(), 2e-5, async (bench) => {
      const source = await bench.own(bench.backend.createWaves(randomLattice(bench, width)));
      const out = await bench.rows(count, width);
      const words = new Int32Array(4 * count * waves).map(() => bench.random.word());
      await source.fill(out, words, Math.sqrt(2 / waves));
      return bench.readBlock(out);
    }),
  );
}
