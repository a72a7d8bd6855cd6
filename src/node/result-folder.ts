/** A result folder that one command at a time changes, all or nothing. docs/reliability.md has the guarantees. */

import { existsSync, mkdirSync, readdirSync, renameSync, rmdirSync, rmSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import type { Content } from '../project/run/output.ts';
import type { StateStorage } from '../state/storage.ts';
import { InputError, messageOf } from '../support/errors.ts';
import { settle, settledPath } from './folder/commit.ts';
import { codeOf, ignoring, PROGRESS, present, STATE, unlessMissing, WORK } from './folder/layout.ts';
import { CLAIM, type Lock, lockFolder } from './folder/lock.ts';
import { inspectFolder, ownFiles } from './folder/ownership.ts';
import { checkName, type FileWriter, StagedFiles } from './folder/stage.ts';
import { folderStorage } from './folder-storage.ts';

type Mode = 'create' | 'amend';

export interface ResultView {
  /** As it was given. */
  readonly path: string;
  readonly state: StateStorage;
  read(name: string): Promise<Uint8Array | undefined>;
}

/** Reads see what is staged. Nothing but `progress` reaches the folder before `commit`. */
export interface ResultFolder extends ResultView {
  /** A folder on the same disk, for spill files. */
  readonly scratch: string;
  /** Files for resuming a run. Each write is atomic, and outlives a kill, `commit` and `close`. */
  readonly progress: {
    read(name: string): Promise<Uint8Array | undefined>;
    write(name: string, bytes: Uint8Array): Promise<void>;
    clear(): Promise<void>;
  };
  write(name: string, content: Content): Promise<void>;
  createFile(name: string): Promise<FileWriter>;
  /** Leaves a file alone if it is the user's. */
  remove(name: string): Promise<void>;
  /** Marks a file as this run's input. `commit` does not remove it, and refuses to change it. */
  keep(name: string): void;
  /** Treats a file as the user's, so that it is backed up if it must be replaced. */
  protect(name: string): void;
  /** Resolves to the names of the backups made of files that are, or may be, the user's. */
  commit(): Promise<readonly string[]>;
  /** Drops what is staged and unlocks. */
  close(): Promise<void>;
}

const FULL = ['ENOSPC', 'EDQUOT', 'EFBIG'];
const UNUSABLE: Record<string, string> = {
  EACCES: 'permission is denied',
  EPERM: 'permission is denied',
  EROFS: 'the disk is read-only',
  ENOTDIR: 'part of its path is a file',
  EEXIST: 'part of its path is a file',
  ENOENT: 'its path leads nowhere',
  ELOOP: 'its path is a loop of links',
  ENAMETOOLONG: 'its name is too long',
};

/** Runs a file operation, and words its failure for the user. */
export async function explained<T>(label: string, action: () => T | Promise<T>): Promise<T> {
  try {
    return await action();
  } catch (cause) {
    const code = codeOf(cause);
    if (FULL.includes(code)) {
      const remedy = 'Nothing earlier was lost. Free some space, or use a folder on another disk.';
      throw new Error(`There is no room to write ${label} (${messageOf(cause)}). ${remedy}`, { cause });
    }
    if (!UNUSABLE[code]) throw cause;
    throw new InputError(`${label} cannot be used: ${UNUSABLE[code]}. Choose another folder.`, { cause });
  }
}

async function readPath(path: string | undefined, scratch?: Uint8Array): Promise<Uint8Array | undefined> {
  return path === undefined ? undefined : folderStorage(dirname(path)).read(basename(path), scratch);
}

function viewOf(path: string, root: string, locate: (name: string) => string | undefined): ResultView {
  const refuse = (): Promise<void> => Promise.reject(new Error(`${path} is open for reading only.`));
  return {
    path,
    read: async (name) => readPath(locate(checkName(name))),
    state: {
      name: join(path, STATE),
      read: async (file, scratch) => readPath(locate(checkName(`${STATE}/${file}`)), scratch),
      list: async () =>
        (await folderStorage(join(root, STATE)).list()).filter((file) => existsSync(locate(`${STATE}/${file}`) ?? '')),
      write: refuse,
      remove: refuse,
    },
  };
}

/** A view that takes no lock and writes nothing. `list` names the result's own files, those in state/ included. */
export function readResultFolder(path: string): Promise<ResultView & { list(): Promise<string[]> }> {
  const root = resolve(path);
  return explained(path, async () => {
    await inspectFolder(root, path, false);
    return {
      ...viewOf(path, root, (name) => settledPath(root, name)),
      list: async () => ownFiles(root, await inspectFolder(root, path, false)).sort(),
    };
  });
}

function recover(root: string): void {
  settle(root);
  for (const name of readdirSync(join(root, WORK))) {
    if (!CLAIM.test(name)) rmSync(join(root, WORK, name), { recursive: true, force: true });
  }
}

/** Removes the work folder, then each folder up to `made` that is empty. */
function removeEmpty(root: string, made: string | undefined): void {
  const remove = (folder: string): void => ignoring(['ENOTEMPTY', 'EEXIST', 'ENOENT'], () => rmdirSync(folder));
  remove(join(root, WORK));
  for (let folder = root; made && folder.length >= made.length; folder = dirname(folder)) remove(folder);
}

function lockedFolder(path: string, root: string, mode: Mode, lock: Lock, unlock: () => void): ResultFolder {
  let stage = new StagedFiles(root);
  let replace = mode === 'create';
  let closed = false;
  const guarded = <T>(action: () => T | Promise<T>): Promise<T> =>
    closed ? Promise.reject(new Error(`${path} has been closed.`)) : explained(path, action);

  const write = async (name: string, content: Content, target?: string): Promise<void> => {
    const draft = await guarded(() => stage.draft(name, target));
    const whole = typeof content === 'string' ? new TextEncoder().encode(content) : content;
    try {
      for await (const bytes of whole instanceof Uint8Array ? [whole] : whole) await guarded(() => draft.write(bytes));
      await guarded(draft.close);
    } catch (error) {
      await draft.abandon();
      throw error;
    }
  };
  const remove = (name: string): Promise<void> => guarded(() => stage.remove(name));
  const view = viewOf(path, root, (name) => (stage.removed.has(name) ? undefined : stage.locate(name)));

  return {
    ...view,
    scratch: join(root, WORK),
    write: (name, content) => write(name, content),
    remove,
    keep: (name) => void stage.kept.add(name),
    protect: (name) => void stage.precious.add(name),
    async createFile(name: string): Promise<FileWriter> {
      const draft = await guarded(() => stage.draft(name));
      return { write: (bytes) => guarded(() => draft.write(bytes)), close: () => guarded(draft.close) };
    },
    state: {
      ...view.state,
      write: (file, bytes) => write(`${STATE}/${file}`, bytes),
      remove: (file) => remove(`${STATE}/${file}`),
      async list(): Promise<string[]> {
        const staged = [...stage.written].filter((name) => dirname(name) === STATE).map((name) => basename(name));
        return [...new Set([...(await view.state.list()), ...staged])];
      },
    },
    progress: {
      read: async (name) => readPath(join(root, PROGRESS, checkName(name))),
      write: (name, bytes) => write(name, bytes, join(root, PROGRESS)),
      clear: () =>
        guarded(() => {
          const cleared = join(root, WORK, 'cleared');
          unlessMissing(() => renameSync(join(root, PROGRESS), cleared));
          rmSync(cleared, { recursive: true, force: true });
        }),
    },
    commit: () =>
      guarded(async () => {
        // Files that the user has added since the folder was opened do not make it a stranger's.
        const earlier = await inspectFolder(root, path, true).catch(() => ({ files: [] }));
        lock.verify();
        const backups = stage.commit(earlier, replace);
        stage = new StagedFiles(root);
        replace = false;
        return backups;
      }),
    async close(): Promise<void> {
      if (closed) return;
      closed = true;
      await stage.discard().finally(unlock);
    },
  };
}

/**
 * Locks the folder and clears up after any killed command. `create` replaces the earlier result, if there is one.
 * `amend` needs one, and changes only what is written or removed.
 */
export function openResultFolder(path: string, mode: Mode): Promise<ResultFolder> {
  const root = resolve(path);
  const inspect = (): Promise<unknown> => inspectFolder(root, path, mode === 'create');
  return explained(path, async () => {
    // Look first, so that nothing is ever written into a stranger's folder.
    if (!present(join(root, WORK))) {
      await inspect().catch((error) => {
        if (!present(join(root, WORK))) throw error;
      });
    }
    const made = mkdirSync(root, { recursive: true });
    const lock = await lockFolder(root, path);
    const unlock = (): void => {
      lock.release();
      removeEmpty(root, made);
    };
    try {
      recover(root);
      await inspect();
      return lockedFolder(path, root, mode, lock, unlock);
    } catch (error) {
      unlock();
      throw error;
    }
  });
}
