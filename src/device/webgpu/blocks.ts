/** A block is one buffer for each panel of its columns. */
import type { Block, Rows } from '../backend.ts';
import { maxBlockRows, type Panel, panelsOf, type Range, ranges } from '../planner/buffers.ts';
import type { GpuContext } from './context.ts';

export interface StoredPanel extends Panel {
  readonly buffer: GPUBuffer;
}

interface GpuBlock extends Block {
  readonly panels: readonly StoredPanel[];
}

export async function allocate(gpu: GpuContext, rows: number, width: number): Promise<GpuBlock> {
  if (!(rows >= 1 && rows <= maxBlockRows(gpu.limits) && width >= 1)) {
    throw new RangeError(`A block cannot have ${rows} rows of ${width}.`);
  }
  const shapes = panelsOf(gpu.limits, width);
  const { buffers, dispose } = await gpu.zeros(shapes.map(({ stride }) => 4 * rows * stride));
  const panels = shapes.map((panel, index) => ({ ...panel, buffer: buffers[index] }));
  return {
    rows,
    width,
    panels,
    dispose(): void {
      dispose();
      // Operations that were called before this may still be waiting for their turn.
      gpu.afterQueued(() => panels.splice(0));
    },
  };
}

/** Shaders clamp a wrong index without a word, so the rows are checked here. */
export function panelsIn({ block, first, count }: Rows, width: number = block.width): readonly StoredPanel[] {
  if (!(first >= 0 && count >= 1 && first + count <= block.rows && block.width === width)) {
    throw new RangeError(`A block of ${block.rows} × ${block.width} has no ${count} × ${width} at row ${first}.`);
  }
  const { panels } = block as GpuBlock;
  // Its buffers may be another block's by now.
  if (panels.length === 0) throw new RangeError('A block was used after it was disposed.');
  return panels;
}

export function checkLength(values: ArrayLike<number>, length: number): void {
  if (values.length !== length) throw new RangeError(`An array has ${values.length} numbers instead of ${length}.`);
}

function transfers(gpu: GpuContext, rows: Rows, values: Float32Array): [StoredPanel, Range][] {
  checkLength(values, rows.count * rows.block.width);
  return panelsIn(rows).flatMap((panel) =>
    ranges(rows.count, Math.floor(gpu.sizes.transfer / (4 * panel.stride))).map((piece): [StoredPanel, Range] => [
      panel,
      piece,
    ]),
  );
}

export async function write(gpu: GpuContext, out: Rows, values: Float32Array): Promise<void> {
  let packed = new Float32Array(0);
  for (const [panel, { first, count }] of transfers(gpu, out, values)) {
    const offset = 4 * (out.first + first) * panel.stride;
    if (count === 1) {
      const start = first * out.block.width + panel.first;
      await gpu.commands.write(panel.buffer, offset, values.subarray(start, start + panel.count));
      continue;
    }
    if (packed.length < count * panel.stride) packed = new Float32Array(count * panel.stride);
    for (let row = 0; row < count; row++) {
      const start = (first + row) * out.block.width + panel.first;
      packed.set(values.subarray(start, start + panel.count), row * panel.stride);
      packed.fill(0, row * panel.stride + panel.count, (row + 1) * panel.stride);
    }
    await gpu.commands.write(panel.buffer, offset, packed.subarray(0, count * panel.stride));
  }
}

export async function read(gpu: GpuContext, rows: Rows, into: Float32Array): Promise<void> {
  for (const [panel, { first, count }] of transfers(gpu, rows, into)) {
    const rowBytes = 4 * panel.stride;
    await gpu.downloads.start(panel.buffer, (rows.first + first) * rowBytes, count * rowBytes, (bytes) => {
      for (let row = 0; row < count; row++) {
        into.set(new Float32Array(bytes, row * rowBytes, panel.count), (first + row) * rows.block.width + panel.first);
      }
    });
  }
}
