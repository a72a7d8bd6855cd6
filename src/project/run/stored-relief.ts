/** The terrain that a survey was reduced with, kept beside the posterior so that later readings get the same. */

import { crc32 } from '#zlib';
import type { Area, HeightGrid } from '../../mesh/height-grid.ts';
import type { Relief } from '../../physics/gravity/terrain-effect.ts';
import type { StateStorage } from '../../state/storage.ts';
import { joinBytes } from '../../support/bytes.ts';
import { InputError } from '../../support/errors.ts';

const FILE = 'terrain.bin';

/** All but the heights, which follow one another in the file as float32. It is a stored format. */
export interface StoredRelief {
  readonly grids: readonly Pick<HeightGrid, 'origin' | 'step' | 'shape'>[];
  readonly area: Area;
  readonly density: number;
  readonly water: number;
  readonly crc32: number;
}

export async function saveRelief(
  storage: StateStorage,
  { grids, area, density, water }: Relief,
): Promise<StoredRelief> {
  const bytes = joinBytes(grids.map(({ heights }) => new Float32Array(heights)));
  await storage.write(FILE, bytes);
  const layout = grids.map(({ origin, step, shape }) => ({ origin, step, shape }));
  return { grids: layout, area: { min: area.min, max: area.max }, density, water, crc32: crc32(bytes) };
}

export async function openRelief(storage: StateStorage, stored: StoredRelief): Promise<Relief> {
  const bytes = await storage.read(FILE);
  if (!bytes || crc32(bytes) !== stored.crc32) {
    throw new InputError(
      `${storage.name}/${FILE} ${bytes ? 'has been altered' : 'is missing'}. Restore the folder from a copy, or run the inversion again.`,
    );
  }
  const all = new Float32Array(new Uint8Array(bytes).buffer);
  let end = 0;
  const grids = stored.grids.map((grid) => {
    const start = end;
    end += grid.shape[0] * grid.shape[1];
    return { ...grid, heights: all.subarray(start, end) };
  });
  return { ...stored, grids };
}
