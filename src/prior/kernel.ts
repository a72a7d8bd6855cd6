import { KERNEL_NAMES, type KernelName } from '../device/backend.ts';
import type { Vector3 } from '../mesh/points.ts';
import { checkFinite, checkPositive, positiveArray } from '../support/checks.ts';
import { InputError } from '../support/errors.ts';

/** In metres: one for all axes, or one for each of x, y and z. */
export type LengthScale = number | Vector3;

/** A stationary correlation function of r, the distance in length scales. */
export interface Kernel {
  readonly name: KernelName;
  readonly lengthScale: LengthScale;
}

/** A Gaussian process with a constant mean. */
export interface Prior {
  readonly kernel: Kernel;
  readonly std: number;
  readonly mean: number;
}

const SQRT3 = Math.sqrt(3);
const SQRT5 = Math.sqrt(5);

export const CORRELATIONS: Record<KernelName, (r: number) => number> = {
  exponential: (r) => Math.exp(-r),
  matern32: (r) => (1 + SQRT3 * r) * Math.exp(-SQRT3 * r),
  matern52: (r) => (1 + SQRT5 * r + (5 * r * r) / 3) * Math.exp(-SQRT5 * r),
  gaussian: (r) => Math.exp((-r * r) / 2),
};

export function makeKernel(name: KernelName, lengthScale: LengthScale): Kernel {
  if (!KERNEL_NAMES.includes(name)) {
    throw new InputError(`"${name}" is not a kernel. Use one of ${KERNEL_NAMES.join(', ')}.`);
  }
  const [x, y, z] = positiveArray('The length scale', lengthScale, 3);
  return { name, lengthScale: typeof lengthScale === 'number' ? lengthScale : [x, y, z] };
}

/** e^−r */
export const exponential = (lengthScale: LengthScale): Kernel => makeKernel('exponential', lengthScale);
/** (1 + √3 r) e^(−√3 r) */
export const matern32 = (lengthScale: LengthScale): Kernel => makeKernel('matern32', lengthScale);
/** (1 + √5 r + 5r²/3) e^(−√5 r) */
export const matern52 = (lengthScale: LengthScale): Kernel => makeKernel('matern52', lengthScale);
/** e^(−r²/2) */
export const gaussian = (lengthScale: LengthScale): Kernel => makeKernel('gaussian', lengthScale);

export function axisScales({ lengthScale }: Kernel): Vector3 {
  return typeof lengthScale === 'number' ? [lengthScale, lengthScale, lengthScale] : lengthScale;
}

/** The distance, in length scales, at which the correlation falls to `level`. At 0.05 it is the practical range. */
export function rangeAt(name: KernelName, level: number): number {
  let [near, far] = [0, 64];
  while (far - near > 1e-12) {
    const middle = (near + far) / 2;
    if (CORRELATIONS[name](middle) > level) near = middle;
    else far = middle;
  }
  return near;
}

/** A checked copy. */
export function checkPrior({ kernel, std, mean }: Prior): Prior {
  return {
    kernel: makeKernel(kernel?.name, kernel?.lengthScale),
    std: checkPositive("The prior's standard deviation", std),
    mean: checkFinite("The prior's mean", mean),
  };
}
