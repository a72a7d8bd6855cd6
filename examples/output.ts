import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';

export function outputFolder(): string {
  if (process.argv.length === 3) return process.argv[2];
  console.error('Give one argument: the folder for the figures.');
  process.exit(2);
}

export async function save(folder: string, files: Record<string, string>): Promise<void> {
  await mkdir(folder, { recursive: true });
  for (const [name, text] of Object.entries(files)) await writeFile(join(folder, name), text);
  console.log(`Wrote ${Object.keys(files).join(', ')} in ${folder}`);
}
