import { formatBytes, GiB, MiB } from '../support/bytes.ts';
import { thousands } from '../support/wording.ts';
import { fileError } from './messages.ts';

const MAX_FILE_BYTES = 2 * GiB - 1;
/** Just under the longest string that V8 can hold. */
export const MAX_TEXT_BYTES = 500 * MiB;
export const MAX_TABLE_BYTES = 256 * MiB;
export const MAX_TABLE_ROWS = 5_000_000;
export const MAX_TABLE_COLUMNS = 16_384;
export const MAX_TABLE_CELLS = 30_000_000;
export const MAX_STATIONS = 1_000_000;
export const MAX_TERRAIN_CELLS = 250_000_000;
export const MAX_ARRAY_VALUES = 500_000_000;

/** TIFF, netCDF, HDF5, Surfer's binary grids and NumPy arrays. */
const BINARY = /^(II[*+]|MM.[*+]|CDF[^ -~]|.HDF|DS[BR]B|.NUMPY)/s;
const TEXT_GRID = /^\W*(ncols|nrows|DSAA)\b|^#(POINTS|ROWS|GRID)\s*$/im;

/** The limit for a file that starts with `head`. Models have one value a line, and tables at least three. */
export function sizeLimit(head: Uint8Array, fileName: string): number {
  const text = new TextDecoder('latin1').decode(head);
  if (BINARY.test(text)) return MAX_FILE_BYTES;
  if (TEXT_GRID.test(text) || /\.(den|mod|sus|act)$/i.test(fileName)) return MAX_TEXT_BYTES;
  const lines = text.trim().split(/[\r\n]+/);
  const words = text.split(/[\s,;|]+/).length;
  return lines.length > 100 && words < 2 * lines.length ? MAX_TEXT_BYTES : MAX_TABLE_BYTES;
}

export function checkFileSize(fileName: string, size: number, limit: number = MAX_FILE_BYTES): void {
  if (size <= limit) return;
  const sizes = `${formatBytes(size)} is beyond the limit of ${formatBytes(limit)}`;
  throw fileError(fileName, undefined, `${sizes} for this kind of file. Crop it or thin it out.`);
}

export function checkCount(fileName: string, things: string, count: number, limit: number): void {
  if (count <= limit) return;
  const counts = `${thousands(count)} ${things} are beyond the limit of ${thousands(limit)}`;
  throw fileError(fileName, undefined, `${counts}. If that count is right, crop the file or thin it out.`);
}
