/** The look-up tables that tie a convolution's columns, lines and slabs together. */
import type { ConvolutionPlan, FrequencyBand } from '../backend.ts';
import { type Range, ranges } from '../planner/buffers.ts';

/** For each layer · period + y, the number of that line, or all ones if it is empty. */
export function lineNumbers({ ny, layers, lines }: ConvolutionPlan, period: number): Uint32Array {
  const numbers = new Uint32Array(layers * period).fill(0xffffffff);
  for (const [number, line] of lines.entries()) numbers[Math.floor(line / ny) * period + (line % ny)] = number;
  return numbers;
}

/** A bit for each of `count` places from `first`, which is set if it is among `places`. */
export function placeMask(places: Int32Array, first: number, count: number): Uint32Array {
  const mask = new Uint32Array(Math.ceil(count / 32));
  for (let i = 0; i < places.length; i++) {
    const bit = places[i] - first;
    if (bit >= 0) mask[bit >> 5] |= 1 << (bit & 31);
  }
  return mask;
}

const NEGATIVE = 2 ** 31;

/** |k| for each place of a transformed line. With `isSigned`, the top bit marks a negative k. */
export function foldedFrequencies(places: Uint32Array, isSigned: boolean): Uint32Array {
  const folded = new Uint32Array(places.length);
  for (const [k, place] of places.entries())
    folded[place] = 2 * k > places.length ? places.length - k + (isSigned ? NEGATIVE : 0) : k;
  return folded;
}

/** Two words for each slot of a slab: its place in a transformed line, and its |kx| within the slab. */
export function slabSlots(kxOf: Uint32Array, { first, count }: Range): Uint32Array {
  return Uint32Array.from(
    [...kxOf].flatMap((kx, place) =>
      kx % NEGATIVE >= first && kx % NEGATIVE < first + count ? [place, kx - first] : [],
    ),
  );
}

/** A piece of this many entries is still in the cache when it is uploaded. */
const PIECE_ENTRIES = 256;

/** The matrices of some of a band's kx, as [|ky|][entry][|kx|], in pieces that share one array. */
export function* slabSpectrum({ kxCount, spectrum }: FrequencyBand, { first, count }: Range): Generator<Float32Array> {
  const size = spectrum.length / kxCount;
  const turned = new Float32Array(PIECE_ENTRIES * count);
  for (const piece of ranges(size, PIECE_ENTRIES)) {
    for (let kx = 0; kx < count; kx++)
      copyStrided(turned, kx, count, spectrum, (first + kx) * size + piece.first, piece.count);
    yield turned.subarray(0, piece.count * count);
  }
}

function copyStrided(
  out: Float32Array,
  to: number,
  step: number,
  values: Float32Array,
  from: number,
  count: number,
): void {
  for (let i = 0; i < count; i++) out[to + i * step] = values[from + i];
}

export interface ChunkReach {
  /** Its columns, and those off the grid among them. */
  readonly columns: Range;
  /** The layers that begin in it, and the empty ones among them. */
  readonly layers: Range;
  /** Whether it starts with the rest of the layer before those. */
  readonly continues: boolean;
}

/** Shares all columns and all layers out among the chunks of lines. */
export function chunkReaches(
  { nx, ny, layers, lines, places }: ConvolutionPlan,
  chunks: readonly Range[],
): ChunkReach[] {
  const layerOf = (number: number): number => Math.floor(lines[number] / ny);
  let [column, layer] = [0, 0];
  return chunks.map(({ first, count }, index) => {
    const [firstColumn, firstLayer] = [column, layer];
    if (index === chunks.length - 1) column = places.length;
    while (column < places.length && places[column] < (first + count) * nx) column++;
    layer = index === chunks.length - 1 ? layers : layerOf(first + count - 1) + 1;
    return {
      columns: { first: firstColumn, count: column - firstColumn },
      layers: { first: firstLayer, count: layer - firstLayer },
      continues: layerOf(first) < firstLayer,
    };
  });
}
