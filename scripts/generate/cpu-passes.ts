/**
 * Writes the passes of the CPU's FFT, as src/device/fft/factors.ts describes them. An element is a real and an
 * imaginary vector.
 *
 * There are fifteen registers, and V8 computes each value just before the store that needs it. So values are loaded
 * only when needed, and outputs that share their terms are stored together. That spares many spills.
 */
import { LARGEST_RADIX, PASS_KINDS, type PassKind, passKey } from '../../src/device/cpu/layout.ts';
import { type Arithmetic, butterfly, inParts } from '../../src/device/fft/butterfly.ts';
import { dispatcher, range } from './unrolling.ts';

/** Statements that are written out only once something uses them. */
class Body {
  readonly lines: string[] = [];
  private readonly unwritten = new Map<string, string>();
  private count = 0;

  /** Names sort in the order of their making. */
  name(expression: string): string {
    const name = `t${1000 + this.count++}`;
    this.unwritten.set(name, expression);
    return name;
  }

  /** Writes out all that `code` depends on. */
  need(code: string): void {
    for (const name of code.match(/\bt\d+/g) ?? []) {
      const expression = this.unwritten.get(name);
      if (expression === undefined) continue;
      this.unwritten.delete(name);
      this.write(`const ${name} = ${expression};`);
    }
  }

  write(statement: string): void {
    this.need(statement);
    this.lines.push(statement);
  }
}

/** The factors that it uses are listed in `constants`, and named c0, c1 and so on. */
function vectorArithmetic(body: Body, constants: number[]): Arithmetic {
  const constant = (factor: number): string => {
    if (!constants.includes(Math.fround(factor))) constants.push(Math.fround(factor));
    return `c${constants.indexOf(Math.fround(factor))}`;
  };
  return {
    add: (a, b) => body.name(`f32x4.add(${a}, ${b})`),
    subtract: (a, b) => body.name(`f32x4.sub(${a}, ${b})`),
    scale: (a, factor) => body.name(`f32x4.mul(${a}, ${constant(factor)})`),
    scaleAdd: (a, factor, b) =>
      body.name(`${factor < 0 ? 'nmadd' : 'madd'}(${a}, ${constant(Math.abs(factor))}, ${b})`),
  };
}

/** The statements of one butterfly, whose first input is at `at`. */
function oneButterfly(radix: number, kind: PassKind, constants: number[]): string {
  const body = new Body();
  const place = (k: number, part: number): string =>
    kind === 'last' ? `at, ${32 * k + 16 * part}` : `at + ${k} * gap, ${16 * part}`;
  const loads = range(radix).map((k) => [0, 1].map((part) => body.name(`v128.load(${place(k, part)})`)));
  const inputs = loads.map(([re, im]) => ({ re, im }));
  const stores = butterfly(inParts(vectorArithmetic(body, constants)), inputs).flatMap(({ re, im }, k) => {
    const address = kind === 'last' ? body.name(`to + load<u32>(table, ${4 * k})`) : `at + ${k} * gap`;
    const isTurned = kind === 'twiddled' && k > 0;
    const [cos, sin] = [0, 16].map((offset) => body.name(`v128.load(table, ${32 * (k - 1) + offset})`));
    const parts = isTurned
      ? [`madd(${re}, ${cos}, f32x4.mul(${im}, ${sin}))`, `nmadd(${re}, ${sin}, f32x4.mul(${im}, ${cos}))`]
      : [re, im];
    return parts.map((value, part) => ({
      rank: isTurned ? [re, im].sort()[0] : value,
      overwritten: kind === 'last' ? '' : loads[k][part],
      statement: `v128.store(${address}, ${value}, ${16 * part});`,
    }));
  });
  for (const { overwritten, statement } of stores.sort((a, b) => a.rank.localeCompare(b.rank))) {
    body.need(statement + overwritten);
    body.write(statement);
  }
  return body.lines.join('\n');
}

/** `tables` has the twiddles of a twiddled pass, and for the last one each output's byte offset from `to`. */
function fftPass(radix: number, kind: PassKind): string {
  const name = `pass${passKey(kind, radix)}`;
  const constants: number[] = [];
  const body = oneButterfly(radix, kind, constants);
  const loop =
    kind === 'last'
      ? `for (let at = data, table = tables; at < end; at += ${32 * radix}, table += ${4 * radix}) { ${body} }`
      : `for (; data < end; data += ${radix} * gap) {
          for (let at = data, table = tables, last = data + gap; at < last; at += 32, table += ${32 * (radix - 1)}) { ${body} }
        }`;
  // V8 rebuilds a vector literal from integers at each use, which costs more than loading it.
  return `const ${name}Factors = memory.data<f32>([${constants.join()}]);
    function ${name}(data: usize, end: usize, gap: usize, tables: usize, to: usize): void {
      ${constants.map((_, i) => `const c${i} = v128.load32_splat(${name}Factors, ${4 * i});`).join('\n')}
      ${loop}
    }`;
}

export function fftPasses(): string {
  const passes = PASS_KINDS.flatMap((kind) => range(LARGEST_RADIX, 1).map((radix) => [radix, kind] as const));
  const keys = passes.map(([radix, kind]) => passKey(kind, radix));
  return [
    ...passes.map(([radix, kind]) => fftPass(radix, kind)),
    dispatcher('runPass', 'pass', keys, ['data', 'end', 'gap', 'tables', 'to']),
  ].join('\n');
}
