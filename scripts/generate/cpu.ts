import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { compileToBase64 } from './assemblyscript.ts';
import { unrolledKernels } from './cpu-kernels.ts';
import { generated, ROOT } from './output.ts';

/** a · b + c and c − a · b. The draft of relaxed SIMD, which Node 20 implements, takes the addend first. */
const MULTIPLY_ADD = {
  fused: ['f32x4.relaxed_madd(a, b, c)', 'f32x4.relaxed_nmadd(a, b, c)'],
  fusedDraft: ['f32x4.relaxed_madd(c, a, b)', 'f32x4.relaxed_nmadd(c, a, b)'],
  plain: ['f32x4.add(f32x4.mul(a, b), c)', 'f32x4.sub(c, f32x4.mul(a, b))'],
};

/** The decorator is not TypeScript, so the linter would reject it in the file. */
function inlined(path: string): Record<string, string> {
  return { [path]: readFileSync(join(ROOT, path), 'utf8').replace(/^(export )?function/gm, '@inline $&') };
}

function compileVariant([madd, nmadd]: readonly string[]): Promise<string> {
  return compileToBase64('wasm/cpu/index.ts', {
    flags: madd.includes('relaxed') ? ['--enable', 'relaxed-simd'] : [],
    virtualFiles: {
      'wasm/cpu/unrolled.ts': unrolledKernels(),
      ...inlined('wasm/cpu/math.ts'),
      ...inlined('wasm/cpu/lanes.ts'),
      'wasm/cpu/multiply-add.ts': `
        @inline export function madd(a: v128, b: v128, c: v128): v128 { return ${madd}; }
        @inline export function nmadd(a: v128, b: v128, c: v128): v128 { return ${nmadd}; }`,
    },
  });
}

export async function generateCpu(): Promise<void> {
  const scripts = ['cpu', 'cpu-kernels', 'cpu-passes', 'unrolling', 'assemblyscript'].map(
    (name) => `scripts/generate/${name}.ts`,
  );
  await generated(
    'cpu-modules.ts',
    ['wasm/cpu', 'src/device/fft/butterfly.ts', 'src/device/cpu/layout.ts', ...scripts],
    async () => {
      const modules: Record<string, string> = {};
      for (const [name, variant] of Object.entries(MULTIPLY_ADD)) modules[name] = await compileVariant(variant);
      return `export const CPU_MODULES: Record<'fused' | 'fusedDraft' | 'plain', string> = ${JSON.stringify(modules)};\n`;
    },
  );
}
