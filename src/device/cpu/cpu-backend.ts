import { DeviceError } from '../../support/errors.ts';
import { unwatched } from '../../support/task.ts';
import {
  type Backend,
  type Block,
  type Convolution,
  type ConvolutionPlan,
  type ConvolutionShape,
  type Counters,
  type DensePlan,
  type DenseProduct,
  type DeviceInfo,
  type DeviceLimits,
  type Lattice,
  type PrismGeometry,
  type Prisms,
  type Rows,
  type ScoreRequest,
  type SparseMatrix,
  type SparseRows,
  type SparseShape,
  sliceRows,
  type TensorWeights,
  type Waves,
} from '../backend.ts';
import { pieces } from '../planner/memory.ts';
import { sliversIn } from '../sliver-table.ts';
import { Cluster, type Kept, rangeOf } from './cluster.ts';
import { convolutionBytes, createConvolution } from './convolution.ts';
import { createDenseProduct } from './dense-product.ts';
import type { Shard } from './layout.ts';
import type { Pool } from './pool.ts';
import { createSparse } from './sparse.ts';

type ShardCall<T> = (worker: number, shard: Shard) => Promise<T>;

const MESSAGE_BYTES = 3 * 2 ** 20;
/** Sums that may be under way when the next operation starts. A worker then never waits for a slower one, or for a message. */
const SUMS_AHEAD = 3;
/** Operations in one round of `peakLoop`. */
const PEAK_ROUND_FLOPS = 80;

/** WebAssembly SIMD on workers that each own a range of the columns. */
export class CpuBackend implements Backend {
  readonly counters: Counters;
  private readonly cluster: Cluster;
  /** The last write's messages. Waiting for them only at the next write overlaps copying with work. */
  private writing: Promise<unknown> = Promise.resolve();
  private readonly summing: Promise<unknown>[] = [];

  constructor(
    private readonly pool: Pool,
    readonly info: DeviceInfo,
    readonly limits: DeviceLimits,
  ) {
    this.counters = pool.counters;
    this.cluster = new Cluster(pool, Math.min(MESSAGE_BYTES, limits.maxBufferBytes));
  }

  async allocate(rows: number, width: number): Promise<Block> {
    const kept = await this.keep(
      width,
      (id) => (worker, shard) => this.pool.call(worker, 'allocate', id, rows, shard.width),
    );
    return { ...kept, rows, width };
  }

  write(out: Rows, values: Float32Array): Promise<void> {
    const { cluster, pool } = this;
    const { width } = out.block;
    this.counters.bytesUploaded += values.byteLength;
    return cluster.run(async () => {
      for (const [first, count] of pieces(out.count, cluster.messageRows(width))) {
        const sent = this.onShards(width, (worker, shard) => {
          const buffer = cluster.takeBuffer(4 * count * shard.width);
          for (let row = 0; row < count; row++) {
            const start = (first + row) * width + shard.start;
            new Float32Array(buffer, 4 * row * shard.width, shard.width).set(
              values.subarray(start, start + shard.width),
            );
          }
          return pool.call(worker, 'write', rangeOf(sliceRows(out, first, count)), buffer).then(cluster.returnBuffer);
        });
        pool.detach(sent);
        const previous = this.writing;
        this.writing = sent;
        await previous;
      }
    });
  }

  read(rows: Rows, into: Float32Array): Promise<void> {
    const { cluster, pool } = this;
    const { width } = rows.block;
    this.counters.bytesReadBack += into.byteLength;
    return cluster.run(async () => {
      for (const [first, count] of pieces(rows.count, cluster.messageRows(width))) {
        await this.onShards(width, async (worker, shard) => {
          const range = rangeOf(sliceRows(rows, first, count));
          const buffer = await pool.call(worker, 'read', range, cluster.takeBuffer(4 * count * shard.width));
          for (let row = 0; row < count; row++) {
            into.set(new Float32Array(buffer, 4 * row * shard.width, shard.width), (first + row) * width + shard.start);
          }
          cluster.returnBuffer(buffer);
        });
      }
      pool.check();
    });
  }

  async finish(): Promise<void> {
    await this.peak(0);
  }

  /** Runs nothing but multiply-adds on every worker, and returns how many operations that was. */
  peak(rounds: number): Promise<number> {
    return this.cluster.run(async () => {
      await Promise.all(Array.from({ length: this.pool.size }, (_, worker) => this.pool.call(worker, 'peak', rounds)));
      this.pool.check();
      return this.pool.size * rounds * PEAK_ROUND_FLOPS;
    });
  }

  dot(a: Rows, b: Rows): Promise<Float64Array> {
    return this.sum(a.block.width, (worker) => this.pool.call(worker, 'dot', rangeOf(a), rangeOf(b)));
  }

  score(rows: Rows, request: ScoreRequest): Promise<Float64Array> {
    const plain = { ...request, field: rangeOf(request.field), variances: request.variances.slice() };
    return this.sum(rows.block.width, (worker) => this.pool.call(worker, 'score', rangeOf(rows), plain));
  }

  combine(out: Rows, coefficients: Float64Array, input: Rows, mode: 'set' | 'add'): Promise<void> {
    const weights = new Float32Array(coefficients);
    return this.start(out, weights.byteLength, (worker) =>
      this.pool.send(worker, 'combine', rangeOf(out), weights, rangeOf(input), mode === 'add'),
    );
  }

  addSquares(out: Rows, input: Rows, weight: number): Promise<void> {
    return this.start(out, 0, (worker) => this.pool.send(worker, 'addSquares', rangeOf(out), rangeOf(input), weight));
  }

  scaleColumns(out: Rows, factors: Rows, input: Rows, mode: 'set' | 'add'): Promise<void> {
    return this.start(out, 0, (worker) =>
      this.pool.send(worker, 'scaleColumns', rangeOf(out), rangeOf(factors), rangeOf(input), mode === 'add'),
    );
  }

  addSparse(out: Rows, entries: SparseRows): Promise<void> {
    const copy = structuredClone(entries);
    return this.start(out, 3 * copy.values.byteLength, (worker, { start }) =>
      this.pool.send(worker, 'addSparse', rangeOf(out), copy, start),
    );
  }

  async createPrisms(geometry: PrismGeometry): Promise<Prisms> {
    const { shape, cells, widths, slivers } = geometry;
    this.counters.bytesUploaded += cells.byteLength + widths.byteLength + 2 * (slivers?.lifts.byteLength ?? 0);
    const { id, dispose } = await this.keep(
      cells.length,
      (newId) =>
        (worker, { start, width }) =>
          this.pool.call(
            worker,
            'createPrisms',
            newId,
            { shape, cells: cells.slice(start, start + width), widths },
            sliversIn(geometry, start, width),
          ),
    );
    const fill = (out: Rows, offsets: Float32Array, weights: readonly [number] | TensorWeights): Promise<void> =>
      this.start(out, offsets.byteLength, (worker) =>
        this.pool.send(worker, 'fillPrisms', id, rangeOf(out), offsets, weights),
      );
    return { fill: (out, offsets, scale) => fill(out, offsets, [scale]), fillSecondDerivatives: fill, dispose };
  }

  async createWaves(lattice: Lattice): Promise<Waves> {
    this.counters.bytesUploaded += lattice.byteLength;
    const { id, dispose } = await this.keep(
      lattice.length / 3,
      (newId) =>
        (worker, { start, width }) =>
          this.pool.call(worker, 'createPoints', newId, lattice.slice(3 * start, 3 * (start + width))),
    );
    return {
      fill: (out, waves, amplitude) =>
        this.start(out, waves.byteLength, (worker) =>
          this.pool.send(worker, 'fillWaves', id, rangeOf(out), waves, amplitude),
        ),
      dispose,
    };
  }

  createSparse(shape: SparseShape): Promise<SparseMatrix> {
    return createSparse(this.cluster, shape);
  }

  createDenseProduct(plan: DensePlan): Promise<DenseProduct> {
    return createDenseProduct(this.cluster, plan);
  }

  createConvolution(plan: ConvolutionPlan): Promise<Convolution> {
    return createConvolution(this.cluster, plan);
  }

  convolutionBytes(shape: ConvolutionShape, lineCount: number, width: number): number {
    return convolutionBytes(this.cluster, shape, lineCount, width);
  }

  dispose(): void {
    this.pool.stop(new DeviceError('lost', 'The device has been disposed.'));
  }

  private onShards<T>(width: number, call: ShardCall<T>): Promise<T[]> {
    return Promise.all(this.cluster.shards(width).map((shard, worker) => call(worker, shard)));
  }

  private keep(width: number, create: (id: number) => ShardCall<void>): Promise<Kept> {
    const { cluster } = this;
    return cluster.run(() =>
      cluster.keep((id) => cluster.shards(width).map((shard, worker) => create(id)(worker, shard))),
    );
  }

  /** Hands the work to the workers, and does not wait for it. */
  private start(out: Rows, bytes: number, send: (worker: number, shard: Shard) => void): Promise<void> {
    return this.cluster.dispatch(bytes, () => {
      for (const [worker, shard] of this.cluster.shards(out.block.width).entries()) send(worker, shard);
    });
  }

  private sum(width: number, call: ShardCall<Float64Array>): Promise<Float64Array> {
    const started = this.cluster.dispatch(0, async () => {
      const parts = this.onShards(width, call);
      if (this.summing.push(parts.catch(() => undefined)) > SUMS_AHEAD) await this.summing.shift();
      return { parts };
    });
    const add = async (): Promise<Float64Array> => {
      const [total, ...others] = await (await started).parts;
      for (const part of others) for (let i = 0; i < total.length; i++) total[i] += part[i];
      this.pool.check();
      this.counters.bytesReadBack += total.byteLength;
      return total;
    };
    return unwatched(add());
  }
}
