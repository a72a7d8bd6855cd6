import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, mkdtempSync, readdirSync, readFileSync, rmSync, utimesSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { build } from 'esbuild';
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { openResultFolder, readResultFolder } from '../../src/node/result-folder.ts';
import { decode, type Files, leftovers, place, temporaryFolder, visible, writeResult } from './folder-helpers.ts';

const tools = mkdtempSync(join(tmpdir(), 'lapilli-writer-'));
const writer = join(tools, 'writer.mjs');
beforeAll(async () => {
  const entryPoints = [join(import.meta.dirname, 'faulty-writer.ts')];
  await build({ entryPoints, outfile: writer, bundle: true, platform: 'node', format: 'esm' });
});
afterAll(() => rmSync(tools, { recursive: true }));

const run = (job: object) => spawnSync(process.execPath, [writer, JSON.stringify(job)], { encoding: 'utf8' });
const reopen = async (root: string) => (await openResultFolder(root, 'create')).close();

const OLD_SEGMENT = 'state/whitened-0-0000000a.bin';
const NEW_SEGMENT = 'state/whitened-0-0000000b.bin';
const OLD = { 'summary.json': 'old', 'samples.npy': 'old', 'state/manifest.json': OLD_SEGMENT, [OLD_SEGMENT]: 'old' };
const NEW = { 'summary.json': 'new', 'plan.csv': 'new', 'state/manifest.json': NEW_SEGMENT, [NEW_SEGMENT]: 'new' };
const change = { files: NEW, remove: [OLD_SEGMENT] };

/** A segment that the manifest does not list is no part of the result. */
function result(root: string): Files {
  const files = visible(root);
  const listed = ([name]: string[]) => !name.endsWith('.bin') || name === files['state/manifest.json'];
  return Object.fromEntries(Object.entries(files).filter(listed));
}

async function prepared(earlier: Files) {
  const root = join(temporaryFolder(), 'out');
  if (earlier === OLD) await writeResult(root, OLD);
  return root;
}

/** The folders that a fault at each step leaves. */
function aftermaths(job: { root: string; [key: string]: unknown }) {
  const { stdout, stderr } = run(job);
  const steps = Number(stdout);
  expect(steps).toBeGreaterThan(5);
  return { stderr, roots: Array.from({ length: steps }, (_, step) => `${job.root}-${step + 1}`) };
}

async function expectRecovery(root: string, allowed: Files[]) {
  const seen = result(root);
  expect(allowed, root).toContainEqual(seen);
  await reopen(root);
  expect(visible(root), root).toEqual(seen);
  expect(leftovers(root)).toEqual([]);
  return seen['summary.json'];
}

describe.each([
  ['an earlier result', OLD],
  ['a new folder', {}],
])('over %s, one whole result is left, which the next command keeps,', (_, earlier) => {
  test.each([
    ['stop', 'copy'],
    ['full disk', 'full'],
  ])('after a %s at each step', async (_, fault) => {
    const { roots, stderr } = aftermaths({ root: await prepared(earlier), ...change, fault });
    const outcomes = new Set();
    for (const root of roots) outcomes.add(await expectRecovery(root, [earlier, NEW]));
    expect(outcomes.size).toBe(2);
    const messages = stderr.match(/^There is no room to write .*Free some space/gm) ?? [];
    expect(messages).toHaveLength(fault === 'full' ? roots.length : 0);
  });
});

const isNew = (root: string) => isDeepStrictEqual(result(root), NEW);

test('SIGKILL just before the decisive rename leaves the earlier result, and just after it the new', async () => {
  const { roots } = aftermaths({ root: await prepared(OLD), ...change, fault: 'copy' });
  const decisive = roots.findIndex(isNew);
  for (const [step, expected] of [OLD, NEW].entries()) {
    const root = await prepared(OLD);
    expect(run({ root, ...change, fault: 'kill', at: decisive + step }).signal).toBe('SIGKILL');
    expect(leftovers(root)).toContain('summary.json');
    await expectRecovery(root, [expected]);
  }
});

test('a second stop, while undoing or finishing the first commit, changes nothing', async () => {
  const { roots } = aftermaths({ root: await prepared(OLD), ...change, fault: 'copy' });
  const decisive = roots.findIndex(isNew);
  for (const [step, expected] of [OLD, NEW].entries()) {
    for (const root of aftermaths({ root: roots[decisive - 1 + step], fault: 'copy' }).roots) {
      await expectRecovery(root, [expected]);
    }
  }
});

test('with no links, a reader sees past a half-done commit and the next command finishes it', async () => {
  const { roots } = aftermaths({ root: await prepared(OLD), ...change, fault: 'copy', links: false });
  const root = roots.find((root) => visible(root)['summary.json'] === 'new') as string;
  expect(visible(root)['plan.csv']).toBeUndefined();
  const view = await readResultFolder(root);
  expect(decode(await view.read('plan.csv'))).toBe('new');
  expect(await view.read('samples.npy')).toBeUndefined();
  await reopen(root);
  expect(visible(root)).toEqual(NEW);
});

test('a write that the system cuts short leaves the earlier result and no scratch file', async () => {
  const root = await prepared(OLD);
  const job = JSON.stringify({ root, files: { ...NEW, 'mean.npy': 'x'.repeat(20_000) } });
  const limited = spawnSync('sh', ['-c', 'ulimit -f 8 && exec "$@"', 'sh', process.execPath, writer, job]);
  expect(String(limited.stderr)).toMatch(/no room to write .*EFBIG/);
  expect(visible(root)).toEqual(OLD);
  expect(leftovers(root)).toEqual([]);
});

describe('the lock', () => {
  async function holder(root: string, wrapper: string[] = []) {
    const [command, ...args] = [...wrapper, process.execPath, writer, JSON.stringify({ root, hold: true })];
    const child = spawn(command, args);
    onTestFinished(() => void child.kill('SIGKILL'));
    const [output] = await Promise.race([once(child.stdout, 'data'), once(child, 'close')]);
    return { child, pid: Buffer.isBuffer(output) ? Number(String(output)) : undefined };
  }

  async function ownClaim(root: string) {
    const folder = await openResultFolder(root, 'create');
    const [claim] = readdirSync(join(root, '.lapilli-work'));
    await folder.close();
    return claim.split('-');
  }

  test('refuses a second command, until the first is killed; its progress survives', async () => {
    const root = await prepared(OLD);
    const { child, pid } = await holder(root);
    await expect(openResultFolder(root, 'amend')).rejects.toThrow(`in use by another lapilli command (process ${pid})`);
    child.kill('SIGKILL');
    await once(child, 'exit');
    const folder = await openResultFolder(root, 'amend');
    expect(decode(await folder.progress.read('steps'))).toBe('17');
    await folder.progress.clear();
    await folder.close();
    expect(visible(root)).toEqual(OLD);
    expect(leftovers(root)).toEqual([]);
  });

  test('does not come along with a copy of the folder', async () => {
    const root = await prepared(OLD);
    await holder(root);
    cpSync(root, `${root}-copy`, { recursive: true });
    await writeResult(`${root}-copy`, { 'summary.json': 'copy' }, 'amend');
    expect(visible(`${root}-copy`)['summary.json']).toBe('copy');
  });

  test.runIf(process.platform === 'linux')('is not held by a zombie', async () => {
    const root = await prepared(OLD);
    const { pid } = await holder(root, ['sh', '-c', 'exec 3<&0; "$@" <&3 & exec sleep 60', 'sh']);
    process.kill(pid as number, 'SIGKILL');
    await vi.waitFor(() => expect(readFileSync(`/proc/${pid}/stat`, 'utf8')).toMatch(/\) Z /), 10_000);
    await reopen(root);
  });

  test.runIf(process.platform === 'linux')('is not held by a later process with the same id', async () => {
    const root = await prepared(OLD);
    const claim = await ownClaim(root);
    place(root, { [`.lapilli-work/${claim.with(4, '1').join('-')}`]: '' });
    await reopen(root);
    expect(leftovers(root)).toEqual([]);
  });

  test('from another machine holds while its heartbeat is recent', async () => {
    const root = await prepared(OLD);
    const name = `.lapilli-work/${(await ownClaim(root)).with(2, '1').join('-')}`;
    place(root, { [name]: '' });
    await expect(reopen(root)).rejects.toThrow(/another machine or container/);
    utimesSync(join(root, name), 0, Date.now() / 1000 - 120);
    await reopen(root);
  });

  test('once lost, stops the commit', async () => {
    const root = await prepared(OLD);
    const folder = await openResultFolder(root, 'create');
    rmSync(join(root, '.lapilli-work'), { recursive: true });
    await folder.write('summary.json', 'late');
    await expect(folder.commit()).rejects.toThrow(/taken over/);
    await folder.close();
    expect(visible(root)).toEqual(OLD);
  });

  test("goes to exactly one of several racers, even over a dead process's claim", async () => {
    for (let round = 0; round < 2; round++) {
      const root = await prepared(OLD);
      expect(run({ root, ...change, fault: 'kill', at: 4 }).signal).toBe('SIGKILL');
      const racers = await Promise.all([1, 2, 3, 4].map(() => holder(root)));
      expect(racers.filter(({ pid }) => pid)).toHaveLength(1);
    }
  });
});
