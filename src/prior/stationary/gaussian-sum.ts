/**
 * Every built-in kernel is a sum of Gaussians, and a Gaussian is a product of one factor for each axis. So a spectrum
 * needs only a few transforms along x and along y, where the kernel itself would need one of a whole plane for each height.
 */
import type { FrequencyBand } from '../../device/backend.ts';
import { borrowWorkspace } from '../../linalg/workspace.ts';
import { axisScales, KERNELS, type Kernel } from '../kernel.ts';
import { EvenTransform, halfOf } from './even-transform.ts';

/** The step in ln u. The sum's spectrum is then within 4e-9 of the kernel's, relative to its value at each frequency. */
const STEP = 1 / 3;
/** The widest Gaussian's u. Those beyond it weigh less than 1e-15. */
const WIDEST = 32;

/** weight · e^(−rate r²) */
interface Gaussian {
  weight: number;
  readonly rate: number;
}

/**
 * The Matérn correlation of smoothness ν is ∫ u^ν e^(−u − s²/4u) d ln u / Γ(ν), which the trapezoidal rule sums.
 * Gaussians that have died out by `nearest` length scales differ only at 0, so they become one.
 */
export function gaussiansOf({ name }: Kernel, nearest: number): Gaussian[] {
  const { form, freedom } = KERNELS[name];
  if (form.isGaussian) return [{ weight: 1, rate: form.rate }];
  const terms: Gaussian[] = [];
  let total = 0;
  for (let u = WIDEST; u ** (freedom / 2) > 1e-17; u *= Math.exp(-STEP)) {
    const [weight, last] = [u ** (freedom / 2) * Math.exp(-u), terms.at(-1)];
    if (last && last.rate * nearest ** 2 > WIDEST) last.weight += weight;
    else terms.push({ weight, rate: form.rate ** 2 / (4 * u) });
    total += weight;
  }
  return terms.map(({ weight, rate }) => ({ weight: weight / total, rate }));
}

/** e⁻ˣ, or 0 where it cannot matter. That keeps slow subnormal numbers out of the products. */
function decay(x: number): number {
  return x < 50 ? Math.exp(-x) : 0;
}

/** A kernel on a grid with a period of `nx` along x. Its tables are [place][term]. */
export class GaussianSum {
  private readonly terms: readonly Gaussian[];
  private readonly dy: number;
  private readonly alongX: Float64Array;
  /** The squares of the vertical distances, in length scales. */
  private readonly heights: readonly number[];

  /** The vertical `distances` ascend from 0. */
  constructor(
    kernel: Kernel,
    spacing: readonly number[],
    private readonly nx: number,
    distances: readonly number[],
  ) {
    const scales = axisScales(kernel);
    const [dx, dy] = spacing.map((metres, axis) => metres / scales[axis]);
    this.dy = dy;
    this.terms = gaussiansOf(kernel, Math.min(dx, dy, (distances[1] ?? Infinity) / scales[2]));
    this.alongX = this.transformed(nx, dx);
    this.heights = distances.map((distance) => (distance / scales[2]) ** 2);
  }

  /** A bound on the correlation within one layer, transformed along x, at a lag of `y` cells. It falls with y. */
  boundAt(kx: number, y: number): number {
    const { terms, alongX, dy } = this;
    let sum = 0;
    for (let n = 0; n < terms.length; n++)
      sum += terms[n].weight * Math.abs(alongX[kx * terms.length + n]) * Math.exp(-terms[n].rate * (y * dy) ** 2);
    return sum;
  }

  /** Entry e of each matrix is the value at distance number `ofEntry[e]`, or 0 if that is below `least`. */
  bands(spans: readonly Omit<FrequencyBand, 'spectrum'>[], ofEntry: Uint32Array, least: number): FrequencyBand[] {
    const { terms, heights, alongX, nx } = this;
    const [count, entries, pitch] = [terms.length, ofEntry.length, 8 * Math.ceil(heights.length / 8)];
    const mostRows = halfOf(Math.max(...spans.map(({ ny }) => ny)));
    const starts = [0];
    const lengths = [
      count * pitch,
      pitch + 2 * count,
      alongX.length,
      mostRows * count,
      entries,
      Math.ceil((mostRows * entries) / 2),
    ];
    for (const [i, length] of lengths.entries()) starts.push(starts[i] + length);
    const [z, scratch, x, y, distances, out, end] = starts;
    const { heap, kernels } = borrowWorkspace(end);
    for (const [n, { weight, rate }] of terms.entries())
      heap.set(
        heights.map((squared) => weight * decay(rate * squared)),
        z + n * pitch,
      );
    heap.set(alongX, x);
    new Uint32Array(heap.buffer, 8 * distances).set(ofEntry);
    return spans.map((span) => {
      const { firstKx, kxCount, ny } = span;
      heap.set(this.transformed(ny, this.dy), y);
      const matrices = new Float32Array(heap.buffer, 8 * out, halfOf(ny) * entries);
      const rest = [
        8 * y,
        halfOf(ny),
        8 * z,
        count,
        8 * pitch,
        8 * distances,
        entries,
        least,
        1 / (nx * ny),
        8 * scratch,
      ];
      const spectrum = new Float32Array(kxCount * matrices.length);
      for (let i = 0; i < kxCount; i++) {
        kernels.gaussianMatrices(8 * out, 8 * (x + (firstKx + i) * count), ...rest);
        spectrum.set(matrices, i * matrices.length);
      }
      return { ...span, spectrum };
    });
  }

  private transformed(period: number, step: number): Float64Array {
    const { terms } = this;
    const table = new Float64Array(halfOf(period) * terms.length);
    for (let i = 0, at = 0; at < table.length; i++) {
      for (const { rate } of terms) table[at++] = decay(rate * (i * step) ** 2);
    }
    new EvenTransform(period, terms.length).apply(table, 1, terms.length);
    return table;
  }
}
