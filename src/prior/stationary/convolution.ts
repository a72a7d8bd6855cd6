/** The covariance of an even grid as a convolution: its spectra, and what it costs. */
import type { Backend, ConvolutionShape, FrequencyBand } from '../../device/backend.ts';
import type { Device } from '../../device/device.ts';
import { SPECTRUM_WORKER } from '../../generated/spectrum-worker.ts';
import { GiB, KiB, MiB } from '../../support/bytes.ts';
import type { EvenGrid, PaddedShape } from './grid.ts';
import type { OrientedKernel } from './orientation.ts';
import { bandsOf, spectrumBytes } from './spectrum.ts';
import type { SpectrumMethods } from './spectrum-worker.ts';

const MAX_SPECTRUM_BYTES = 2 * GiB;
/** Smaller spectra take less time than a thread does to start. A real one comes from sums of Gaussians, far sooner. */
const LEAST_SENT_BYTES = { complex: 256 * KiB, real: 8 * MiB };

export function fftFlops({ lines }: EvenGrid, { nx, ny, layers, form }: ConvolutionShape): number {
  const transforms = lines * nx * Math.log2(nx) + layers * nx * ny * Math.log2(ny);
  return 5 * transforms + (typeof form === 'string' ? 2 : 4) * nx * ny * layers ** 2;
}

/** Infinity if it is too large. */
export function convolutionBytes(backend: Backend, shape: ConvolutionShape, lines: number, width: number): number {
  return spectrumBytes(shape) > MAX_SPECTRUM_BYTES ? Infinity : backend.convolutionBytes(shape, lines, width);
}

/** Beside a GPU, another thread makes them, unless they are few or the kernel is a function that cannot be sent. */
export async function makeBands(
  { backend, host: { threads } }: Device,
  { y, spacing, heights }: EvenGrid,
  shape: PaddedShape,
  kernel: OrientedKernel,
): Promise<FrequencyBand[]> {
  const parameters = [{ y, spacing, heights }, shape, kernel, backend.compilesEachSize === true] as const;
  const isLarge = spectrumBytes(shape) >= LEAST_SENT_BYTES[typeof shape.form === 'string' ? 'real' : 'complex'];
  if (threads?.areIdle && kernel.name !== 'custom' && isLarge) {
    try {
      return await threads.keep<SpectrumMethods>(SPECTRUM_WORKER).call(0, 'bandsOf', ...parameters);
    } catch {
      // This thread can do the same, and a true fault will show again.
    }
  }
  return bandsOf(...parameters);
}
