import { crc32, deflate } from '#zlib';
import { toBase64 } from '../../support/base64.ts';
import { joinBytes } from '../../support/bytes.ts';
import type { LevelImage } from './slice.ts';

function chunk(type: string, data: ArrayLike<number>): Uint8Array {
  const bytes = new Uint8Array(data.length + 12);
  bytes.set(new TextEncoder().encode(type), 4);
  bytes.set(data, 8);
  const view = new DataView(bytes.buffer);
  view.setUint32(0, data.length);
  view.setUint32(bytes.length - 4, crc32(bytes.subarray(4, -4)));
  return bytes;
}

/** A PNG as a `data:` URL. `table` has 256 RGBA entries, of which the first is made transparent. */
export function pngUrl({ width, height, levels }: LevelImage, table: Uint8ClampedArray): string {
  // Each row starts with its filter, which is 0 for none.
  const rows = new Uint8Array((width + 1) * height);
  for (let y = 0; y < height; y++) rows.set(levels.subarray(y * width, (y + 1) * width), y * (width + 1) + 1);
  const word = (value: number): number[] => [24, 16, 8, 0].map((shift) => (value >>> shift) & 255);
  const palette = table.filter((_, i) => i % 4 < 3);
  const opacities = table.filter((_, i) => i % 4 === 3).fill(0, 0, 1);
  const chunks = [
    Uint8Array.of(0x89, 0x50, 0x4e, 0x47, 13, 10, 26, 10),
    chunk('IHDR', [...word(width), ...word(height), 8, 3, 0, 0, 0]),
    chunk('PLTE', palette),
    chunk('tRNS', opacities.subarray(0, opacities.findLastIndex((opacity) => opacity < 255) + 1)),
    chunk('IDAT', deflate(rows)),
    chunk('IEND', []),
  ];
  return `data:image/png;base64,${toBase64(joinBytes(chunks))}`;
}
