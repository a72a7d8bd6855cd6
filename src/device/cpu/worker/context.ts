import { type RowRange, TILE } from '../layout.ts';
import { Arena, Heap } from './heap.ts';

export const PITCH = 4 * TILE;

type KernelName =
  | 'addSlivers'
  | 'addSquares'
  | 'addTensorSlivers'
  | 'tensorTile'
  | 'addTiles'
  | 'multiplySparse'
  | 'scaleColumns'
  | 'combine'
  | 'combineTile'
  | 'copyTiles'
  | 'correlationTile'
  | 'dot'
  | 'filterSlab'
  | 'linesToRow'
  | 'loadLane'
  | 'multiplyAddProbe'
  | 'noiseToLines'
  | 'packWeights'
  | 'peakLoop'
  | 'prismTile'
  | 'rowToLines'
  | 'scoreTile'
  | 'waveTile';

/** The exports of wasm/cpu, where each is described. */
export type Kernels = Record<KernelName, (...parameters: number[]) => number>;

export interface StoredBlock {
  readonly address: number;
  readonly rows: number;
  readonly width: number;
}

/** Rows in this worker's memory. */
export interface Tiles {
  readonly address: number;
  readonly rows: number;
  /** Bytes from one tile to the next. */
  readonly step: number;
  readonly tiles: number;
  readonly width: number;
}

/** One worker's memory, its kernels, and what it keeps for the host under numbers. */
export class Context {
  readonly heap = new Heap();
  readonly kernels: Kernels;
  private readonly kept = new Map<number, { arena: Arena; value: unknown }>();

  constructor(module: WebAssembly.Module) {
    this.kernels = new WebAssembly.Instance(module, { env: { memory: this.heap.memory } }).exports as Kernels;
  }

  keep<T>(id: number, build: (arena: Arena) => T): void {
    const entry = { arena: new Arena(this.heap), value: undefined as unknown };
    this.kept.set(id, entry);
    entry.value = build(entry.arena);
  }

  get<T>(id: number): T {
    const entry = this.kept.get(id);
    if (!entry) throw new Error('something was used after it had been disposed');
    return entry.value as T;
  }

  release(id: number): void {
    this.kept.get(id)?.arena.free();
    this.kept.delete(id);
  }

  withScratch<T>(use: (arena: Arena) => T): T {
    const arena = new Arena(this.heap);
    try {
      return use(arena);
    } finally {
      arena.free();
    }
  }

  tilesOf({ id, first, count }: RowRange): Tiles {
    const { address, rows, width } = this.get<StoredBlock>(id);
    return { address: address + first * PITCH, rows: count, step: rows * PITCH, tiles: Math.ceil(width / TILE), width };
  }

  /** Columns past the width must stay zero, because every sum runs over whole tiles. */
  clearPadding({ address, rows, step, tiles, width }: Tiles): void {
    const last = this.heap.floats(address + (tiles - 1) * step, rows * TILE);
    for (let row = 0; row < rows; row++) last.fill(0, row * TILE + width - (tiles - 1) * TILE, (row + 1) * TILE);
  }

  /**
   * Stores `parts` numbers for each of `count` columns as tiles. `write` puts one column's into `words`, from `at` on and
   * a tile apart. The last column fills the padding.
   */
  tileWords(
    arena: Arena,
    count: number,
    parts: number,
    write: (column: number, words: Int32Array, at: number) => void,
  ): number {
    const tiles = Math.ceil(count / TILE);
    const address = arena.allocate(tiles * parts * PITCH);
    const words = this.heap.words(address, tiles * parts * TILE);
    for (let tile = 0; tile < tiles; tile++) {
      for (let i = 0; i < TILE; i++) write(Math.min(count - 1, tile * TILE + i), words, tile * parts * TILE + i);
    }
    return address;
  }
}
