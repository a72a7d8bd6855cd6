/**
 * Declarations of the public API alone. The compiler declares every export of every file, and those that users cannot
 * reach would make them install the types of WebGPU, Node and the bundled libraries. So only what the entries lead to
 * is kept. The compiler starts each statement at the margin, which makes them easy to tell apart.
 */
import { execFile } from 'node:child_process';
import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join, posix } from 'node:path';
import { promisify } from 'node:util';
import { ROOT } from '../generate/output.ts';

const ENTRIES = ['index.d.ts', 'node.d.ts'];
const EVERYTHING = '*';
const DECLARATION = /^(?:export )?(?:declare )?(?:abstract )?(?:class|interface|type|function|const|let|enum) ([\w$]+)/;
const STATEMENT_START = /^(?:\/\*\*(?:(?!\*\/)[\s\S])*\*\/\n)*(?:import|export|declare|interface|type) /gm;
/** Such a parameter shows the implementation, and may name an internal member. It is named after its type instead. */
const DESTRUCTURED = /(?<=\(|, )\{ [\w$, ]+ \}(\??: )([A-Z])(\w*)/g;
const LINK = /^(import|export) (?:type )?(?:\{(.*)\}|\*) from ['"](.+)['"];/;
const INLINE_IMPORT = /import\(['"](\..+?)['"]\)\.([\w$]+)/g;

interface Statement {
  readonly text: string;
  /** The text with no comments. */
  readonly code: string;
}

interface Module {
  readonly statements: readonly Statement[];
  readonly wanted: Set<string>;
}

function parse(source: string): Statement[] {
  const starts = [...source.matchAll(STATEMENT_START)].map(({ index }) => index);
  const texts = starts.map((start, i) => source.slice(start, starts[i + 1]));
  return texts.map((text) => ({ text, code: text.replace(/\/\*[\s\S]*?\*\/\n?/g, '') }));
}

/** Each specifier of an import or export list: its text, its name over there, and its name here. */
function specifiers(list: string): { text: string; remote: string; local: string }[] {
  return [...list.matchAll(/(?:type )?([\w$]+)(?: as ([\w$]+))?/g)].map(([text, remote, local]) => ({
    text,
    remote,
    local: local ?? remote,
  }));
}

function reachable(folder: string): Map<string, Module> {
  const modules = new Map<string, Module>();
  const want = (file: string, name: string): void => {
    const module = modules.get(file) ?? {
      statements: parse(readFileSync(join(folder, file), 'utf8')),
      wanted: new Set(),
    };
    modules.set(file, module);
    if (module.wanted.has(name)) return;
    module.wanted.add(name);
    const follow = (from: string, remote: string): void => {
      if (from.startsWith('.')) want(posix.join(posix.dirname(file), from).replace(/\.[jt]s$/, '.d.ts'), remote);
    };
    for (const { code } of module.statements) {
      const all = name === EVERYTHING && code.startsWith('export');
      const [, keyword, list, from] = LINK.exec(code) ?? [];
      const declared = DECLARATION.exec(code)?.[1];
      if (keyword && list === undefined) follow(from, name);
      else if (keyword) {
        for (const { local, remote } of specifiers(list)) {
          if (all) want(file, local);
          else if (local === name) follow(from, remote);
        }
      } else if (declared && all) want(file, declared);
      else if (declared === name) {
        for (const [, target, remote] of code.matchAll(INLINE_IMPORT)) follow(target, remote);
        for (const word of code.replace(/[\w$]+\??:/g, '').match(/[\w$]+/g) ?? []) want(file, word);
      }
    }
  };
  for (const entry of ENTRIES) want(entry, EVERYTHING);
  return modules;
}

function print({ statements, wanted }: Module): string {
  const kept = statements.map(({ text, code }) => {
    const [, keyword, list] = LINK.exec(code) ?? [];
    if (!keyword) return wanted.has(DECLARATION.exec(code)?.[1] ?? '') ? text : '';
    if (list === undefined) return code;
    const used = specifiers(list).filter(({ local }) => wanted.has(local));
    return used.length > 0 ? code.replace(list, ` ${used.map((specifier) => specifier.text).join(', ')} `) : '';
  });
  const text = kept
    .join('')
    .replace(DESTRUCTURED, (_, colon, first, rest) => first.toLowerCase() + rest + colon + first + rest);
  return `${text.replace(/(['"]\.[^'"\n]+)\.ts(['"])/g, '$1.js$2')}export {};\n`;
}

export async function buildDeclarations(outdir: string): Promise<void> {
  const raw = join(outdir, 'raw');
  const compiler = join(ROOT, 'node_modules/typescript/bin/tsc');
  await promisify(execFile)(process.execPath, [compiler, '-p', 'tsconfig.build.json', '--outDir', raw], {
    cwd: ROOT,
  }).catch((error) => {
    throw new Error(`The declarations could not be built.\n${error.stdout}${error.stderr}`);
  });
  for (const [file, module] of reachable(raw)) {
    const path = join(outdir, 'types', file);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, print(module));
  }
  rmSync(raw, { recursive: true });
}
