/** What `#zlib` is in Node. support/zlib.ts describes its functions. */
import { deflateSync, inflateRawSync } from 'node:zlib';

export { crc32 } from 'node:zlib';

export function deflate(bytes: Uint8Array): Uint8Array {
  return deflateSync(bytes, { level: 1 });
}

export function inflateRaw(bytes: Uint8Array): Uint8Array {
  return inflateRawSync(bytes);
}
