import { lab, rgb } from 'd3-color';
import { interpolateCividis, interpolateMagma, interpolateRdBu, interpolateViridis } from 'd3-scale-chromatic';

/** `diverging` runs from blue through white to red. `glow` runs from pale to dark, so that zero leaves the page light. */
export type ColourMapName = 'viridis' | 'cividis' | 'glow' | 'diverging';

export type Range = readonly [number, number];

/** Values from `range[0]` to `range[1]` span the map. Those beyond take its end colours. */
export interface ColourScale {
  readonly map: ColourMapName;
  readonly range: Range;
}

const LEVELS = 256;
const DARKEST = 25;

/** ColourBrewer's red–blue, resampled so that lightness falls evenly, and equally, on both sides of the middle. */
function diverging(t: number): string {
  const lightest = lab(interpolateRdBu(0.5)).l;
  const wanted = lightest - Math.abs(2 * t - 1) * (lightest - DARKEST);
  let [light, dark] = [0.5, t < 0.5 ? 1 : 0];
  for (let step = 0; step < 10; step++) {
    const middle = (light + dark) / 2;
    if (lab(interpolateRdBu(middle)).l > wanted) light = middle;
    else dark = middle;
  }
  return interpolateRdBu(light);
}

const INTERPOLATORS: Record<ColourMapName, (t: number) => string> = {
  viridis: interpolateViridis,
  cividis: interpolateCividis,
  glow: (t) => interpolateMagma(1 - 0.9 * t),
  diverging,
};

const tables = new Map<ColourMapName, Uint8ClampedArray<ArrayBuffer>>();

/** 256 opaque RGBA entries, evenly spaced in lightness. The array is shared: do not change it. */
export function colourTable(map: ColourMapName): Uint8ClampedArray<ArrayBuffer> {
  let table = tables.get(map);
  if (!table) {
    table = new Uint8ClampedArray(4 * LEVELS);
    for (let level = 0; level < LEVELS; level++) {
      const { r, g, b } = rgb(INTERPOLATORS[map](level / (LEVELS - 1)));
      table.set([r, g, b, 255], 4 * level);
    }
    tables.set(map, table);
  }
  return table;
}

/** The entry of a colour table for `value`. An empty range gives the middle one. */
export function levelOf(value: number, [low, high]: Range): number {
  const share = high > low ? (value - low) / (high - low) : 0.5;
  return Math.max(0, Math.min(LEVELS - 1, Math.floor(share * LEVELS)));
}

/** As `#rrggbb`. */
export function colourOf(value: number, { map, range }: ColourScale): string {
  const table = colourTable(map);
  const at = 4 * levelOf(value, range);
  return rgb(table[at], table[at + 1], table[at + 2]).formatHex();
}

/** The least and greatest finite values of all the lists, or [0, 0] if there are none. */
export function rangeOf(...lists: readonly ArrayLike<number>[]): Range {
  let [low, high] = [Infinity, -Infinity];
  for (const values of lists) {
    for (let i = 0; i < values.length; i++) {
      const value = values[i];
      if (value < low && value > -Infinity) low = value;
      if (value > high && value < Infinity) high = value;
    }
  }
  return low <= high ? [low, high] : [0, 0];
}

/** The smallest range that holds `range` and has `centre` in its middle. */
export function centredOn(centre: number, [low, high]: Range): Range {
  const reach = Math.max(high - centre, centre - low);
  return [centre - reach, centre + reach];
}
