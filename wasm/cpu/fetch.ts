import { keep } from './math';

/**
 * Brings memory into the cache. WebAssembly has no prefetch, so this reads one byte of each cache line. Such a tight loop
 * keeps many lines on their way at once, and so beats a kernel that jumps between rows and waits for each.
 */
export function fetch(from: usize, end: usize): usize {
  let sum: u32 = 0;
  for (; from < end; from += 64) sum += load<u8>(from);
  keep(sum);
  return from;
}
