/** Brings dist/ up to date. A part is rebuilt only if the sources' content changed, and is swapped in file by file. */
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { buildWeb } from '../build-web.ts';
import { listFiles } from '../files.ts';
import { generateAll } from '../generate/all.ts';
import { ROOT } from '../generate/output.ts';
import { buildBundles } from './bundles.ts';
import { buildDeclarations } from './declarations.ts';
import { buildNotices } from './notices.ts';

export const DIST: string = join(ROOT, 'dist');
const STAMPS = join(DIST, '.build');
const INPUTS = ['src', 'bench', 'scripts', 'package.json', 'package-lock.json', 'tsconfig.json', 'tsconfig.build.json'];
const ENTRY = /(^|\/)(index|node|cli|main|worker|benchmark(-worker)?)\.(js|html)$/;

const PARTS = {
  bundles: buildBundles,
  types: buildDeclarations,
  web: (outdir: string): Promise<void> => buildWeb(join(outdir, 'web')),
  notices: buildNotices,
};
export type Part = keyof typeof PARTS;

function hashInputs(): string {
  const hash = createHash('sha256');
  for (const file of listFiles(ROOT, ...INPUTS)) hash.update(`${file}\0`).update(readFileSync(join(ROOT, file)));
  return hash.digest('hex');
}

async function buildPart(part: Part, hash: string): Promise<void> {
  const stamp = join(STAMPS, `${part}.json`);
  const readStamp = (): { hash?: string; files: string[] } =>
    existsSync(stamp) ? JSON.parse(readFileSync(stamp, 'utf8')) : { files: [] };
  const last = readStamp();
  if (last.hash === hash && last.files.every((file) => existsSync(join(DIST, file)))) return;

  mkdirSync(STAMPS, { recursive: true });
  const draft = mkdtempSync(join(STAMPS, `${part}-`));
  try {
    await PARTS[part](draft);
    // Entries go last, so that a process starting meanwhile finds every chunk that its entry names.
    const files = listFiles(draft, '.').sort((a, b) => Number(ENTRY.test(a)) - Number(ENTRY.test(b)));
    for (const file of files) {
      mkdirSync(dirname(join(DIST, file)), { recursive: true });
      renameSync(join(draft, file), join(DIST, file));
    }
    for (const file of readStamp().files) if (!files.includes(file)) rmSync(join(DIST, file), { force: true });
    writeFileSync(join(draft, 'stamp'), JSON.stringify({ hash, files }));
    renameSync(join(draft, 'stamp'), stamp);
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
}

/** With no parts named, builds them all. */
export async function buildPackage(...parts: Part[]): Promise<void> {
  await generateAll();
  const hash = hashInputs();
  const chosen = parts.length > 0 ? parts : (Object.keys(PARTS) as Part[]);
  const results = await Promise.allSettled(chosen.map((part) => buildPart(part, hash)));
  for (const result of results) if (result.status === 'rejected') throw result.reason;
}
