/**
 * The software adapters that run the WGSL where there is no GPU.
 * As a command, `tsx scripts/adapters.ts NAME -- COMMAND...` runs COMMAND on one of them.
 */
import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { brotliDecompressSync } from 'node:zlib';
import { ROOT } from './generate/output.ts';

const ADAPTER_NAMES = ['swiftshader', 'llvmpipe'] as const;
export type AdapterName = (typeof ADAPTER_NAMES)[number];

export function adapterName(name: string | undefined): AdapterName {
  const known = ADAPTER_NAMES.find((candidate) => candidate === name);
  if (!known) throw new Error(`"${name}" is not a software adapter. Use ${ADAPTER_NAMES.join(' or ')}.`);
  return known;
}

/** Where Debian's Chromium keeps its SwiftShader and Vulkan loader. */
const INSTALLED = '/usr/lib/chromium';
const MANIFEST = 'vk_swiftshader_icd.json';

/**
 * The copy from npm, which lets the tests run on a machine that has only Node.
 * The folder appears whole or not at all, so processes may race to make it.
 */
function unpackSwiftShader(): string {
  const archive = join(ROOT, 'node_modules/@sparticuz/chromium/bin/swiftshader.tar.br');
  const folder = join(ROOT, `node_modules/.cache/swiftshader-${statSync(archive).size}`);
  if (existsSync(folder)) return folder;
  mkdirSync(dirname(folder), { recursive: true });
  const draft = mkdtempSync(`${folder}-`);
  try {
    const tar = spawnSync('tar', ['-xf', '-', '-C', draft], { input: brotliDecompressSync(readFileSync(archive)) });
    if (tar.status !== 0) throw new Error(`tar could not unpack SwiftShader: ${tar.error?.message ?? tar.stderr}`);
    renameSync(draft, folder);
  } catch (error) {
    if (!existsSync(folder)) throw error;
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
  return folder;
}

/** The variables that a process must start with for Dawn to find the adapter. */
export async function adapterEnvironment(name: AdapterName): Promise<Record<string, string>> {
  if (name === 'llvmpipe') return { LAPILLI_DAWN_BACKEND: 'opengles', LIBGL_ALWAYS_SOFTWARE: '1' };
  const folder = existsSync(join(INSTALLED, MANIFEST)) ? INSTALLED : unpackSwiftShader();
  return {
    LAPILLI_DAWN_BACKEND: 'vulkan',
    VK_ICD_FILENAMES: join(folder, MANIFEST),
    LD_LIBRARY_PATH: [folder, process.env.LD_LIBRARY_PATH].filter(Boolean).join(delimiter),
    // Without this, Wayland's library prints an error each time that it is asked for a display.
    XDG_RUNTIME_DIR: process.env.XDG_RUNTIME_DIR ?? tmpdir(),
  };
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const [name, command, ...rest] = process.argv.slice(2).filter((word, index) => index !== 1 || word !== '--');
  if (!command) {
    console.error(`Usage: tsx scripts/adapters.ts ${ADAPTER_NAMES.join('|')} -- COMMAND...`);
    process.exit(2);
  }
  const env = { ...process.env, ...(await adapterEnvironment(adapterName(name))), LAPILLI_ADAPTER: name };
  const { status, error } = spawnSync(command, rest, { env, stdio: 'inherit' });
  if (error) console.error(`Could not run ${command}: ${error.message}`);
  process.exit(status ?? 1);
}
