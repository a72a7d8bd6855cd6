/**
 * Linux hands out memory in pages of 4 KiB, with a fault at the first touch of each, unless it is asked for huge ones.
 * Node has no way to ask, so `madvise` is called through koffi. That package is optional: without it only speed is lost.
 */
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { isMainThread } from 'node:worker_threads';

const MADV_HUGEPAGE = 14;
/** V8 reserves all that a WebAssembly memory can grow to. Nothing else in Node has so much unused room after it. */
const RESERVED_BYTES = 4n << 30n;

type Madvise = (address: bigint, bytes: bigint, advice: number) => number;
let madvise: Madvise | undefined;

/** The address of each WebAssembly memory of at least so many bytes, from the text of /proc/self/maps. */
export function memoriesIn(maps: string, leastBytes: number): bigint[] {
  const usedThenReserved = /^(\w+)-(\w+) rw-p \w+ 00:00 0 *\n\2-(\w+) ---p /gm;
  return [...maps.matchAll(usedThenReserved)]
    .map((match) => match.slice(1).map((hex) => BigInt(`0x${hex}`)))
    .filter(([start, used, end]) => used - start >= leastBytes && end - start >= RESERVED_BYTES)
    .map(([start]) => start);
}

/**
 * Asks for huge pages in the process's WebAssembly memories of at least so many bytes. Stopping a thread while it loads
 * koffi aborts the process. So only the main thread does, and it has to find the other threads' memories for itself.
 */
export function askForHugePages(leastBytes: number): void {
  if (process.platform !== 'linux' || !isMainThread) return;
  try {
    madvise ??= createRequire(import.meta.url)('koffi')
      .load(null)
      .func('int madvise(uintptr_t, size_t, int)') as Madvise;
    for (const address of memoriesIn(readFileSync('/proc/self/maps', 'latin1'), leastBytes))
      madvise(address, RESERVED_BYTES, MADV_HUGEPAGE);
  } catch {
    // Small pages serve as well.
  }
}
