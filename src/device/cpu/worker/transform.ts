import { frequencyPlaces, radicesOf } from '../../fft/factors.ts';
import { LARGEST_RADIX, passKey, slabCount } from '../layout.ts';
import type { Arena } from './heap.ts';

const ELEMENT_BYTES = 32;

function coprime(a: number, b: number): boolean {
  return b === 0 ? a === 1 : coprime(b, a % b);
}

/** The cosine and sine of each twiddle of one pass, each filling a vector. */
function twiddlesOf(radix: number, span: number): number[] {
  const twiddles: number[] = [];
  for (let j = 0; j < span / radix; j++) {
    for (let k = 1; k < radix; k++) {
      const angle = (2 * Math.PI * j * k) / span;
      const cos = Math.cos(angle);
      const sin = Math.sin(angle);
      twiddles.push(cos, cos, cos, cos, sin, sin, sin, sin);
    }
  }
  return twiddles;
}

interface Scheme {
  /** Three words for each pass but the last. */
  readonly passes: number[];
  readonly lastRadix: number;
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
      passes: [passKey('plain', outer), ELEMENT_BYTES * inner, 0, ...rest.passes],
      lastRadix: rest.lastRadix,
      inputAt: (place) => (Math.floor(place / inner) * inner + rest.inputAt(place % inner) * outer) % size,
      placeOf: (frequency) => (frequency % outer) * inner + rest.placeOf(frequency % inner),
    };
  }
  let span = size;
  const passes = radices.slice(0, -1).flatMap((radix) => {
    const twiddles = arena.copyFloats(twiddlesOf(radix, span));
    span /= radix;
    return [passKey('twiddled', radix), ELEMENT_BYTES * span, twiddles];
  });
  const places = frequencyPlaces(size, radices);
  return { passes, lastRadix: span, inputAt: (place) => place, placeOf: (frequency) => places[frequency] };
}

/** Writes a `Transform` of wasm/cpu/convolution.ts, and returns its address and each input's byte offset. */
export function storeTransform(
  arena: Arena,
  size: number,
  pairPitch: number,
): { address: number; inputs: Uint32Array } {
  const { passes, lastRadix, inputAt, placeOf } = schemeFor(arena, size);
  const [inputs, toPairs, toInputs] = [0, 1, 2].map(() => new Uint32Array(size));
  const pairInputs = new Uint32Array(8 * slabCount(size)).fill(ELEMENT_BYTES * size);
  for (let place = 0; place < size; place++) inputs[inputAt(place)] = ELEMENT_BYTES * place;
  for (let k = 0; k < size; k++) {
    const mirrored = inputs[(size - k) % size];
    if (2 * k <= size) pairInputs.set([inputs[k], mirrored], 2 * k);
    toPairs[placeOf(k)] = 2 * k <= size ? k * pairPitch : (size - k) * pairPitch + ELEMENT_BYTES;
    toInputs[placeOf(k)] = mirrored;
  }
  const tables = [inputs, pairInputs, toPairs, toInputs, passes].map((words) => arena.copyWords(words));
  return {
    address: arena.copyWords([size, pairPitch, ...tables, passes.length / 3, passKey('last', lastRadix)]),
    inputs,
  };
}
