/** Rows that are functions of position: prisms, waves and dense covariance products. */
import {
  type CorrelationForm,
  LINE_CORE,
  lowerEdge,
  type PrismGeometry,
  type SparseRows,
  type TensorWeights,
} from '../../backend.ts';
import { SLIVER_WORDS } from '../../sliver-table.ts';
import { type RowRange, TILE } from '../layout.ts';
import { packedLength, packedPlace } from './blocks.ts';
import { type Context, PITCH, type Tiles } from './context.ts';

/** Sources whose correlations with a tile of targets are held at once. */
const SOURCE_ROWS = 16;

/** Calls `fill` for each row of each tile, tile by tile, so that a tile's geometry stays in the cache. */
function fillTiles(context: Context, out: Tiles, fill: (address: number, tile: number, row: number) => void): void {
  for (let tile = 0; tile < out.tiles; tile++) {
    for (let row = 0; row < out.rows; row++) fill(out.address + tile * out.step + row * PITCH, tile, row);
  }
  context.clearPadding(out);
}

interface StoredPrisms {
  readonly cells: number;
  readonly widths: number;
  readonly slivers: number;
  readonly sliverCount: number;
}

export function createPrisms(
  context: Context,
  id: number,
  { shape: [nx, ny], cells, widths }: PrismGeometry,
  slivers: Uint32Array,
): void {
  const widthBits = new Int32Array(widths.buffer, widths.byteOffset, widths.length);
  context.keep(
    id,
    (arena): StoredPrisms => ({
      cells: context.tileWords(arena, cells.length, 6, (cell, words, at) => {
        for (let axis = 0; axis < 3; axis++) {
          const edge = lowerEdge(nx, ny, cells[cell], axis);
          words[at + axis * TILE] = 4 * edge;
          words[at + (3 + axis) * TILE] = widthBits[edge];
        }
      }),
      widths: arena.copyFloats(widths),
      slivers: arena.copyWords(slivers),
      sliverCount: slivers.length / SLIVER_WORDS,
    }),
  );
}

/** One weight asks for the vertical pull, and six for the second derivatives. */
export function fillPrisms(
  context: Context,
  id: number,
  range: RowRange,
  offsets: Float32Array,
  given: readonly [number] | TensorWeights,
): void {
  const { cells, widths, slivers, sliverCount } = context.get<StoredPrisms>(id);
  const stationBytes = (4 * offsets.length) / range.count;
  const out = context.tilesOf(range);
  const { prismTile, addSlivers, tensorTile, addTensorSlivers } = context.kernels;
  const [fillTile, addLines] = given.length === 1 ? [prismTile, addSlivers] : [tensorTile, addTensorSlivers];
  const folded = given.length === 1 ? given : [given[0] - given[2], given[1] - given[2], ...given.slice(2)];
  context.withScratch((arena) => {
    const [edges, weights] = [arena.copyFloats(offsets), arena.copyFloats(folded)];
    const centres = arena.copyFloats(offsets.map((lower, i) => (lower + (offsets[i + 1] ?? lower)) / 2));
    fillTiles(context, out, (address, tile, row) =>
      fillTile(
        address,
        cells + 6 * tile * PITCH,
        edges + row * stationBytes,
        centres + row * stationBytes,
        weights,
        Math.min(TILE, out.width - tile * TILE),
      ),
    );
    for (let row = 0; row < out.rows; row++) {
      addLines(
        out.address + row * PITCH,
        out.step,
        slivers,
        sliverCount,
        edges + row * stationBytes,
        widths,
        LINE_CORE,
        weights,
      );
    }
  });
}

export function createPoints(context: Context, id: number, lattice: Int32Array): void {
  context.keep(id, (arena) =>
    context.tileWords(arena, lattice.length / 3, 3, (point, words, at) => {
      for (let axis = 0; axis < 3; axis++) words[at + axis * TILE] = lattice[3 * point + axis];
    }),
  );
}

export function fillWaves(context: Context, id: number, range: RowRange, waves: Int32Array, amplitude: number): void {
  const points = context.get<number>(id);
  const count = waves.length / 4 / range.count;
  context.withScratch((arena) => {
    const address = arena.copyWords(waves);
    fillTiles(context, context.tilesOf(range), (out, tile, row) =>
      context.kernels.waveTile(out, points + 3 * tile * PITCH, address + 16 * count * row, count, amplitude),
    );
  });
}

/** The index, in floats from the rows' start, of a column in their first row. */
function placeOf(rows: Tiles, column: number): number {
  return (Math.floor(column / TILE) * rows.step) / 4 + (column % TILE);
}

function floatsOf(context: Context, rows: Tiles): Float32Array {
  return context.heap.floats(rows.address, ((rows.tiles - 1) * rows.step) / 4 + rows.rows * TILE);
}

/** The rows' values in some columns, packed as weights for `combineTile`, SOURCE_ROWS columns at a time. */
export function gatherSources(context: Context, range: RowRange, columns: Uint32Array): Float32Array {
  const input = context.tilesOf(range);
  const values = floatsOf(context, input);
  const packed = new Float32Array(packedLength(input.rows, columns.length));
  columns.forEach((column, source) => {
    const first = source - (source % SOURCE_ROWS);
    const [start, count] = [packedLength(input.rows, first), Math.min(SOURCE_ROWS, columns.length - first)];
    const from = placeOf(input, column);
    for (let row = 0; row < input.rows; row++)
      packed[start + packedPlace(row, source - first, count)] = values[from + row * TILE];
  });
  return packed;
}

export interface DenseSources {
  readonly form: CorrelationForm;
  readonly step: readonly number[];
  readonly lattice: Int32Array;
  readonly weights: Float32Array;
}

/** Adds to `sums`, whose columns are the points `id`, the sources' weights times their correlations. */
export function addCorrelations(context: Context, id: number, sums: RowRange, sources: DenseSources): void {
  const [points, out] = [context.get<number>(id), context.tilesOf(sums)];
  const { rate, linear, quadratic, isGaussian } = sources.form;
  const steps = sources.step.map((step) => step * (isGaussian ? Math.sqrt(rate) : rate));
  const shape = [...steps, linear, quadratic, Number(isGaussian)];
  const total = sources.lattice.length / 3;
  const { kernels } = context;
  context.withScratch((arena) => {
    const [lattice, weights] = [arena.copyWords(sources.lattice), arena.copyFloats(sources.weights)];
    const [correlations, partial] = [arena.allocate(SOURCE_ROWS * PITCH), arena.allocate(out.rows * PITCH)];
    const one = arena.copyFloats([1]);
    for (let tile = 0; tile < out.tiles; tile++) {
      // These sources are summed apart first, which keeps the running sums short.
      context.heap.floats(partial, out.rows * TILE).fill(0);
      for (let first = 0; first < total; first += SOURCE_ROWS) {
        const count = Math.min(SOURCE_ROWS, total - first);
        kernels.correlationTile(correlations, points + 3 * tile * PITCH, lattice + 12 * first, count, ...shape);
        kernels.combineTile(
          partial,
          out.rows,
          weights + 4 * packedLength(out.rows, first),
          0,
          correlations,
          count,
          correlations,
        );
      }
      kernels.combine(out.address + tile * out.step, 1, PITCH, partial, 1, PITCH, out.rows, one, 0, 1);
    }
  });
}

/** Adds column i of `sums` to column `columns[i]` of the rows. */
export function scatterSums(context: Context, range: RowRange, sums: RowRange, columns: Uint32Array): void {
  const [out, input] = [context.tilesOf(range), context.tilesOf(sums)];
  const [to, from] = [floatsOf(context, out), floatsOf(context, input)];
  columns.forEach((column, i) => {
    const [target, source] = [placeOf(out, column), placeOf(input, i)];
    for (let row = 0; row < out.rows; row++) to[target + row * TILE] += from[source + row * TILE];
  });
}

/** `start` is this worker's first column. */
export function addSparse(
  context: Context,
  range: RowRange,
  { rows, columns, values }: SparseRows,
  start: number,
): void {
  const out = context.tilesOf(range);
  const floats = floatsOf(context, out);
  for (const [i, column] of columns.entries()) {
    if (column >= start && column < start + out.width)
      floats[placeOf(out, column - start) + rows[i] * TILE] += values[i];
  }
}
