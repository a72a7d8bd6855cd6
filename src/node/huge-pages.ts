/**
 * Linux hands out memory in pages of 4 KiB, with a fault at the first touch of each, unless it is asked for huge ones.
 * Node has no way to ask, so `madvise` is called through koffi. That package is optional: without it only speed is lost.
 */
import { createRequire } from 'node:module';

const MADV_HUGEPAGE = 14;

function findKoffi(): string | undefined {
  try {
    return process.platform === 'linux' ? createRequire(import.meta.url).resolve('koffi') : undefined;
  } catch {
    return undefined;
  }
}

/** A worker's `HugePages` as source text. It loads koffi at its first call, which a small job never makes. */
export function hugePagesSource(koffi: string | undefined = findKoffi()): string {
  if (!koffi) return 'undefined';
  const madvise = `require(${JSON.stringify(koffi)}).load(null).func("int madvise(void *, size_t, int)")`;
  return `((madvise) => (memory) => {
    try {
      (madvise ??= ${madvise})(memory, memory.byteLength, ${MADV_HUGEPAGE});
    } catch {
      madvise = () => {};
    }
  })()`;
}
