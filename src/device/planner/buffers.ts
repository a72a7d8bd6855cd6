/** Every size into which work on a GPU is cut, as a pure function of the device's limits. */
import { KiB, MiB } from '../../support/bytes.ts';
import { type ConvolutionShape, layerEntries, MAX_BANDS, MAX_BLOCK_ROWS } from '../backend.ts';

export interface GpuLimits {
  readonly maxBufferBytes: number;
  readonly workgroupBytes: number;
  /** The most threads that a transform gives a workgroup. */
  readonly workgroupThreads: number;
  readonly software: boolean;
}

export const MIN_BUFFER_BYTES = 4 * KiB;
/** The most terms in one float32 running sum. */
export const RUN_LENGTH = 512;
/** The threads of a workgroup, but for a transform. Shaders declare the same in entry.wgsl. */
export const THREADS = 64;
/** Four rows travel through a convolution together. */
export const VALUE_BYTES = 16;

/** Larger buffers save no time, and are harder for a driver to place. */
const LARGEST_CHUNK = 256 * MiB;

export const roundUp = (value: number, unit: number): number => Math.ceil(value / unit) * unit;
const powerOfTwoBelow = (value: number): number => 2 ** Math.floor(Math.log2(value));

export interface Range {
  readonly first: number;
  readonly count: number;
}

/** Cuts 0 to `total` into ranges of `most`, and a shorter last one. */
export function ranges(total: number, most: number): Range[] {
  const all: Range[] = [];
  for (let first = 0; first < total; first += most) all.push({ first, count: Math.min(most, total - first) });
  return all;
}

/** The size of the fewest equal pieces of at most `most` that cover `total`. */
export const evenShare = (total: number, most: number): number => Math.ceil(total / Math.ceil(total / most));

/** Leaves room in one buffer for 16 partial sums of the largest dot product. */
export function maxBlockRows({ maxBufferBytes }: GpuLimits): number {
  return Math.min(MAX_BLOCK_ROWS, powerOfTwoBelow(Math.sqrt(maxBufferBytes / 4 / 16)));
}

/** Columns of a block that share a buffer. Rows are `stride` apart, and the columns past `count` stay zero. */
export interface Panel extends Range {
  readonly stride: number;
}

/** The same for all blocks of one width, whatever their rows, so that operations go panel by panel. */
export function panelsOf(limits: GpuLimits, width: number): Panel[] {
  const fitting = Math.min(limits.maxBufferBytes, LARGEST_CHUNK) / 4 / maxBlockRows(limits);
  const unit = fitting >= RUN_LENGTH ? RUN_LENGTH : THREADS;
  const columns = roundUp(evenShare(width, Math.floor(fitting / unit) * unit), unit);
  return ranges(width, columns).map((range) => ({ ...range, stride: roundUp(range.count, THREADS) }));
}

/** The buffers that a device keeps for as long as it is open, in bytes. */
export interface ScratchSizes {
  readonly uniforms: number;
  /** For the small inputs of one operation. */
  readonly operands: number;
  readonly partials: number;
  /** A sixteenth of the partial sums, rounded up to whole sums. */
  readonly reduced: number;
  /** One upload or download. It holds at least a row of a panel. */
  readonly transfer: number;
  /** The values of a sparse matrix that one dispatch takes. */
  readonly sparsePiece: number;
  /** The most that freed blocks may hold while they wait to be used again. */
  readonly spares: number;
}

export function scratchSizes({ maxBufferBytes, software }: GpuLimits): ScratchSizes {
  const upTo = (bytes: number): number => Math.min(bytes, Math.floor(maxBufferBytes / 256) * 256);
  return {
    uniforms: upTo(64 * KiB),
    operands: upTo(MiB),
    partials: upTo(8 * MiB),
    reduced: upTo(MiB),
    transfer: upTo(software ? 2 * MiB : 4 * MiB),
    sparsePiece: Math.min(maxBufferBytes, software ? 4 * MiB : 32 * MiB),
    spares: software ? 8 * MiB : 128 * MiB,
  };
}

export interface SubmissionLimits {
  /** Arithmetic operations in one dispatch, which not every driver can interrupt. */
  readonly dispatch: number;
  /** Those in one submission: a third of a second at 100 GFLOP/s, where a watchdog allows two. */
  readonly operations: number;
  /** Submissions that may wait on the device before the host waits too. */
  readonly inFlight: number;
}

export function submissionLimits({ software }: GpuLimits): SubmissionLimits {
  return software ? { dispatch: 1e9, operations: 1e9, inFlight: 4 } : { dispatch: 8e9, operations: 32e9, inFlight: 8 };
}

/** How many lines of a transform one workgroup holds, or 0 if not even one fits. */
export function linesInWorkgroup({ workgroupBytes }: GpuLimits, size: number): number {
  const fitting = workgroupBytes / (VALUE_BYTES * size);
  // More than 16 KiB would leave few workgroups on each core.
  return fitting < 1
    ? 0
    : powerOfTwoBelow(Math.max(1, Math.min(THREADS / 2, (16 * KiB) / (VALUE_BYTES * size), fitting)));
}

export interface ConvolutionLayout {
  /** Ranges of line numbers, a buffer each. */
  readonly chunks: readonly Range[];
  /** Ranges of |kx|. They take turns in two buffers of `slabBytes`. */
  readonly slabs: readonly Range[];
  readonly slabBytes: number;
  readonly totalBytes: number;
}

/** Undefined if one line, or one |kx| of the grid or of the spectrum, is larger than a buffer. */
export function convolutionLayout(
  limits: GpuLimits,
  { nx, ny, layers, form }: ConvolutionShape,
  lineCount: number,
  width: number,
): ConvolutionLayout | undefined {
  const lineBytes = nx * VALUE_BYTES;
  const slotBytes = ny * layers * VALUE_BYTES;
  const kxBytes = Math.min(2, nx) * slotBytes;
  const matrixBytes = 4 * (Math.floor(ny / 2) + 1) * layerEntries(form, layers);
  const { maxBufferBytes, software } = limits;
  if (Math.max(lineBytes, kxBytes, matrixBytes) > maxBufferBytes) return undefined;
  const fitting = (wanted: number, each: number): number =>
    Math.max(1, Math.floor(Math.min(wanted, maxBufferBytes) / each));

  const kxCount = Math.floor(nx / 2) + 1;
  const kxMost = Math.min(fitting(software ? 8 * MiB : 128 * MiB, kxBytes), fitting(LARGEST_CHUNK, matrixBytes));
  const slabs = ranges(kxCount, evenShare(kxCount, kxMost));
  const slabBytes = Math.min(nx, 2 * slabs[0].count) * slotBytes;
  const lines = Math.max(1, lineCount);
  const chunks = ranges(lines, fitting(LARGEST_CHUNK, lineBytes));
  const codeBytes =
    typeof form === 'string' ? 0 : 4 * width + form.codes.byteLength + 16 * panelsOf(limits, width).length + 16;
  const tableBytes = codeBytes + 4 * width + Math.ceil((lines * nx) / 8) + 16 * nx + MAX_BANDS * 4 * (layers + 3) * ny;
  const rounding = 16 * (panelsOf(limits, width).length + 2 * slabs.length + chunks.length + 6 * MAX_BANDS);
  const totalBytes = lines * lineBytes + 2 * slabBytes + kxCount * matrixBytes + tableBytes + rounding;
  return { chunks, slabs, slabBytes, totalBytes };
}
