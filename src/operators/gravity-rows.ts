import { type Backend, type Prisms, type Resource, type Rows, rowsOf } from '../device/backend.ts';
import { scoped } from '../device/scope.ts';
import type { Vector3 } from '../mesh/points.ts';
import type { TensorMesh } from '../mesh/tensor-mesh.ts';

/** The gravitational constant in mGal·m²/kg. */
const G_MGAL = 6.6743e-11 * 1e5;

/** Fills rows with the gravity, in mGal, of 1 kg/m³ in each cell. */
export class GravityRows implements Resource {
  private readonly backend: Backend;
  private readonly mesh: TensorMesh;
  private readonly prisms: Prisms;

  private constructor(backend: Backend, mesh: TensorMesh, prisms: Prisms) {
    this.backend = backend;
    this.mesh = mesh;
    this.prisms = prisms;
  }

  static async create(backend: Backend, mesh: TensorMesh): Promise<GravityRows> {
    const [nx, ny] = mesh.shape;
    const lowerEdges = new Uint32Array(3 * mesh.count);
    mesh.forEachCell((cell, ix, iy, iz) => {
      lowerEdges[3 * cell] = ix;
      lowerEdges[3 * cell + 1] = nx + 1 + iy;
      lowerEdges[3 * cell + 2] = nx + ny + 2 + iz;
    });
    const widths = Float32Array.from([0, 1, 2].flatMap((axis) => [...mesh.axisWidths(axis), 0]));
    return new GravityRows(backend, mesh, await backend.createPrisms({ lowerEdges, widths }));
  }

  async fill(out: Rows, stations: readonly Vector3[], base?: Vector3): Promise<void> {
    await this.prisms.fill(out, this.offsets(stations), G_MGAL);
    if (!base) return;
    await scoped(async (own) => {
      const reference = rowsOf(own(await this.backend.allocate(1, this.mesh.count)));
      await this.prisms.fill(reference, this.offsets([base]), G_MGAL);
      await this.backend.combine(out, new Float64Array(out.count).fill(-1), reference, 'add');
    });
  }

  dispose(): void {
    this.prisms.dispose();
  }

  /** Subtracts in float64: a UTM northing has half-metre steps in float32. */
  private offsets(stations: readonly Vector3[]): Float32Array {
    const { edges } = this.mesh;
    const offsets = new Float32Array(stations.length * (edges[0].length + edges[1].length + edges[2].length));
    let next = 0;
    for (const station of stations) {
      for (let axis = 0; axis < 3; axis++) for (const edge of edges[axis]) offsets[next++] = edge - station[axis];
    }
    return offsets;
  }
}
