/**
 * Turns each shaders/NAME.wgsl into a function `NAMEShader` that applies the wgsl-preprocessor tag to it.
 * A line `// @param name: type` declares an option. Templates may call `repeat`, and each other.
 */
import { readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { generated, ROOT } from './output.ts';

const PRELUDE = `import { wgsl } from 'wgsl-preprocessor/wgsl-preprocessor.js';

function repeat(count: number, make: (index: number) => string, separator = '\\n'): string {
  return Array.from({ length: count }, (_, index) => make(index)).join(separator);
}
`;

function shaderFunction(file: string): string {
  const text = readFileSync(join(ROOT, 'shaders', file), 'utf8');
  const name = basename(file, '.wgsl').replace(/-(.)/g, (_, letter: string) => letter.toUpperCase());
  const options = [...text.matchAll(/^\/\/ @param (\w+): (.+?)(?: — .*)?\r?$/gm)];
  const names = options.map(([, option]) => option).join(', ');
  const types = options.map(([, option, type]) => `readonly ${option}: ${type}`).join('; ');
  const body = text.replace(/^\s*\/\/.*\r?\n/gm, '');
  const parameter = options.length > 0 ? `{ ${names} }: { ${types} }` : '';
  return `export function ${name}Shader(${parameter}): string {\n  return wgsl\`${body}\`;\n}\n`;
}

export async function generateShaders(): Promise<void> {
  await generated('shaders.ts', ['shaders', 'scripts/generate/shaders.ts'], () =>
    [
      PRELUDE,
      ...readdirSync(join(ROOT, 'shaders'))
        .filter((file) => file.endsWith('.wgsl'))
        .sort()
        .map(shaderFunction),
    ].join('\n'),
  );
}
