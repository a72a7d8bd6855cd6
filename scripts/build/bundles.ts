import { chmodSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { type BuildOptions, build } from 'esbuild';
import { readPackage } from '../files.ts';
import { ROOT } from '../generate/output.ts';

const SHEBANG = '#!/usr/bin/env node\n';
/** Bundled CommonJS packages call `require` for Node's own modules. */
const REQUIRE = "import { createRequire as $require } from 'node:module'; const require = $require(import.meta.url);";

/**
 * Small libraries are bundled, because opening their hundreds of files would dominate start-up. What package.json
 * lists under `dependencies` stays outside: the native Dawn, and large libraries that load on demand.
 */
function bundle(outdir: string, options: BuildOptions): Promise<unknown> {
  return build({
    absWorkingDir: ROOT,
    outdir,
    bundle: true,
    splitting: true,
    format: 'esm',
    target: 'es2022',
    external: Object.keys(readPackage(ROOT).dependencies ?? {}),
    legalComments: 'none',
    logLevel: 'silent',
    ...options,
  });
}

const FOR_NODE: BuildOptions = { platform: 'node', mainFields: ['module', 'main'], banner: { js: REQUIRE } };

export async function buildBundles(outdir: string): Promise<void> {
  await Promise.all([
    bundle(outdir, { entryPoints: { index: 'src/index.ts' }, platform: 'browser', chunkNames: 'browser-[hash]' }),
    bundle(outdir, { ...FOR_NODE, entryPoints: { node: 'src/node.ts' }, chunkNames: '[name]-[hash]' }),
    // A job needs most of the command, and one file opens sooner than sixty. What it imports late still runs late.
    bundle(outdir, { ...FOR_NODE, entryPoints: { cli: 'src/cli/main.ts' }, splitting: false }),
  ]);
  const command = join(outdir, 'cli.js');
  writeFileSync(command, SHEBANG + readFileSync(command, 'utf8').replace(/^#!.*\n/, ''));
  chmodSync(command, 0o755);
}
