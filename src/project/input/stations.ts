import type { TensorMesh } from '../../mesh/tensor-mesh.ts';
import type { TaskOptions } from '../../support/task.ts';
import type { StationSettings, Stations } from './problem.ts';

export interface MoreStationsOptions extends TaskOptions {
  /** With it, stations that lie outside the mesh or far below its ground are warned of. */
  readonly mesh?: TensorMesh;
}

/** More stations of the survey that `settings` came from. They always have readings. */
export declare function loadStations(
  bytes: Uint8Array,
  name: string,
  settings: StationSettings,
  options?: MoreStationsOptions,
): Promise<Stations>;
