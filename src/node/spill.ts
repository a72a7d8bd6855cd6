import { randomUUID } from 'node:crypto';
import { closeSync, openSync, readSync, unlinkSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import type { SpillFile } from '../device/device.ts';
import { bytesOf } from '../support/bytes.ts';
import { messageOf } from '../support/errors.ts';

/** The file loses its name at once, so the system frees it however the process ends. */
export function openSpillFile(folder: string): SpillFile {
  const guarded = <T>(action: () => T): T => {
    try {
      return action();
    } catch (cause) {
      const remedy = 'Free some disk space, choose another scratch folder, or allow more memory.';
      throw new Error(`The scratch file in ${folder} failed (${messageOf(cause)}). ${remedy}`, { cause });
    }
  };
  const path = join(folder, `.lapilli-scratch-${randomUUID()}`);
  const descriptor = guarded(() => openSync(path, 'wx+', 0o600));
  unlinkSync(path);

  // Blocking is fine: the device works on what was queued meanwhile, and each call moves a few megabytes.
  const move = async (
    transfer: typeof readSync | typeof writeSync,
    offset: number,
    values: Float32Array,
  ): Promise<void> =>
    guarded(() => {
      const bytes = bytesOf(values);
      for (let done = 0; done < bytes.length; ) {
        const moved = (transfer as typeof readSync)(descriptor, bytes, done, bytes.length - done, offset + done);
        if (moved === 0) throw new Error('it is shorter than what was written');
        done += moved;
      }
    });
  return {
    write: (offset, values) => move(writeSync, offset, values),
    read: (offset, into) => move(readSync, offset, into),
    close: () => closeSync(descriptor),
  };
}
