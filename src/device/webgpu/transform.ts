/** The FFT along one axis, as dispatches of fft.wgsl. */
import { fftShader } from '../../generated/shaders.ts';
import { butterfly, type ComplexArithmetic, infixArithmetic } from '../fft/butterfly.ts';
import { frequencyPlaces, radicesOf } from '../fft/factors.ts';
import { linesInWorkgroup, type Range, roundUp, THREADS } from '../planner/buffers.ts';
import type { BufferSet } from './buffers.ts';
import type { Dispatch } from './commands.ts';
import type { GpuContext } from './context.ts';
import type { Kernel } from './kernels.ts';

type Pass = Parameters<typeof fftShader>[0]['passes'][number];
export type Direction = 'forward' | 'inverse';

/** Lines of values laid out as [plane][n][interleave]. */
export interface Grid {
  readonly buffer: GPUBuffer;
  readonly planes: Range;
  readonly interleave: number;
  /** A bit for each value. A forward transform takes those whose bit is not set as zero. */
  readonly mask?: GPUBuffer;
}

/** Where the outermost pass reads its input going forward, and writes its output coming back. */
export interface Bridge {
  /** Whether a forward pass replaces what the grid holds. */
  readonly mode: 'set' | 'add';
  /** The lines, their numbers and the slots. */
  readonly buffers: readonly GPUBuffer[];
  readonly job: { readonly firstLine: number; readonly lineCount: number; readonly nx: number };
}

/** Statements that make the outputs from x0, x1…. Whole values take half as many as their parts would, and compile sooner. */
function butterflyCode(radix: number): Pick<Pass, 'code' | 'outputs'> {
  const statements: string[] = [];
  const name = (expression: string): string => `t${statements.push(`let t${statements.length + 1} = ${expression};`)}`;
  const real = infixArithmetic(name);
  const turned = (value: string): string => name(`timesMinusI(${value})`);
  const math: ComplexArithmetic<string> = {
    ...real,
    quarterTurns(a, b) {
      const other = turned(b);
      return [real.add(a, other), real.subtract(a, other)];
    },
    rotate: (a, cos, sin) => (cos === 0 ? turned(a) : real.scaleAdd(turned(a), sin, real.scale(a, cos))),
  };
  const outputs = butterfly(
    math,
    Array.from({ length: radix }, (_, n) => `x${n}`),
  );
  return { code: statements.join('\n'), outputs };
}

export class Transform {
  /** Where each frequency lies after the forward transform. */
  readonly places: Uint32Array;

  private readonly gpu: GpuContext;
  private readonly size: number;
  private readonly live: number;
  private readonly held: number;
  private readonly threads: number;
  /** The passes of each dispatch, outermost first. */
  private readonly stages: readonly (readonly Pass[])[];
  private readonly twiddles: GPUBuffer;

  /** A bridge has no lines from index `live` on. */
  constructor(gpu: GpuContext, buffers: BufferSet, size: number, live: number = size) {
    this.gpu = gpu;
    this.size = size;
    this.live = live;
    this.held = gpu.variant === 'workgroup' ? linesInWorkgroup(gpu.limits, size) : 0;
    // Each pass of an emulator is a trip through memory, while a GPU's threads have few registers.
    const radices = size === 1 ? [1] : radicesOf(size, gpu.variant === 'register' ? 27 : 8);
    // Enough for the pass with the most butterflies to take one turn, if a workgroup may be that large.
    const wanted = roundUp((2 * this.held * size) / Math.min(...radices), THREADS);
    this.threads = Math.max(THREADS, Math.min(wanted, gpu.limits.workgroupThreads));
    this.places = frequencyPlaces(size, radices);
    let span = size;
    const passes = radices.map((radix) => {
      span /= radix;
      return { radix, span: span * radix, ...butterflyCode(radix) };
    });
    this.stages = this.held > 0 ? [passes] : passes.map((pass) => [pass]);
    const angle = (at: number): number => (2 * Math.PI * (at >> 1)) / size;
    this.twiddles = buffers.holding(
      new Float32Array(2 * size).map((_, at) => (at % 2 ? Math.sin : Math.cos)(angle(at))),
    );
  }

  whole(direction: Direction, grid: Grid): Dispatch[] {
    const [outermost, inner] = [this.outermost(direction, grid), this.inner(direction, grid)];
    return direction === 'forward' ? [outermost, ...inner] : [...inner, outermost];
  }

  /** The first dispatch going forward, and the last coming back. */
  outermost(direction: Direction, grid: Grid, bridge?: Bridge): Dispatch {
    return this.dispatch(0, direction, grid, bridge);
  }

  /** All the other dispatches. */
  inner(direction: Direction, grid: Grid): Dispatch[] {
    const outwards = this.stages.slice(1).map((_, n) => this.dispatch(n + 1, direction, grid));
    return direction === 'forward' ? outwards : outwards.reverse();
  }

  private dispatch(stage: number, direction: Direction, grid: Grid, bridge?: Bridge): Dispatch {
    const { size, held } = this;
    const passes = this.stages[stage];
    const count = grid.planes.count * grid.interleave;
    const masks = grid.mask && stage === 0 && direction === 'forward' ? [grid.mask] : [];
    return {
      kernel: this.kernel(stage, direction === 'inverse', bridge?.mode ?? 'none', masks.length > 0),
      buffers: [grid.buffer, this.twiddles, ...(bridge?.buffers ?? masks)],
      job: { count, interleave: grid.interleave, firstPlane: grid.planes.first, ...bridge?.job },
      groups: held > 0 ? count / held : (count * size) / passes[0].radix / THREADS,
      operations: 100 * count * size * passes.length,
    };
  }

  private kernel(stage: number, inverse: boolean, bridge: Bridge['mode'] | 'none', isMasked: boolean): Kernel {
    const { size, held, threads } = this;
    const passes = inverse ? this.stages[stage].toReversed() : this.stages[stage];
    const live = bridge === 'none' ? size : this.live;
    return this.gpu.kernels.get(fftShader, { size, passes, inverse, held, threads, bridge, live, isMasked });
  }
}
