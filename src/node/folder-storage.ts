import { mkdir, open, readdir, rename, rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { StateStorage } from '../state/storage.ts';

const DRAFT = '.lapilli-draft';

function unlessMissing<T>(fallback: T): (error: NodeJS.ErrnoException) => T {
  return (error) => {
    if (error.code === 'ENOENT' || error.code === 'ENOTDIR') return fallback;
    throw error;
  };
}

/** Storage in a folder, which is made when first written to. One writer may use it at a time. */
export function folderStorage(folder: string): StateStorage {
  return {
    name: folder,
    list: () => readdir(folder).catch(unlessMissing([])),
    remove: (file) => rm(join(folder, file), { force: true }),

    async read(file: string, scratch?: Uint8Array): Promise<Uint8Array | undefined> {
      const handle = await open(join(folder, file)).catch(unlessMissing(undefined));
      if (!handle) return undefined;
      try {
        const { size } = await handle.stat();
        if (!scratch || size > scratch.length) return await handle.readFile();
        let done = 0;
        for (let moved = 1; moved > 0 && done < size; done += moved) {
          moved = (await handle.read(scratch, done, size - done, done)).bytesRead;
        }
        return scratch.subarray(0, done);
      } finally {
        await handle.close();
      }
    },

    async write(file: string, bytes: Uint8Array): Promise<void> {
      await mkdir(folder, { recursive: true });
      const draft = join(folder, DRAFT);
      try {
        const handle = await open(draft, 'w');
        try {
          for (let done = 0; done < bytes.length; ) done += (await handle.write(bytes, done)).bytesWritten;
        } finally {
          await handle.close();
        }
        await rename(draft, join(folder, file));
      } catch (error) {
        await rm(draft, { force: true });
        throw error;
      }
    },
  };
}
