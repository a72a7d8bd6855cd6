import { type ConvolutionShape, type FrequencyBand, layerEntries, MAX_BANDS, wholeBand } from '../../device/backend.ts';
import { smoothSize } from '../../device/fft/factors.ts';
import { type AnyKernel, axisScales, type CustomKernel, type Kernel } from '../kernel.ts';
import { EvenTransform, halfOf } from './even-transform.ts';
import { GaussianSum } from './gaussian-sum.ts';
import { type EvenGrid, type PaddedShape, periodFor } from './grid.ts';
import type { OrientedKernel } from './orientation.ts';
import { orientedSpectrum } from './oriented-spectrum.ts';

/** What a spectrum needs to know of its grid. */
type Nodes = Pick<EvenGrid, 'y' | 'spacing' | 'heights'>;

/**
 * Smaller values are taken as zero, which shortens the padding and leaves the high frequencies' matrices banded.
 * No correlation changes by more than three times this: less than float32 rounds a correlation near 1.
 */
const BELOW_ROUNDING = 2 ** -27;

/** At the most. */
export function spectrumBytes({ nx, ny, form, layers }: ConvolutionShape): number {
  return 4 * halfOf(nx) * halfOf(ny) * layerEntries(form, layers);
}

/** The distinct vertical distances between layers, ascending, and which of them each entry of a layer matrix has. */
function layerGaps(heights: Float64Array, { form }: ConvolutionShape): { distances: number[]; ofEntry: Uint32Array } {
  const gaps = (
    form === 'toeplitz'
      ? Array.from(heights, (height) => height - heights[0])
      : Array.from(heights).flatMap((upper, i) => Array.from(heights.subarray(0, i + 1), (lower) => upper - lower))
  ).map((gap) => Number(gap.toPrecision(11)));
  const distances = [...new Set(gaps)].sort((a, b) => a - b);
  const numbers = new Map(distances.map((distance, number) => [distance, number]));
  return { distances, ofEntry: Uint32Array.from(gaps, (gap) => numbers.get(gap) as number) };
}

/** A band that has to be compiled must save this share of the work. */
const LEAST_SAVING = 0.05;

type BandLayout = Omit<FrequencyBand, 'spectrum'>;

/** For each kx, the least period along y. The correlation reaches farthest within one layer. */
function leastPeriods(core: Nodes, kernel: Kernel, { nx, ny }: PaddedShape): Uint32Array {
  const sum = new GaussianSum(kernel, core.spacing, nx, [0]);
  const periods = new Uint32Array(halfOf(nx));
  for (let kx = periods.length - 1, reach = 0; kx >= 0; kx--) {
    while (reach + 1 < halfOf(ny) && sum.boundAt(kx, reach + 1) >= BELOW_ROUNDING) reach++;
    periods[kx] = core.y.count + reach;
  }
  return periods;
}

/** Where to cut the kx into at most `most` bands, each of which takes its first period and saves more than `least`. */
function bestCuts(periods: Uint32Array, most: number, least: number): number[] {
  const cuts = [0];
  const periodAt = (kx: number): number => periods[Math.max(...cuts.filter((cut) => cut <= kx))];
  while (cuts.length < most) {
    let [best, largest] = [0, least];
    for (let kx = 4; kx < periods.length; kx += 4) {
      const end = Math.min(periods.length, ...cuts.filter((cut) => cut > kx));
      const saving = (periodAt(kx) - periods[kx]) * (end - kx);
      if (saving > largest) [best, largest] = [kx, saving];
    }
    if (best === 0) break;
    cuts.push(best);
  }
  return cuts.sort((a, b) => a - b);
}

/**
 * The higher kx is, the sooner the correlation dies out along y, and the less padding keeps it from wrapping round.
 * Cuts the kx into bands, each with the period that it needs. A device that compiles each size gets only a few.
 */
export function shortenedBands(core: Nodes, kernel: AnyKernel, shape: PaddedShape, isCompiled = true): BandLayout[] {
  if (kernel.name === 'custom') return [wholeBand(shape)];
  // On the CPU, a multiple of 4 takes a tenth less time for each value than other sizes do.
  const rounded = (least: number): number =>
    isCompiled ? periodFor(core.y.count, least, shape.isShared) : 4 * smoothSize(Math.ceil(least / 4));
  const periods = leastPeriods(core, kernel, shape).map((least) => Math.min(shape.ny, rounded(least)));
  const cuts = isCompiled
    ? bestCuts(periods, MAX_BANDS, LEAST_SAVING * periods.length * shape.ny)
    : bestCuts(periods, Infinity, 0);
  return cuts.map((firstKx, i) => ({
    firstKx,
    kxCount: (cuts[i + 1] ?? periods.length) - firstKx,
    ny: i === 0 ? shape.ny : periods[firstKx],
  }));
}

/** A custom kernel has no factors, so each distance takes the transform of a whole plane. */
function customSpectrum(core: Nodes, kernel: CustomKernel, shape: ConvolutionShape): FrequencyBand {
  const { nx, ny } = shape;
  const { distances, ofEntry } = layerGaps(core.heights, shape);
  const [halfX, halfY] = [halfOf(nx), halfOf(ny)];
  const [alongX, alongY] = [new EvenTransform(nx, halfY), new EvenTransform(ny, halfX)];
  const scales = axisScales(kernel);
  const [dx, dy] = core.spacing.map((spacing, axis) => spacing / scales[axis]);
  const [plane, spectrum] = [new Float64Array(halfX * halfY), new Float32Array(halfX * halfY * ofEntry.length)];
  for (const [number, distance] of distances.entries()) {
    for (let i = 0; i < halfX; i++) {
      const squared = (distance / scales[2]) ** 2 + (i * dx) ** 2;
      for (let j = 0; j < halfY; j++) plane[i * halfY + j] = kernel.correlation(Math.sqrt(squared + j * dy * j * dy));
    }
    alongX.apply(plane, 1, halfY);
    alongY.apply(plane, halfY, 1);
    for (const entry of [...ofEntry.keys()].filter((each) => ofEntry[each] === number)) {
      for (let k = 0; k < plane.length; k++) {
        if (Math.abs(plane[k]) >= BELOW_ROUNDING) spectrum[k * ofEntry.length + entry] = plane[k] / (nx * ny);
      }
    }
  }
  return { ...wholeBand(shape), spectrum };
}

/** The 2-D transform of the correlation between each pair of layers. A custom kernel has only the whole band. */
export function correlationSpectrum(
  core: Nodes,
  kernel: AnyKernel,
  shape: ConvolutionShape,
  spans: readonly BandLayout[],
): FrequencyBand[] {
  if (kernel.name === 'custom') return [customSpectrum(core, kernel, shape)];
  const { distances, ofEntry } = layerGaps(core.heights, shape);
  return new GaussianSum(kernel, core.spacing, shape.nx, distances).bands(spans, ofEntry, BELOW_ROUNDING);
}

export function bandsOf(grid: Nodes, shape: PaddedShape, kernel: OrientedKernel, isCompiled = true): FrequencyBand[] {
  if (typeof shape.form !== 'string') return [orientedSpectrum(grid.spacing, kernel, shape, shape.form)];
  return correlationSpectrum(grid, kernel, shape, shortenedBands(grid, kernel, shape, isCompiled));
}
