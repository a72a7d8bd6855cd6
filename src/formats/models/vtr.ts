import { firstAtLeast, type TensorMesh } from '../../mesh/tensor-mesh.ts';
import { InputError } from '../../support/errors.ts';
import { encodeText } from '../text.ts';
import { CHUNK_BYTES, type Chunks, checkCellField } from './cell-field.ts';

interface Block {
  readonly name: string;
  readonly type: 'Float32' | 'Float64' | 'UInt8';
  readonly size: number;
  readonly chunks: Iterable<Uint8Array<ArrayBuffer>>;
}

/**
 * A VTK XML rectilinear grid with raw binary data. Each field has a value for each active cell and is stored as
 * float32, NaN elsewhere. A field named `active` is added.
 */
export function* writeVtr(mesh: TensorMesh, fields: Readonly<Record<string, ArrayLike<number>>>): Chunks {
  const boxCells = mesh.shape[0] * mesh.shape[1] * mesh.shape[2];
  const cellBlocks = Object.entries(fields).map(([name, values]): Block => {
    if (name === 'active') throw new InputError('The field name "active" is taken by the mask. Choose another.');
    checkCellField(name, mesh, values);
    return { name, type: 'Float32', size: 4 * boxCells, chunks: spread(mesh, boxCells, values) };
  });
  cellBlocks.push({ name: 'active', type: 'UInt8', size: boxCells, chunks: spread(mesh, boxCells) });
  const edgeBlocks = mesh.edges.map((edges, axis): Block => {
    const bytes = new Uint8Array(Float64Array.from(edges).buffer);
    return { name: 'xyz'[axis], type: 'Float64', size: bytes.length, chunks: [bytes] };
  });

  let offset = 0;
  const declare = ({ name, type, size }: Block): string => {
    const tag = `<DataArray type="${type}" Name="${escapeXml(name)}" format="appended" offset="${offset}"/>`;
    offset += 8 + size;
    return tag;
  };
  const extent = mesh.shape.map((count) => `0 ${count}`).join(' ');
  const head = [
    '<?xml version="1.0" encoding="UTF-8"?>',
    '<VTKFile type="RectilinearGrid" version="1.0" byte_order="LittleEndian" header_type="UInt64">',
    `<RectilinearGrid WholeExtent="${extent}">`,
    `<Piece Extent="${extent}">`,
    `<CellData Scalars="${escapeXml(cellBlocks[0].name)}">`,
    ...cellBlocks.map(declare),
    '</CellData>',
    '<Coordinates>',
    ...edgeBlocks.map(declare),
    '</Coordinates>',
    '</Piece>',
    '</RectilinearGrid>',
    '<AppendedData encoding="raw">',
    '_',
  ];
  yield encodeText(head.join('\n'));
  for (const { size, chunks } of [...cellBlocks, ...edgeBlocks]) {
    yield new Uint8Array(BigUint64Array.of(BigInt(size)).buffer);
    yield* chunks;
  }
  yield encodeText('\n</AppendedData>\n</VTKFile>\n');
}

/** Values over the whole box, whose order VTK shares. Without values, the mask. */
function* spread({ cells }: TensorMesh, boxCells: number, values?: ArrayLike<number>): Chunks {
  const chunk = new (values ? Float32Array : Uint8Array)(Math.min(CHUNK_BYTES / 4, boxCells));
  for (let start = 0; start < boxCells; start += chunk.length) {
    const part = chunk.subarray(0, boxCells - start).fill(values ? Number.NaN : 0);
    scatter(part, start, cells, values);
    yield new Uint8Array(part.buffer, 0, part.byteLength);
  }
}

/** Sets the active cells in `part` of the box, which begins at place `start`. */
function scatter(part: Float32Array | Uint8Array, start: number, cells: Uint32Array, values?: ArrayLike<number>): void {
  const end = firstAtLeast(cells, start + part.length);
  for (let cell = firstAtLeast(cells, start); cell < end; cell++) part[cells[cell] - start] = values ? values[cell] : 1;
}

function escapeXml(text: string): string {
  return text.replace(/\p{Cc}/gu, ' ').replace(/[&<>"']/g, (mark) => `&#${mark.charCodeAt(0)};`);
}
