/** Products between blocks, panel by panel. */
import { columnsShader, combineShader, dotShader, squaresShader } from '../../generated/shaders.ts';
import type { Rows } from '../backend.ts';
import { RUN_LENGTH, roundUp, THREADS } from '../planner/buffers.ts';
import { checkLength, panelsIn } from './blocks.ts';
import type { GpuContext } from './context.ts';
import { Summation } from './summation.ts';
import { productGroups, tileFor } from './tiles.ts';

export async function dot(gpu: GpuContext, a: Rows, b: Rows, result: Float64Array): Promise<void> {
  const [lefts, rights, firstA, firstB] = [a.count, b.count, a.first, b.first];
  const tile = tileFor(gpu.variant, lefts, rights);
  const kernel = gpu.kernels.get(dotShader, { tile });
  // A thin product keeps a GPU busy only with many short sums, whose threads read side by side.
  const thin = gpu.variant === 'workgroup' && !tile.staged;
  const [lanes, quadsInPart] = thin ? [16, 32] : [1, RUN_LENGTH / 4];
  const summation = new Summation(gpu, result);
  const others = panelsIn(b, a.block.width);
  for (const [index, { buffer, stride }] of panelsIn(a).entries()) {
    const quads = stride / 4;
    await summation.add(lanes * Math.ceil(quads / (lanes * quadsInPart)), ({ first, count }, firstSlot) =>
      gpu.commands.dispatch({
        kernel,
        buffers: [gpu.partials, buffer, others[index].buffer],
        job: { lefts, rights, firstA, firstB, quads, quadsInPart, lanes, firstPart: first, parts: count, firstSlot },
        groups: productGroups(tile, lefts, rights, count),
        operations: 8 * quadsInPart * count * (lefts + 4) * (rights + 4),
      }),
    );
  }
  await summation.drain();
}

export async function combine(
  gpu: GpuContext,
  out: Rows,
  coefficients: Float64Array,
  input: Rows,
  mode: 'set' | 'add',
): Promise<void> {
  const [lefts, inputs] = [out.count, input.count];
  checkLength(coefficients, lefts * inputs);
  const padded = new Float32Array(lefts * roundUp(inputs, 4));
  for (let row = 0; row < lefts; row++) {
    padded.set(coefficients.subarray(row * inputs, (row + 1) * inputs), row * roundUp(inputs, 4));
  }
  const staged = await gpu.commands.stage(padded);
  const tile = tileFor(gpu.variant, lefts, Infinity);
  const sources = panelsIn(input, out.block.width);
  const [firstOut, firstInput, adds] = [out.first, input.first, Number(mode === 'add')];
  for (const [index, { buffer, count, stride }] of panelsIn(out).entries()) {
    await gpu.commands.dispatch({
      kernel: gpu.kernels.get(combineShader, { tile }),
      buffers: [buffer, staged, sources[index].buffer],
      job: { lefts, inputs, parts: 1, firstOut, firstInput, adds, rights: count, stride },
      groups: productGroups(tile, lefts, count, 1),
      operations: 2 * count * (lefts + 4) * (inputs + 4),
    });
  }
}

export async function addSquares(gpu: GpuContext, out: Rows, input: Rows, weight: number): Promise<void> {
  const sources = panelsIn(input, out.block.width);
  for (const [index, { buffer, count, stride }] of panelsIn(out).entries()) {
    await gpu.commands.dispatch({
      kernel: gpu.kernels.get(squaresShader),
      buffers: [buffer, sources[index].buffer],
      job: { columns: count, stride, firstOut: out.first, firstInput: input.first, inputs: input.count, weight },
      groups: count / THREADS,
      operations: 16 * count * input.count,
    });
  }
}

export async function scaleColumns(
  gpu: GpuContext,
  out: Rows,
  factors: Rows,
  input: Rows,
  mode: 'set' | 'add',
): Promise<void> {
  const [scales, sources] = [panelsIn(factors, out.block.width), panelsIn(input, out.block.width)];
  const rows = { firstOut: out.first, firstInput: input.first, factorRow: factors.first, rows: out.count };
  for (const [index, { buffer, count, stride }] of panelsIn(out).entries()) {
    await gpu.commands.dispatch({
      kernel: gpu.kernels.get(columnsShader),
      buffers: [buffer, sources[index].buffer, scales[index].buffer],
      job: { ...rows, columns: count, stride, adds: Number(mode === 'add') },
      groups: count / THREADS,
      operations: 24 * count * out.count,
    });
  }
}
