import type { PointSet } from './points.ts';
import type { TensorMesh } from './tensor-mesh.ts';

/** Where the unknowns are. */
export type Domain = TensorMesh | PointSet;

const VOLUMES = new WeakMap<Domain, Float64Array>();

/** The domain's volumes in one array that all callers share, so none may change it. */
export function volumesOf(domain: Domain): Float64Array {
  const volumes = VOLUMES.get(domain) ?? domain.volumes();
  VOLUMES.set(domain, volumes);
  return volumes;
}
