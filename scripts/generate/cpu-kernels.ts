/** Writes the unrolled AssemblyScript of the CPU device: register tiles and FFT passes. */
import { COMBINE_ROWS, LARGEST_RADIX, TILE } from '../../src/device/cpu/layout.ts';
import { type Arithmetic, butterfly, type Complex, inParts } from '../../src/device/fft/butterfly.ts';

const PITCH = 4 * TILE;
const DOT_TILE = [4, 2] as const;

function range(count: number, from = 0): number[] {
  return Array.from({ length: count }, (_, i) => from + i);
}

function grid(rows: number, columns: number, line: (i: number, j: number) => string): string {
  return range(rows)
    .flatMap((i) => range(columns).map((j) => line(i, j)))
    .join('\n');
}

interface Operand {
  readonly count: number;
  load(index: number): string;
  readonly step: number | string;
}

function zeros(rows: number, columns: number): string {
  return grid(rows, columns, (i, j) => `let sum${i}${j} = f32x4.splat(0);`);
}

/** sum[i][j] += a[i] · b[j] for each step of the pointers a and b, until b is at `end`. There is at least one. */
function addOuterProducts(a: Operand, b: Operand, end: string): string {
  return `do {
      ${grid(a.count, 1, (i) => `const a${i} = ${a.load(i)};`)}
      ${grid(b.count, 1, (j) => `const b${j} = ${b.load(j)};`)}
      ${grid(a.count, b.count, (i, j) => `sum${i}${j} = madd(a${i}, b${j}, sum${i}${j});`)}
      a += ${a.step};
      b += ${b.step};
    } while (b != ${end});`;
}

/** The sums over `depth` steps, held in registers. */
function outerProducts(a: Operand, b: Operand): string {
  return `${zeros(a.count, b.count)} const end = b + depth * ${b.step}; ${addOuterProducts(a, b, 'end')}`;
}

function dotTile(rows: number, columns: number): string {
  const operand = (name: string, count: number): Operand => ({
    count,
    step: 16,
    load: (i) => `v128.load(${name}, ${i * PITCH})`,
  });
  return `function dot${rows}${columns}(a: usize, b: usize, out: usize, outPitch: usize): void {
    const depth: usize = ${TILE / 4};
    ${outerProducts(operand('a', rows), operand('b', columns))}
    ${grid(rows, 1, (i) => (columns === 1 ? `addLanesTo(out + ${i} * outPitch, sum${i}0);` : `addLanesOfBoth(out + ${i} * outPitch, sum${i}0, sum${i}1);`))}
  }`;
}

function combineStrip(rows: number): string {
  const vectors = rows > 2 ? 2 : 4;
  const weights: Operand = { count: rows, step: 4 * COMBINE_ROWS, load: (i) => `v128.load32_splat(a, ${4 * i})` };
  const inputs: Operand = { count: vectors, step: PITCH, load: (j) => `v128.load(b, ${16 * j})` };
  const store = (i: number, j: number): string =>
    `v128.store(out, f32x4.add(v128.load(out, ${i * PITCH + 16 * j}), sum${i}${j}), ${i * PITCH + 16 * j});`;
  return `function combine${rows}(out: usize, weights: usize, input: usize, depth: usize, ahead: usize, aheadStep: usize): void {
    let touched: u32 = 0;
    for (const last = input + PITCH; input < last; input += ${16 * vectors}, out += ${16 * vectors}) {
      let a = weights, b = input;
      touched += load<u8>(ahead);
      ahead += aheadStep * ${vectors};
      ${outerProducts(weights, inputs)}
      ${grid(rows, vectors, store)}
    }
    keep(touched);
  }`;
}

/** Two layers of one frequency and of its mirror image, from the layers' values at b. */
function mixTile(name: string, parameters: string, sums: (values: Operand) => string): string {
  const values: Operand = { count: 4, step: 64, load: (j) => `v128.load(b, ${16 * j})` };
  const store = (i: number, j: number): string =>
    `v128.store(${j < 2 ? 'plus' : 'minus'} + ${i} * pitch, sum${i}${j}, ${16 * (j % 2)});`;
  return `@inline export function ${name}(plus: usize, minus: usize, pitch: usize, b: usize, ${parameters}): void {
    ${sums(values)}
    ${grid(2, 4, store)}
  }`;
}

/** The first row's entries start at a + 16, and the second's one step earlier. */
function slidingTile(): string {
  const matrix: Operand = { count: 2, step: 16, load: (i) => `v128.load(a, ${16 - 16 * i})` };
  return mixTile('slidingTile', 'a: usize, depth: usize', (values) => outerProducts(matrix, values));
}

/**
 * Two rows of a packed triangle. Up to `diagonal` their entries lie along the rows, from a and from a + `gap`. From there
 * to `end` they lie side by side in the columns, from `column`, which are ever further apart.
 */
function packedTile(): string {
  const rows: Operand = { count: 2, step: 16, load: (i) => `v128.load(a + ${i} * gap)` };
  const columns: Operand = { count: 2, step: '(gap += 16)', load: (i) => `v128.load(a, ${16 * i})` };
  return mixTile(
    'packedTile',
    'a: usize, gap: usize, diagonal: usize, column: usize, end: usize',
    (values) => `${zeros(2, 4)}
      ${addOuterProducts(rows, values, 'diagonal')}
      a = column;
      if (b != end) { ${addOuterProducts(columns, values, 'end')} }`,
  );
}

/** The butterflies' inputs are a gap apart, with twiddles or without, or else side by side. */
const PASS_KINDS = ['twiddled', 'strided', 'adjacent'] as const;

/** One in-place pass, as src/device/fft/factors.ts describes it. An element is a real and an imaginary vector. */
function fftPass(name: string, radix: number, inverse: boolean, kind: (typeof PASS_KINDS)[number]): string {
  const body: string[] = [];
  const value = (expression: string): string => {
    body.push(`const t${body.length} = ${expression};`);
    return `t${body.length - 1}`;
  };
  // V8 rebuilds a vector literal from integers at each use, which costs more than loading it.
  const constants: number[] = [];
  const constant = (factor: number): string => {
    if (!constants.includes(Math.fround(factor))) constants.push(Math.fround(factor));
    return `v128.load32_splat(${name}Factors, ${4 * constants.indexOf(Math.fround(factor))})`;
  };
  const math: Arithmetic = {
    add: (a, b) => value(`f32x4.add(${a}, ${b})`),
    subtract: (a, b) => value(`f32x4.sub(${a}, ${b})`),
    scale: (a, factor) => value(`f32x4.mul(${a}, ${constant(factor)})`),
    scaleAdd: (a, factor, b) => value(`${factor < 0 ? 'nmadd' : 'madd'}(${a}, ${constant(Math.abs(factor))}, ${b})`),
  };
  const twiddle = ({ re, im }: Complex, k: number): Complex => {
    if (k === 0 || kind !== 'twiddled') return { re, im };
    const [cos, sin] = [0, 16].map((part) => value(`v128.load(twiddle, ${32 * (k - 1) + part})`));
    return {
      re: value(`madd(${re}, ${cos}, f32x4.mul(${im}, ${sin}))`),
      im: value(`nmadd(${re}, ${sin}, f32x4.mul(${im}, ${cos}))`),
    };
  };
  const place = (k: number, part: number): [string, number] =>
    kind === 'adjacent' ? ['at', 32 * k + part] : [`at + ${k} * gap`, part];
  const [re, im] = inverse ? [16, 0] : [0, 16];
  const inputs = range(radix).map((k) => {
    const loaded = { re: value(`v128.load(${place(k, re).join()})`), im: value(`v128.load(${place(k, im).join()})`) };
    return inverse ? twiddle(loaded, k) : loaded;
  });
  butterfly(inParts(math), inputs).forEach((output, k) => {
    const result = inverse ? output : twiddle(output, k);
    for (const [part, vector] of [[re, result.re] as const, [im, result.im] as const]) {
      const [address, offset] = place(k, part);
      body.push(`v128.store(${address}, ${vector}, ${offset});`);
    }
  });
  const loop =
    kind === 'adjacent'
      ? `for (let at = data; at < end; at += ${32 * radix}) { ${body.join('\n')} }`
      : `for (; data < end; data += ${radix} * gap) {
          for (let at = data, twiddle = twiddles, last = data + gap; at < last; at += 32, twiddle += ${32 * (radix - 1)}) {
            ${body.join('\n')}
          }
        }`;
  return `const ${name}Factors = memory.data<f32>([${constants.join()}]);
    function ${name}(data: usize, end: usize, gap: usize, twiddles: usize): void { ${loop} }`;
}

/** A function that calls `name` + key, for each of the keys. */
function dispatcher(exported: string, name: string, keys: readonly number[], parameters: readonly string[]): string {
  return `export function ${exported}(key: usize, ${parameters.map((parameter) => `${parameter}: usize`).join(', ')}): void {
    switch (<u32>key) { ${keys.map((key) => `case ${key}: ${name}${key}(${parameters.join(', ')}); break;`).join('\n')} }
  }`;
}

export function unrolledKernels(): string {
  const radices = range(LARGEST_RADIX - 1, 2);
  const passKeys = PASS_KINDS.flatMap((_, kind) => radices.map((radix) => 10 * kind + radix));
  const passes = ['forward', 'inverse'].flatMap((name) => [
    ...passKeys.map((key) => fftPass(name + key, key % 10, name === 'inverse', PASS_KINDS[Math.floor(key / 10)])),
    dispatcher(`${name}Pass`, name, passKeys, ['data', 'end', 'gap', 'twiddles']),
  ]);
  const dotKeys = range(DOT_TILE[0], 1).flatMap((rows) => range(DOT_TILE[1], 10 * rows + 1));
  return [
    "import { madd, nmadd } from './multiply-add';",
    "import { addLanesOfBoth, addLanesTo, keep } from './math';",
    `export const PITCH: usize = ${PITCH}, COMBINE_ROWS: usize = ${COMBINE_ROWS};`,
    `export const DOT_ROWS: usize = ${DOT_TILE[0]}, DOT_COLUMNS: usize = ${DOT_TILE[1]};`,
    ...dotKeys.map((key) => dotTile(Math.floor(key / 10), key % 10)),
    dispatcher('dotTile', 'dot', dotKeys, ['a', 'b', 'out', 'outPitch']),
    ...range(COMBINE_ROWS, 1).map(combineStrip),
    dispatcher('combineStrip', 'combine', range(COMBINE_ROWS, 1), [
      'out',
      'weights',
      'input',
      'depth',
      'ahead',
      'aheadStep',
    ]),
    slidingTile(),
    packedTile(),
    ...passes,
  ].join('\n');
}
