import { firstAtLeast, intervalOf, type TensorMesh } from '../mesh/tensor-mesh.ts';
import { InputError } from '../support/errors.ts';
import { type ColourScale, colourTable, levelOf, type Range } from './colour.ts';

/** The axis that a slice cuts: 0 for x, 1 for y, 2 for z. */
export type Axis = 0 | 1 | 2;

/** Values on a plane of rectangles. `u` runs to the right and `v` upward. */
export interface Slice {
  readonly uEdges: Float64Array;
  readonly vEdges: Float64Array;
  /** u fastest. NaN marks an inactive cell. */
  readonly values: ArrayLike<number>;
}

/** RGBA pixels with the top row first, as `ImageData` takes them. */
export interface Raster {
  readonly width: number;
  readonly height: number;
  readonly data: Uint8ClampedArray<ArrayBuffer>;
}

export interface RasterOptions {
  /** The part of the plane to draw, in metres. All of it by default. */
  readonly u?: Range;
  readonly v?: Range;
  /** In pixels. By default one for each cell along an even axis, and enough for the thinnest along an uneven one. */
  readonly width?: number;
  readonly height?: number;
}

const MAX_PIXELS = 1024;

/** The axes that run across and up a slice: (y, z) for an x slice, (x, z) for y, and (x, y) for z. */
export function planeAxes(axis: Axis): readonly [Axis, Axis] {
  return [axis === 0 ? 1 : 0, axis === 2 ? 1 : 2];
}

/** The cells at place `index` along `axis`. `field` has a value for each active cell. */
export function sliceField(mesh: TensorMesh, field: ArrayLike<number>, axis: Axis, index: number): Slice {
  if (field.length !== mesh.count) {
    throw new InputError(`The field has ${field.length} values, but the mesh has ${mesh.count} active cells.`);
  }
  if (!(Number.isInteger(index) && index >= 0 && index < mesh.shape[axis])) {
    throw new InputError(`There is no slice ${index} along ${'xyz'[axis]}. Use 0 to ${mesh.shape[axis] - 1}.`);
  }
  const [across, up] = planeAxes(axis);
  const strides = [1, mesh.shape[0], mesh.shape[0] * mesh.shape[1]];
  const values = new Float64Array(mesh.shape[across] * mesh.shape[up]);
  let cell = 0;
  for (let j = 0, next = 0; j < mesh.shape[up]; j++) {
    for (let i = 0; i < mesh.shape[across]; i++) {
      const place = index * strides[axis] + i * strides[across] + j * strides[up];
      if (mesh.cells[cell] < place) cell = firstAtLeast(mesh.cells, place);
      values[next++] = mesh.cells[cell] === place ? field[cell++] : NaN;
    }
  }
  return { uEdges: mesh.edges[across], vEdges: mesh.edges[up], values };
}

export function spanOf(edges: Float64Array): Range {
  return [edges[0], edges[edges.length - 1]];
}

/** One for each cell between even edges, and enough for the thinnest between uneven ones. */
export function pixelsAlong(edges: Float64Array, [from, to]: Range): number {
  const onEdge = (at: number, width: number): boolean => {
    const steps = (at - from) / width;
    return Math.abs(steps - Math.round(steps)) < 1e-3;
  };
  const inside = [from, ...edges.filter((edge) => edge > from && edge < to), to];
  const thinnest = inside.reduce((least, at, i) => (i > 0 ? Math.min(least, at - inside[i - 1]) : least), Infinity);
  const even = inside.every((at) => onEdge(at, thinnest));
  return Math.min(MAX_PIXELS, Math.round(((even ? 1 : 8) * (to - from)) / thinnest));
}

/** The cell under the centre of each pixel, or −1. */
function cellsUnder(edges: Float64Array, [from, to]: Range, pixels: number): Int32Array {
  return Int32Array.from({ length: pixels }, (_, i) => intervalOf(edges, from + ((i + 0.5) * (to - from)) / pixels));
}

/** Pixels are evenly spaced in metres, whatever the cells' widths. Inactive cells are transparent. */
export function rasterise(slice: Slice, scale: ColourScale, options: RasterOptions = {}): Raster {
  const { uEdges, vEdges, values } = slice;
  const { u = spanOf(uEdges), v = spanOf(vEdges) } = options;
  const { width = pixelsAlong(uEdges, u), height = pixelsAlong(vEdges, v) } = options;
  const columns = cellsUnder(uEdges, u, width);
  const rows = cellsUnder(vEdges, v, height).reverse();
  const colours = new Uint32Array(colourTable(scale.map).buffer);
  const pixels = new Uint32Array(width * height);
  for (let y = 0; y < height; y++) {
    if (rows[y] < 0) continue;
    const start = rows[y] * (uEdges.length - 1);
    for (let x = 0; x < width; x++) {
      const value = columns[x] < 0 ? NaN : values[start + columns[x]];
      if (!Number.isNaN(value)) pixels[y * width + x] = colours[levelOf(value, scale.range)];
    }
  }
  return { width, height, data: new Uint8ClampedArray(pixels.buffer) };
}
