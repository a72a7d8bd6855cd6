import type { Vector3 } from '../../mesh/points.ts';
import { firstAtLeast, type TensorMesh } from '../../mesh/tensor-mesh.ts';
import { isNoData } from '../numbers.ts';
import { decodeText } from '../text.ts';
import { Words } from '../words.ts';
import { CHUNK_BYTES, type Chunks, checkCellField } from './cell-field.ts';

const INACTIVE = -100;

/**
 * A UBC-GIF model, times `factor`, for every cell of the box in our order, with NaN for inactive cells. The file runs
 * from the top down, then east, then north.
 */
export function readUbcModel(bytes: Uint8Array, fileName: string, [nx, ny, nz]: Vector3, factor: number): Float64Array {
  const words = new Words(decodeText(bytes, fileName), fileName);
  const stored = words.values(nx * ny * nz, `the mesh of ${nx} × ${ny} × ${nz} cells`);
  const box = new Float64Array(stored.length);
  for (let column = 0, next = 0; column < nx * ny; column++) {
    for (let iz = nz - 1; iz >= 0; iz--) {
      const value = stored[next++];
      box[column + nx * ny * iz] = value === INACTIVE || isNoData(value) ? Number.NaN : value * factor;
    }
  }
  return box;
}

/** The file for `values` on the active cells, divided by `factor`, to nine digits. Inactive cells are −100. */
export function* writeUbcModel(mesh: TensorMesh, values: ArrayLike<number>, factor: number): Chunks {
  checkCellField('The model', mesh, values);
  const [nx, ny, nz] = mesh.shape;
  // Columns are visited in the order of each layer's active cells, so one cursor a layer replaces a map of the box.
  const cursors = Uint32Array.from({ length: nz }, (_, iz) => firstAtLeast(mesh.cells, nx * ny * iz));
  const chunk = new Uint8Array(CHUNK_BYTES + LONGEST_LINE * nz);
  for (let column = 0; column < nx * ny; ) {
    let end = 0;
    while (column < nx * ny && end < CHUNK_BYTES) end = putColumn(chunk, end, mesh, values, factor, cursors, column++);
    yield chunk.subarray(0, end);
  }
}

const LONGEST_LINE = 18;
const [NEWLINE, PLUS, MINUS, POINT, ZERO, LETTER_E] = [...'\n+-.0e'].map((mark) => mark.charCodeAt(0));
const EXPONENT_LIMIT = 99;
/** Entry e + 99 brings a number with exponent e to nine digits. */
const SCALES = Float64Array.from({ length: 2 * EXPONENT_LIMIT + 1 }, (_, i) => Number(`1e${8 + EXPONENT_LIMIT - i}`));

function putColumn(
  out: Uint8Array,
  start: number,
  { cells, shape }: TensorMesh,
  values: ArrayLike<number>,
  factor: number,
  cursors: Uint32Array,
  column: number,
): number {
  const layer = shape[0] * shape[1];
  let at = start;
  for (let iz = cursors.length - 1; iz >= 0; iz--) {
    const cell = cursors[iz];
    if (cell < cells.length && cells[cell] === column + layer * iz) {
      at = putNumber(out, at, values[cursors[iz]++] / factor);
    } else {
      out[at++] = MINUS;
      out[at++] = ZERO + 1;
      out[at++] = ZERO;
      out[at++] = ZERO;
    }
    out[at++] = NEWLINE;
  }
  return at;
}

/** Writes `d.dddddddde±dd` without making a string, which is most of the cost of `toExponential`. */
function putNumber(out: Uint8Array, start: number, value: number): number {
  const size = Math.abs(value);
  let exponent = Math.floor(Math.log10(size));
  let at = start;
  if (!(Math.abs(exponent) < EXPONENT_LIMIT)) {
    const text = size === 0 ? '0' : value.toExponential(8);
    for (let i = 0; i < text.length; i++) out[at++] = text.charCodeAt(i);
    return at;
  }
  let digits = (size * SCALES[exponent + EXPONENT_LIMIT] + 0.5) | 0;
  if (digits >= 1e9) {
    digits = 1e8;
    exponent++;
  }
  if (value < 0) out[at++] = MINUS;
  for (let place = 9; place > 1; place--) {
    const rest = (digits / 10) | 0;
    out[at + place] = ZERO + digits - 10 * rest;
    digits = rest;
  }
  out[at] = ZERO + digits;
  out[at + 1] = POINT;
  out[at + 10] = LETTER_E;
  out[at + 11] = exponent < 0 ? MINUS : PLUS;
  out[at + 12] = ZERO + ((Math.abs(exponent) / 10) | 0);
  out[at + 13] = ZERO + (Math.abs(exponent) % 10);
  return at + 14;
}
