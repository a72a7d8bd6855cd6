import { frequencyPlaces, radicesOf } from '../../fft/factors.ts';
import { LARGEST_RADIX } from '../layout.ts';
import type { Arena } from './heap.ts';

const ELEMENT_BYTES = 32;
const [TWIDDLED, STRIDED, ADJACENT] = [0, 10, 20];

function coprime(a: number, b: number): boolean {
  return b === 0 ? a === 1 : coprime(b, a % b);
}

/** The cosine and sine of each twiddle of one pass, each filling a vector. */
function twiddlesOf(radix: number, span: number): number[] {
  const twiddles: number[] = [];
  for (let j = 0; j < span / radix; j++) {
    for (let k = 1; k < radix; k++) {
      const angle = (2 * Math.PI * j * k) / span;
      twiddles.push(...new Array(4).fill(Math.cos(angle)), ...new Array(4).fill(Math.sin(angle)));
    }
  }
  return twiddles;
}

interface Scheme {
  /** Three words for each pass. */
  readonly passes: number[];
  /** The input that belongs in a place. */
  inputAt(place: number): number;
  placeOf(frequency: number): number;
}

/**
 * A radix that is coprime to the rest goes first and needs no twiddles (Good and Thomas), at the price of a
 * scrambled input. That is free, since inputs are placed through a table anyway.
 */
function schemeFor(arena: Arena, size: number): Scheme {
  // The last pass has no twiddles, so it has the registers for the largest radix.
  const radices = radicesOf(size, LARGEST_RADIX).reverse();
  const outer = radices.find((radix) => radix < size && coprime(radix, size / radix));
  if (outer) {
    const inner = size / outer;
    const rest = schemeFor(arena, inner);
    return {
      passes: [STRIDED + outer, ELEMENT_BYTES * inner, 0, ...rest.passes],
      inputAt: (place) => (Math.floor(place / inner) * inner + rest.inputAt(place % inner) * outer) % size,
      placeOf: (frequency) => (frequency % outer) * inner + rest.placeOf(frequency % inner),
    };
  }
  let span = size;
  const passes = radices.flatMap((radix) => {
    const twiddles = arena.copyFloats(twiddlesOf(radix, span));
    span /= radix;
    return [(span === 1 ? ADJACENT : TWIDDLED) + radix, ELEMENT_BYTES * span, twiddles];
  });
  const places = frequencyPlaces(size, radices);
  return { passes, inputAt: (place) => place, placeOf: (frequency) => places[frequency] };
}

/** Writes a `Transform` of wasm/cpu/convolution.ts, and returns its address and each input's byte offset. */
export function storeTransform(arena: Arena, size: number): { address: number; inputs: Uint32Array } {
  const { passes, inputAt, placeOf } = schemeFor(arena, size);
  const inputs = new Uint32Array(size);
  for (let place = 0; place < size; place++) inputs[inputAt(place)] = ELEMENT_BYTES * place;
  const frequencies = Array.from({ length: Math.floor(size / 2) + 1 }, (_, k) => [k, (size - k) % size]).flat();
  const places = arena.copyWords(frequencies.map((frequency) => ELEMENT_BYTES * placeOf(frequency)));
  const fields = [size, places, arena.copyWords(inputs), passes.length / 3, arena.copyWords(passes)];
  return { address: arena.copyWords(fields), inputs };
}
