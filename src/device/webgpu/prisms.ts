import { prismsShader } from '../../generated/shaders.ts';
import type { PrismGeometry, Prisms, Rows } from '../backend.ts';
import { panelsOf, ranges, THREADS } from '../planner/buffers.ts';
import { checkLength, panelsIn } from './blocks.ts';
import type { Session } from './session.ts';

/** A thread reads its cell once for this many stations. */
const STATIONS = 8;

export function createPrisms(session: Session, geometry: PrismGeometry): Promise<Prisms> {
  const width = geometry.lowerEdges.length / 3;
  const edges = geometry.widths.length;
  return session.create((buffers) => {
    const widths = buffers.holding(geometry.widths);
    const lowerEdges = panelsOf(session.limits, width).map(({ first, count }) =>
      buffers.holding(geometry.lowerEdges.subarray(3 * first, 3 * (first + count))),
    );
    // A mesh with a very long axis needs more room for one station than the shared buffer has.
    const ownOffsets = 4 * edges > session.sizes.operands ? buffers.zeros(4 * edges) : undefined;
    const stationsAtOnce = Math.max(1, Math.floor(session.sizes.operands / (4 * edges)));

    async function fill(out: Rows, offsets: Float32Array, scale: number): Promise<void> {
      checkLength(offsets, out.count * edges);
      for (const { first, count: rows } of ranges(out.count, stationsAtOnce)) {
        const some = offsets.subarray(first * edges, (first + rows) * edges);
        if (ownOffsets) await session.commands.write(ownOffsets, 0, some);
        const staged = ownOffsets ?? (await session.stage(some));
        for (const [index, { buffer, count, stride }] of panelsIn(out, width).entries()) {
          await session.commands.dispatch({
            kernel: session.kernels.get(prismsShader, { stations: STATIONS }),
            buffers: [buffer, lowerEdges[index], widths, staged],
            job: { columns: count, stride, firstOut: out.first + first, rows, edges, scale },
            groups: (count * Math.ceil(rows / STATIONS)) / THREADS,
            operations: 300 * count * rows,
          });
        }
      }
    }
    return { fill: (...given: Parameters<Prisms['fill']>) => session.run(() => fill(...given)) };
  });
}
