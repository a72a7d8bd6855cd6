import { LINALG_WASM } from '../generated/linalg.ts';
import { fromBase64 } from '../support/base64.ts';
import { formatBytes, GiB, KiB } from '../support/bytes.ts';
import { InputError } from '../support/errors.ts';

/** The float64 SIMD kernels of wasm/linalg, which describes their layouts. Addresses are in bytes. */
interface Kernels {
  subtractProduct(tile: number, a: number, b: number, bytes: number): void;
  solveTile(tile: number, factor: number): void;
  factorTile(tile: number): number;
  gaussianMatrices(...parameters: number[]): void;
  updateAndMultiply(matrix: number, vectors: number, pairs: number, first: number, stride: number): void;
}

export interface Workspace {
  /** Zeros at first. */
  readonly heap: Float64Array;
  readonly kernels: Kernels;
}

const PAGE_BYTES = 64 * KiB;
const MAX_BYTES = 4 * GiB;

let compiled: WebAssembly.Module | undefined;

/** Room for `length` numbers. WebAssembly memory cannot shrink, so each job has its own, which dies with it. */
export function openWorkspace(length: number): Workspace {
  if (8 * length >= MAX_BYTES) {
    throw new InputError(
      `A matrix over these observations needs ${formatBytes(8 * length)}, and the limit is ${formatBytes(MAX_BYTES)}. ` +
        'Use fewer observations.',
    );
  }
  compiled ??= new WebAssembly.Module(fromBase64(LINALG_WASM));
  const memory = new WebAssembly.Memory({ initial: Math.ceil((8 * length) / PAGE_BYTES) });
  const { exports } = new WebAssembly.Instance(compiled, { env: { memory } });
  return { heap: new Float64Array(memory.buffer), kernels: exports as unknown as Kernels };
}

/** A new memory costs more than a small job does, so one of this many numbers is kept. */
const KEPT_LENGTH = 2 ** 19;
let kept: Workspace | undefined;

/** For a job that is done with it before any other code runs. */
export function borrowWorkspace(length: number): Workspace {
  if (length > KEPT_LENGTH) return openWorkspace(length);
  kept ??= openWorkspace(KEPT_LENGTH);
  return { ...kept, heap: kept.heap.subarray(0, length).fill(0) };
}
