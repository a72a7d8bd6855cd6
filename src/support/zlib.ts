/** Compression and checksums, imported as `#zlib`. In Node that name leads to node/zlib.ts, which needs no warming up. */
import { inflateSync, zlibSync } from 'fflate';

export { crc32 } from './crc32.ts';

/** A zlib stream, at the quickest level. */
export function deflate(bytes: Uint8Array): Uint8Array {
  return zlibSync(bytes, { level: 1 });
}

/** Of a stream without zlib's header. */
export function inflateRaw(bytes: Uint8Array): Uint8Array {
  return inflateSync(bytes);
}
