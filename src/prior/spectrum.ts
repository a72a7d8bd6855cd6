import { type ConvolutionShape, layerEntries } from '../device/backend.ts';
import { EvenTransform } from './even-transform.ts';
import type { EvenCore } from './grid.ts';
import { axisScales, CORRELATIONS, type Kernel } from './kernel.ts';

/**
 * Setting smaller values to zero changes no correlation by more than this, an eighth of float32's step just below 1.
 * It leaves the matrices of the high frequencies banded.
 */
const BELOW_ROUNDING = 2 ** -27;

function frequencyCount({ nx, ny }: ConvolutionShape): number {
  return (Math.floor(nx / 2) + 1) * (Math.floor(ny / 2) + 1);
}

export function spectrumBytes(shape: ConvolutionShape): number {
  return 4 * frequencyCount(shape) * layerEntries(shape.form, shape.layers);
}

/** The entries of a layer matrix, grouped by the vertical distance between their two layers. */
function entriesByDistance(heights: Float64Array, shape: ConvolutionShape): Map<number, number[]> {
  const distances =
    shape.form === 'toeplitz'
      ? Array.from(heights, (height) => height - heights[0])
      : Array.from(heights).flatMap((upper, i) => Array.from(heights.subarray(0, i + 1), (lower) => upper - lower));
  const groups = new Map<number, number[]>();
  distances.forEach((distance, entry) => {
    const rounded = Number(distance.toPrecision(11));
    groups.set(rounded, [...(groups.get(rounded) ?? []), entry]);
  });
  return groups;
}

/** The 2-D transform of the correlation between each pair of layers, laid out as `ConvolutionPlan` says. */
export function correlationSpectrum(core: EvenCore, kernel: Kernel, shape: ConvolutionShape): Float32Array {
  const [halfX, halfY] = [Math.floor(shape.nx / 2) + 1, Math.floor(shape.ny / 2) + 1];
  const [alongX, alongY] = [new EvenTransform(shape.nx, halfY), new EvenTransform(shape.ny, halfX)];
  const scales = axisScales(kernel);
  const [dx, dy] = core.spacing.map((spacing, axis) => spacing / scales[axis]);
  const correlation = CORRELATIONS[kernel.name];
  const entries = layerEntries(shape.form, shape.layers);
  const spectrum = new Float32Array(halfX * halfY * entries);
  const plane = new Float64Array(halfX * halfY);
  for (const [distance, group] of entriesByDistance(core.heights, shape)) {
    const vertical = (distance / scales[2]) ** 2;
    for (let i = 0; i < halfX; i++) {
      const squared = vertical + (i * dx) ** 2;
      for (let j = 0; j < halfY; j++) plane[i * halfY + j] = correlation(Math.sqrt(squared + j * dy * j * dy));
    }
    alongY.apply(plane, halfY, 1);
    alongX.apply(plane, 1, halfY);
    for (const entry of group) {
      for (let k = 0; k < plane.length; k++) {
        if (Math.abs(plane[k]) >= BELOW_ROUNDING) spectrum[k * entries + entry] = plane[k] / (shape.nx * shape.ny);
      }
    }
  }
  return spectrum;
}
