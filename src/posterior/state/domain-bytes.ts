import type { Domain } from '../../mesh/domain.ts';
import { PointSet } from '../../mesh/points.ts';
import { TensorMesh } from '../../mesh/tensor-mesh.ts';
import { joinBytes } from '../../support/bytes.ts';
import type { Contents } from './manifest.ts';

export function describeDomain(domain: Domain): Contents['domain'] {
  return domain.kind === 'tensor' ? { kind: 'tensor', shape: domain.shape } : { kind: 'points', count: domain.count };
}

/** A mesh is its x, y and z edges, then its active cells. A point set is its positions, then its volumes. */
export function domainToBytes(domain: Domain): Uint8Array {
  return joinBytes(domain.kind === 'tensor' ? [...domain.edges, domain.cells] : [domain.centres(), domain.volumes()]);
}

export function domainFromBytes(description: Contents['domain'], bytes: Uint8Array): Domain {
  let offset = 0;
  const take = (count: number): Float64Array => {
    offset += 8 * count;
    return new Float64Array(bytes.buffer, bytes.byteOffset + offset - 8 * count, count);
  };
  if (description.kind === 'points') return new PointSet(take(3 * description.count), take(description.count));
  const [nx, ny, nz] = description.shape;
  const edges = description.shape.map((count) => take(count + 1));
  const active = new Uint8Array(nx * ny * nz);
  for (const cell of new Uint32Array(bytes.buffer, bytes.byteOffset + offset, (bytes.length - offset) / 4))
    active[cell] = 1;
  return TensorMesh.fromEdges(edges, active);
}
