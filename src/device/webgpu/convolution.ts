/**
 * The layered convolution, four rows at a time. Only the lines in use are stored and transformed along x. The full
 * grid exists for one slab of |kx| at a time: transform along y, mix the layers, and transform back into the lines.
 */
import { mixComplexShader, mixShader, noiseShader, packShader } from '../../generated/shaders.ts';
import { formatBytes } from '../../support/bytes.ts';
import { InputError } from '../../support/errors.ts';
import {
  type Convolution,
  type ConvolutionPlan,
  type ConvolutionShape,
  convolutionWidths,
  layerEntries,
  type Rows,
  sliceRows,
} from '../backend.ts';
import {
  type ConvolutionLayout,
  convolutionLayout,
  evenShare,
  panelsOf,
  type Range,
  ranges,
  roundUp,
  THREADS,
  VALUE_BYTES,
} from '../planner/buffers.ts';
import { checkLength, panelsIn } from './blocks.ts';
import type { BufferSet } from './buffers.ts';
import type { Dispatch, Launch } from './commands.ts';
import type { GpuContext } from './context.ts';
import {
  type ChunkReach,
  chunkReaches,
  foldedFrequencies,
  lineNumbers,
  placeMask,
  slabSlots,
  slabSpectrum,
} from './convolution-tables.ts';
import { type Bridge, type Direction, type Grid, Transform } from './transform.ts';

interface Chunk extends Range, ChunkReach {
  readonly buffer: GPUBuffer;
  /** Its places that an input fills. */
  readonly mask: GPUBuffer;
}

interface Slab {
  /** These four are its band's. */
  readonly ny: number;
  readonly alongY: Transform;
  readonly lineNumbers: GPUBuffer;
  readonly kyOf: GPUBuffer;
  readonly kxCount: number;
  readonly slotCount: number;
  readonly slots: GPUBuffer;
  readonly spectrum: GPUBuffer;
}

class LayeredConvolution {
  private readonly gpu: GpuContext;
  private readonly shape: ConvolutionShape;
  private readonly alongX: Transform;
  private readonly chunks: readonly Chunk[];
  private readonly slabs: readonly Slab[];
  /** Those of an input and of an output, with the places of each panel. */
  private readonly sides: readonly { readonly width: number; readonly places: readonly GPUBuffer[] }[];
  private readonly codes: GPUBuffer | undefined;
  private readonly unmixed: GPUBuffer;
  private readonly mixed: GPUBuffer;
  /** What lies between the packing and the unpacking is the same for all rows. It is kept for noise, and for masked input. */
  private readonly programs: Launch[][] = [];

  constructor(gpu: GpuContext, buffers: BufferSet, plan: ConvolutionPlan, layout: ConvolutionLayout) {
    const { nx, ny, layers, form, lines, places } = plan;
    this.gpu = gpu;
    this.shape = { nx, ny, layers, form };
    const isComplex = typeof form !== 'string';
    this.codes = isComplex ? buffers.holding(form.codes) : undefined;
    this.alongX = new Transform(gpu, buffers, nx);
    const [inputWidth, outputWidth] = convolutionWidths(plan);
    this.chunks = chunkReaches(plan, layout.chunks).map((reach, index) => {
      const chunk = layout.chunks[index];
      const { first, count } = reach.columns;
      const filled = places.subarray(first, Math.min(inputWidth, first + count));
      const mask = buffers.holding(placeMask(filled, chunk.first * nx, chunk.count * nx));
      return { ...chunk, ...reach, mask, buffer: buffers.zeros(chunk.count * nx * VALUE_BYTES) };
    });
    const kxOf = foldedFrequencies(this.alongX.places, isComplex);
    const live = lines.reduce((most, line) => Math.max(most, (line % ny) + 1), 1);
    this.slabs = plan.frequencyBands.flatMap((band) => {
      const alongY = new Transform(gpu, buffers, band.ny, live);
      const shared = {
        ny: band.ny,
        alongY,
        lineNumbers: buffers.holding(lineNumbers(plan, band.ny)),
        kyOf: buffers.holding(foldedFrequencies(alongY.places, isComplex)),
      };
      return ranges(band.kxCount, evenShare(band.kxCount, layout.slabs[0].count)).map((range) => {
        const slots = slabSlots(kxOf, { ...range, first: band.firstKx + range.first });
        const spectrum = buffers.holdingPieces(
          (band.spectrum.byteLength / band.kxCount) * range.count,
          slabSpectrum(band, range),
        );
        return {
          ...shared,
          kxCount: range.count,
          slotCount: slots.length / 2,
          slots: buffers.holding(slots),
          spectrum,
        };
      });
    });
    const sideOf = (width: number): LayeredConvolution['sides'][number] => ({
      width,
      places: panelsOf(gpu.limits, width).map(({ first, count }) =>
        buffers.holding(places.subarray(first, first + count)),
      ),
    });
    const input = sideOf(inputWidth);
    this.sides = [input, outputWidth === inputWidth ? input : sideOf(outputWidth)];
    this.unmixed = buffers.zeros(layout.slabBytes);
    this.mixed = buffers.zeros(layout.slabBytes);
  }

  apply(out: Rows, input: Rows): Promise<void> {
    return this.gpu.run(async () => {
      for (const { first, count } of ranges(out.count, 4)) {
        await this.move(sliceRows(input, first, count), false);
        await this.convolveInto(sliceRows(out, first, count), true);
      }
    });
  }

  applyToNoise(out: Rows, keys: Uint32Array): Promise<void> {
    const { gpu } = this;
    return gpu.run(async () => {
      checkLength(keys, 2 * out.count);
      const byFours = new Uint32Array(8 * Math.ceil(out.count / 4));
      for (const [at, key] of keys.entries()) byFours[8 * (at >> 3) + 4 * (at & 1) + ((at >> 1) & 3)] = key;
      const staged = await gpu.commands.stage(byFours);
      for (const [quad, { first, count }] of ranges(out.count, 4).entries()) {
        for (const chunk of this.chunks) {
          const places = chunk.count * this.shape.nx;
          await gpu.commands.dispatch({
            kernel: gpu.kernels.get(noiseShader),
            buffers: [chunk.buffer, staged],
            job: { firstPlace: chunk.first * this.shape.nx, places, quad },
            groups: places / THREADS,
            operations: 400 * places,
          });
        }
        await this.convolveInto(sliceRows(out, first, count), false);
      }
    });
  }

  private async convolveInto(out: Rows, isMasked: boolean): Promise<void> {
    const { commands } = this.gpu;
    this.programs[Number(isMasked)] ??= [
      ...this.transformLines('forward', isMasked),
      ...this.slabs.flatMap((slab) => this.filter(slab)),
      ...this.transformLines('inverse'),
    ].flatMap((dispatch) => commands.prepare(dispatch));
    await commands.launch(this.programs[Number(isMasked)]);
    await this.move(out, true);
  }

  private filter(slab: Slab): Dispatch[] {
    const whole = { planes: { first: 0, count: this.shape.layers }, interleave: slab.slotCount };
    const [unmixed, mixed] = [this.unmixed, this.mixed].map((buffer) => ({ ...whole, buffer }));
    return [
      ...this.cross('forward', slab, unmixed),
      ...slab.alongY.inner('forward', unmixed),
      this.mix(slab),
      ...slab.alongY.inner('inverse', mixed),
      ...this.cross('inverse', slab, mixed),
    ];
  }

  private async move(rows: Rows, unpacks: boolean): Promise<void> {
    const kernel = this.gpu.kernels.get(packShader, { unpacks });
    const { width, places } = this.sides[Number(unpacks)];
    for (const [index, { buffer, first, count, stride }] of panelsIn(rows, width).entries()) {
      for (const chunk of this.chunks) {
        const firstColumn = Math.max(0, chunk.columns.first - first);
        const endColumn = Math.min(count, chunk.columns.first + chunk.columns.count - first);
        if (endColumn <= firstColumn) continue;
        const firstPlace = chunk.first * this.shape.nx;
        await this.gpu.commands.dispatch({
          kernel,
          buffers: [chunk.buffer, buffer, places[index]],
          job: { firstColumn, endColumn, stride, firstRow: rows.first, rows: rows.count, firstPlace },
          groups: (endColumn - firstColumn) / THREADS,
          operations: 100 * (endColumn - firstColumn),
        });
      }
    }
  }

  private transformLines(direction: Direction, isMasked = false): Dispatch[] {
    return this.chunks.flatMap(({ buffer, count, mask }) => {
      const planes = { first: 0, count };
      return this.alongX.whole(direction, { buffer, planes, interleave: 1, mask: isMasked ? mask : undefined });
    });
  }

  /** The outermost y pass, between the lines and the slab. It is linear, so a layer in two chunks is a sum. */
  private cross(direction: Direction, slab: Slab, grid: Grid): Dispatch[] {
    return this.chunks.flatMap(({ buffer, first, count, layers, continues }) => {
      const job = { firstLine: first, lineCount: count, nx: this.shape.nx };
      const bridge: Bridge = { mode: 'set', buffers: [buffer, slab.lineNumbers, slab.slots], job };
      const own = slab.alongY.outermost(direction, { ...grid, planes: layers }, bridge);
      if (!continues) return own;
      const shared = { ...grid, planes: { first: layers.first - 1, count: 1 } };
      return [
        slab.alongY.outermost(direction, shared, direction === 'forward' ? { ...bridge, mode: 'add' } : bridge),
        own,
      ];
    });
  }

  private mix({ ny, kyOf, kxCount, slotCount, slots, spectrum }: Slab): Dispatch {
    const { gpu } = this;
    const { layers, form } = this.shape;
    if (typeof form !== 'string') {
      const outputs = evenShare(form.outputs, 8);
      return {
        kernel: gpu.kernels.get(mixComplexShader, { outputs }),
        buffers: [this.mixed, this.unmixed, spectrum, slots, kyOf, this.codes as GPUBuffer],
        job: {
          layers,
          ny,
          slots: slotCount,
          kxCount,
          kernels: form.kernels,
          inputs: form.inputs,
          outputs: form.outputs,
        },
        groups: (roundUp(ny * slotCount, 16) * Math.ceil(layers / outputs)) / THREADS,
        operations: 30 * ny * slotCount * layers * (form.inputs + 10),
      };
    }
    const [mostOutputs, mostDepth] = gpu.variant === 'register' ? [16, form === 'toeplitz' ? 8 : 2] : [8, 4];
    const [outputs, depth] = [evenShare(layers, mostOutputs), evenShare(layers, mostDepth)];
    return {
      kernel: gpu.kernels.get(mixShader, { form, outputs, depth }),
      buffers: [this.mixed, this.unmixed, spectrum, slots, kyOf],
      job: { layers, ny, slots: slotCount, entries: layerEntries(form, layers), kxCount },
      groups: (roundUp(ny * slotCount, 16) * Math.ceil(layers / outputs)) / THREADS,
      operations: 10 * ny * slotCount * layers * (layers + 10),
    };
  }
}

export async function createConvolution(gpu: GpuContext, plan: ConvolutionPlan): Promise<Convolution> {
  const layout = convolutionLayout(gpu.limits, plan, plan.lines.length, plan.places.length);
  if (!layout) {
    const grid = `${plan.nx} × ${plan.ny} × ${plan.layers}`;
    const limit = formatBytes(gpu.limits.maxBufferBytes);
    throw new InputError(
      `Buffers of ${limit} are too small for a ${grid} FFT. Raise the limit, or use the dense product.`,
    );
  }
  return gpu.create((buffers) => new LayeredConvolution(gpu, buffers, plan, layout));
}
