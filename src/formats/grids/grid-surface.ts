import { boundsOf } from '../../mesh/points.ts';
import { cellArea, cellOf, cornersOf, type Grid, pointOf } from './grid.ts';
import { nearestPointHeight } from './nearest-point.ts';
import type { Surface } from './surface.ts';

/**
 * Bilinear between cell centres, and level over the outer half cells. A cell with no data has no height, and its
 * neighbours interpolate without it. The grid must hold at least one height.
 */
export function gridSurface(grid: Grid): Surface {
  const { columns, rows, values: heights, first, columnStep, rowStep, system } = grid;
  const area = cellArea(grid);
  let [lowest, highest] = [Infinity, -Infinity];
  for (let i = 0; i < heights.length; i++) {
    if (heights[i] < lowest) lowest = heights[i];
    if (heights[i] > highest) highest = heights[i];
  }
  /** `reach` is how far beyond the outer cells, in cells, the edge of the grid still gives the height. */
  const sample = (x: number, y: number, reach: number): number => {
    const { 0: column, 1: row } = cellOf(grid, x, y);
    const u = Math.min(Math.max(column, 0), columns - 1);
    const v = Math.min(Math.max(row, 0), rows - 1);
    return Math.max(Math.abs(column - u), Math.abs(row - v)) <= 0.5 + reach ? bilinear(grid, u, v) : Number.NaN;
  };
  let nearest: Surface['heightAt'] | undefined;
  return {
    system,
    spacing: Math.sqrt(Math.abs(area)),
    lattice:
      columnStep[1] === 0 && rowStep[0] === 0
        ? { node: first, step: [Math.abs(columnStep[0]), Math.abs(rowStep[1])] }
        : undefined,
    bounds: boundsOf(cornersOf(grid, lowest, highest)),
    heightAt: (x, y) => sample(x, y, 1e-6),
    nearestHeight(x: number, y: number): number {
      const height = sample(x, y, Infinity);
      if (!Number.isNaN(height)) return height;
      nearest ??= nearestPointHeight(
        Float64Array.from(
          rimCells(grid).flatMap((i) => [...pointOf(grid, i % columns, Math.floor(i / columns)), heights[i]]),
        ),
      );
      return nearest(x, y);
    },
  };
}

function bilinear({ columns, values: heights }: Grid, u: number, v: number): number {
  if (Number.isNaN(heights[Math.round(u) + columns * Math.round(v)])) return Number.NaN;
  let sum = 0;
  let weights = 0;
  for (let row = Math.floor(v); row <= Math.ceil(v); row++) {
    for (let column = Math.floor(u); column <= Math.ceil(u); column++) {
      const height = heights[column + columns * row];
      if (Number.isNaN(height)) continue;
      const weight = (1 - Math.abs(u - column)) * (1 - Math.abs(v - row));
      sum += weight * height;
      weights += weight;
    }
  }
  return sum / weights;
}

/** The cells with data that border on none. The nearest data to a gap is always among them. */
function rimCells({ columns, values: heights }: Grid): number[] {
  const rim: number[] = [];
  for (let i = 0; i < heights.length; i++) {
    if (Number.isNaN(heights[i])) continue;
    const outer = i < columns || i >= heights.length - columns || i % columns === 0 || (i + 1) % columns === 0;
    if (outer || Number.isNaN(heights[i - 1] + heights[i + 1] + heights[i - columns] + heights[i + columns]))
      rim.push(i);
  }
  return rim;
}
