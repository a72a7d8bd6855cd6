/** Writes the unrolled AssemblyScript of the CPU device: its register tiles, and with them the FFT's passes. */
import { COMBINE_ROWS, TILE } from '../../src/device/cpu/layout.ts';
import { fftPasses } from './cpu-passes.ts';
import { dispatcher, range } from './unrolling.ts';

const PITCH = 4 * TILE;
/** A thin product has its few rows on the short side, where an odd one wastes least. */
const DOT_TILE = [2, 4] as const;
/** Steps in one turn of a dot's loop. With one, the loop's own instructions cost a tenth of the time on a busy host. */
const DOT_STEPS = 4;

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

/** sum[i][j] += a[i] · b[j] */
function addOuterProduct(a: Omit<Operand, 'step'>, b: Omit<Operand, 'step'>): string {
  return `${grid(a.count, 1, (i) => `const a${i} = ${a.load(i)};`)}
    ${grid(b.count, 1, (j) => `const b${j} = ${b.load(j)};`)}
    ${grid(a.count, b.count, (i, j) => `sum${i}${j} = madd(a${i}, b${j}, sum${i}${j});`)}`;
}

/** The same for each step of the pointers a and b, until b is at `end`. There is at least one. */
function addOuterProducts(a: Operand, b: Operand, end: string): string {
  return `do { ${addOuterProduct(a, b)} a += ${a.step}; b += ${b.step}; } while (b != ${end});`;
}

/** The sums over `depth` steps, held in registers. */
function outerProducts(a: Operand, b: Operand): string {
  return `${zeros(a.count, b.count)} const end = b + depth * ${b.step}; ${addOuterProducts(a, b, 'end')}`;
}

/** A way out stands between the steps. Without it, V8 would do all their loads first and run out of registers. */
function dotTile(rows: number, columns: number): string {
  const operand = (name: string, count: number, step: number): Omit<Operand, 'step'> => ({
    count,
    load: (i) => `v128.load(${name}, ${i * PITCH + 16 * step})`,
  });
  const steps = range(DOT_STEPS).map(
    (step) => `{ ${addOuterProduct(operand('a', rows, step), operand('b', columns, step))} }
      if (left == ${step + 1}) break;`,
  );
  const store = (i: number, pair: number): string => {
    const [address, j] = [`out + ${i} * outPitch + ${16 * pair}`, 2 * pair];
    return j + 1 < columns
      ? `addLanesOfBoth(${address}, sum${i}${j}, sum${i}${j + 1});`
      : `addLanesTo(${address}, sum${i}${j});`;
  };
  return `function dot${rows}${columns}(a: usize, b: usize, out: usize, outPitch: usize): void {
    ${zeros(rows, columns)}
    for (let left = ${TILE / 4}; ; left -= ${DOT_STEPS}, a += ${16 * DOT_STEPS}, b += ${16 * DOT_STEPS}) { ${steps.join('\n')} }
    ${grid(rows, Math.ceil(columns / 2), store)}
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

export function unrolledKernels(): string {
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
    fftPasses(),
  ].join('\n');
}
