// In-place passes of a transform, as src/device/fft/factors.ts describes them, over job.count lines of a grid laid
// out as [plane][n][job.interleave]. A value is two complex numbers: real parts in xy, imaginary parts in zw.
// With several passes, a workgroup holds its lines in workgroup memory from the first to the last. Each thread then
// takes one of a value's two numbers, which halves the memory for a thread and lets twice as many share a core.
//
// The pass of a y transform that spans the whole line is also the bridge from the x-transformed lines to the slab,
// or back, so that empty lines are never stored or copied.
//
// @param size: number
// @param passes: readonly { radix: number; span: number; code: string; outputs: readonly string[] }[] — code makes the outputs from x0, x1…
// @param inverse: boolean
// @param held: number — lines in workgroup memory, or 0 for a single pass with a thread to each butterfly
// @param threads: number — in a workgroup
// @param bridge: 'none' | 'set' | 'add'
// @param live: number — the bridge has no lines from this n on
// @param isMasked: boolean — values whose bit is not set are taken as zero, so that nothing has to clear them

struct Job {
  firstGroup: u32, count: u32, interleave: u32, firstPlane: u32,
#if ${bridge !== 'none'}
  firstLine: u32, lineCount: u32, nx: u32,
#endif
}
@group(0) @binding(1) var<storage, read_write> grid: array<${held > 0 ? 'f32' : 'vec4f'}>;
@group(0) @binding(2) var<storage> twiddles: array<vec2f>;
#if ${bridge !== 'none'}
@group(0) @binding(3) var<storage, read_write> lines: array<${held > 0 ? 'f32' : 'vec4f'}>;
@group(0) @binding(4) var<storage> lineNumbers: array<u32>;
@group(0) @binding(5) var<storage> slots: array<vec2u>;
#elif ${isMasked}
@group(0) @binding(3) var<storage> mask: array<u32>;
#endif

${entryShader({ threads })}

#if ${held > 0}
alias Value = vec2f;
fn swapped(value: Value) -> Value { return value.yx; }
fn timesMinusI(value: Value) -> Value { return vec2f(value.y, -value.x); }
#else
alias Value = vec4f;
fn swapped(value: Value) -> Value { return value.zwxy; }
fn timesMinusI(value: Value) -> Value { return vec4f(value.zw, -value.xy); }
#endif

${(bridge === 'none' ? ['grid'] : ['grid', 'lines']).map((name) => held > 0 ? `
fn ${name}At(line: Line, at: u32) -> Value { let re = 4 * at + line.seat % 2; return vec2f(${name}[re], ${name}[re + 2]); }
fn ${name}Put(line: Line, at: u32, value: Value) { let re = 4 * at + line.seat % 2; ${name}[re] = value.x; ${name}[re + 2] = value.y; }
` : `
fn ${name}At(line: Line, at: u32) -> Value { return ${name}[at]; }
fn ${name}Put(line: Line, at: u32, value: Value) { ${name}[at] = value; }
`).join('')}

struct Line { start: u32, step: u32, firstRow: u32, x: u32, seat: u32 }

fn lineAt(plane: u32, slot: u32, seat: u32) -> Line {
  let firstRow = (job.firstPlane + plane) * ${size};
  return Line(firstRow * job.interleave + slot, job.interleave, firstRow, ${bridge === 'none' ? '0' : 'slots[slot].x'}, seat);
}

fn load(line: Line, n: u32) -> Value {
#if ${inverse}
  return swapped(gridAt(line, line.start + n * line.step));
#elif ${isMasked}
  let at = line.start + n * line.step;
  let present = ((mask[at / 32] >> (at % 32)) & 1) == 1;
  if (!present) { return Value(); }
  return gridAt(line, at);
#elif ${bridge === 'none'}
  return gridAt(line, line.start + n * line.step);
#else
  let number = lineNumbers[line.firstRow + n] - job.firstLine;
  let present = number < job.lineCount;
  return select(Value(), linesAt(line, select(0, number, present) * job.nx + line.x), present);
#endif
}

fn store(line: Line, n: u32, value: Value) {
  let at = line.start + n * line.step;
#if ${!inverse}
  gridPut(line, at, value${bridge === 'add' ? ' + gridAt(line, at)' : ''});
#elif ${bridge === 'none'}
  gridPut(line, at, swapped(value));
#else
  let number = lineNumbers[line.firstRow + n] - job.firstLine;
  if (number < job.lineCount) { linesPut(line, number * job.nx + line.x, swapped(value)); }
#endif
}

fn turn(value: Value, index: u32) -> Value {
  let twiddle = twiddles[index];
  return value * twiddle.x + timesMinusI(value) * twiddle.y;
}

${passes.map(({ radix, span, code, outputs }, p) => {
  const stride = span / radix;
  const unused = (n: number): boolean => bridge !== 'none' && span === size && n * stride >= live;
  const turned = (n: number, value: string): string =>
    n === 0 || stride === 1 ? value : `turn(${value}, offset * ${(n * size) / span})`;
  const seat = (n: number): string => `seats[seat + ${n * stride * 2 * held}]`;
  const read = (n: number): string => (p === 0 ? `load(line, first + ${n * stride})` : seat(n));
  const write = (n: number, value: string): string =>
    p === passes.length - 1 ? `store(line, first + ${n * stride}, ${value});` : `${seat(n)} = ${value};`;
  return `
fn pass${p}(line: Line, butterfly: u32) {
  let offset = butterfly % ${stride};
  let first = butterfly / ${stride} * ${span} + offset;
  ${passes.length > 1 ? `let seat = first * ${2 * held} + line.seat;` : ''}
  ${repeat(radix, (n) => `let x${n} = ${inverse ? turned(n, read(n)) : unused(n) ? 'Value()' : read(n)};`)}
  ${code}
  ${repeat(radix, (n) => (inverse ? (unused(n) ? '' : write(n, outputs[n])) : write(n, turned(n, outputs[n]))))}
}`;
}).join('\n')}

#if ${held > 0}
var<workgroup> seats: array<Value, ${2 * size * held}>;

// The last pass overwrites storage that other threads read in the first, which only a storage barrier orders.
fn run(group: u32, thread: u32) {
  const SEATS = ${2 * held}u;
  let index = group * ${held} + thread % SEATS / 2;
  let line = lineAt(index / job.interleave, index % job.interleave, thread % SEATS);
  ${passes.map(({ radix }, p) => `
  for (var n = thread / SEATS; n < ${size / radix} && index < job.count; n += THREADS / SEATS) { pass${p}(line, n); }
  `).join('workgroupBarrier(); storageBarrier();')}
}
#else
fn run(group: u32, thread: u32) {
  const BUTTERFLIES = ${size / passes[0].radix}u;
  let index = group * THREADS + thread;
  if (index >= job.count * BUTTERFLIES) { return; }
  let rest = index / job.interleave;
  pass0(lineAt(rest / BUTTERFLIES, index - rest * job.interleave, 0), rest % BUTTERFLIES);
}
#endif
