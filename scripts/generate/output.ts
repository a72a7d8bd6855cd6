import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const ROOT: string = fileURLToPath(new URL('../..', import.meta.url));

function filesUnder(path: string): string[] {
  if (!statSync(path).isDirectory()) return [path];
  return readdirSync(path)
    .sort()
    .flatMap((name) => filesUnder(join(path, name)));
}

/** Writes src/generated/`name`, unless it was already made from the same `inputs` (files or folders). */
export async function generated(
  name: string,
  inputs: readonly string[],
  make: () => string | Promise<string>,
): Promise<void> {
  const hash = createHash('sha256');
  for (const file of [...inputs, 'package-lock.json']
    .map((input) => join(ROOT, input))
    .filter(existsSync)
    .flatMap(filesUnder)) {
    hash.update(readFileSync(file));
  }
  const header = `// Generated from ${inputs.join(', ')} (${hash.digest('hex').slice(0, 16)}). Do not edit.\n`;
  const path = join(ROOT, 'src/generated', name);
  if (existsSync(path) && readFileSync(path, 'utf8').startsWith(header)) return;
  mkdirSync(join(ROOT, 'src/generated'), { recursive: true });
  const draft = `${path}.${process.pid}`;
  writeFileSync(draft, header + (await make()));
  renameSync(draft, path);
}
