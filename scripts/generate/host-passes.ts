/** Writes the float64 passes of src/device/fft/host-transform.ts, from the butterflies that the devices use. */
import { butterfly, infixArithmetic, inParts } from '../../src/device/fft/butterfly.ts';
import { generated } from './output.ts';

function pass(radix: number): string {
  const body: string[] = [];
  const value = (expression: string): string => `t${body.push(`const t${body.length + 1} = ${expression};`)}`;
  const inputs = Array.from({ length: radix }, (_, j) => {
    const [re, im] = [0, 1].map((part) => value(`data[from + ${j} * run + ${part}]`));
    if (j === 0) return { re, im };
    const [cos, sin] = [0, 1].map((part) => value(`turns[${2 * j + part}]`));
    return { re: value(`${cos} * ${re} - ${sin} * ${im}`), im: value(`${cos} * ${im} + ${sin} * ${re}`) };
  });
  for (const [k, { re, im }] of butterfly(inParts(infixArithmetic(value)), inputs).entries())
    body.push(`out[to + ${k} * gap] = ${re}; out[to + ${k} * gap + 1] = ${im};`);
  return `  ${radix}: (out, to, gap, data, from, run, turns) => {
    for (const end = from + run; from < end; from += 2, to += 2) { ${body.join(' ')} }
  },`;
}

export async function generateHostPasses(): Promise<void> {
  await generated(
    'host-passes.ts',
    ['src/device/fft/butterfly.ts', 'scripts/generate/host-passes.ts'],
    () => `type Pass = (out: Float64Array, to: number, gap: number, data: Float64Array, from: number, run: number, turns: Float64Array) => void;
export const HOST_PASSES: Record<number, Pass> = {
${[2, 3, 4, 5, 6, 7].map(pass).join('\n')}
};
`,
  );
}
