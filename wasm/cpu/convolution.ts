// The layered convolution of one row. Along x, the lanes of a vector are four lines, and the real and imaginary
// parts carry two such vectors. From there on the lanes are four neighbouring kx, a slab, and only kx ≥ 0 is kept.
// An element is a real and an imaginary vector, 32 bytes.
import { fetch } from './fetch';
import { gather, linesToInputs, pairsToLines, scatter } from './lanes';
import { copyPair, splat, whiteNoise } from './math';
import { madd, nmadd } from './multiply-add';
import { packedTile, runPass, slidingTile } from './unrolled';

const FETCHED_GROUPS: usize = 16;

/** Written by the worker, word for word. */
class Transform {
  size: usize;
  /** A pair is a frequency k up to size / 2, and −k beside it. These are the bytes from one to the next. */
  pairPitch: usize;
  /** The byte offset of each input. */
  inputs: usize;
  /** The same for each pair, as inputs of the inverse. Those that only fill a slab up get a spare place. */
  pairInputs: usize;
  /** Where the last pass sends its outputs: to their pairs, or back to where the inverse transform has them as inputs. */
  toPairs: usize;
  toInputs: usize;
  /** The earlier passes: each one's key, the bytes between a butterfly's inputs, and the address of its twiddles. */
  passes: usize;
  passCount: usize;
  lastKey: usize;
}

/** Written by the worker, word for word. */
class Plan {
  x: Transform;
  layers: usize;
  /** 0 Toeplitz, 1 symmetric, 2 lower, 3 a table of kernels. */
  form: usize;
  entries: usize;
  /** The bytes of a slab's bands for each ky. */
  bandPitch: usize;
  slabs: usize;
  /** Groups of eight lines; the first cell of each and of the one after; each cell's byte offset in its group. */
  groups: usize;
  groupStarts: usize;
  /** A cell that is off the grid has a spare place after the line's last. */
  cellOffsets: usize;
  /** The first line of each layer and of the one after. */
  layerStarts: usize;
  /** [slab][line] */
  lines: usize;
  /** One slab as [layer][y], or one group of lines as [x]. */
  work: usize;
  layerPitch: usize;
  /** The same transformed, as [ky][layer][±] or as [kx][±]. */
  pairs: usize;
  /** Room for one transform, or for a mirrored row of a layer matrix. */
  scratch: usize;
  /** The first layers, and their groups of lines, that hold the input and the output. */
  inputs: usize;
  outputs: usize;
  inputGroups: usize;
  outputGroups: usize;
  codes: usize;
}

/** Written by the worker, word for word. */
class Slab {
  index: usize;
  y: Transform;
  /** Each line's byte offset in its layer. */
  lineOffsets: usize;
  /** [ky][entry] */
  spectrum: usize;
  /**
   * For each ky, how far the entries that are not zero reach. A Toeplitz matrix has one distance from the diagonal. A packed
   * one has two for each pair of rows, before the pair and after it, because thick layers reach fewer others than thin ones.
   */
  bands: usize;
}

function runPasses(transform: Transform, data: usize, to: usize, table: usize): void {
  const end = data + 32 * transform.size;
  for (let pass = transform.passes, last = pass + 12 * transform.passCount; pass < last; pass += 12) {
    runPass(load<u32>(pass), data, end, load<u32>(pass, 4), load<u32>(pass, 8), 0);
  }
  runPass(transform.lastKey, data, end, 0, table, to);
}

/** Both directions use up `data`. */
function forward(transform: Transform, data: usize, pairs: usize): void {
  runPasses(transform, data, pairs, transform.toPairs);
  // Two frequencies are their own mirror images.
  copyPair(pairs + 32, pairs);
  const highest = pairs + (transform.size / 2) * transform.pairPitch;
  if (transform.size % 2 === 0) copyPair(highest + 32, highest);
}

/** The inverse transform is the forward one with its outputs in reverse order, so it needs no passes of its own. */
function inverse(transform: Transform, data: usize, to: usize): void {
  runPasses(transform, data, to, transform.toInputs);
}

/** A group's lines lie in every slab, which makes more streams than the processor follows by itself. */
function fetchGroups(plan: Plan, group: usize): void {
  if (group % FETCHED_GROUPS !== 0) return;
  const bytes = 256 * min(FETCHED_GROUPS, plan.groups - group);
  for (let slab: usize = 0; slab < plan.slabs; slab++) {
    const lines = plan.lines + 256 * (slab * plan.groups + group);
    fetch(lines, lines + bytes);
  }
}

/** Transforms the group of lines in `work`, and separates twice the spectra of its real and imaginary parts. */
function storeGroup(plan: Plan, group: usize): void {
  fetchGroups(plan, group);
  forward(plan.x, plan.work, plan.pairs);
  const step: usize = 256 * plan.groups;
  const end = plan.pairs + 256 * plan.slabs;
  for (let plus = plan.pairs, lines = plan.lines + 256 * group; plus < end; plus += 256, lines += step) {
    const minus = plus + 32;
    pairsToLines(lines, plus, 1, minus);
    pairsToLines(lines + 16, plus + 16, -1, minus + 16);
    pairsToLines(lines + 128, plus + 16, 1, minus + 16);
    pairsToLines(lines + 144, minus, -1, plus);
  }
}

/** The inverse of `storeGroup`, into `scratch`. */
function loadGroup(plan: Plan, group: usize): void {
  const work = plan.work;
  const step: usize = 256 * plan.groups;
  const end = plan.x.pairInputs + 32 * plan.slabs;
  for (let plus = plan.x.pairInputs, real = plan.lines + 256 * group; plus < end; plus += 32, real += step) {
    const imaginary = real + 128;
    linesToInputs(work, plus, real, -1, imaginary + 16);
    linesToInputs(work + 16, plus, imaginary, 1, real + 16);
    linesToInputs(work, plus + 4, real, 1, imaginary + 16);
    linesToInputs(work + 16, plus + 4, imaginary, -1, real + 16);
  }
  inverse(plan.x, work, plan.scratch);
}

export function rowToLines(plan: Plan, row: usize): void {
  const work = plan.work;
  for (let group: usize = 0; group < plan.inputGroups; group++) {
    memory.fill(work, 0, 32 * plan.x.size);
    const start: usize = 4 * load<u32>(plan.groupStarts + 4 * group);
    const end = row + 4 * load<u32>(plan.groupStarts + 4 * group, 4);
    let offsets = plan.cellOffsets + start;
    let cell = row + start;
    for (; cell + 16 <= end; cell += 16, offsets += 16) scatter(work, offsets, v128.load(cell));
    for (; cell < end; cell += 4, offsets += 4) store<f32>(work + load<u32>(offsets), load<f32>(cell));
    storeGroup(plan, group);
  }
}

export function noiseToLines(plan: Plan, a: i32, b: i32): void {
  const size = <i32>plan.x.size;
  const work = plan.work;
  for (let group: usize = 0; group < plan.groups; group++) {
    for (let part: usize = 0; part < 2; part++) {
      const line = i32x4.add(i32x4.splat(<i32>(8 * group + 4 * part)), i32x4(0, 1, 2, 3));
      let place = i32x4.mul(line, i32x4.splat(size));
      for (let input = plan.x.inputs, end = input + 4 * size; input < end; input += 4) {
        v128.store(work + 16 * part + load<u32>(input), whiteNoise(place, i32x4.splat(a), i32x4.splat(b)));
        place = i32x4.add(place, i32x4.splat(1));
      }
    }
    storeGroup(plan, group);
  }
}

export function linesToRow(plan: Plan, row: usize): void {
  const values = plan.scratch;
  // Separating the two parts doubled everything.
  const scale: f32 = 0.5;
  memory.fill(values + 32 * plan.x.size, 0, 32);
  for (let group: usize = 0; group < plan.outputGroups; group++) {
    const start: usize = 4 * load<u32>(plan.groupStarts + 4 * group);
    const end = row + 4 * load<u32>(plan.groupStarts + 4 * group, 4);
    let offsets = plan.cellOffsets + start;
    let cell = row + start;
    fetchGroups(plan, group);
    if (cell < end) loadGroup(plan, group);
    for (; cell + 16 <= end; cell += 16, offsets += 16)
      v128.store(cell, f32x4.mul(splat(scale), gather(values, offsets)));
    for (; cell < end; cell += 4, offsets += 4) store<f32>(cell, scale * load<f32>(values + load<u32>(offsets)));
  }
}

// The two functions below multiply the layers' `values` by a banded matrix, two rows at a time, into the places of
// ±ky, which `plus` and `minus` give for layer 0. An odd last row's partner lands in a spare layer.

function mixToeplitz(plan: Plan, matrix: usize, band: usize, values: usize, plus: usize, minus: usize): void {
  const layers = plan.layers;
  const pitch = plan.layerPitch;
  // The entries, mirrored about the diagonal. Each row reads them from one step further back.
  const diagonal = plan.scratch + 16 * layers;
  for (let offset: usize = 0; offset <= 16 * min(band + 1, layers - 1); offset += 16) {
    const entry = v128.load(matrix + offset);
    v128.store(diagonal + offset, entry);
    v128.store(diagonal - offset, entry);
  }
  for (let i: usize = 0; i < layers; i += 2, plus += 2 * pitch, minus += 2 * pitch) {
    const before = min(i, band);
    const depth = before + min(layers - i, band + 2);
    slidingTile(plus, minus, pitch, values + 64 * (i - before), diagonal - 16 * before - 16, depth);
  }
}

function mixPacked(plan: Plan, matrix: usize, bands: usize, values: usize, plus: usize, minus: usize): void {
  const layers = plan.layers;
  const pitch = plan.layerPitch;
  const lower = plan.form === 2;
  // A lower matrix has no entry above the diagonal, so the second row's last one gets a zero beside it here.
  const corner = plan.scratch;
  v128.store(corner, splat(0));
  for (let i: usize = 0; i < layers; i += 2, plus += 2 * pitch, minus += 2 * pitch) {
    const first = i - load<usize>(bands + 4 * i);
    const end = min(layers, i + 2 + (lower ? 0 : load<usize>(bands + 4 * i, 4)));
    const row = matrix + 8 * i * (i + 1);
    const gap = i + 1 < layers ? 16 * (i + 1) : 0;
    if (lower) v128.store(corner, v128.load(row + 2 * gap), 16);
    const column = lower ? corner : row + gap + 16 * i;
    packedTile(
      plus,
      minus,
      pitch,
      values + 64 * first,
      row + 16 * first,
      gap,
      values + 64 * (i + 1),
      column,
      values + 64 * end,
    );
  }
}

/** The same for a table of complex kernels, one row at a time. Where ky and −ky are one place, the two agree. */
function mixComplex(plan: Plan, matrix: usize, values: usize, plus: usize, minus: usize): void {
  const mirrored = 8 * plan.entries;
  const end = values + 64 * plan.inputs;
  let codes = plan.codes;
  for (let i: usize = 0; i < plan.outputs; i++, plus += plan.layerPitch, minus += plan.layerPitch) {
    let plusRe = splat(0);
    let plusIm = plusRe;
    let minusRe = plusRe;
    let minusIm = plusRe;
    for (let value = values; value < end; value += 64, codes += 4) {
      const code = load<i32>(codes);
      if (code === 0) continue;
      const entry = matrix + 32 * <usize>(abs(code) - 1);
      // A kernel's mirror image has the conjugate spectrum, so the code's sign bit goes onto the imaginary parts.
      const sign = i32x4.splat(code & i32.MIN_VALUE);
      const a = v128.load(entry);
      const b = v128.xor(v128.load(entry, 16), sign);
      const c = v128.load(entry + mirrored);
      const d = v128.xor(v128.load(entry + mirrored, 16), sign);
      plusRe = f32x4.add(plusRe, nmadd(b, v128.load(value, 16), f32x4.mul(a, v128.load(value))));
      plusIm = f32x4.add(plusIm, madd(b, v128.load(value), f32x4.mul(a, v128.load(value, 16))));
      minusRe = f32x4.add(minusRe, nmadd(d, v128.load(value, 48), f32x4.mul(c, v128.load(value, 32))));
      minusIm = f32x4.add(minusIm, madd(d, v128.load(value, 32), f32x4.mul(c, v128.load(value, 48))));
    }
    v128.store(minus, minusRe);
    v128.store(minus, minusIm, 16);
    v128.store(plus, plusRe);
    v128.store(plus, plusIm, 16);
  }
}

/** Transforms one slab along y, multiplies each frequency by its matrix, and transforms back. */
export function filterSlab(plan: Plan, slab: Slab): void {
  const lines = plan.lines + 256 * slab.index * plan.groups;
  const offsets = slab.lineOffsets;
  const pitch = plan.layerPitch;
  const y = slab.y;
  const scratch = plan.scratch;
  fetch(lines, lines + 256 * plan.inputGroups);
  for (let layer: usize = 0; layer < plan.inputs; layer++) {
    memory.fill(scratch, 0, 32 * y.size);
    const end: usize = load<u32>(plan.layerStarts + 4 * layer, 4);
    for (let line: usize = load<u32>(plan.layerStarts + 4 * layer); line < end; line++) {
      copyPair(scratch + load<u32>(offsets + 4 * line), lines + 32 * line);
    }
    forward(y, scratch, plan.pairs + 64 * layer);
  }

  fetch(slab.spectrum, slab.spectrum + 16 * plan.entries * (y.size / 2 + 1));
  for (let ky: usize = 0; ky <= y.size / 2; ky++) {
    const matrix = slab.spectrum + 16 * plan.entries * ky;
    const values = plan.pairs + ky * y.pairPitch;
    const plus = plan.work + load<u32>(y.pairInputs + 8 * ky);
    const minus = plan.work + load<u32>(y.pairInputs + 8 * ky, 4);
    const bands = slab.bands + plan.bandPitch * ky;
    if (plan.form === 0) mixToeplitz(plan, matrix, load<usize>(bands), values, plus, minus);
    else if (plan.form === 3) mixComplex(plan, matrix, values, plus, minus);
    else mixPacked(plan, matrix, bands, values, plus, minus);
  }

  for (let layer: usize = 0; layer < plan.outputs; layer++) {
    inverse(y, plan.work + layer * pitch, scratch);
    const end: usize = load<u32>(plan.layerStarts + 4 * layer, 4);
    for (let line: usize = load<u32>(plan.layerStarts + 4 * layer); line < end; line++) {
      copyPair(lines + 32 * line, scratch + load<u32>(offsets + 4 * line));
    }
  }
  // The spare lines of the last group share transforms with real ones, so they must not keep unfiltered values.
  const used: usize = load<u32>(plan.layerStarts + 4 * plan.outputs);
  memory.fill(lines + 32 * used, 0, 256 * plan.outputGroups - 32 * used);
}

function widen(band: usize, reach: isize): void {
  store<isize>(band, max(load<isize>(band), reach));
}

/** Puts the `matrices` of one kx into a lane of a slab's spectrum, and widens the slab's bands to hold them. */
export function loadLane(plan: Plan, slab: Slab, lane: usize, matrices: usize): void {
  let to = slab.spectrum + 4 * lane;
  for (let ky: usize = 0; ky <= slab.y.size / 2; ky++) {
    const bands = slab.bands + plan.bandPitch * ky;
    // In a packed matrix the entry is in row i and column j.
    for (let entry: usize = 0, i: usize = 0, j: usize = 0; entry < plan.entries; entry++, matrices += 4, to += 16) {
      const value = load<f32>(matrices);
      store<f32>(to, value);
      if (value !== 0 && plan.form === 0) widen(bands, entry);
      else if (value !== 0 && plan.form !== 3) {
        widen(bands + 4 * (i & ~1), (i & ~1) - j);
        widen(bands + 4 * (j | 1), i - (j | 1));
      }
      if (j++ === i) {
        i++;
        j = 0;
      }
    }
  }
}
