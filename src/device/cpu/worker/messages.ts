export interface Request {
  readonly method: string;
  readonly parameters: readonly unknown[];
  /** Nobody waits for it, so it is answered only if it fails. */
  readonly isQuiet?: boolean;
}

export interface Reply {
  readonly result?: unknown;
  readonly error?: { readonly heapFull: boolean; readonly message: string; readonly wasQuiet?: boolean };
  /** The worker's memory in use, now and at most. */
  readonly bytes: number;
  readonly peakBytes: number;
}

/** Bare buffers change hands instead of being copied. Typed arrays are copied. */
export function buffersIn(value: unknown): ArrayBuffer[] {
  if (Array.isArray(value)) return value.flatMap(buffersIn);
  return value instanceof ArrayBuffer ? [value] : [];
}

/** The `serve` of a worker with no state. `bulkOf` names the buffers of a result that change hands. */
export function serving<R>(
  methods: Record<string, (state: undefined, ...parameters: never[]) => R>,
  bulkOf: (result: R) => ArrayBuffer[] = () => [],
): (post: (reply: Reply, transfer: ArrayBuffer[]) => void) => (request: Request) => void {
  return (post) =>
    ({ method, parameters }) => {
      const result = methods[method](undefined, ...(parameters as never[]));
      post({ result, bytes: 0, peakBytes: 0 }, bulkOf(result));
    };
}
