import { formatBytes, GiB, MiB } from '../support/bytes.ts';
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

export function checkFileSize(fileName: string, size: number, limit: number = MAX_FILE_BYTES): void {
  if (size <= limit) return;
  const sizes = `${formatBytes(size)} is beyond the limit of ${formatBytes(limit)}`;
  throw fileError(fileName, undefined, `${sizes} for this kind of file. Crop it or thin it out.`);
}

export function checkCount(fileName: string, things: string, count: number, limit: number): void {
  if (count <= limit) return;
  const counts = `${count.toLocaleString('en')} ${things} are beyond the limit of ${limit.toLocaleString('en')}`;
  throw fileError(fileName, undefined, `${counts}. If that count is right, crop the file or thin it out.`);
}
