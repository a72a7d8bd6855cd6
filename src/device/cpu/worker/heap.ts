const PAGE = 65536;
/** Below this lie the module's own constants. */
const BASE = PAGE;
const ALIGNMENT = 64;
const LIMIT = 2 ** 32 - PAGE;
const FIRST_GROWTH = 2 ** 26;

export class HeapFull extends Error {}

interface Span {
  start: number;
  end: number;
}

/** A first-fit allocator over a WebAssembly memory. Allocations come back zeroed. */
export class Heap {
  readonly memory = new WebAssembly.Memory({ initial: 16 });
  bytes = 0;
  /** The most that has been in use at once. */
  peakBytes = 0;
  private readonly gaps: Span[] = [{ start: BASE, end: LIMIT }];
  private readonly sizes = new Map<number, number>();
  /** Memory from here on has never been handed out, so it is zero, and not yet resident. */
  private untouched = BASE;

  allocate(bytes: number): number {
    const size = Math.max(1, Math.ceil(bytes / ALIGNMENT)) * ALIGNMENT;
    const gap = this.gaps.find(({ start, end }) => end - start >= size);
    if (!gap) throw new HeapFull();
    const { start } = gap;
    this.growTo(start + size);
    if (start < this.untouched) this.words(start, Math.min(size, this.untouched - start) / 4).fill(0);
    this.untouched = Math.max(this.untouched, start + size);
    gap.start += size;
    this.sizes.set(start, size);
    this.bytes += size;
    this.peakBytes = Math.max(this.peakBytes, this.bytes);
    return start;
  }

  free(start: number): void {
    const end = start + (this.sizes.get(start) as number);
    this.sizes.delete(start);
    this.bytes -= end - start;
    let next = this.gaps.findIndex((gap) => gap.start >= end);
    this.gaps.splice(next, 0, { start, end });
    if (this.gaps[next - 1]?.end === start) this.gaps[next - 1].end = this.gaps.splice(next--, 1)[0].end;
    if (this.gaps[next + 1].start === end) this.gaps[next].end = this.gaps.splice(next + 1, 1)[0].end;
  }

  /** V8 collects its whole heap whenever a memory grows, so steps are large. Pages cost nothing until they are used. */
  private growTo(end: number): void {
    const held = this.memory.buffer.byteLength;
    if (end <= held) return;
    for (const size of [Math.min(LIMIT, Math.max(end, 2 * held, FIRST_GROWTH)), end]) {
      try {
        this.memory.grow(Math.ceil((size - held) / PAGE));
        return;
      } catch {
        // The system may still have room for what is needed now.
      }
    }
    throw new HeapFull();
  }

  // Growing the memory detaches its views, so none is kept.
  floats(start: number, count: number): Float32Array {
    return new Float32Array(this.memory.buffer, start, count);
  }

  doubles(start: number, count: number): Float64Array {
    return new Float64Array(this.memory.buffer, start, count);
  }

  words(start: number, count: number): Int32Array {
    return new Int32Array(this.memory.buffer, start, count);
  }
}

/** Allocations that are freed together. */
export class Arena {
  private readonly starts: number[] = [];

  constructor(private readonly heap: Heap) {}

  allocate(bytes: number): number {
    const start = this.heap.allocate(bytes);
    this.starts.push(start);
    return start;
  }

  copyFloats(values: ArrayLike<number>): number {
    const start = this.allocate(4 * values.length);
    this.heap.floats(start, values.length).set(values);
    return start;
  }

  copyWords(values: ArrayLike<number>): number {
    const start = this.allocate(4 * values.length);
    this.heap.words(start, values.length).set(values);
    return start;
  }

  free(): void {
    for (const start of this.starts.splice(0)) this.heap.free(start);
  }
}
