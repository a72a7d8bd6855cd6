/**
 * What a device must be able to do. Every algorithm above this folder is written once, against these operations.
 *
 * Large matrices are blocks: a few float32 rows with one column for each cell. How a block is split over buffers
 * or workers is the backend's business, so a row may be longer than any buffer. Small matrices are float64, on
 * the host, row-major.
 *
 * Operations take effect in the order of the calls, even when callers interleave. One that returns nothing may
 * resolve as soon as it is queued and its host arrays may be reused. A failure rejects that operation or the next
 * one that returns values, with a `DeviceError`: values never come back from failed work. The rows that an
 * operation writes never lie in a block that it reads, and all its blocks have the same width unless it says otherwise.
 *
 * A GPU is asked for values only when some are awaited, and all that are due then come back in one round trip. So
 * callers ask for all they can before they await any. Values that are never awaited cause no error.
 */

export const MAX_BLOCK_ROWS = 256;

/** What a device is. */
export interface DeviceInfo {
  /** Whether it runs WGSL kernels or WebAssembly ones. */
  readonly kind: 'webgpu' | 'cpu';
  /** The adapter's description, or the processor's. */
  readonly name: string;
  /** True for a WebGPU adapter that runs on the CPU. */
  readonly software: boolean;
}

/** What a device can hold. */
export interface DeviceLimits {
  /** The largest single buffer. */
  readonly maxBufferBytes: number;
  /** The most rows in one block. */
  readonly maxBlockRows: number;
  /** How much may be kept on the device. */
  readonly memoryBytes: number;
  /** Whether what is on the device counts towards the process's resident memory. */
  readonly sharesHostMemory: boolean;
}

/** Running totals. With one caller at a time, they depend on the work and the limits alone, never on timing. */
export interface Counters {
  dispatches: number;
  /** Waits for values from a GPU. The CPU leaves these four at 0. */
  roundTrips: number;
  submits: number;
  /** Buffers that were made, and shaders that were compiled. */
  buffers: number;
  pipelines: number;
  bytesUploaded: number;
  bytesReadBack: number;
  /** Bytes on the device now, scratch included. */
  deviceBytes: number;
  peakDeviceBytes: number;
}

export function zeroCounters(): Counters {
  return {
    dispatches: 0,
    roundTrips: 0,
    submits: 0,
    buffers: 0,
    pipelines: 0,
    bytesUploaded: 0,
    bytesReadBack: 0,
    deviceBytes: 0,
    peakDeviceBytes: 0,
  };
}

export interface Resource {
  /** Frees it, once the work queued so far is done. Safe to repeat, and after a failure. */
  dispose(): void;
}

export interface Block extends Resource {
  readonly rows: number;
  readonly width: number;
}

/** Consecutive rows of a block, at least one. */
export interface Rows {
  readonly block: Block;
  readonly first: number;
  readonly count: number;
}

export function rowsOf(block: Block, first = 0, count: number = block.rows - first): Rows {
  return { block, first, count };
}

export function sliceRows(rows: Rows, first: number, count: number): Rows {
  return { block: rows.block, first: rows.first + first, count };
}

/** The cells of a tensor mesh. Its nx + ny + nz + 3 edges are numbered along x, then y, then z. */
export interface PrismGeometry {
  /** nx and ny. */
  readonly shape: readonly number[];
  /** Each column's place in the box: x fastest, then y. */
  readonly cells: Uint32Array;
  /** For each edge, the distance to the next one along its axis; 0 for the last. */
  readonly widths: Float32Array;
  readonly slivers?: SliverGeometry;
}

/** The number of a cell's west, south or bottom edge. The opposite edge is the next. */
export function lowerEdge(nx: number, ny: number, place: number, axis: number): number {
  if (axis === 0) return place % nx;
  const line = Math.floor(place / nx);
  return axis === 1 ? nx + 1 + (line % ny) : nx + ny + 2 + Math.floor(line / ny);
}

/** The least distance on the map from a station to a sliver's line, as a share of the cell's longer side. */
export const LINE_CORE = 0.5;

/**
 * Cells that also hold four vertical lines, each with a quarter of the cell's cross-band. The lines stand at the
 * Gauss points of the cell's top: south-west, south-east, north-west and north-east. One that is nearer to the station
 * than `LINE_CORE` takes that for its distance on the map, so that no entry is large.
 */
export interface SliverGeometry {
  /** Columns, ascending. */
  readonly cells: Uint32Array;
  /** How far each line rises above the top. A negative one takes rock away. */
  readonly lifts: Float32Array;
}

/** Scattered entries of some rows. No two have the same row and column. */
export interface SparseRows {
  readonly rows: Uint32Array;
  readonly columns: Uint32Array;
  readonly values: Float32Array;
}

/** Of xx, yy, zz, xy, xz and yz. */
export type TensorWeights = readonly [number, number, number, number, number, number];

export interface Prisms extends Resource {
  /**
   * out[r, c] = scale ∭ −z / |x|³ dV over cell c and its sliver, with x measured from station r and z up.
   * `offsets` holds, for each station, every edge's coordinate minus the station's.
   */
  fill(out: Rows, offsets: Float32Array, scale: number): Promise<void>;
  /**
   * The same for a weighted sum of the second derivatives of ∭ dV / |x|. They jump across a face and are infinite on an
   * edge, so a station in the plane of a face counts as being a hair outside the cell.
   */
  fillSecondDerivatives(out: Rows, offsets: Float32Array, weights: TensorWeights): Promise<void>;
}

/** The correlation (1 + linear s + quadratic s²) e^−s, where s is `rate` times r, or times r² if `isGaussian`. */
export interface CorrelationForm {
  readonly rate: number;
  readonly linear: number;
  readonly quadratic: number;
  readonly isGaussian: boolean;
}

/** Positions as whole numbers from 0 to 2³⁰, three for each column, so that differences are exact. */
export type Lattice = Int32Array;

export interface DensePlan {
  readonly form: CorrelationForm;
  readonly lattice: Lattice;
  /** One lattice step along each axis, in length scales. */
  readonly step: readonly [number, number, number];
  /** Columns, ascending. */
  readonly targets: Uint32Array;
  readonly sources: Uint32Array;
}

export interface DenseProduct extends Resource {
  /** out[r, t] += Σₛ correlation(t, s) input[r, s], for the plan's targets t and sources s. It can be long, so it heeds `signal`. */
  addTo(out: Rows, input: Rows, signal?: AbortSignal): Promise<void>;
}

/**
 * How the layers × layers matrix of one frequency is stored. `toeplitz` keeps entry (i, j) at |i − j|.
 * The others keep (i, j ≤ i) at i (i + 1) / 2 + j: `symmetric` mirrors it, and `lower` is zero above the diagonal.
 */
export type LayerForm = 'toeplitz' | 'symmetric' | 'lower';

/**
 * Matrices for real kernels with no symmetry, whose spectra are complex. Output layer i takes input layer j through the
 * kernel that `codes[i · inputs + j]` names: k + 1 for kernel k, −(k + 1) for its mirror image, and 0 for none.
 * A frequency's entries are each kernel's real and imaginary part at ky, and then the same at −ky.
 */
export interface KernelTable {
  readonly kernels: number;
  /** At most the plan's layers. A block has only the columns that lie in these first layers. */
  readonly inputs: number;
  readonly outputs: number;
  readonly codes: Int32Array;
}

export function layerEntries(form: LayerForm | KernelTable, layers: number): number {
  if (typeof form !== 'string') return 4 * form.kernels;
  return form === 'toeplitz' ? layers : (layers * (layers + 1)) / 2;
}

/** |i − j| of each stored entry. */
export function layerDistances(form: LayerForm, layers: number): Uint32Array {
  const upTo = (length: number): number[] => Array.from({ length }, (_, i) => i);
  return Uint32Array.from(form === 'toeplitz' ? upTo(layers) : upTo(layers).flatMap((i) => upTo(i + 1).reverse()));
}

/** A stack of periodic nx × ny grids. The sizes have no prime factor above 7, and may be odd or 1. */
export interface ConvolutionShape {
  readonly nx: number;
  readonly ny: number;
  readonly layers: number;
  readonly form: LayerForm | KernelTable;
}

export interface ConvolutionPlan extends ConvolutionShape {
  /** The lines along x that are in use, as layer · ny + y, ascending. All others hold zeros. */
  readonly lines: Uint32Array;
  /** For each column, its place in those lines, as line number · nx + x, or −1 if it is off the grid. Places ascend. */
  readonly places: Int32Array;
  /** Between them they hold every kx from 0 to ⌊nx/2⌋, in order. */
  readonly frequencyBands: readonly FrequencyBand[];
}

/** For a backend that compiles each size, since each band has its own kernels. */
export const MAX_BANDS = 3;

/** Some kx, and their own period along y: at most the plan's, and above the y of every line. */
export interface FrequencyBand {
  /** A multiple of 4. */
  readonly firstKx: number;
  readonly kxCount: number;
  readonly ny: number;
  /**
   * The matrices, as [kx][ky from 0 to ⌊ny/2⌋][entry], with the 1 / (nx ny) of the inverse transform. Those of a
   * `LayerForm` are real and even in kx and in ky. Many of them are banded, which a backend may use.
   */
  readonly spectrum: Float32Array;
}

export function wholeBand({ nx, ny }: Pick<ConvolutionShape, 'nx' | 'ny'>): Omit<FrequencyBand, 'spectrum'> {
  return { firstKx: 0, kxCount: Math.floor(nx / 2) + 1, ny };
}

/** The columns of a convolution's input blocks, and of its output blocks. */
export function convolutionWidths({
  nx,
  ny,
  layers,
  form,
  lines,
  places,
}: Omit<ConvolutionPlan, 'frequencyBands'>): [number, number] {
  const within = (count: number): number => {
    const beyond =
      count < layers ? places.findIndex((place) => place >= 0 && lines[Math.floor(place / nx)] >= count * ny) : -1;
    return beyond < 0 ? places.length : beyond;
  };
  return typeof form === 'string' ? [places.length, places.length] : [within(form.inputs), within(form.outputs)];
}

/** Transforms each layer, multiplies each frequency by its matrix, and transforms back. Columns off the grid get 0. */
export interface Convolution extends Resource {
  apply(out: Rows, input: Rows): Promise<void>;
  /**
   * The same for white noise in every place of the plan's lines. `keys` holds two words, a and b, for each row.
   * Place i gets √(−2 ln u) cos(2π v), where u = ((mix32(mix32(i ^ a) + b) >>> 9) + ½) / 2²³
   * and v = mix32(mix32(i ^ b) + a) / 2³².
   */
  applyToNoise(out: Rows, keys: Uint32Array): Promise<void>;
}

export interface Waves extends Resource {
  /**
   * out[r, c] = amplitude Σ cos(2π phase / 2³²) over row r's waves. A wave is four words (kx, ky, kz, shift), and
   * its phase at lattice point (X, Y, Z) is kx (X >> 10) + ky (Y >> 10) + kz (Z >> 10) + shift, modulo 2³².
   * Every row has the same number of waves.
   */
  fill(out: Rows, waves: Int32Array, amplitude: number): Promise<void>;
}

export interface SparseShape {
  readonly rows: number;
  readonly columns: number;
  /** The values in each entry, which belong to that many neighbouring columns. Any past the last column are 0. */
  readonly run: 1 | 8;
  /** About how many entries it will get. */
  readonly entries: number;
}

/** Consecutive rows of a sparse matrix. Entries that overlap add up. */
export interface SparsePiece {
  readonly firstRow: number;
  /** For each row, the number of entries up to its end. */
  readonly ends: Uint32Array;
  /** The first column of each entry. */
  readonly starts: Uint32Array;
  readonly values: Float32Array;
}

/** Its two products go between blocks of different widths: one as wide as it has rows, and one as it has columns. */
export interface SparseMatrix extends Resource {
  /** Running out of memory rejects this call or a later one of this matrix, and the device stays usable. */
  add(piece: SparsePiece): Promise<void>;
  /** Each row of `out` is the matrix times that row of `input`, or gets that added. */
  multiply(out: Rows, input: Rows, mode: 'set' | 'add'): Promise<void>;
  multiplyTransposed(out: Rows, input: Rows, mode: 'set' | 'add'): Promise<void>;
}

export const MAX_BOUNDARIES = 16;

/**
 * What a reading would gain. With u a row (its covariance with each cell), s its variance, and the sum over cells:
 * - `ivr`: Σ volume u² / s.
 * - `wivr`: Σ volume p u² / s, where p is the probability that the cell's value lies in the set.
 * - `sur`: Σ volume Var[p after the reading], the expected fall of the integrated Bernoulli variance.
 */
export interface ScoreRequest {
  readonly criterion: 'ivr' | 'wivr' | 'sur';
  /** Three rows: each cell's mean, variance and volume. A variance below 1e-12 counts as 1e-12. */
  readonly field: Rows;
  /** s for each row. */
  readonly variances: Float64Array;
  /** The set's finite boundaries, ascending, at most `MAX_BOUNDARIES`. Crossing one enters or leaves the set. */
  readonly boundaries: readonly number[];
  /** Whether the set holds the values below the first boundary. */
  readonly startsInside: boolean;
}

export interface Backend extends Resource {
  readonly info: DeviceInfo;
  readonly limits: DeviceLimits;
  readonly counters: Counters;
  /** Whether each size of a transform costs it a compilation. */
  readonly compilesEachSize?: boolean;
  /** Whether waiting for values costs it more than computing a few that may not be needed. */
  readonly waitsAreDear?: boolean;

  /** A block of zeros. Running out of memory here rejects this call only, and the device stays usable. */
  allocate(rows: number, width: number): Promise<Block>;
  write(out: Rows, values: Float32Array): Promise<void>;
  /** Fills `into`, which has exactly the rows' size. */
  read(rows: Rows, into: Float32Array): Promise<void>;
  /** Waits for all queued work, and rejects if any of it failed. */
  finish(): Promise<void>;

  /** a · bᵀ. No float32 running sum has more than 512 terms. `a` and `b` may share a block. */
  dot(a: Rows, b: Rows): Promise<Float64Array>;
  /** out = coefficients · input, or out += that. `coefficients` is out.count × input.count. */
  combine(out: Rows, coefficients: Float64Array, input: Rows, mode: 'set' | 'add'): Promise<void>;
  /** out[0, c] += weight Σᵣ input[r, c]². */
  addSquares(out: Rows, input: Rows, weight: number): Promise<void>;
  /** out[r, c] = factors[0, c] input[r, c], or out += that. `factors` may share a block with `input`. */
  scaleColumns(out: Rows, factors: Rows, input: Rows, mode: 'set' | 'add'): Promise<void>;
  /** out[row, column] += value for each entry. */
  addSparse(out: Rows, entries: SparseRows): Promise<void>;
  /** One score for each row. */
  score(rows: Rows, request: ScoreRequest): Promise<Float64Array>;

  createPrisms(geometry: PrismGeometry): Promise<Prisms>;
  createDenseProduct(plan: DensePlan): Promise<DenseProduct>;
  /** A matrix of zeros, to which pieces are added. */
  createSparse(shape: SparseShape): Promise<SparseMatrix>;
  createWaves(lattice: Lattice): Promise<Waves>;
  createConvolution(plan: ConvolutionPlan): Promise<Convolution>;
  /** The bytes that such a convolution holds on the device, scratch included, or Infinity if the limits forbid it. */
  convolutionBytes(shape: ConvolutionShape, lineCount: number, width: number): number;
}
