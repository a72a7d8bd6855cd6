import { zlibSync } from 'fflate';
import { type ColourMapName, colourTable } from './colour.ts';
import type { LevelImage } from './slice.ts';

const CRC_TABLE = Uint32Array.from({ length: 256 }, (_, byte) => {
  let crc = byte;
  for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0xedb88320 : 0);
  return crc;
});

function chunk(type: string, data: ArrayLike<number>): Uint8Array {
  const bytes = new Uint8Array(data.length + 12);
  bytes.set(new TextEncoder().encode(type), 4);
  bytes.set(data, 8);
  let crc = 0xffffffff;
  for (let i = 4; i < bytes.length - 4; i++) crc = CRC_TABLE[(crc ^ bytes[i]) & 255] ^ (crc >>> 8);
  const view = new DataView(bytes.buffer);
  view.setUint32(0, data.length);
  view.setUint32(bytes.length - 4, ~crc >>> 0);
  return bytes;
}

/** A PNG with a palette whose entry 0 is transparent, as a `data:` URL. */
export function pngUrl({ width, height, levels }: LevelImage, map: ColourMapName): string {
  // Each row starts with its filter, which is 0 for none.
  const rows = new Uint8Array((width + 1) * height);
  for (let y = 0; y < height; y++) rows.set(levels.subarray(y * width, (y + 1) * width), y * (width + 1) + 1);
  const word = (value: number): number[] => [24, 16, 8, 0].map((shift) => (value >>> shift) & 255);
  const palette = colourTable(map).filter((_, i) => i % 4 < 3);
  const chunks = [
    Uint8Array.of(0x89, 0x50, 0x4e, 0x47, 13, 10, 26, 10),
    chunk('IHDR', [...word(width), ...word(height), 8, 3, 0, 0, 0]),
    chunk('PLTE', palette),
    chunk('tRNS', [0]),
    chunk('IDAT', zlibSync(rows, { level: 1, mem: 4 })),
    chunk('IEND', []),
  ];
  let binary = '';
  for (const bytes of chunks) {
    for (let i = 0; i < bytes.length; i += 8192)
      binary += Reflect.apply(String.fromCharCode, null, bytes.subarray(i, i + 8192));
  }
  return `data:image/png;base64,${btoa(binary)}`;
}
