/** This worker's pieces of a sparse matrix, and their products with whole rows. */
import type { SparsePiece, SparseShape } from '../../backend.ts';
import { type Context, PITCH } from './context.ts';
import type { Arena } from './heap.ts';
import { copyIn, copyOut, type Part, type WholeRows } from './whole-rows.ts';

interface StoredSparse extends SparseShape {
  readonly arena: Arena;
  /** Each is a `Piece` of wasm/cpu/sparse.ts. */
  readonly pieces: number[];
}

export function createSparse(context: Context, id: number, shape: SparseShape): void {
  context.keep<StoredSparse>(id, (arena) => ({ ...shape, arena, pieces: [] }));
}

/** `values` is a bare buffer, so that it arrives without a copy. It goes back for reuse. */
export function addPiece(
  context: Context,
  id: number,
  { firstRow, ends, starts }: Omit<SparsePiece, 'values'>,
  values: ArrayBuffer,
): ArrayBuffer {
  const { arena, pieces, run } = context.get<StoredSparse>(id);
  const arrays = [
    arena.copyWords(ends),
    arena.copyWords(starts),
    arena.copyFloats(new Float32Array(values, 0, run * starts.length)),
  ];
  pieces.push(arena.copyWords([firstRow, ends.length, run, ...arrays]));
  return values;
}

export function multiplySparse(
  context: Context,
  id: number,
  isTransposed: boolean,
  whole: WholeRows,
  inputs: Part[],
  outputs: Part[],
): Part[][] {
  const { rows, columns, run, pieces } = context.get<StoredSparse>(id);
  // An entry may overhang the last column, and a pitch of an odd number of cache lines keeps the rows from colliding.
  const [rowPitch, columnPitch] = [rows, columns + run].map((length) => 64 * (Math.ceil(length / 16) | 1));
  context.withScratch((arena) => {
    const [byRow, byColumn] = [rowPitch, columnPitch].map((pitch) => ({
      pitch,
      address: arena.allocate(whole.count * pitch + PITCH),
    }));
    const [from, to] = isTransposed ? [byRow, byColumn] : [byColumn, byRow];
    for (let r = 0; r < whole.count; r++) copyIn(context, from.address + r * from.pitch, whole, inputs, r);
    for (const piece of pieces) {
      context.kernels.multiplySparse(
        piece,
        byRow.address,
        rowPitch,
        byColumn.address,
        columnPitch,
        whole.count,
        Number(isTransposed),
      );
    }
    for (let r = 0; r < whole.count; r++) copyOut(context, to.address + r * to.pitch, whole, outputs, r);
  });
  return [outputs, inputs];
}
