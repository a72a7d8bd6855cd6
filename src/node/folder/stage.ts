/** Changes to a result folder that nobody else sees until they are committed. */
import { randomBytes } from 'node:crypto';
import { copyFileSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { type FileHandle, open } from 'node:fs/promises';
import { join, posix } from 'node:path';
import { commitChanges, NEW } from './commit.ts';
import { isResultName, MARKER, placeFor, present, STATE, STATE_MANIFEST, unlessMissing, WORK } from './layout.ts';
import { markerText } from './ownership.ts';

export interface FileWriter {
  /** `bytes` may be reused once this resolves. */
  write(bytes: Uint8Array): Promise<void>;
  close(): Promise<void>;
}

export interface Draft extends FileWriter {
  abandon(): Promise<void>;
}

export function checkName(name: string): string {
  if (!isResultName(name)) throw new Error(`"${name}" cannot be the name of a file in a result folder.`);
  return name;
}

function sameContent(first: string, second: string): boolean {
  const entry = statSync(first);
  return (
    entry.size === statSync(second).size && entry.size < 2 ** 24 && readFileSync(first).equals(readFileSync(second))
  );
}

export class Stage {
  readonly written = new Set<string>();
  readonly removed = new Set<string>();
  readonly kept = new Set<string>();
  private readonly drafts = new Set<FileHandle>();
  private readonly root: string;
  private readonly folder: string;
  private serial = 0;

  constructor(root: string) {
    this.root = root;
    this.folder = join(root, WORK, `stage-${randomBytes(4).toString('hex')}`);
  }

  /** The file's path as the folder will be after the commit. */
  locate(name: string): string {
    return this.written.has(name) ? join(this.folder, NEW, name) : join(this.root, name);
  }

  /** A file that takes its place only when it is complete: in the stage, or at once at `target`. */
  async draft(name: string, target?: string): Promise<Draft> {
    checkName(name);
    const path = placeFor(this.folder, `draft-${this.serial++}`);
    const handle = await open(path, 'w');
    this.drafts.add(handle);
    let queue = Promise.resolve();
    return {
      write: (bytes) => {
        queue = queue.then(async () => {
          for (let done = 0; done < bytes.length; ) {
            done += (await handle.write(bytes, done, Math.min(bytes.length - done, 2 ** 30))).bytesWritten;
          }
        });
        return queue;
      },
      close: async () => {
        await queue;
        if (!this.drafts.has(handle)) return;
        await handle.close();
        renameSync(path, target ? placeFor(target, name) : placeFor(this.folder, NEW, name));
        this.drafts.delete(handle);
        if (target) return;
        this.written.add(name);
        this.removed.delete(name);
      },
      abandon: async () => {
        this.drafts.delete(handle);
        await handle.close();
        rmSync(path, { force: true });
      },
    };
  }

  remove(name: string): void {
    rmSync(join(this.folder, NEW, checkName(name)), { force: true });
    this.written.delete(name);
    this.removed.add(name);
  }

  /** Stages a copy of a user's file that is about to be replaced. */
  private rescue(name: string): string {
    const { dir, name: stem, ext } = posix.parse(name);
    for (let copy = 1; ; copy++) {
      const backup = posix.join(dir, `${stem}.backup-${copy}${ext}`);
      if (present(join(this.root, backup))) continue;
      copyFileSync(join(this.root, name), placeFor(this.folder, NEW, backup));
      return backup;
    }
  }

  /** `own` is what Lapilli wrote earlier; `replace` drops what was not written again. Returns the backups made. */
  commit(own: readonly string[], replace: boolean): string[] {
    if (this.drafts.size > 0) throw new Error('A result file is incomplete, so nothing was committed.');
    const written = [...this.written];
    // A saved posterior may lean on segments that are already there, and removes the rest itself.
    const leanedOn = (name: string): boolean => this.written.has(STATE_MANIFEST) && name.startsWith(`${STATE}/`);
    const stale = (name: string): boolean => replace && !this.kept.has(name) && !leanedOn(name);
    const drop = own.filter((name) => !this.written.has(name) && (this.removed.has(name) || stale(name)));
    const backups = written
      .filter((name) => !own.includes(name) && unlessMissing(() => statSync(join(this.root, name)).isFile()))
      .filter((name) => !sameContent(join(this.root, name), this.locate(name)))
      .map((name) => this.rescue(name));
    const files = [...new Set([...own.filter((name) => !drop.includes(name)), ...written])];
    const marker = markerText(files, (name) => this.locate(name));
    writeFileSync(placeFor(this.folder, NEW, MARKER), marker);
    commitChanges(this.root, this.folder, { put: [MARKER, ...backups, ...written], drop });
    return backups;
  }

  async discard(): Promise<void> {
    await Promise.allSettled([...this.drafts].map((handle) => handle.close()));
    this.drafts.clear();
    rmSync(this.folder, { recursive: true, force: true });
  }
}
