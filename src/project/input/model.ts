import type { TensorMesh } from '../../mesh/tensor-mesh.ts';
import type { TaskOptions } from '../../support/task.ts';

/** The density of each active cell in kg/m³, from a UBC model or a .npy array. */
export declare function readModel(
  bytes: Uint8Array,
  name: string,
  mesh: TensorMesh,
  task?: TaskOptions,
): Promise<Float64Array>;
