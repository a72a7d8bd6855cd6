import type { TensorMesh } from '../../mesh/tensor-mesh.ts';
import { joinBytes } from '../../support/bytes.ts';
import { InputError } from '../../support/errors.ts';

/** Large files are written in pieces of about this size. */
export const CHUNK_BYTES = 1 << 18;

/** Each may overwrite the one before it, because filling new memory takes longer than making the bytes does. */
export type Chunks = Generator<Uint8Array<ArrayBuffer>, void, undefined>;

export function joinChunks(chunks: Chunks): Uint8Array {
  return joinBytes(Array.from(chunks, (chunk) => chunk.slice()));
}

export function checkCellField(name: string, mesh: TensorMesh, values: ArrayLike<number>): void {
  if (values.length !== mesh.count) {
    throw new InputError(`${name} has ${values.length} values, but the mesh has ${mesh.count} active cells.`);
  }
}
