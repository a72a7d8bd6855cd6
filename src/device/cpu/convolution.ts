import { MiB } from '../../support/bytes.ts';
import { type Convolution, type ConvolutionPlan, type ConvolutionShape, type Rows, sliceRows } from '../backend.ts';
import { pieces } from '../planner/memory.ts';
import { type Cluster, rangeOf } from './cluster.ts';
import { convolutionSizes, slabCount } from './layout.ts';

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
    : convolvers(cluster, total) * (total + Math.max(4 * width, cluster.messageBytes));
}

/** A transform needs whole rows, so the workers trade columns for rows, convolve, and trade back. */
export async function createConvolution(
  cluster: Cluster,
  { spectrum, ...plan }: ConvolutionPlan,
): Promise<Convolution> {
  const { pool } = cluster;
  const width = plan.places.length;
  const shards = cluster.shards(width);
  const count = convolvers(cluster, convolutionSizes(plan, plan.lines.length, width).total);
  const workers = Array.from({ length: count }, (_, worker) => worker);
  pool.counters.bytesUploaded += spectrum.byteLength + plan.places.byteLength + plan.lines.byteLength;
  const { id, dispose } = await cluster.run(async () => {
    const kept = await cluster.keep((newId) =>
      workers.map((worker) => pool.call(worker, 'createConvolution', newId, plan)),
    );
    const length = spectrum.length / (Math.floor(plan.nx / 2) + 1);
    for (let slab = 0; slab < slabCount(plan.nx); slab++) {
      const values = spectrum.slice(4 * slab * length, 4 * (slab + 1) * length);
      await Promise.all(workers.map((worker) => pool.call(worker, 'loadSlab', kept.id, slab, values, length)));
    }
    return kept;
  });

  const convolve = async (out: Rows, source: Rows | Uint32Array): Promise<void> => {
    const collect = (first: number, rows: number): Promise<ArrayBuffer[]> =>
      Promise.all(
        shards.map((shard, owner) => {
          const buffer = cluster.takeBuffer(4 * rows * shard.width);
          return source instanceof Uint32Array
            ? buffer
            : pool.call(owner, 'read', rangeOf(sliceRows(source, first, rows)), buffer);
        }),
      );
    for (const [start, size] of pieces(out.count, count * cluster.messageRows(width))) {
      const tasks = [...pieces(size, Math.ceil(size / count))].map(([first, rows]) => [start + first, rows]);
      const inputs = await Promise.all(tasks.map(([first, rows]) => collect(first, rows)));
      const written = tasks.map(async ([first, rows], worker) => {
        const keys = source instanceof Uint32Array ? source.slice(2 * first, 2 * (first + rows)) : undefined;
        const results = await pool.call(worker, 'convolve', id, rows, shards, inputs[worker], keys);
        const range = rangeOf(sliceRows(out, first, rows));
        await Promise.all(
          results.map((buffer, owner) => pool.call(owner, 'write', range, buffer).then(cluster.returnBuffer)),
        );
      });
      await Promise.all(written);
    }
  };
  return {
    apply: (out, input) => cluster.dispatch(0, () => convolve(out, input)),
    applyToNoise: (out, keys) => cluster.dispatch(keys.byteLength, () => convolve(out, keys)),
    dispose,
  };
}
