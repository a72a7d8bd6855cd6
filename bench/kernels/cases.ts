/** Each kernel at the shapes that an inversion gives it, with a float64 check of its answer. */

import erfc from '@stdlib/math-base-special-erfc';
import { type Backend, type Rows, rowsOf } from '../../src/device/backend.ts';
import type { Device } from '../../src/device/device.ts';
import type { Own } from '../../src/device/scope.ts';
import type { TensorMesh } from '../../src/mesh/tensor-mesh.ts';
import { gravity, magnetics } from '../../src/operators/operator.ts';
import { batchAt, RowSource } from '../../src/operators/row-source.ts';
import { fieldOf } from '../../src/prior/registry.ts';
import { latticeOf } from '../../src/prior/stationary/lattice.ts';
import { Random } from '../../src/support/random.ts';
import { thousands } from '../../src/support/wording.ts';
import { type Island, thickening } from './problem.ts';
import { correlationRow, evenIndices, gravityRow, inner, magneticRow, sumOver } from './reference.ts';

export interface CaseContext {
  readonly device: Device;
  /** The device's backend, with its work counted. */
  readonly backend: Backend;
  readonly own: Own;
  readonly problem: Island;
  /** A mesh small enough for the dense product. */
  readonly small: Island;
  /** The number of rows in a batch. The costly kernels take the smaller one. */
  readonly rows: number;
  readonly costlyRows: number;
}

interface Answer {
  readonly actual: ArrayLike<number>;
  readonly expected: ArrayLike<number>;
}

export interface KernelCase {
  readonly size: string;
  /** Relative to the largest expected value. */
  readonly tolerance: number;
  run(): Promise<unknown>;
  /** Called after the first run. */
  answer(): Promise<Answer>;
}

interface Matrix extends Rows {
  readonly values: Float32Array;
  row(index: number): Float32Array;
}

async function randomRows(
  { backend, own, problem }: CaseContext,
  count: number,
  width = problem.mesh.count,
): Promise<Matrix> {
  const block = own(await backend.allocate(count, width));
  const random = new Random('bench', count, backend.counters.deviceBytes);
  const values = new Float32Array(count * width).map(() => 2 * random.uniform() - 1);
  await backend.write(rowsOf(block), values);
  return { ...rowsOf(block), values, row: (index) => values.subarray(index * width, (index + 1) * width) };
}

const sizeOf = ({ count, block }: Rows): string => `${count} × ${thousands(block.width)}`;

/** Some entries of the result beside their float64 values, in its first, middle and last rows. */
async function sampled(
  backend: Backend,
  out: Rows,
  expectedIn: (row: number) => (cell: number) => number,
  cells = evenIndices(out.block.width, 64),
): Promise<Answer> {
  const { width } = out.block;
  const values = new Float32Array(out.count * width);
  await backend.read(out, values);
  const rows = evenIndices(out.count, 3);
  return {
    actual: rows.flatMap((row) => cells.map((cell) => values[row * width + cell])),
    expected: rows.flatMap((row) => cells.map(expectedIn(row))),
  };
}

async function transfer(context: CaseContext, direction: 'write' | 'read'): Promise<KernelCase> {
  const { backend } = context;
  const rows = await randomRows(context, context.rows);
  const host = rows.values.map((value) => -value);
  return {
    size: sizeOf(rows),
    tolerance: 1e-9,
    run: () => backend[direction](rows, host),
    answer: () => sampled(backend, rows, (row) => (cell) => host[row * rows.block.width + cell]),
  };
}

const FIELD = { strength: 50_000, inclination: -53, declination: 6 };

async function prisms(context: CaseContext, kind: 'gravity' | 'magnetic', mesh: TensorMesh): Promise<KernelCase> {
  const { backend, own, problem } = context;
  const out = await randomRows(context, context.rows, mesh.count);
  const source = own(new RowSource(backend, mesh));
  const stations = problem.stations.slice(0, out.count);
  const operator = kind === 'gravity' ? gravity(stations) : magnetics(stations, 'tmi', { field: FIELD });
  const expectedIn = (row: number): ((cell: number) => number) => {
    const exact = kind === 'gravity' ? gravityRow(mesh, stations[row]) : magneticRow(mesh, stations[row], FIELD);
    return (cell) => exact[cell];
  };
  const batch = batchAt(operator, 0, out.count);
  return {
    size: sizeOf(out),
    tolerance: 1e-4,
    run: () => source.fill(out, batch),
    answer: () => sampled(backend, out, expectedIn),
  };
}

async function priorProduct(context: CaseContext, method: 'fft' | 'dense'): Promise<KernelCase> {
  const { device, backend, own } = context;
  const { mesh, prior } = method === 'fft' ? context.problem : context.small;
  const count = method === 'fft' ? context.costlyRows : context.rows;
  const [out, input] = [await randomRows(context, count, mesh.count), await randomRows(context, count, mesh.count)];
  const product = own(await fieldOf(mesh, prior).planProduct(device, method).create(backend));
  const centres = mesh.centres();
  const entry = (row: number, cell: number): number =>
    inner(correlationRow(centres, prior.kernel, cell), input.row(row));
  return {
    size: sizeOf(out),
    tolerance: 1e-4,
    run: () => product.multiply(out, input),
    answer: () => sampled(backend, out, (row) => (cell) => entry(row, cell), evenIndices(mesh.count, 8)),
  };
}

async function dot(context: CaseContext, columns: number): Promise<KernelCase> {
  const [a, b] = [await randomRows(context, context.rows), await randomRows(context, columns)];
  const run = (): Promise<Float64Array> => context.backend.dot(a, b);
  const entries = evenIndices(a.count * b.count, 16);
  return {
    size: `${sizeOf(a)} by ${columns}`,
    tolerance: 1e-4,
    run,
    async answer(): Promise<Answer> {
      const sums = await run();
      const expected = entries.map((at) => inner(a.row(Math.floor(at / columns)), b.row(at % columns)));
      return { actual: entries.map((at) => sums[at]), expected };
    },
  };
}

async function combine(context: CaseContext, count: number): Promise<KernelCase> {
  const [out, input] = [await randomRows(context, count), await randomRows(context, context.rows)];
  const weights = new Float64Array(count * input.count).map((_, i) => Math.cos(i));
  const entry = (row: number, cell: number): number =>
    sumOver(input.count, (k) => weights[row * input.count + k] * input.row(k)[cell]);
  return {
    size: `${count} by ${sizeOf(input)}`,
    tolerance: 1e-5,
    run: () => context.backend.combine(out, weights, input, 'set'),
    answer: () => sampled(context.backend, out, (row) => (cell) => entry(row, cell)),
  };
}

async function squares(context: CaseContext): Promise<KernelCase> {
  const [out, input] = [await randomRows(context, 1), await randomRows(context, context.rows)];
  const entry = (cell: number): number => out.values[cell] + sumOver(input.count, (k) => input.row(k)[cell] ** 2);
  return {
    size: sizeOf(input),
    tolerance: 1e-5,
    run: () => context.backend.addSquares(out, input, 1),
    answer: () => sampled(context.backend, out, () => entry),
  };
}

/** With unit variances and volumes. For SUR the means lie on the threshold, where the gain is asin(ρ) / 2π. */
async function score(context: CaseContext, criterion: 'wivr' | 'sur'): Promise<KernelCase> {
  const rows = await randomRows(context, criterion === 'sur' ? context.costlyRows : context.rows);
  const field = await randomRows(context, 3);
  const { width } = rows.block;
  field.values.fill(1, width).fill(0, 0, criterion === 'sur' ? width : 0);
  await context.backend.write(field, field.values);
  const variances = new Float64Array(rows.count).fill(2);
  const request = { criterion, field: field, variances, boundaries: [0], startsInside: false };
  const gain = (u: number, mean: number): number =>
    criterion === 'sur' ? Math.asin((u * u) / 2) / (2 * Math.PI) : (u * u * erfc(-mean / Math.SQRT2)) / 4;
  const run = (): Promise<Float64Array> => context.backend.score(rows, request);
  const chosen = evenIndices(rows.count, 3);
  return {
    size: sizeOf(rows),
    tolerance: 1e-4,
    run,
    async answer(): Promise<Answer> {
      const scores = await run();
      const exact = (row: Float32Array): number => sumOver(width, (cell) => gain(row[cell], field.values[cell]));
      return { actual: chosen.map((row) => scores[row]), expected: chosen.map((row) => exact(rows.row(row))) };
    },
  };
}

async function waves(context: CaseContext): Promise<KernelCase> {
  const { backend, own, problem } = context;
  const each = 64;
  const out = await randomRows(context, context.costlyRows);
  const { lattice } = latticeOf(problem.mesh, problem.prior.kernel);
  const source = own(await backend.createWaves(lattice));
  const random = new Random('bench', 'waves');
  const words = new Int32Array(4 * each * out.count).map(() => random.word());
  const wave = (at: number, cell: number): number => {
    const phase = words[at + 3] + sumOver(3, (axis) => Math.imul(words[at + axis], lattice[3 * cell + axis] >> 10));
    return Math.cos((2 * Math.PI * phase) / 2 ** 32);
  };
  return {
    size: `${sizeOf(out)}, ${each} waves`,
    tolerance: 1e-4,
    run: () => source.fill(out, words, 1),
    answer: () => sampled(backend, out, (row) => (cell) => sumOver(each, (k) => wave(4 * (row * each + k), cell))),
  };
}

export const KERNEL_CASES: Record<string, (context: CaseContext) => Promise<KernelCase>> = {
  upload: (context) => transfer(context, 'write'),
  'read back': (context) => transfer(context, 'read'),
  prisms: (context) => prisms(context, 'gravity', context.problem.mesh),
  'prisms, magnetic': (context) => prisms(context, 'magnetic', context.problem.mesh),
  'thick prisms': (context) => prisms(context, 'gravity', thickening(context.problem)),
  'thick prisms, magnetic': (context) => prisms(context, 'magnetic', thickening(context.problem)),
  'FFT product': (context) => priorProduct(context, 'fft'),
  'dense product': (context) => priorProduct(context, 'dense'),
  'dot, batch': (context) => dot(context, context.rows),
  'dot, one row': (context) => dot(context, 1),
  'combine, batch': (context) => combine(context, context.rows),
  'combine, one row': (context) => combine(context, 1),
  'sum of squares': squares,
  'wIVR score': (context) => score(context, 'wivr'),
  'SUR score': (context) => score(context, 'sur'),
  waves,
};
