import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from './output.ts';

export interface CompileOptions {
  readonly flags?: readonly string[];
  /** Sources that exist only at build time, by their path from the project's root. */
  readonly virtualFiles?: Readonly<Record<string, string>>;
}

/** Compiles an AssemblyScript entry to a module that imports `env.memory` and has no runtime. Returns base64. */
export async function compileToBase64(
  entry: string,
  { flags = [], virtualFiles = {} }: CompileOptions = {},
): Promise<string> {
  const asc = await import('assemblyscript/asc');
  let binary: Uint8Array | undefined;
  const common = '-O3 --noAssert --runtime stub --use abort= --importMemory --enable simd --outFile module.wasm';
  const { error, stderr } = await asc.main([entry, ...common.split(' '), ...flags], {
    readFile: (name: string): string | null => {
      try {
        return virtualFiles[name.replace(/^\.\//, '')] ?? readFileSync(join(ROOT, name), 'utf8');
      } catch {
        return null;
      }
    },
    writeFile: (name: string, contents: Uint8Array | string): void => {
      if (name.endsWith('.wasm')) binary = contents as Uint8Array;
    },
  });
  if (error || !binary) throw new Error(`${entry} does not compile:\n${stderr.toString()}`);
  return Buffer.from(binary).toString('base64');
}
