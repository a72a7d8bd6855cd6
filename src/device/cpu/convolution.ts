import { MiB } from '../../support/bytes.ts';
import type { Convolution, ConvolutionPlan, ConvolutionShape, Rows } from '../backend.ts';
import { pieces } from '../planner/memory.ts';
import type { Cluster } from './cluster.ts';
import { exchangeRows } from './exchange.ts';
import { convolutionSizes } from './layout.ts';

/** Every worker that convolves holds the whole spectrum. Beyond this much in all, fewer take part. */
const MOST_COPIED_BYTES = 768 * MiB;
const MOST_WORKER_BYTES = 3072 * MiB;

function convolvers(cluster: Cluster, bytesEach: number): number {
  return Math.min(cluster.pool.size, Math.max(1, Math.floor(MOST_COPIED_BYTES / bytesEach)));
}

export function convolutionBytes(cluster: Cluster, shape: ConvolutionShape, lineCount: number, width: number): number {
  const { total } = convolutionSizes(shape, lineCount, width);
  return total > MOST_WORKER_BYTES
    ? Infinity
    : convolvers(cluster, total) * (total + 4 * Math.max(4 * width, cluster.messageBytes / 2));
}

export async function createConvolution(cluster: Cluster, plan: ConvolutionPlan): Promise<Convolution> {
  const { pool } = cluster;
  const width = plan.places.length;
  const count = convolvers(cluster, convolutionSizes(plan, plan.lines.length, width).total);
  const workers = Array.from({ length: count }, (_, worker) => worker);
  const arrays = [plan.places, plan.lines, ...plan.frequencyBands.map(({ spectrum }) => spectrum)];
  for (const { byteLength } of arrays) pool.counters.bytesUploaded += byteLength;
  const { id, dispose } = await cluster.run(async () => {
    const outline = { ...plan, frequencyBands: plan.frequencyBands.map(({ spectrum: _, ...band }) => band) };
    const kept = await cluster.keep((newId) =>
      workers.map((worker) => pool.call(worker, 'createConvolution', newId, outline)),
    );
    for (const { firstKx, kxCount, spectrum } of plan.frequencyBands) {
      const length = spectrum.length / kxCount;
      for (const [kx, lanes] of pieces(kxCount, 4)) {
        const values = spectrum.slice(kx * length, (kx + lanes) * length);
        await Promise.all(
          workers.map((worker) => pool.call(worker, 'loadSlab', kept.id, (firstKx + kx) / 4, lanes, values)),
        );
      }
    }
    return kept;
  });

  const convolve = (out: Rows, input?: Rows, keys?: Uint32Array): Promise<void> =>
    exchangeRows(cluster, {
      out,
      input,
      mode: 'set',
      teams: workers.map((worker) => [worker]),
      rowsAtOnce: Math.ceil(cluster.messageRows(width) / 2),
      compute: (worker, whole, inputs, outputs, first) =>
        pool.call(worker, 'convolve', id, whole, inputs, outputs, keys?.slice(2 * first, 2 * (first + whole.count))),
    });
  return {
    apply: (out, input) => cluster.dispatch(0, () => convolve(out, input)),
    applyToNoise: (out, keys) => cluster.dispatch(keys.byteLength, () => convolve(out, undefined, keys)),
    dispose,
  };
}
