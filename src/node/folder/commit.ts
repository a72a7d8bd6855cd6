/**
 * Replaces many files in one atomic step, as seen by any program.
 *
 * 1. Each file that will change becomes a link through `current`, which points at hard links to the old files.
 * 2. One rename points `current` at the new files. This is the commit.
 * 3. Each link is replaced by the file that it leads to.
 *
 * Steps 1 and 3 never change what a name reads as, so a kill anywhere leaves one whole result. `settle` turns the
 * links back into files, on whichever side of step 2 they are. Everything that needs disk space comes before step 1.
 * Where the file system has no links, the plan is the commit and step 3 is rolled forward.
 */
import { linkSync, lstatSync, readFileSync, renameSync, rmdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { InputError } from '../../support/errors.ts';
import { codeOf, ignoring, isResultName, isSegment, MARKER, placeFor, present, unlessMissing, WORK } from './layout.ts';

/** The subfolder of a stage that holds the new files. */
export const NEW = 'new';
const COMMIT = join(WORK, 'commit');

export interface Changes {
  readonly put: readonly string[];
  readonly drop: readonly string[];
}

interface Plan extends Changes {
  /** Those of `put` that replace nothing. */
  readonly added: readonly string[];
}

function switched({ put, drop }: Changes): string[] {
  return [...put, ...drop].filter((name) => !isSegment(name));
}

/** False if the file system cannot make the links. */
function prepareLinks(root: string, stage: string, plan: Plan): boolean {
  try {
    for (const name of switched(plan)) {
      const path = join(root, name);
      if (present(path)) linkSync(path, placeFor(stage, 'old', name));
      symlinkSync(relative(dirname(path), join(root, COMMIT, 'current', name)), placeFor(stage, 'links', name));
    }
    symlinkSync('old', join(stage, 'current'));
    symlinkSync(NEW, join(stage, 'next'));
    return true;
  } catch (error) {
    if (['ENOSPC', 'EDQUOT'].includes(codeOf(error))) throw error;
    return false;
  }
}

function readPlan(root: string): (Plan & { readonly committed: boolean }) | undefined {
  const text = unlessMissing(() => readFileSync(join(root, COMMIT, 'plan.json'), 'utf8'));
  if (!text) return undefined;
  const plan: Plan = JSON.parse(text);
  const inside = (names: readonly string[]): string[] => names.filter((name) => name === MARKER || isResultName(name));
  const committed = !present(join(root, COMMIT, 'next'));
  return { put: inside(plan.put), drop: inside(plan.drop), added: inside(plan.added), committed };
}

/** Finishes a commit that passed its decisive step, and undoes one that did not. It may itself be cut short. */
export function settle(root: string): void {
  const plan = readPlan(root);
  if (!plan) return;
  const [side, restore, remove] = plan.committed ? [NEW, plan.put, plan.drop] : ['old', switched(plan), plan.added];
  for (const name of restore) {
    const source = join(root, COMMIT, side, name);
    if (present(source)) renameSync(source, placeFor(root, name));
  }
  for (const name of remove) rmSync(join(root, name), { force: true });
  for (const folder of new Set(remove.map(dirname))) {
    if (folder !== '.') ignoring(['ENOTEMPTY', 'EEXIST', 'ENOENT', 'ENOTDIR'], () => rmdirSync(join(root, folder)));
  }
  rmSync(join(root, COMMIT, 'plan.json'));
  rmSync(join(root, COMMIT), { recursive: true });
}

/** Where a reader without the lock finds a file, given that a commit may have been cut short. */
export function settledPath(root: string, name: string): string | undefined {
  const plan = readPlan(root);
  if (!plan?.committed) return join(root, name);
  const waiting = join(root, COMMIT, NEW, name);
  if (present(waiting)) return waiting;
  return plan.drop.includes(name) ? undefined : join(root, name);
}

/** Consumes `stage`. It is synchronous, so that no signal handler runs in the middle. */
export function commitChanges(root: string, stage: string, changes: Changes): void {
  const added = changes.put.filter((name) => {
    const entry = unlessMissing(() => lstatSync(join(root, name)));
    if (entry?.isDirectory()) {
      throw new InputError(`${join(root, name)} is a folder, but the result has a file of that name. Move it away.`);
    }
    return !entry;
  });
  const plan: Plan = { ...changes, added };
  const linked = prepareLinks(root, stage, plan);
  writeFileSync(join(stage, 'plan.json'), JSON.stringify(plan));
  const commit = join(root, COMMIT);
  renameSync(stage, commit);
  try {
    if (!linked) return;
    for (const name of plan.put.filter(isSegment)) renameSync(join(commit, NEW, name), placeFor(root, name));
    for (const name of switched(plan)) renameSync(join(commit, 'links', name), placeFor(root, name));
    renameSync(join(commit, 'next'), join(commit, 'current'));
  } finally {
    settle(root);
  }
}
