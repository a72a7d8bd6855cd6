/** Convolves whole rows, which arrive as one piece from each worker. */
import { type ConvolutionPlan, convolutionWidths, type FrequencyBand, layerEntries } from '../../backend.ts';
import { convolutionSizes, slabCount, TILE } from '../layout.ts';
import type { Context } from './context.ts';
import type { Arena } from './heap.ts';
import { storeTransform } from './transform.ts';
import { copyIn, copyOut, type Part, type WholeRows } from './whole-rows.ts';

const FORMS = ['toeplitz', 'symmetric', 'lower'];

/** A plan whose spectra follow slab by slab. */
type Outline = Omit<ConvolutionPlan, 'frequencyBands'> & {
  readonly frequencyBands: readonly Omit<FrequencyBand, 'spectrum'>[];
};

interface StoredConvolution {
  readonly plan: number;
  readonly slabs: readonly number[];
  readonly row: number;
  readonly width: number;
  readonly inputWidth: number;
}

/** For ascending values, with −1 for none: the first index of each of `count` runs of `size` values, and the end. */
function startsOf(values: ArrayLike<number>, count: number, size: number): Uint32Array {
  const starts = new Uint32Array(count + 1).fill(values.length, 1);
  for (let index = 0, run = 0; index < values.length; index++) {
    while (values[index] >= (run + 1) * size) starts[++run] = index;
  }
  return starts;
}

/** Each cell's byte offset in its group of eight lines. */
function storeCellOffsets({ heap }: Context, arena: Arena, { nx, places }: Outline, inputs: Uint32Array): number {
  const address = arena.allocate(4 * places.length);
  const offsets = heap.words(address, places.length);
  for (let cell = 0; cell < places.length; cell++) {
    const place = places[cell];
    offsets[cell] = place < 0 ? 32 * nx : inputs[place % nx] + 4 * (Math.floor(place / nx) % 8);
  }
  return address;
}

/** Writes each `Slab` of wasm/cpu/convolution.ts, and returns their addresses. */
function storeSlabs(
  arena: Arena,
  { frequencyBands, lines, ny, form, layers }: Outline,
  { pairPitch, bandPitch }: ReturnType<typeof convolutionSizes>,
): number[] {
  return frequencyBands.flatMap(({ firstKx, kxCount, ny: period }) => {
    const y = storeTransform(arena, period, pairPitch);
    const lineOffsets = arena.copyWords(lines.map((line) => y.inputs[line % ny]));
    const frequencies = Math.floor(period / 2) + 1;
    return Array.from({ length: Math.ceil(kxCount / 4) }, (_, i) => {
      const [spectrum, bands] = [16 * layerEntries(form, layers), bandPitch].map((bytes) =>
        arena.allocate(bytes * frequencies),
      );
      return arena.copyWords([firstKx / 4 + i, y.address, lineOffsets, spectrum, bands]);
    });
  });
}

export function createConvolution(context: Context, id: number, plan: Outline): void {
  const { nx, ny, layers, form, lines, places } = plan;
  const sizes = convolutionSizes(plan, lines.length, places.length);
  const [slabs, groups] = [slabCount(nx), Math.ceil(lines.length / 8)];
  context.keep<StoredConvolution>(id, (arena) => {
    const x = storeTransform(arena, nx, 64);
    const { inputs = layers, outputs = layers, codes = [] } = typeof form === 'string' ? {} : form;
    const groupsIn = (count: number): number => Math.ceil(lines.filter((line) => line < count * ny).length / 8);
    // The fields of `Plan` in wasm/cpu/convolution.ts, in order.
    const fields = {
      x: x.address,
      layers,
      form: typeof form === 'string' ? FORMS.indexOf(form) : FORMS.length,
      entries: layerEntries(form, layers),
      bandPitch: sizes.bandPitch,
      slabs,
      groups,
      groupStarts: arena.copyWords(startsOf(places, groups, 8 * nx)),
      cellOffsets: storeCellOffsets(context, arena, plan, x.inputs),
      layerStarts: arena.copyWords(startsOf(lines, layers, ny)),
      lines: arena.allocate(sizes.lines),
      work: arena.allocate(sizes.work),
      layerPitch: sizes.layerPitch,
      pairs: arena.allocate(sizes.pairs),
      scratch: arena.allocate(32 * Math.max(nx + 1, ny, layers + 1)),
      inputs,
      outputs,
      inputGroups: groupsIn(inputs),
      outputGroups: groupsIn(outputs),
      codes: arena.copyWords(codes),
    };
    return {
      plan: arena.copyWords(Object.values(fields)),
      slabs: storeSlabs(arena, plan, sizes),
      width: places.length,
      inputWidth: convolutionWidths(plan)[0],
      row: arena.allocate(4 * (places.length + TILE)),
    };
  });
}

/** Takes the matrices of up to four kx, and interleaves them as one slab's lanes. */
export function loadSlab(context: Context, id: number, slab: number, lanes: number, values: Float32Array): void {
  const { plan, slabs } = context.get<StoredConvolution>(id);
  context.withScratch((arena) => {
    const matrices = arena.copyFloats(values);
    for (let lane = 0; lane < lanes; lane++)
      context.kernels.loadLane(plan, slabs[slab], lane, matrices + (lane * values.byteLength) / lanes);
  });
}

/** Convolves the input rows or, given keys, white noise. */
export function convolve(
  context: Context,
  id: number,
  whole: WholeRows,
  inputs: Part[],
  outputs: Part[],
  keys?: Uint32Array,
): Part[][] {
  const { plan, slabs, row, inputWidth, width } = context.get<StoredConvolution>(id);
  const { kernels, heap } = context;
  for (let r = 0; r < whole.count; r++) {
    if (keys) kernels.noiseToLines(plan, keys[2 * r], keys[2 * r + 1]);
    else {
      copyIn(context, row, whole, inputs, r);
      // The last group of lines may reach past the input, into what the last output left.
      heap.floats(row + 4 * inputWidth, width - inputWidth).fill(0);
      kernels.rowToLines(plan, row);
    }
    for (const slab of slabs) kernels.filterSlab(plan, slab);
    kernels.linesToRow(plan, row);
    copyOut(context, row, whole, outputs, r);
  }
  return [outputs, inputs];
}
