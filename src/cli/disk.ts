import { existsSync, statfsSync, statSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import type { JobPlan } from '../project/run/job-plan.ts';
import { formatBytes } from '../support/bytes.ts';
import { InputError } from '../support/errors.ts';

function diskOf(path: string): { id: number; free: number } {
  let folder = resolve(path);
  while (!existsSync(folder) && folder !== dirname(folder)) folder = dirname(folder);
  const { bavail, bsize, blocks } = statfsSync(folder);
  // Some network and user-space file systems report no size at all.
  return { id: statSync(folder).dev, free: blocks > 0 ? bavail * bsize : Infinity };
}

/** Refuses a job whose result, or whose rows beyond memory, the disk has no room for. */
export function checkDisk({ resultBytes, memory }: JobPlan, out: string, scratch?: string): void {
  if (scratch !== undefined && !(existsSync(scratch) && statSync(scratch).isDirectory())) {
    throw new InputError(`--scratch: ${scratch} is not a folder. Create it, or leave the option out.`);
  }
  const spill = memory.placement.disk;
  const [home, other] = [diskOf(out), diskOf(scratch ?? out)];
  const refuse = (path: string, needed: number, free: number, remedy: string): InputError =>
    new InputError(
      `This job needs about ${formatBytes(needed)} of disk at ${path}, but ${formatBytes(free)} is free. ` +
        `Free some space, ${remedy}, or ask for fewer cells, stations or samples.`,
    );
  const spillRemedy = 'raise --memory, give --scratch on another disk';
  const needed = resultBytes + (home.id === other.id ? spill : 0);
  if (needed > home.free)
    throw refuse(out, needed, home.free, resultBytes > home.free ? 'use another disk' : spillRemedy);
  if (spill > other.free) throw refuse(scratch ?? out, spill, other.free, spillRemedy);
}
