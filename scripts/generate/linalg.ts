import { compileToBase64 } from './assemblyscript.ts';
import { generated } from './output.ts';

export async function generateLinalg(): Promise<void> {
  await generated(
    'linalg.ts',
    ['wasm/linalg', 'scripts/generate/linalg.ts', 'scripts/generate/assemblyscript.ts'],
    async () => `export const LINALG_WASM: string = '${await compileToBase64('wasm/linalg/index.ts')}';\n`,
  );
}
