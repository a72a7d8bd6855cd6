/**
 * A lock on a result folder. Each contender leaves a claim and then looks for others, so of two racers at least one
 * sees the other. A claim is an empty file whose name identifies its process and its folder. No claim is ever taken
 * over, which is where schemes with a single lock file let two in.
 */
import { randomBytes } from 'node:crypto';
import { readdirSync, readFileSync, readlinkSync, rmSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { crc32 } from 'node:zlib';
import { InputError } from '../../support/errors.ts';
import { codeOf, placeFor, present, unlessMissing, WORK } from './layout.ts';

/** The folder's inode, the machine, the process id, the process's start time, and a random tag. */
export const CLAIM = /^lock-(\d+)-(\d+)-(\d+)-(\d+)-[0-9a-f]+$/;
const HEARTBEAT_MS = 2_000;
const SILENCE_MS = 60_000;
const ATTEMPTS = 8;

export interface Lock {
  /** Throws if another command has judged this one dead. */
  verify(): void;
  release(): void;
}

function attempt<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}

/** The same for all processes that can see each other's ids. */
function machine(): string {
  const boot = attempt(() => readFileSync('/proc/sys/kernel/random/boot_id', 'utf8'));
  return String(crc32(`${boot ?? hostname()}${attempt(() => readlinkSync('/proc/self/ns/pid'))}`));
}

function processStatus(pid: number | 'self'): { ended: boolean; start: string } | undefined {
  const text = attempt(() => readFileSync(`/proc/${pid}/stat`, 'utf8'));
  const fields = text?.slice(text.lastIndexOf(')') + 2).split(' ');
  return fields && { ended: 'ZX'.includes(fields[0]), start: fields[19] };
}

function exists(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return codeOf(error) === 'EPERM';
  }
}

/** Describes the claim's owner, if it may still be at work on this very folder. */
function liveOwner(work: string, claim: string, inode: string): string | undefined {
  const [, itsInode, itsMachine, pid, start] = CLAIM.exec(claim) as RegExpExecArray;
  if (itsInode !== inode) return undefined;
  const heard = Date.now() - (unlessMissing(() => statSync(join(work, claim)).mtimeMs) ?? 0) < SILENCE_MS;
  if (itsMachine !== machine()) {
    return heard ? 'on another machine or container; if it has died, its lock ends within a minute' : undefined;
  }
  const status = processStatus(Number(pid));
  const alive = status ? !status.ended && status.start === start : heard && exists(Number(pid));
  return alive ? `process ${pid}` : undefined;
}

function findRival(work: string, own: string, inode: string): string | undefined {
  for (const claim of readdirSync(work)) {
    if (claim === own || !CLAIM.test(claim)) continue;
    const owner = liveOwner(work, claim, inode);
    if (owner) return owner;
    rmSync(join(work, claim), { force: true });
  }
  return undefined;
}

function hold(claim: string, label: string): Lock {
  const heartbeat = setInterval(() => attempt(() => utimesSync(claim, new Date(), new Date())), HEARTBEAT_MS).unref();
  return {
    verify(): void {
      if (present(claim)) return;
      throw new Error(`${label} was moved, deleted or taken over while this command ran. Run the command again.`);
    },
    release(): void {
      clearInterval(heartbeat);
      rmSync(claim, { force: true });
    },
  };
}

/** `label` is the folder as the user spelled it. */
export async function lockFolder(root: string, label: string): Promise<Lock> {
  const work = join(root, WORK);
  const identity = `${machine()}-${process.pid}-${processStatus('self')?.start ?? 0}-${randomBytes(4).toString('hex')}`;
  let rival: string | undefined;
  for (let tries = 0; tries < ATTEMPTS; tries++) {
    // A command that is just ending may remove the folders under us.
    const claim = unlessMissing(() => {
      placeFor(work, 'lock');
      const inode = String(statSync(root, { bigint: true }).ino);
      const name = `lock-${inode}-${identity}`;
      writeFileSync(join(work, name), '');
      rival = findRival(work, name, inode);
      return join(work, name);
    });
    if (claim && !rival) return hold(claim, label);
    if (claim) rmSync(claim, { force: true });
    await sleep(Math.random() * 60);
  }
  throw new InputError(
    `${label} is in use by another lapilli command${rival ? ` (${rival})` : ''}. Wait for it to end, or use another folder.`,
  );
}
