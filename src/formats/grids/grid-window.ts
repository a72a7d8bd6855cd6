/** Reads the part of an elevation model that a job needs, at the detail that it needs. */

import { checkCount, MAX_TERRAIN_CELLS } from '../limits.ts';
import { fileError } from '../messages.ts';
import { cellOf, type Grid, pointOf, type Raster, valueRows, type Window, wholeWindow } from './grid.ts';
import { gridSurface } from './grid-surface.ts';
import type { Region, Surface } from './surface.ts';

/** No ground on Earth is this far from sea level, so such a height is an undeclared no-data value. */
export const FARTHEST_GROUND = 12_000;
/** A grid of this many cells is quick to read whole, and small enough to hold in float64. */
const FEW_CELLS = 1 << 20;
/** The cells along each side of the grids in which the nearest height to a void is looked for. */
const SEARCH_SIDE = 512;

export interface Heights {
  readonly raster: Raster;
  readonly fileName: string;
  /** A height in metres is `factor` times a value, plus `shift`. */
  readonly factor: number;
  readonly shift: number;
  readonly signal?: AbortSignal;
}

/** How many columns and how many rows are averaged into one cell. */
type Block = readonly [number, number];

/** A range that covers `low` to `high` as far as `count` cells allow, in whole blocks if there is room. */
function span(low: number, high: number, count: number, block: number): [start: number, length: number] {
  const clamp = (cell: number): number => Math.min(Math.max(cell, 0), count - 1);
  const start = block * Math.floor(clamp(Math.floor(low) - block) / block);
  const length = Math.min(count, block * Math.ceil((clamp(Math.ceil(high) + block) + 1 - start) / block));
  return [Math.min(start, count - length), length];
}

function windowOver(raster: Raster, region: Region | undefined, block: Block): Window {
  const cells = region?.map(([x, y]) => cellOf(raster, x, y));
  if (!cells?.flat().every(Number.isFinite)) return wholeWindow(raster);
  const [[left, width], [top, height]] = [raster.columns, raster.rows].map((count, axis) => {
    const along = cells.map((cell) => cell[axis]);
    return span(Math.min(...along), Math.max(...along), count, block[axis]);
  });
  return { left, top, width, height };
}

/** The mean height of each block. It holds one row of the file at a time. */
async function averaged(
  { raster, fileName, factor, shift, signal }: Heights,
  window: Window,
  block: Block,
): Promise<Grid> {
  const { left, top, width, height } = window;
  const [columns, rows] = [Math.ceil(width / block[0]), Math.ceil(height / block[1])];
  checkCount(fileName, 'cells', columns * rows, MAX_TERRAIN_CELLS);
  const values = new (columns * rows > FEW_CELLS ? Float32Array : Float64Array)(columns * rows);
  const [across, down] = [width / columns, height / rows];
  const targets = new Uint32Array(width).map((_, i) => (i + 0.5) / across);
  const [sums, counts] = [new Float64Array(columns), new Float64Array(columns)];
  const add = (row: Float64Array): void => {
    for (let i = 0; i < width; i++) {
      const metres = row[i] * factor;
      if (!(Math.abs(metres) < FARTHEST_GROUND)) continue;
      sums[targets[i]] += metres;
      counts[targets[i]]++;
    }
  };
  const finish = (row: number): void => {
    for (let i = 0; i < columns; i++) values[i + columns * row] = sums[i] / counts[i] + shift;
    sums.fill(0);
    counts.fill(0);
  };
  let [read, written] = [0, 0];
  for await (const row of valueRows(raster, window, signal)) {
    add(row);
    if (++read + 0.5 >= (written + 1) * down) finish(written++);
  }
  const { columnStep, rowStep, system } = raster;
  return {
    columns,
    rows,
    values,
    system,
    first: pointOf(raster, left + (across - 1) / 2, top + (down - 1) / 2),
    columnStep: [across * columnStep[0], across * columnStep[1]],
    rowStep: [down * rowStep[0], down * rowStep[1]],
  };
}

const hasHeights = ({ values }: Grid): boolean => values.some((value) => !Number.isNaN(value));

/** Ever wider and coarser windows around one that holds only voids, until one has a height. */
async function surroundings(heights: Heights, { left, top, width, height }: Window): Promise<Surface> {
  const { raster, fileName } = heights;
  for (let reach = SEARCH_SIDE / 4; ; reach *= 3) {
    const size = Math.ceil((Math.max(width, height) + 2 * reach) / SEARCH_SIDE);
    const region = [
      pointOf(raster, left - reach, top - reach),
      pointOf(raster, left + width + reach, top + height + reach),
    ];
    const window = windowOver(raster, region, [size, size]);
    const grid = await averaged(heights, window, [size, size]);
    if (hasHeights(grid)) return gridSurface(grid);
    if (window.width === raster.columns && window.height === raster.rows) {
      throw fileError(fileName, undefined, 'the grid holds no heights, only no-data. Use another.');
    }
  }
}

/** `spacing` is in the unit of the grid's x and y. */
export async function surfaceOver(heights: Heights, region?: Region, spacing = 0): Promise<Surface> {
  const { raster } = heights;
  const [across, down] = [raster.columnStep, raster.rowStep].map((step) =>
    Math.max(1, Math.floor(Math.min(spacing / Math.hypot(...step), Math.max(raster.columns, raster.rows)) + 1e-6)),
  );
  const isSmall = raster.columns * raster.rows <= FEW_CELLS && across * down === 1;
  const window = windowOver(raster, isSmall ? undefined : region, [across, down]);
  const grid = await averaged(heights, window, [across, down]);
  if (hasHeights(grid)) return gridSurface(grid);
  const { nearestHeight } = await surroundings(heights, window);
  return { ...gridSurface({ ...grid, values: grid.values.fill(0) }), heightAt: () => Number.NaN, nearestHeight };
}
