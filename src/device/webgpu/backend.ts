import type {
  Backend,
  Block,
  Convolution,
  ConvolutionPlan,
  ConvolutionShape,
  Counters,
  DensePlan,
  DenseProduct,
  DeviceInfo,
  DeviceLimits,
  Lattice,
  PrismGeometry,
  Prisms,
  Rows,
  ScoreRequest,
  SparseMatrix,
  SparseRows,
  SparseShape,
  Waves,
} from '../backend.ts';
import { convolutionLayout, maxBlockRows } from '../planner/buffers.ts';
import { allocate, read, write } from './blocks.ts';
import type { GpuContext, Variant } from './context.ts';
import { createConvolution } from './convolution.ts';
import { createDenseProduct, createWaves } from './lattice.ts';
import { multiplyAdd, timeOnDevice } from './measure.ts';
import { createPrisms } from './prisms.ts';
import { addSquares, combine, dot, scaleColumns } from './products.ts';
import { score } from './score.ts';
import { addSparse, createSparse } from './sparse.ts';

/** An adapter's own account of itself, as plain data. */
export interface AdapterReport {
  readonly name: string;
  readonly software: boolean;
  /** Whether its memory is the host's. */
  readonly isUnified: boolean;
  readonly featureLevel: 'core' | 'compatibility';
  readonly info: Readonly<Record<'vendor' | 'architecture' | 'device' | 'description', string>>;
  readonly limits: Readonly<Record<string, number>>;
}

export class WebGpuBackend implements Backend {
  readonly info: DeviceInfo;
  readonly limits: DeviceLimits;
  readonly counters: Counters;
  readonly compilesEachSize = true;
  readonly waitsAreDear = true;
  readonly adapter: AdapterReport;
  readonly variant: Variant;

  private readonly gpu: GpuContext;
  private readonly onDispose?: () => void;

  constructor(gpu: GpuContext, adapter: AdapterReport, memoryBytes: number, onDispose?: () => void) {
    this.gpu = gpu;
    this.onDispose = onDispose;
    this.adapter = adapter;
    this.variant = gpu.variant;
    this.counters = gpu.counters;
    this.info = { kind: 'webgpu', name: adapter.name, software: adapter.software };
    this.limits = {
      maxBufferBytes: gpu.limits.maxBufferBytes,
      maxBlockRows: maxBlockRows(gpu.limits),
      memoryBytes,
      sharesHostMemory: adapter.isUnified,
    };
  }

  allocate(rows: number, width: number): Promise<Block> {
    return allocate(this.gpu, rows, width);
  }

  write(out: Rows, values: Float32Array): Promise<void> {
    return this.gpu.run(() => write(this.gpu, out, values));
  }

  read(rows: Rows, into: Float32Array): Promise<void> {
    return this.gpu.fetch(undefined, () => read(this.gpu, rows, into));
  }

  finish(): Promise<void> {
    // A lost device still reports its work as done, but it cannot map a buffer.
    const { downloads, reduced } = this.gpu;
    return this.gpu.fetch(undefined, () => downloads.start(reduced, 0, 4, () => undefined));
  }

  dot(a: Rows, b: Rows): Promise<Float64Array> {
    return this.gpu.fetch(new Float64Array(a.count * b.count), (result) => dot(this.gpu, a, b, result));
  }

  combine(out: Rows, coefficients: Float64Array, input: Rows, mode: 'set' | 'add'): Promise<void> {
    return this.gpu.run(() => combine(this.gpu, out, coefficients, input, mode));
  }

  addSquares(out: Rows, input: Rows, weight: number): Promise<void> {
    return this.gpu.run(() => addSquares(this.gpu, out, input, weight));
  }

  scaleColumns(out: Rows, factors: Rows, input: Rows, mode: 'set' | 'add'): Promise<void> {
    return this.gpu.run(() => scaleColumns(this.gpu, out, factors, input, mode));
  }

  addSparse(out: Rows, entries: SparseRows): Promise<void> {
    return this.gpu.run(() => addSparse(this.gpu, out, entries));
  }

  score(rows: Rows, request: ScoreRequest): Promise<Float64Array> {
    return this.gpu.fetch(new Float64Array(rows.count), (result) => score(this.gpu, rows, request, result));
  }

  createPrisms(geometry: PrismGeometry): Promise<Prisms> {
    return createPrisms(this.gpu, geometry);
  }

  createDenseProduct(plan: DensePlan): Promise<DenseProduct> {
    return createDenseProduct(this.gpu, plan);
  }

  async createSparse(shape: SparseShape): Promise<SparseMatrix> {
    return createSparse(this.gpu, shape);
  }

  createWaves(lattice: Lattice): Promise<Waves> {
    return createWaves(this.gpu, lattice);
  }

  createConvolution(plan: ConvolutionPlan): Promise<Convolution> {
    return createConvolution(this.gpu, plan);
  }

  convolutionBytes(shape: ConvolutionShape, lineCount: number, width: number): number {
    return convolutionLayout(this.gpu.limits, shape, lineCount, width)?.totalBytes ?? Infinity;
  }

  get hasTimestamps(): boolean {
    return this.gpu.device.features.has('timestamp-query');
  }

  /** Seconds on the device's clock from the first kernel of `work` to its last. Needs `hasTimestamps`. */
  timeOnDevice(work: () => Promise<unknown>): Promise<number> {
    return timeOnDevice(this.gpu, work);
  }

  /** Queues at least so many floating-point operations that touch no memory, and returns their exact number. */
  multiplyAdd(operations: number): Promise<number> {
    return this.gpu.run(() => multiplyAdd(this.gpu, operations));
  }

  dispose(): void {
    this.gpu.close(this.onDispose);
  }
}
