/** The worker's entry. The runtime's start-up code connects `serve` to its message port. */
import { addSquares, allocate, combine, dot, peak, read, release, scaleColumns, score, write } from './blocks.ts';
import { Context } from './context.ts';
import { convolve, createConvolution, loadSlab } from './convolution.ts';
import {
  addCorrelations,
  addSparse,
  createPoints,
  createPrisms,
  fillPrisms,
  fillWaves,
  gatherSources,
  scatterSums,
} from './geometry.ts';
import { HeapFull } from './heap.ts';
import { buffersIn, type Reply, type Request } from './messages.ts';
import { addPiece, createSparse, multiplySparse } from './sparse.ts';

const METHODS = {
  ...{ addSquares, allocate, combine, dot, peak, read, release, scaleColumns, score, write },
  ...{ addPiece, createSparse, multiplySparse },
  ...{ convolve, createConvolution, loadSlab },
  ...{ addCorrelations, addSparse, createPoints, createPrisms, fillPrisms, fillWaves, gatherSources, scatterSums },
};

export type Methods = typeof METHODS;

/** The first message is the compiled module. Every later one is a request, and gets one reply, in order, unless it is quiet. */
export function serve(
  post: (reply: Reply, transfer: ArrayBuffer[]) => void,
): (message: WebAssembly.Module | Request) => void {
  let context: Context;
  return (message) => {
    if (!('method' in message)) {
      context = new Context(message);
      return;
    }
    const { heap } = context;
    let outcome: Pick<Reply, 'result' | 'error'>;
    try {
      const method = METHODS[message.method as keyof Methods] as (
        context: Context,
        ...parameters: unknown[]
      ) => unknown;
      outcome = { result: method(context, ...message.parameters) };
      if (message.isQuiet) return;
    } catch (error) {
      outcome = { error: { heapFull: error instanceof HeapFull, message: String(error), wasQuiet: message.isQuiet } };
    }
    post({ ...outcome, bytes: heap.bytes, peakBytes: heap.peakBytes }, buffersIn(outcome.result));
  };
}
