import {
  existsSync,
  lstatSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { onTestFinished } from 'vitest';
import { openResultFolder } from '../../src/node/result-folder.ts';

export type Files = Record<string, string>;

export const encode = (text: string) => new TextEncoder().encode(text);
export const decode = (bytes?: Uint8Array) => bytes && new TextDecoder().decode(bytes);

export function temporaryFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'lapilli-folder-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export function place(root: string, files: Files) {
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(root, name)), { recursive: true });
    writeFileSync(join(root, name), text);
  }
}

export async function writeResult(root: string, files: Files, mode: 'create' | 'amend' = 'create') {
  const folder = await openResultFolder(root, mode);
  try {
    for (const [name, text] of Object.entries(files)) await folder.write(name, text);
    return await folder.commit();
  } finally {
    await folder.close();
  }
}

/** What a script that knows nothing of Lapilli reads. */
export function visible(root: string, prefix = ''): Files {
  const files: Files = {};
  for (const entry of existsSync(root) ? readdirSync(root) : []) {
    const path = join(root, entry);
    if (entry.startsWith('.') || !existsSync(path)) continue;
    if (lstatSync(path).isDirectory()) Object.assign(files, visible(path, `${prefix}${entry}/`));
    else files[prefix + entry] = readFileSync(path, 'utf8');
  }
  return files;
}

/** Links and hidden files, other than the marker. */
export function leftovers(root: string) {
  return (existsSync(root) ? (readdirSync(root, { recursive: true }) as string[]) : []).filter(
    (name) =>
      lstatSync(join(root, name)).isSymbolicLink() || (/(^|\/)\./.test(name) && name !== '.lapilli-result.json'),
  );
}
