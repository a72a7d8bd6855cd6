import { lowerEdge, type PrismGeometry } from './backend.ts';

export const SLIVER_WORDS = 8;

/**
 * The slivers of `count` columns from `first`, as both devices hold them: the numbers of the cell's west, south and
 * bottom edges, its column less `first`, and its four lifts in float32.
 */
export function sliversIn(
  { shape: [nx, ny], cells: places, slivers }: PrismGeometry,
  first: number,
  count: number,
): Uint32Array {
  if (!slivers) return new Uint32Array();
  const cells = slivers.cells.filter((cell) => cell >= first && cell < first + count);
  const start = slivers.cells.indexOf(cells[0]);
  const words = new Uint32Array(SLIVER_WORDS * cells.length);
  const floats = new Float32Array(words.buffer);
  for (const [i, cell] of cells.entries()) {
    for (let axis = 0; axis < 3; axis++) words[SLIVER_WORDS * i + axis] = lowerEdge(nx, ny, places[cell], axis);
    words[SLIVER_WORDS * i + 3] = cell - first;
    for (let line = 0; line < 4; line++) floats[SLIVER_WORDS * i + 4 + line] = slivers.lifts[4 * (start + i) + line];
  }
  return words;
}
