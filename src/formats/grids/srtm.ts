import { thousands } from '../../support/wording.ts';
import type { ByteSource } from '../byte-source.ts';
import { WGS84 } from '../coordinates/projection.ts';
import { fileError } from '../messages.ts';
import type { Raster } from './grid.ts';
import { storedRows } from './stored-rows.ts';

/** Columns and rows at 3″, at 1″, and at 2″ by 1″ as some tiles beyond 50° are. */
const SHAPES = [
  [1201, 1201],
  [3601, 3601],
  [1801, 3601],
];

export function isHgt(fileName: string): boolean {
  return /\.hgt$/i.test(fileName);
}

/** A tile of one degree with no header. Its name gives its south-west node, and its rows run from the north. */
export function openHgt(source: ByteSource, fileName: string): Raster {
  const [, northOrSouth, latitude, eastOrWest, longitude] = /([NS])(\d\d)_?([EW])(\d{3})[^/\\]*$/i.exec(fileName) ?? [];
  if (!(Number(latitude) <= 90 && Number(longitude) <= 180)) {
    const remedy = 'Give it back its name, such as N37E015.hgt';
    throw fileError(
      fileName,
      undefined,
      `only its name says where an SRTM tile lies, and this one does not. ${remedy}.`,
    );
  }
  const [columns, rows] = SHAPES.find(([nx, ny]) => 2 * nx * ny === source.size) ?? [];
  if (!columns) {
    const cause = `an SRTM tile has 2,884,802 or 25,934,402 bytes, but this has ${thousands(source.size)}`;
    throw fileError(fileName, undefined, `${cause}. Unpack it, or download it again.`);
  }
  const west = (/w/i.test(eastOrWest) ? -1 : 1) * Number(longitude);
  const south = (/s/i.test(northOrSouth) ? -1 : 1) * Number(latitude);
  return {
    columns,
    rows,
    first: [west, south + 1],
    columnStep: [1 / (columns - 1), 0],
    rowStep: [0, -1 / (rows - 1)],
    system: WGS84,
    unit: 'm',
    voids: [-32768],
    scan: (window) => storedRows(source, { start: 0, stride: 2 * columns, type: 'int16', littleEndian: false }, window),
  };
}
