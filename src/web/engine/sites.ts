import type { Device } from '../../device/device.ts';
import { columnTops } from '../../project/input/ground.ts';
import type { Inversion } from '../../project/run/inversion.ts';
import { GiB } from '../../support/bytes.ts';
import { InputError } from '../../support/errors.ts';
import { type TaskOptions, warn } from '../../support/task.ts';
import type { CriterionMap, DesignChoices } from './protocol.ts';

export interface Sites extends Pick<CriterionMap, 'stride'> {
  readonly candidates: Float64Array;
}

const MAX_CACHE_BYTES = 1.25 * GiB;

/** On top of the mesh's columns. A free choice keeps a row for each site, so it takes as many as a page can hold. */
export function surfaceSites(
  { mesh, record }: Inversion,
  { minElevation = -Infinity, radius }: DesignChoices,
  device: Device,
  task: TaskOptions,
): Sites {
  const [x, y] = [mesh.axisCentres(0), mesh.axisCentres(1)];
  const tops = columnTops(mesh);
  const columns = [...tops.keys()].filter(
    (column) => !Number.isNaN(tops[column]) && !(record.ground[column] <= minElevation),
  );
  if (columns.length === 0)
    throw new InputError(`No ground is higher than ${minElevation} m, so there is no site. Lower that height.`);
  const room = Math.min(MAX_CACHE_BYTES, device.host.memoryBytes / 4) / (4 * mesh.count);
  const stride = radius === undefined ? Math.ceil(Math.sqrt(columns.length / room)) : 1;
  if (stride > 1)
    warn(task, `To fit in memory, the sites are ${stride} cells apart. Give a longest step to use all of them.`);
  const sites = columns.flatMap((column) => {
    const [ix, iy] = [column % x.length, Math.floor(column / x.length)];
    return ix % stride === stride >> 1 && iy % stride === stride >> 1 ? [x[ix], y[iy], tops[column]] : [];
  });
  return { candidates: Float64Array.from(sites), stride };
}
