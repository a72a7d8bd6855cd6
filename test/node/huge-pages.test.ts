import { existsSync, readFileSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { memoriesIn } from '../../src/node/huge-pages.ts';
import { openDevice } from '../../src/node.ts';

const MiB = 2 ** 20;

/** The writable bytes of this process that are marked as wanting huge pages. */
function advisedBytes() {
  const areas = readFileSync('/proc/self/smaps', 'utf8').matchAll(/^Size: +(\d+) kB$[\s\S]*?^VmFlags:(.*)$/gm);
  return [...areas].reduce((sum, [, size, flags]) => sum + (/ wr .* hg\b/.test(flags) ? 1024 * Number(size) : 0), 0);
}

test('only a large WebAssembly memory is taken for one', () => {
  const maps = [
    '7e0000000000-7e0004000000 rw-p 00000000 00:00 0 ',
    '7e0004000000-7e0200000000 ---p 00000000 00:00 0 ',
    // A small one, an arena of malloc, a file, and a buffer with a gap before someone else's room.
    '7e1000000000-7e1000100000 rw-p 00000000 00:00 0 ',
    '7e1000100000-7e1200000000 ---p 00000000 00:00 0 ',
    '7e2000000000-7e2002000000 rw-p 00000000 00:00 0 ',
    '7e2002000000-7e2004000000 ---p 00000000 00:00 0 ',
    '7e3000000000-7e3004000000 rw-p 00000000 fe:00 417                        /data/rows',
    '7e3004000000-7e3200000000 ---p 00000000 00:00 0 ',
    '7e4000000000-7e4004000000 rw-p 00000000 00:00 0 ',
    '7e4005000000-7e4200000000 ---p 00000000 00:00 0 ',
  ];
  expect(memoriesIn(maps.join('\n'), 8 * MiB)).toEqual([0x7e00_0000_0000n]);
});

describe.runIf(existsSync('/sys/kernel/mm/transparent_hugepage'))('on Linux', () => {
  test('a small job asks for no huge pages, and a large one for all that it grows to', async () => {
    const before = advisedBytes();
    const device = await openDevice({ kind: 'cpu', threads: 2 });
    try {
      await device.backend.allocate(1, MiB);
      expect(advisedBytes()).toBe(before);
      for (const rows of [8, 120]) await device.backend.allocate(rows, MiB);
      expect(advisedBytes() - before).toBeGreaterThanOrEqual(4 * 129 * MiB);
    } finally {
      device.dispose();
    }
  });

  test('a device may be disposed of while it allocates, and the next one works', async () => {
    for (let delay = 0; delay < 24; delay += 2) {
      const device = await openDevice({ kind: 'cpu', threads: 2 });
      await expect(device.backend.allocate(1, 1000)).resolves.toMatchObject({ rows: 1 });
      const allocating = Promise.allSettled([device.backend.allocate(8, MiB)]);
      await setTimeout(delay);
      device.dispose();
      await allocating;
    }
  });
});
