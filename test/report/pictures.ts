import { crc32, inflateSync } from 'node:zlib';
import { expect } from 'vitest';

/** Reads a palette PNG from a data URL with Node's own zlib, checking every checksum. */
export function decodePng(url) {
  const bytes = Buffer.from(url.replace('data:image/png;base64,', ''), 'base64');
  expect(bytes.toString('hex', 0, 8)).toBe('89504e470d0a1a0a');
  const chunks = {};
  for (let at = 8; at < bytes.length; at += 12 + bytes.readUInt32BE(at)) {
    const end = at + 8 + bytes.readUInt32BE(at);
    expect(bytes.readUInt32BE(end)).toBe(crc32(bytes.subarray(at + 4, end)));
    chunks[bytes.toString('latin1', at + 4, at + 8)] = bytes.subarray(at + 8, end);
  }
  const [width, height] = [0, 4].map((at) => chunks.IHDR.readUInt32BE(at));
  const rows = inflateSync(chunks.IDAT);
  expect(rows.length).toBe((width + 1) * height);
  const pixel = (x, y) => {
    const index = rows[y * (width + 1) + 1 + x];
    return [...chunks.PLTE.subarray(3 * index, 3 * index + 3), chunks.tRNS[index] ?? 255];
  };
  return { width, height, pixel };
}

/** The strings of the text elements. */
export const textsOf = (svg) => [...svg.matchAll(/<text[^>]*>([^<]*)</g)].map((match) => match[1]);

/** The width and height of each panel's plotting area. */
export const panelsOf = (svg) =>
  [...svg.matchAll(/<svg width="([\d.]+)" height="([\d.]+)">/g)].map((match) => match.slice(1).map(Number));

/** Every tag closes in order, and no number went astray. */
export function expectSound(markup) {
  const bare = markup.replace(/base64,[^"]*/g, '');
  expect(bare).not.toMatch(/NaN|Infinity|undefined|\[object|(width|height)="-/);
  const open = [];
  for (const [, closing, name] of bare.matchAll(/<(\/?)([a-z]\w*)/g)) {
    if (closing) expect(open.pop()).toBe(name);
    else if (name !== 'meta') open.push(name);
  }
  expect(open).toEqual([]);
}
