/** Benchmarks two revisions in temporary clones, taking turns, so that a drifting machine affects both alike. */
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { InputError } from '../../src/support/errors.ts';
import type { BenchmarkRun } from '../kernels/record.ts';
import { readRuns } from './compare.ts';

async function run(cwd: string, command: string, ...args: string[]): Promise<void> {
  const child = spawn(command, args, { cwd, stdio: ['ignore', 'ignore', 2], shell: process.platform === 'win32' });
  const [status] = await once(child, 'exit');
  if (status !== 0) throw new Error(`${command} ${args.join(' ')} failed in ${cwd}.`);
}

function commitOf(repository: string, revision: string): string {
  const args = ['rev-parse', '--verify', '--quiet', '--end-of-options', `${revision}^{commit}`];
  const { status, stdout } = spawnSync('git', args, { cwd: repository, encoding: 'utf8' });
  if (status !== 0)
    throw new InputError(`"${revision}" is neither a stored run nor a git revision. Check its spelling.`);
  return stdout.trim();
}

/** `flags` go to each revision's own `npm run bench`. */
export async function benchmarkRevisions(
  repository: string,
  revisions: readonly string[],
  rounds: number,
  flags: readonly string[],
): Promise<BenchmarkRun[][]> {
  const commits = revisions.map((revision) => commitOf(repository, revision));
  const folder = mkdtempSync(join(tmpdir(), 'lapilli-compare-'));
  const clean = (): void => rmSync(folder, { recursive: true, force: true });
  process.once('exit', clean);
  try {
    const clones = commits.map((_, side) => join(folder, `side-${side}`));
    for (const [side, clone] of clones.entries()) {
      await run(folder, 'git', 'clone', '--quiet', '--shared', '--no-checkout', repository, clone);
      await run(clone, 'git', 'checkout', '--quiet', '--detach', commits[side]);
    }
    const runs: BenchmarkRun[][] = [[], []];
    const json = join(folder, 'run.json');
    for (let round = 0; round < rounds; round++) {
      for (const side of round % 2 ? [1, 0] : [0, 1]) {
        console.error(`Round ${round + 1} of ${rounds}: ${revisions[side]}`);
        await run(clones[side], 'npm', 'run', '--silent', 'bench', '--', ...flags, '--json', json);
        runs[side].push(...readRuns(json));
      }
    }
    return runs;
  } finally {
    process.off('exit', clean);
    clean();
  }
}
