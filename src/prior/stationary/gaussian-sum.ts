/**
 * Every built-in kernel is a sum of Gaussians, and a Gaussian is a product of one factor for each axis. So a spectrum
 * needs only a few transforms along x and along y, where the kernel itself would need one of a whole plane for each height.
 */
import type { FrequencyBand } from '../../device/backend.ts';
import { borrowWorkspace, type Workspace } from '../../linalg/workspace.ts';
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

/** Where a matrix of `terms` columns has an entry, in the panels of wasm/linalg/panels.ts. */
function inPanels(row: number, term: number, terms: number): number {
  return (row & ~3) * terms + 4 * term + (row & 3);
}

/** A kernel on a grid with a period of `nx` along x. Its tables are [place][term]. */
export class GaussianSum {
  private readonly terms: readonly Gaussian[];
  private readonly dy: number;
  private readonly alongX: Float64Array;
  /** With the terms' weights. */
  private readonly alongZ: Float64Array;

  /** The vertical `distances` ascend from 0. */
  constructor(
    kernel: Kernel,
    spacing: readonly number[],
    private readonly nx: number,
    private readonly distances: readonly number[],
  ) {
    const scales = axisScales(kernel);
    const [dx, dy] = spacing.map((metres, axis) => metres / scales[axis]);
    this.dy = dy;
    this.terms = gaussiansOf(kernel, Math.min(dx, dy, (distances[1] ?? Infinity) / scales[2]));
    this.alongX = this.transformed(nx, dx);
    this.alongZ = Float64Array.from(
      distances.flatMap((z) => this.terms.map(({ weight, rate }) => weight * Math.exp(-rate * (z / scales[2]) ** 2))),
    );
  }

  /** A bound on the correlation within one layer, transformed along x, at a lag of `y` cells. It falls with y. */
  boundAt(kx: number, y: number): number {
    const { terms, alongX, dy } = this;
    return terms.reduce(
      (sum, { weight, rate }, n) =>
        sum + weight * Math.abs(alongX[kx * terms.length + n]) * Math.exp(-rate * (y * dy) ** 2),
      0,
    );
  }

  /** Entry e of each matrix is the value at distance number `ofEntry[e]`, or 0 if that is below `least`. */
  bands(spans: readonly Omit<FrequencyBand, 'spectrum'>[], ofEntry: Uint32Array, least: number): FrequencyBand[] {
    const terms = this.terms.length;
    const rows = 4 * Math.ceil(this.distances.length / 4);
    const [zPanels, yPanels] = [4 * rows, (4 + terms) * rows];
    const workspace = borrowWorkspace(yPanels + terms * (halfOf(Math.max(...spans.map(({ ny }) => ny))) + 3));
    const inTiles = ofEntry.map((distance) => inPanels(distance, 0, 4));
    return spans.map((span) => {
      const { firstKx, kxCount, ny } = span;
      packPanels(workspace.heap, yPanels, this.transformed(ny, this.dy), new Float64Array(terms).fill(-1));
      const size = halfOf(ny) * ofEntry.length;
      const spectrum = new Float32Array(kxCount * size);
      for (let i = 0, kx = firstKx; i < kxCount; i++, kx++) {
        packPanels(workspace.heap, zPanels, this.alongZ, this.alongX.subarray(kx * terms, (kx + 1) * terms));
        for (let ky = 0; 2 * ky <= ny; ky += 4) {
          multiplyPanels(workspace, zPanels, rows, yPanels + ky * terms, terms);
          const from = i * size + ky * ofEntry.length;
          const end = Math.min((i + 1) * size, from + 4 * ofEntry.length);
          unpackTiles(spectrum, from, end, workspace.heap, inTiles, least, 1 / (this.nx * ny));
        }
      }
      return { ...span, spectrum };
    });
  }

  private transformed(period: number, step: number): Float64Array {
    const { terms } = this;
    const table = new Float64Array(halfOf(period) * terms.length);
    for (let i = 0, at = 0; at < table.length; i++) {
      for (const { rate } of terms) table[at++] = Math.exp(-rate * (i * step) ** 2);
    }
    new EvenTransform(period, terms.length).apply(table, 1, terms.length);
    return table;
  }
}

/** Stores a table, with each term times its factor. */
function packPanels(heap: Float64Array, start: number, table: Float64Array, factors: Float64Array): void {
  const terms = factors.length;
  for (let row = 0, at = 0; at < table.length; row++) {
    for (let n = 0; n < terms; n++) heap[start + inPanels(row, n, terms)] = table[at++] * factors[n];
  }
}

/** Leaves −left · rightᵀ at the heap's start, for one panel of `right`. */
function multiplyPanels({ heap, kernels }: Workspace, left: number, rows: number, right: number, terms: number): void {
  heap.fill(0, 0, 4 * rows);
  for (let row = 0; row < rows; row += 4)
    kernels.subtractProduct(32 * row, 8 * (left + row * terms), 8 * right, 32 * terms);
}

function unpackTiles(
  out: Float32Array,
  from: number,
  end: number,
  tiles: Float64Array,
  places: Uint32Array,
  least: number,
  scale: number,
): void {
  for (let at = from, column = 0; at < end; column += 4) {
    for (let entry = 0; entry < places.length; entry++, at++) {
      const value = tiles[places[entry] + column];
      if (Math.abs(value) >= least) out[at] = value * scale;
    }
  }
}
