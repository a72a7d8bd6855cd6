import { execFileSync, spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { describe, expect } from 'vitest';
import { readStations } from '../../src/formats/tables/stations.ts';

export const utf8 = (text) => new TextEncoder().encode(text);
export const joined = (chunks) => Buffer.concat(Array.from(chunks, (chunk) => Buffer.from(chunk)));
export const fixture = (name) => readFileSync(new URL(`../fixtures/formats/${name}`, import.meta.url));
export const quiet = { onWarning() {} };

/** The stations in a text or in bytes, and the warnings as one text. */
export async function read(content, options = {}, name = 's.csv') {
  const warnings = [];
  const bytes = typeof content === 'string' ? utf8(content) : content;
  const all = await readStations(bytes, name, { ...options, onWarning: (message) => warnings.push(message) });
  const gz = all.find(({ component }) => component === 'gz')?.readings;
  return { ...all[0], gz, all, warnings: warnings.join('\n') };
}
export const near = (values) => values.map((value) => expect.closeTo(value, 7));

/** A suite that checks us against a Python module. In CI a missing module is a failure. */
export function describePython(module, name, body) {
  const interpreter = ['/usr/bin/python3', 'python3'].find(
    (path) => spawnSync(path, ['-c', `import importlib.util as u; assert u.find_spec('${module}')`]).status === 0,
  );
  const run = (script, input) =>
    JSON.parse(execFileSync(interpreter ?? 'python3', ['-c', script], { input, maxBuffer: 1 << 26 }).toString());
  if (interpreter || process.env.CI === 'true') describe(name, () => body(run));
  else describe.skip(`${name} (skipped: Python has no ${module})`, () => body(run));
}

export function surfer6(columns, rows, range, heights) {
  const numbers = [Int16Array.of(columns, rows), Float64Array.of(...range, 0, 0), Float32Array.from(heights)];
  return joined([utf8('DSBB'), ...numbers.map((array) => new Uint8Array(array.buffer))]);
}

export function surfer7(columns, rows, [x, y, dx, dy], heights, blank = 1.70141e38) {
  const section = (tag, ...arrays) => {
    const body = joined(arrays.map((array) => new Uint8Array(array.buffer)));
    return [utf8(tag), new Uint8Array(Int32Array.of(body.length).buffer), body];
  };
  return joined([
    ...section('DSRB', Int32Array.of(2)),
    ...section('GRID', Int32Array.of(rows, columns), Float64Array.of(x, y, dx, dy, 0, 0, 0, blank)),
    ...section('DATA', Float64Array.from(heights)),
  ]);
}
