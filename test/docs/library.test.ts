import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import * as library from '../../src/node.ts';
import { builtCommand } from '../support/build.ts';

const ROOT = join(import.meta.dirname, '../..');

/** Runs a page's JavaScript as one program that has the package installed, and which must exit by itself. */
async function runPage(page) {
  await builtCommand();
  const folder = mkdtempSync(join(tmpdir(), 'lapilli-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  mkdirSync(join(folder, 'node_modules'));
  symlinkSync(ROOT, join(folder, 'node_modules/lapilli'), 'junction');
  const blocks = [...readFileSync(join(ROOT, page), 'utf8').matchAll(/```js\n(.*?)```/gs)];
  writeFileSync(join(folder, 'page.mjs'), blocks.map(([, code]) => code).join('\n'));
  return execFileSync(process.execPath, ['page.mjs'], { cwd: folder, encoding: 'utf8', timeout: 120_000 });
}

it("runs the library page's examples", async () => {
  const output = await runPage('docs/library.md');
  expect(output).toMatch(/holds about 0\.\d+ km³/);
  expect(output).toContain('Reopened 8 observations.');
  expect(output).not.toContain('NaN');
});

it('documents everything that the library exports', () => {
  const pages = readdirSync(join(ROOT, 'docs')).filter((name) => name.endsWith('.md'));
  const text = pages.map((name) => readFileSync(join(ROOT, 'docs', name), 'utf8')).join('\n');
  expect(Object.keys(library).filter((name) => !new RegExp(`\\b${name}\\b`).test(text))).toEqual([]);
});
