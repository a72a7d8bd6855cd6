/**
 * Counts the operations and bytes that calls to a backend ask for. The counts belong to the algorithm, not to any
 * kernel: a multiply-add is two operations, and each array is read or written once.
 */
import { type Backend, type ConvolutionPlan, layerEntries, type Rows } from '../../src/device/backend.ts';

export interface Work {
  readonly operation: string;
  readonly flops: number;
  readonly bytes: number;
  /** What passes through memory between the kernels of one operation, where no cache holds it. */
  readonly scratchBytes?: number;
}

/** The operations that one value is counted as, in the kernels that take roots, logarithms or exponentials. */
const NOMINAL = { prism: 30, correlation: 20, wave: 20, ivr: 3, wivr: 3, sur: 200 };

const entries = ({ count, block }: Rows): number => count * block.width;

function convolutionWork({ nx, layers, form, lines, frequencyBands }: ConvolutionPlan, out: Rows): Work {
  const ny = frequencyBands.reduce((sum, band) => sum + band.kxCount * band.ny, 0) / (Math.floor(nx / 2) + 1);
  const [used, grid] = [lines.length * nx, layers * nx * ny];
  // A real transform of n values takes 2.5 n log₂ n, each way.
  const flops = out.count * (5 * (used * Math.log2(nx) + grid * Math.log2(ny)) + 2 * grid * layers);
  const spectrum = nx * ny * layerEntries(form, layers);
  return { operation: 'fft', flops, bytes: 8 * entries(out) + spectrum, scratchBytes: 16 * out.count * (used + grid) };
}

/** Wraps `target`, so that each watcher sees the arguments of its method before the call. */
function watched<T extends object>(target: T, watchers: Partial<Record<keyof T, (...args: never[]) => unknown>>): T {
  return new Proxy(target, {
    get(_, key: string | symbol): unknown {
      const member = target[key as keyof T];
      if (typeof member !== 'function') return member;
      return (...args: never[]) => watchers[key as keyof T]?.(...args) ?? member.apply(target, args);
    },
  });
}

export function counting(backend: Backend, record: (work: Work) => void): Backend {
  const count = (operation: string, flops: number, values: number): undefined =>
    void record({ operation, flops, bytes: 4 * values });
  const watchers: {
    [K in keyof Backend]?: Backend[K] extends (...args: infer A) => infer R ? (...args: A) => R | undefined : never;
  } = {
    write: (out) => count('transfer', 0, entries(out)),
    read: (rows) => count('transfer', 0, entries(rows)),
    dot: (a, b) => count('dot', 2 * a.count * entries(b), entries(a) + entries(b)),
    combine: (out, _, input, mode) =>
      count('combine', 2 * out.count * entries(input), entries(input) + (mode === 'add' ? 2 : 1) * entries(out)),
    addSquares: (out, input) => count('squares', 2 * entries(input), entries(input) + 2 * entries(out)),
    score: (rows, { criterion, field }) =>
      count('score', NOMINAL[criterion] * entries(rows), entries(rows) + entries(field)),
    async createPrisms(geometry) {
      const fill = (out: Rows): undefined =>
        count('prisms', NOMINAL.prism * entries(out), entries(out) + geometry.cells.length);
      return watched(await backend.createPrisms(geometry), { fill, fillSecondDerivatives: fill });
    },
    createWaves: async (lattice) =>
      watched(await backend.createWaves(lattice), {
        fill: (out: Rows, waves: Int32Array) =>
          count('waves', (NOMINAL.wave * out.block.width * waves.length) / 4, entries(out) + lattice.length),
      }),
    createDenseProduct: async (plan) =>
      watched(await backend.createDenseProduct(plan), {
        addTo(out: Rows): undefined {
          const [targets, sources] = [plan.targets.length, plan.sources.length];
          const flops = targets * sources * (NOMINAL.correlation + 2 * out.count);
          return count('dense', flops, out.count * (2 * targets + sources) + plan.lattice.length);
        },
      }),
    async createConvolution(plan) {
      const apply = (out: Rows): undefined => void record(convolutionWork(plan, out));
      return watched(await backend.createConvolution(plan), { apply, applyToNoise: apply });
    },
  };
  return watched(backend, watchers);
}
