import { zlibSync } from 'fflate';
import type { Raster } from './slice.ts';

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

/** Rows of one palette index a pixel, each after a filter byte of 0. Undefined beyond 256 colours. */
function indexed({ width, height, data }: Raster): { rows: Uint8Array; palette: Uint8Array } | undefined {
  const pixels = new Int32Array(data.buffer);
  const indices = new Map<number, number>();
  const rows = new Uint8Array((width + 1) * height);
  for (let i = 0, at = 0, index = 0; i < pixels.length; i++) {
    if (i % width === 0) at++;
    if (i === 0 || pixels[i] !== pixels[i - 1]) {
      index = indices.get(pixels[i]) ?? indices.size;
      if (index > 255) return undefined;
      if (index === indices.size) indices.set(pixels[i], index);
    }
    rows[at++] = index;
  }
  return { rows, palette: new Uint8Array(Int32Array.from(indices.keys()).buffer) };
}

function trueColourRows({ width, height, data }: Raster): Uint8Array {
  const length = 4 * width;
  const rows = new Uint8Array((length + 1) * height);
  for (let y = 0; y < height; y++) rows.set(data.subarray(y * length, (y + 1) * length), y * (length + 1) + 1);
  return rows;
}

/** A lossless PNG as a `data:` URL. */
export function pngUrl(raster: Raster): string {
  const compact = indexed(raster);
  const word = (value: number): number[] => [24, 16, 8, 0].map((shift) => (value >>> shift) & 255);
  const chunks = [
    Uint8Array.of(0x89, 0x50, 0x4e, 0x47, 13, 10, 26, 10),
    chunk('IHDR', [...word(raster.width), ...word(raster.height), 8, compact ? 3 : 6, 0, 0, 0]),
  ];
  if (compact) {
    const colours = compact.palette.filter((_, i) => i % 4 < 3);
    const opacities = compact.palette.filter((_, i) => i % 4 === 3);
    chunks.push(chunk('PLTE', colours), chunk('tRNS', opacities));
  }
  chunks.push(
    chunk('IDAT', zlibSync(compact?.rows ?? trueColourRows(raster), { level: 3, mem: 4 })),
    chunk('IEND', []),
  );
  let binary = '';
  for (const bytes of chunks) {
    for (let i = 0; i < bytes.length; i += 8192) binary += String.fromCharCode(...bytes.subarray(i, i + 8192));
  }
  return `data:image/png;base64,${btoa(binary)}`;
}
