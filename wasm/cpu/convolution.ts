// The layered convolution of one row. Along x, the lanes of a vector are four lines, and the real and imaginary
// parts carry two such vectors. From there on the lanes are four neighbouring kx, a slab, and only kx ≥ 0 is kept.
// An element is a real and an imaginary vector, 32 bytes.
import { copyPair, splat, transpose, whiteNoise } from './math';
import { forwardPass, inversePass, mixTile } from './unrolled';

/** Written by the worker, word for word. */
class Transform {
  size: usize;
  /** For each frequency k up to size / 2, the byte offsets of k and −k after the forward passes. */
  places: usize;
  /** The byte offset of each input. */
  inputs: usize;
  passCount: usize;
  /** Ten times the kind of pass plus its radix, bytes between a butterfly's inputs, and the address of its twiddles. */
  passes: usize;
}

/** Written by the worker, word for word. */
class Plan {
  x: Transform;
  layers: usize;
  /** 0 Toeplitz, 1 symmetric, 2 lower. */
  form: usize;
  entries: usize;
  slabs: usize;
  lineCount: usize;
  /** Groups of eight lines; the first cell of each and of the one after; each cell's byte offset in its group, or −1. */
  groups: usize;
  groupStarts: usize;
  cellOffsets: usize;
  /** The first line of each layer and of the one after. */
  layerStarts: usize;
  /** [slab][line] */
  lines: usize;
  /** One slab as [layer][y], or one group of lines as [x]. */
  work: usize;
  layerPitch: usize;
  scratch: usize;
}

/** Written by the worker, word for word. */
class Slab {
  index: usize;
  y: Transform;
  /** Each line's byte offset in its layer. */
  lineOffsets: usize;
  /** [ky][entry] */
  spectrum: usize;
  /** For each ky, the farthest from the diagonal that an entry is not zero. */
  bands: usize;
}

function forward(transform: Transform, data: usize): void {
  const end = data + 32 * transform.size;
  for (let i: usize = 0; i < transform.passCount; i++) {
    const pass = transform.passes + 12 * i;
    forwardPass(load<u32>(pass), data, end, load<u32>(pass, 4), load<u32>(pass, 8));
  }
}

function inverse(transform: Transform, data: usize): void {
  const end = data + 32 * transform.size;
  for (let i = transform.passCount; i > 0; i--) {
    const pass = transform.passes + 12 * (i - 1);
    inversePass(load<u32>(pass), data, end, load<u32>(pass, 4), load<u32>(pass, 8));
  }
}

/** Transforms the group of lines in `work`, and separates twice the spectra of its real and imaginary parts. */
function storeGroup(plan: Plan, group: usize): void {
  const work = plan.work;
  const scratch = plan.scratch;
  const places = plan.x.places;
  const highest = plan.x.size / 2;
  forward(plan.x, work);
  for (let slab: usize = 0; slab < plan.slabs; slab++) {
    for (let lane: usize = 0; lane < 4; lane++) {
      const pair = places + 8 * min(4 * slab + lane, highest);
      const plus = work + load<u32>(pair);
      const minus = work + load<u32>(pair, 4);
      const at = scratch + 64 * lane;
      v128.store(at, f32x4.add(v128.load(plus), v128.load(minus)));
      v128.store(at, f32x4.sub(v128.load(plus, 16), v128.load(minus, 16)), 16);
      v128.store(at, f32x4.add(v128.load(plus, 16), v128.load(minus, 16)), 32);
      v128.store(at, f32x4.sub(v128.load(minus), v128.load(plus)), 48);
    }
    const lines = plan.lines + 256 * (slab * plan.groups + group);
    for (let part: usize = 0; part < 4; part++)
      transpose(lines + 16 * (part & 1) + 64 * (part & 2), 32, scratch + 16 * part, 64);
  }
}

/** The inverse of `storeGroup`. */
function loadGroup(plan: Plan, group: usize): void {
  const work = plan.work;
  const scratch = plan.scratch;
  const places = plan.x.places;
  const highest = plan.x.size / 2;
  for (let slab: usize = 0; slab < plan.slabs; slab++) {
    const lines = plan.lines + 256 * (slab * plan.groups + group);
    for (let part: usize = 0; part < 4; part++)
      transpose(scratch + 16 * part, 64, lines + 16 * (part & 1) + 64 * (part & 2), 32);
    for (let k = 4 * slab, at = scratch; k <= min(4 * slab + 3, highest); k++, at += 64) {
      const plus = work + load<u32>(places + 8 * k);
      const minus = work + load<u32>(places + 8 * k, 4);
      v128.store(plus, f32x4.sub(v128.load(at), v128.load(at, 48)));
      v128.store(plus, f32x4.add(v128.load(at, 32), v128.load(at, 16)), 16);
      v128.store(minus, f32x4.add(v128.load(at), v128.load(at, 48)));
      v128.store(minus, f32x4.sub(v128.load(at, 32), v128.load(at, 16)), 16);
    }
  }
  inverse(plan.x, work);
}

export function rowToLines(plan: Plan, row: usize): void {
  const work = plan.work;
  const offsets = plan.cellOffsets;
  for (let group: usize = 0; group < plan.groups; group++) {
    memory.fill(work, 0, 32 * plan.x.size);
    const end: usize = 4 * load<u32>(plan.groupStarts + 4 * group, 4);
    for (let cell: usize = 4 * load<u32>(plan.groupStarts + 4 * group); cell < end; cell += 4) {
      const offset = load<i32>(offsets + cell);
      if (offset >= 0) store<f32>(work + offset, load<f32>(row + cell));
    }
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
  const work = plan.work;
  const offsets = plan.cellOffsets;
  // Separating the two parts doubled everything, and so did folding a Toeplitz matrix.
  const scale: f32 = plan.form === 0 ? 0.25 : 0.5;
  for (let group: usize = 0; group < plan.groups; group++) {
    const start: usize = 4 * load<u32>(plan.groupStarts + 4 * group);
    const end: usize = 4 * load<u32>(plan.groupStarts + 4 * group, 4);
    if (start < end) loadGroup(plan, group);
    for (let cell = start; cell < end; cell += 4) {
      const offset = load<i32>(offsets + cell);
      store<f32>(row + cell, offset >= 0 ? scale * load<f32>(work + offset) : 0);
    }
  }
}

/** Writes the sums and the differences of two elements. */
function foldPair(sums: usize, differences: usize, a: usize, b: usize): void {
  const aReal = v128.load(a);
  const aImaginary = v128.load(a, 16);
  const bReal = v128.load(b);
  const bImaginary = v128.load(b, 16);
  v128.store(differences, f32x4.sub(aReal, bReal));
  v128.store(differences, f32x4.sub(aImaginary, bImaginary), 16);
  v128.store(sums, f32x4.add(aReal, bReal));
  v128.store(sums, f32x4.add(aImaginary, bImaginary), 16);
}

/**
 * A symmetric Toeplitz matrix maps what is even about the middle layer to even, and odd to odd. That leaves two
 * products of half the size, with entries T|i − j| ± T(n − 1 − i − j). `plus` and `minus` are at ±ky in layer 0.
 */
function mixToeplitz(plan: Plan, matrix: usize, band: usize, plus: usize, minus: usize): void {
  const layers = plan.layers;
  const pitch = plan.layerPitch;
  const half = (layers + 1) / 2;
  const top = (layers - 1) * pitch;
  const results = plan.scratch;
  const even = results + 256;
  const odd = even + 64 * half;
  const evenRows = odd + 64 * half;
  const oddRows = evenRows + 32 * half;
  for (let at: usize = 0, layer: usize = 0; at < 64 * half; at += 64, layer += pitch) {
    inline.always(foldPair(even + at, odd + at, plus + layer, plus + top - layer));
    inline.always(foldPair(even + at + 32, odd + at + 32, minus + layer, minus + top - layer));
  }
  // A middle layer has no partner, and must count once.
  if (layers & 1) {
    copyPair(odd - 64, plus + top / 2);
    copyPair(odd - 32, minus + top / 2);
  }
  for (let i: usize = 0, layer: usize = 0; i < half; i += 2) {
    const first = i - min(i, band);
    const depth = min(half, i + 2 + band) - first;
    // Row i + 1 is row i with its first term one step late and its second one step early.
    let nearAt = matrix + 16 * (i - first);
    let farAt = matrix + 16 * (layers - 1 - i - first);
    let near = v128.load(nearAt, 16);
    let far = v128.load(farAt);
    for (let row: usize = 0, step: usize = -16; row < 32 * depth; row += 32, nearAt += step) {
      if (nearAt === matrix) step = 16;
      farAt -= 16;
      const nextNear = v128.load(nearAt);
      const nextFar = v128.load(farAt);
      v128.store(evenRows + row, f32x4.add(nextNear, far));
      v128.store(evenRows + row, f32x4.add(near, nextFar), 16);
      v128.store(oddRows + row, f32x4.sub(nextNear, far));
      v128.store(oddRows + row, f32x4.sub(near, nextFar), 16);
      near = nextNear;
      far = nextFar;
    }
    mixTile(results, evenRows, even + 64 * first, depth);
    mixTile(results + 128, oddRows, odd + 64 * first, depth);
    for (let at = results, end = at + 64 * min(2, half - i); at < end; at += 64, layer += pitch) {
      inline.always(foldPair(plus + layer, plus + top - layer, at, at + 128));
      inline.always(foldPair(minus + layer, minus + top - layer, at + 32, at + 160));
    }
  }
}

function mixPacked(plan: Plan, matrix: usize, band: usize, plus: usize, minus: usize): void {
  const layers = plan.layers;
  const pitch = plan.layerPitch;
  const lower = plan.form === 2;
  const results = plan.scratch;
  const values = results + 128;
  const rows = values + 64 * layers;
  for (let j: usize = 0; j < layers; j++) {
    copyPair(values + 64 * j, plus + j * pitch);
    copyPair(values + 64 * j + 32, minus + j * pitch);
  }
  for (let i: usize = 0; i < layers; i += 2) {
    const next = min(i + 1, layers - 1);
    const first = i - min(i, band);
    const end = lower ? next + 1 : min(layers, next + 1 + band);
    const upperRow = matrix + 8 * i * (i + 1);
    const lowerRow = matrix + 8 * next * (next + 1);
    for (let j = first; j <= next; j++) {
      v128.store(rows + 32 * j, v128.load(upperRow + 16 * j));
      v128.store(rows + 32 * j, v128.load(lowerRow + 16 * j), 16);
    }
    if (next > i) v128.store(rows + 32 * next, lower ? splat(0) : v128.load(lowerRow + 16 * i));
    for (let j = next + 1; j < end; j++) copyPair(rows + 32 * j, matrix + 8 * j * (j + 1) + 16 * i);
    mixTile(results, rows + 32 * first, values + 64 * first, end - first);
    for (let row = i, at = results; row <= next; row++, at += 64) {
      copyPair(plus + row * pitch, at);
      copyPair(minus + row * pitch, at + 32);
    }
  }
}

/** Transforms one slab along y, multiplies each frequency by its matrix, and transforms back. */
export function filterSlab(plan: Plan, slab: Slab): void {
  const lines = plan.lines + 256 * slab.index * plan.groups;
  const offsets = slab.lineOffsets;
  const layers = plan.layers;
  const pitch = plan.layerPitch;
  for (let layer: usize = 0; layer < layers; layer++) {
    const data = plan.work + layer * pitch;
    memory.fill(data, 0, 32 * slab.y.size);
    const end: usize = load<u32>(plan.layerStarts + 4 * layer, 4);
    for (let line: usize = load<u32>(plan.layerStarts + 4 * layer); line < end; line++) {
      copyPair(data + load<u32>(offsets + 4 * line), lines + 32 * line);
    }
    forward(slab.y, data);
  }

  const frequencies = slab.y.size / 2 + 1;
  for (let ky: usize = 0; ky < frequencies; ky++) {
    const matrix = slab.spectrum + 16 * plan.entries * ky;
    const plus = plan.work + load<u32>(slab.y.places + 8 * ky);
    const minus = plan.work + load<u32>(slab.y.places + 8 * ky, 4);
    const band = load<u32>(slab.bands + 4 * ky);
    if (plan.form === 0) mixToeplitz(plan, matrix, band, plus, minus);
    else mixPacked(plan, matrix, band, plus, minus);
  }

  for (let layer: usize = 0; layer < layers; layer++) {
    const data = plan.work + layer * pitch;
    inverse(slab.y, data);
    const end: usize = load<u32>(plan.layerStarts + 4 * layer, 4);
    for (let line: usize = load<u32>(plan.layerStarts + 4 * layer); line < end; line++) {
      copyPair(lines + 32 * line, data + load<u32>(offsets + 4 * line));
    }
  }
  // The spare lines of the last group share transforms with real ones, so they must not keep unfiltered values.
  memory.fill(lines + 32 * plan.lineCount, 0, 256 * plan.groups - 32 * plan.lineCount);
}
