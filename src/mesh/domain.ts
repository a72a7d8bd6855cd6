import type { PointSet } from './points.ts';
import type { TensorMesh } from './tensor-mesh.ts';

/** Where the unknowns are. */
export type Domain = TensorMesh | PointSet;
