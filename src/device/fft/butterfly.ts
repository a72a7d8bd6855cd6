/**
 * Writes the straight-line code of one small forward DFT, for any radix, in any language. WGSL, WebAssembly
 * and the host take their butterflies from here. Swapping the real and imaginary parts on the way in and out gives the
 * inverse.
 */

/** Arithmetic on the target's values. Each call may emit a statement, and returns a name for the result. */
export interface Arithmetic<T = string> {
  add(a: T, b: T): T;
  subtract(a: T, b: T): T;
  scale(a: T, factor: number): T;
  /** a · factor + b */
  scaleAdd(a: T, factor: number, b: T): T;
}

export interface ComplexArithmetic<T> extends Arithmetic<T> {
  /** a − i b and a + i b */
  quarterTurns(a: T, b: T): [T, T];
  /** a (cos − i sin) */
  rotate(a: T, cos: number, sin: number): T;
}

/** That of a language with operators. `name` emits the statement for an expression. */
export function infixArithmetic(name: (expression: string) => string): Arithmetic {
  return {
    add: (a, b) => name(`${a} + ${b}`),
    subtract: (a, b) => name(`${a} - ${b}`),
    scale: (a, factor) => name(`${a} * ${factor.toExponential()}`),
    scaleAdd: (a, factor, b) => name(`${a} * ${factor.toExponential()} + ${b}`),
  };
}

export interface Complex {
  readonly re: string;
  readonly im: string;
}

/** For a target that keeps the real and the imaginary part apart. */
export function inParts(math: Arithmetic): ComplexArithmetic<Complex> {
  return {
    add: (a, b) => ({ re: math.add(a.re, b.re), im: math.add(a.im, b.im) }),
    subtract: (a, b) => ({ re: math.subtract(a.re, b.re), im: math.subtract(a.im, b.im) }),
    scale: (a, factor) => ({ re: math.scale(a.re, factor), im: math.scale(a.im, factor) }),
    scaleAdd: (a, factor, b) => ({ re: math.scaleAdd(a.re, factor, b.re), im: math.scaleAdd(a.im, factor, b.im) }),
    quarterTurns: (a, b) => [
      { re: math.add(a.re, b.im), im: math.subtract(a.im, b.re) },
      { re: math.subtract(a.re, b.im), im: math.add(a.im, b.re) },
    ],
    rotate: ({ re, im }, cos, sin) =>
      cos === 0
        ? { re: im, im: math.scale(re, -1) }
        : { re: math.scaleAdd(im, sin, math.scale(re, cos)), im: math.scaleAdd(re, -sin, math.scale(im, cos)) },
  };
}

/** output[k] = Σₙ input[n] e^(−2πi n k / N) */
export function butterfly<T>(math: ComplexArithmetic<T>, input: readonly T[]): T[] {
  const size = input.length;
  if (size === 1) return [...input];
  if (size === 2) return [math.add(input[0], input[1]), math.subtract(input[0], input[1])];
  if (size === 4) return radixFour(math, input);
  let prime = 2;
  while (size % prime !== 0) prime++;
  if (prime === size) return oddPrime(math, input);
  let power = prime;
  while (size % (power * prime) === 0) power *= prime;
  if (power < size) return goodThomas(math, input, power);
  return cooleyTukey(math, input, prime === 2 ? 4 : prime);
}

function radixFour<T>(math: ComplexArithmetic<T>, [a, b, c, d]: readonly T[]): T[] {
  const [even, odd] = [math.add(a, c), math.add(b, d)];
  const [first, third] = math.quarterTurns(math.subtract(a, c), math.subtract(b, d));
  return [math.add(even, odd), first, math.subtract(even, odd), third];
}

/** Pairs n with N − n, so that each output needs real factors only. */
function oddPrime<T>(math: ComplexArithmetic<T>, input: readonly T[]): T[] {
  const size = input.length;
  const half = input.slice(1, (size + 1) / 2);
  const sums = half.map((value, n) => math.add(value, input[size - 1 - n]));
  const differences = half.map((value, n) => math.subtract(value, input[size - 1 - n]));
  const output = [sums.reduce((total, value) => math.add(total, value), input[0])];
  for (let k = 1; k <= half.length; k++) {
    let cosines = input[0];
    let sines: T | undefined;
    for (let n = 1; n <= half.length; n++) {
      const [cos, sin] = [Math.cos, Math.sin].map((wave) => wave((2 * Math.PI * n * k) / size));
      cosines = math.scaleAdd(sums[n - 1], cos, cosines);
      sines = sines ? math.scaleAdd(differences[n - 1], sin, sines) : math.scale(differences[n - 1], sin);
    }
    [output[k], output[size - k]] = math.quarterTurns(cosines, sines as T);
  }
  return output;
}

function times<T>(length: number, make: (index: number) => T): T[] {
  return Array.from({ length }, (_, index) => make(index));
}

/** Coprime factors need no twiddles between them. */
function goodThomas<T>(math: ComplexArithmetic<T>, input: readonly T[], inner: number): T[] {
  const size = input.length;
  const outer = size / inner;
  const columns = times(outer, (j) =>
    butterfly(
      math,
      times(inner, (i) => input[(i * outer + j * inner) % size]),
    ),
  );
  const rows = times(inner, (k) =>
    butterfly(
      math,
      columns.map((column) => column[k]),
    ),
  );
  return times(size, (k) => rows[k % inner][k % outer]);
}

function cooleyTukey<T>(math: ComplexArithmetic<T>, input: readonly T[], inner: number): T[] {
  const size = input.length;
  const outer = size / inner;
  const columns = times(outer, (j) =>
    butterfly(
      math,
      times(inner, (i) => input[i * outer + j]),
    ).map((value, k) => rotate(math, value, (j * k) / size)),
  );
  const rows = times(inner, (k) =>
    butterfly(
      math,
      columns.map((column) => column[k]),
    ),
  );
  return times(size, (k) => rows[k % inner][Math.floor(k / inner)]);
}

/** value · e^(−2πi turns) */
function rotate<T>(math: ComplexArithmetic<T>, value: T, turns: number): T {
  if (turns === 0) return value;
  return math.rotate(value, turns === 0.25 ? 0 : Math.cos(2 * Math.PI * turns), Math.sin(2 * Math.PI * turns));
}
