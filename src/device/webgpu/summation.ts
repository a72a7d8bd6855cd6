import { reduceShader } from '../../generated/shaders.ts';
import { KiB } from '../../support/bytes.ts';
import { type Range, THREADS } from '../planner/buffers.ts';
import type { GpuContext } from './context.ts';

const FAN_IN = 16;
/** A few partial sums are left for float64, as long as they are cheap to download. */
const MOST_PARTIALS = 32;
const MOST_BYTES = 128 * KiB;

/** Adds up partial sums of a small array: pairwise on the device, then in float64 on the host. No atomics. */
export class Summation {
  private readonly gpu: GpuContext;
  private readonly total: Float64Array;
  private readonly capacity: number;
  private filled = 0;

  constructor(gpu: GpuContext, total: Float64Array) {
    this.gpu = gpu;
    this.total = total;
    this.capacity = Math.floor(gpu.sizes.partials / (4 * total.length));
  }

  /** `produce` must write the given range of the `count` partial sums to `gpu.partials`, from sum `firstSlot`. */
  async add(count: number, produce: (parts: Range, firstSlot: number) => Promise<void>): Promise<void> {
    for (let first = 0; first < count; ) {
      if (this.filled === this.capacity) await this.drain();
      const taken = Math.min(count - first, this.capacity - this.filled);
      await produce({ first, count: taken }, this.filled);
      this.filled += taken;
      first += taken;
    }
  }

  /** The total is complete when the downloads have arrived. */
  async drain(): Promise<void> {
    const { gpu, total } = this;
    const entries = total.length;
    let [source, spare, partials] = [gpu.partials, gpu.reduced, this.filled];
    this.filled = 0;
    while (
      partials > MOST_PARTIALS ||
      (partials > 1 && 4 * partials * entries > Math.min(MOST_BYTES, gpu.sizes.reduced))
    ) {
      const left = Math.ceil(partials / FAN_IN);
      await gpu.commands.dispatch({
        kernel: gpu.kernels.get(reduceShader),
        buffers: [spare, source],
        job: { entries, partials },
        groups: (left * entries) / THREADS,
        operations: 16 * partials * entries,
      });
      [source, spare, partials] = [spare, source, left];
    }
    await gpu.downloads.start(source, 0, 4 * partials * entries, (bytes) =>
      addPartials(total, new Float32Array(bytes)),
    );
  }
}

function addPartials(total: Float64Array, partials: Float32Array): void {
  const entries = total.length;
  for (let entry = 0; entry < entries; entry++) {
    let sum = total[entry];
    for (let at = entry; at < partials.length; at += entries) sum += partials[at];
    total[entry] = sum;
  }
}
