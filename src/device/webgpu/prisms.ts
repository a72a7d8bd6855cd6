import { prismsShader, sliversShader } from '../../generated/shaders.ts';
import { LINE_CORE, type PrismGeometry, type Prisms, type Rows, type TensorWeights } from '../backend.ts';
import { panelsOf, ranges, THREADS } from '../planner/buffers.ts';
import { SLIVER_WORDS, sliversIn } from '../sliver-table.ts';
import { checkLength, panelsIn } from './blocks.ts';
import type { GpuContext } from './context.ts';

/** A thread reads its cell once for this many stations. */
const STATIONS = 8;

export function createPrisms(gpu: GpuContext, geometry: PrismGeometry): Promise<Prisms> {
  const [nx, ny] = geometry.shape;
  const width = geometry.cells.length;
  const edges = geometry.widths.length;
  return gpu.create((buffers) => {
    const widths = buffers.holding(geometry.widths);
    const cells = panelsOf(gpu.limits, width).map(({ first, count }) =>
      buffers.holding(geometry.cells.subarray(first, first + count)),
    );
    const slivers = panelsOf(gpu.limits, width).map(({ first, count }) => {
      const words = sliversIn(geometry, first, count);
      const most = Math.floor(gpu.limits.maxBufferBytes / (4 * SLIVER_WORDS));
      return ranges(words.length / SLIVER_WORDS, most).map((piece) => ({
        count: piece.count,
        buffer: buffers.holding(words.subarray(SLIVER_WORDS * piece.first, SLIVER_WORDS * (piece.first + piece.count))),
      }));
    });
    // A mesh with a very long axis needs more room for one station than the shared buffer has.
    const ownOffsets = 4 * edges > gpu.sizes.operands ? buffers.zeros(4 * edges) : undefined;
    const stationsAtOnce = Math.max(1, Math.floor(gpu.sizes.operands / (4 * edges)));

    async function fill(out: Rows, offsets: Float32Array, order: 1 | 2, weights: TensorWeights): Promise<void> {
      const shared = { edges, ...Object.fromEntries(weights.map((weight, i) => [`w${i}`, weight])) };
      checkLength(offsets, out.count * edges);
      for (const { first, count: rows } of ranges(out.count, stationsAtOnce)) {
        const some = offsets.subarray(first * edges, (first + rows) * edges);
        if (ownOffsets) await gpu.commands.write(ownOffsets, 0, some);
        const staged = ownOffsets ?? (await gpu.commands.stage(some));
        for (const [index, { buffer, count, stride }] of panelsIn(out, width).entries()) {
          await gpu.commands.dispatch({
            kernel: gpu.kernels.get(prismsShader, { stations: STATIONS, order }),
            buffers: [buffer, cells[index], widths, staged],
            job: { nx, ny, columns: count, stride, firstOut: out.first + first, rows, ...shared },
            groups: (count * Math.ceil(rows / STATIONS)) / THREADS,
            operations: 300 * order * count * rows,
          });
          for (const piece of slivers[index]) {
            await gpu.commands.dispatch({
              kernel: gpu.kernels.get(sliversShader, { core: LINE_CORE, order }),
              buffers: [buffer, piece.buffer, widths, staged],
              job: { slivers: piece.count, stride, firstOut: out.first + first, rows, ...shared },
              groups: (piece.count * rows) / THREADS,
              operations: 100 * piece.count * rows,
            });
          }
        }
      }
    }
    return {
      fill: (out: Rows, offsets: Float32Array, scale: number) =>
        gpu.run(() => fill(out, offsets, 1, [scale, 0, 0, 0, 0, 0])),
      fillSecondDerivatives: (out: Rows, offsets: Float32Array, weights: TensorWeights) =>
        gpu.run(() => fill(out, offsets, 2, weights)),
    };
  });
}
