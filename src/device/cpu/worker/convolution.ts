/** Convolves whole rows, which arrive as one piece from each worker. */
import { type ConvolutionPlan, layerEntries } from '../../backend.ts';
import { frequencyPlaces, radicesOf } from '../../fft/factors.ts';
import { convolutionSizes, LARGEST_RADIX, type Shard, slabCount } from '../layout.ts';
import type { Context } from './context.ts';
import type { Arena } from './heap.ts';

const FORMS = ['toeplitz', 'symmetric', 'lower'];

interface StoredConvolution {
  readonly plan: number;
  readonly spectrum: number;
  readonly slabs: number;
  readonly row: number;
}

/** Writes a `Transform` of wasm/cpu/convolution.ts. */
function storeTransform(arena: Arena, size: number): number {
  const radices = radicesOf(size, LARGEST_RADIX);
  let span = size;
  const passes = radices.flatMap((radix) => {
    const twiddles: number[] = [];
    for (let j = 0; j < span / radix; j++) {
      for (let k = 1; k < radix; k++)
        twiddles.push(Math.cos((2 * Math.PI * j * k) / span), Math.sin((2 * Math.PI * j * k) / span));
    }
    span /= radix;
    return [radix, 32 * span, arena.copyFloats(twiddles)];
  });
  const places = frequencyPlaces(size, radices);
  const pairs = Array.from({ length: Math.floor(size / 2) + 1 }, (_, k) => [
    32 * places[k],
    32 * places[(size - k) % size],
  ]);
  return arena.copyWords([size, arena.copyWords(pairs.flat()), radices.length, arena.copyWords(passes)]);
}

/** For ascending keys, with −1 for none: the first index of each key, and the end. Key 0 starts at 0. */
function startsOf(length: number, keyCount: number, keyAt: (index: number) => number): Uint32Array {
  const starts = new Uint32Array(keyCount + 1).fill(length, 1);
  for (let index = 0, key = 0; index < length; index++) {
    for (const reached = keyAt(index); key < reached; ) starts[++key] = index;
  }
  return starts;
}

export function createConvolution(context: Context, id: number, plan: Omit<ConvolutionPlan, 'spectrum'>): void {
  const { nx, ny, layers, form, lines, places } = plan;
  const sizes = convolutionSizes(plan, lines.length, places.length);
  const [slabs, groups] = [slabCount(nx), Math.ceil(lines.length / 8)];
  context.keep<StoredConvolution>(id, (arena) => {
    const spectrum = arena.allocate(sizes.spectrum);
    // The fields of `Plan` in wasm/cpu/convolution.ts, in order.
    const fields = {
      x: storeTransform(arena, nx),
      y: storeTransform(arena, ny),
      layers,
      form: FORMS.indexOf(form),
      entries: layerEntries(form, layers),
      slabs,
      lineCount: lines.length,
      groups,
      groupStarts: arena.copyWords(startsOf(places.length, groups, (cell) => Math.floor(places[cell] / (8 * nx)))),
      cellOffsets: arena.copyWords(
        places.map((place) => (place < 0 ? -1 : 32 * (place % nx) + 4 * (Math.floor(place / nx) % 8))),
      ),
      layerStarts: arena.copyWords(startsOf(lines.length, layers, (line) => Math.floor(lines[line] / ny))),
      lineOffsets: arena.copyWords(lines.map((line) => 32 * (line % ny))),
      spectrum,
      lines: arena.allocate(sizes.lines),
      work: arena.allocate(sizes.work),
      layerPitch: sizes.layerPitch,
      scratch: arena.allocate(512 + 128 * layers),
    };
    return { plan: arena.copyWords(Object.values(fields)), spectrum, slabs, row: arena.allocate(4 * places.length) };
  });
}

/** Takes the matrices of up to four kx, each `length` values, and interleaves them as one slab's lanes. */
export function loadSlab(context: Context, id: number, slab: number, values: Float32Array, length: number): void {
  const lanes = context.heap.floats(context.get<StoredConvolution>(id).spectrum + 16 * slab * length, 4 * length);
  for (let lane = 0; lane * length < values.length; lane++) {
    for (let i = 0; i < length; i++) lanes[4 * i + lane] = values[lane * length + i];
  }
}

/** Replaces `count` rows in `pieces` by their convolution, or, given keys, by that of white noise. */
export function convolve(
  context: Context,
  id: number,
  count: number,
  shards: readonly Shard[],
  pieces: ArrayBuffer[],
  keys?: Uint32Array,
): ArrayBuffer[] {
  const { plan, slabs, row } = context.get<StoredConvolution>(id);
  const { kernels, heap } = context;
  for (let r = 0; r < count; r++) {
    const parts = shards.map(({ start, width }, i) => ({
      inside: heap.floats(row + 4 * start, width),
      outside: new Float32Array(pieces[i], 4 * r * width, width),
    }));
    if (keys) kernels.noiseToLines(plan, keys[2 * r], keys[2 * r + 1]);
    else {
      for (const { inside, outside } of parts) inside.set(outside);
      kernels.rowToLines(plan, row);
    }
    for (let slab = 0; slab < slabs; slab++) kernels.filterSlab(plan, slab);
    kernels.linesToRow(plan, row);
    for (const { inside, outside } of parts) outside.set(inside);
  }
  return pieces;
}
