export interface Request {
  readonly method: string;
  readonly parameters: readonly unknown[];
}

export interface Reply {
  readonly result?: unknown;
  readonly error?: { readonly heapFull: boolean; readonly message: string };
  /** The worker's memory in use, now and at most. */
  readonly bytes: number;
  readonly peakBytes: number;
}

/** Bare buffers change hands instead of being copied. Typed arrays are copied. */
export function buffersIn(value: unknown): ArrayBuffer[] {
  if (Array.isArray(value)) return value.flatMap(buffersIn);
  return value instanceof ArrayBuffer ? [value] : [];
}
