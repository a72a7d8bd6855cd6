import type { CoordinateSystem } from '../coordinates/projection.ts';
import { fileError } from '../messages.ts';
import { isNoData } from '../numbers.ts';
import type { ReadOptions } from '../text.ts';

export interface Placement {
  readonly columns: number;
  readonly rows: number;
  /** The x and y of the centre of the first cell. */
  readonly first: readonly [number, number];
  /** The step in x and y to the next column, and to the next row. */
  readonly columnStep: readonly [number, number];
  readonly rowStep: readonly [number, number];
}

interface Description extends Placement {
  readonly system?: CoordinateSystem;
  /** The unit of the values and their name, if the file states them. */
  readonly unit?: string;
  readonly name?: string;
  /** Set if the file says which way its values count. */
  readonly positive?: 'up' | 'down';
}

export interface Grid extends Description {
  /** Row after row, in the file's own unit, after its scale and offset. NaN is a void. */
  readonly values: Float32Array | Float64Array;
}

/** A rectangle of a grid's cells. */
export interface Window {
  readonly left: number;
  readonly top: number;
  readonly width: number;
  readonly height: number;
}

/** The rows of a window, in order. The reader may change a row, and must be done with it before it takes the next. */
export type Rows = AsyncGenerator<Float64Array, void>;

/** A grid that is still in its file. */
export interface Raster extends Description {
  /** The numbers as they are stored, with NaN for a cell that is masked. */
  scan(window: Window): Rows;
  /** The stored numbers that mark a void. */
  readonly voids?: readonly number[];
  readonly scale?: number;
  readonly offset?: number;
}

export interface RasterOptions extends ReadOptions {
  readonly signal?: AbortSignal;
  /** Takes the place of the system that the file names, which is then not looked at. */
  readonly system?: CoordinateSystem;
}

export function wholeWindow({ columns, rows }: Placement): Window {
  return { left: 0, top: 0, width: columns, height: rows };
}

export function rasterOf({ values, ...description }: Grid): Raster {
  return {
    ...description,
    async *scan({ left, top, width, height }: Window): Rows {
      for (let row = top; row < top + height; row++) {
        const start = left + description.columns * row;
        yield Float64Array.from(values.subarray(start, start + width));
      }
    },
  };
}

/** The rows of a window after the scale and offset, with NaN for voids. */
export async function* valueRows(raster: Raster, window: Window, signal?: AbortSignal): Rows {
  const { voids = [], scale = 1, offset = 0 } = raster;
  // A header often gives a float32 in more or fewer digits than it has.
  const marks = Float64Array.from(new Set([...voids, ...voids.map(Math.fround)]));
  // A packed grid uses its whole range, so there only the declared values are voids.
  const isPacked = scale !== 1 && voids.length > 0;
  const convert = (row: Float64Array): Float64Array => {
    for (const mark of marks)
      for (let at = row.indexOf(mark); at >= 0; at = row.indexOf(mark, at)) row[at] = Number.NaN;
    for (let i = 0; i < row.length; i++) {
      const isVoid = isPacked ? !Number.isFinite(row[i]) : isNoData(row[i]);
      row[i] = isVoid ? Number.NaN : row[i] * scale + offset;
    }
    return row;
  };
  for await (const row of raster.scan(window)) {
    signal?.throwIfAborted();
    yield convert(row);
  }
}

/** The signed area of a cell. */
export function cellArea({ columnStep, rowStep }: Placement): number {
  return columnStep[0] * rowStep[1] - columnStep[1] * rowStep[0];
}

export function checkRaster(raster: Raster, fileName: string): void {
  const { columns, rows, first, scale = 1, offset = 0 } = raster;
  const area = cellArea(raster);
  const far = pointOf(raster, columns, rows);
  if (!(columns >= 1 && rows >= 1) || area === 0 || !Number.isFinite(area + first[0] + first[1] + far[0] + far[1])) {
    throw fileError(fileName, undefined, 'the grid has no valid position or cell size. Correct its header.');
  }
  if (scale === 0 || !Number.isFinite(scale + offset)) {
    throw fileError(
      fileName,
      undefined,
      `the grid's scale, ${scale}, or its offset, ${offset}, is not valid. Correct it.`,
    );
  }
}

/** The x and y at a column and a row. Whole numbers are the centres of cells. */
export function pointOf({ first, columnStep, rowStep }: Placement, column: number, row: number): [number, number] {
  return [first[0] + column * columnStep[0] + row * rowStep[0], first[1] + column * columnStep[1] + row * rowStep[1]];
}

/** The inverse of `pointOf`. */
export function cellOf(grid: Placement, x: number, y: number): [number, number] {
  const { first, columnStep, rowStep } = grid;
  const dx = x - first[0];
  const dy = y - first[1];
  const area = cellArea(grid);
  return [(dx * rowStep[1] - dy * rowStep[0]) / area, (dy * columnStep[0] - dx * columnStep[1]) / area];
}

/** The outer corners of a grid as flat x, y, z triples, half of them at `low` and half at `high`. */
export function cornersOf(grid: Placement, low = 0, high = 0): number[] {
  const { columns, rows } = grid;
  return [-0.5, columns - 0.5].flatMap((u) => [...pointOf(grid, u, -0.5), low, ...pointOf(grid, u, rows - 0.5), high]);
}
