import { addMultiples } from '../device/algebra.ts';
import { type Backend, type PrismGeometry, type Prisms, type Resource, type Rows, rowsOf } from '../device/backend.ts';
import { scoped } from '../device/scope.ts';
import { heightOn } from '../mesh/height-grid.ts';
import type { Vector3 } from '../mesh/points.ts';
import { firstAtLeast, type TensorMesh } from '../mesh/tensor-mesh.ts';
import type { Sensor } from '../physics/physics.ts';
import { physicsOf } from '../physics/registry.ts';
import { type Corrections, Slivers } from '../physics/slivers.ts';
import type { StationPart } from './operator.ts';

/** A fit makes each row many times, so the host keeps the ground's corrections for up to this many rows of a mesh. */
const MOST_REMEMBERED = 10_000;
const REMEMBERED = new WeakMap<TensorMesh, Map<string, Corrections>>();
/** How far a sensor of a discontinuous field stays from a face and from the ground, in widths of the narrowest column. */
const STANDOFF = { face: 1e-6, ground: 2e-3 };

/** Equal names mean equal rows at the same station. */
export function sensorName({ component, parameters }: Pick<StationPart, 'component' | 'parameters'>): string {
  return parameters === undefined ? component : `${component} ${JSON.stringify(parameters)}`;
}

export function geometryOf(mesh: TensorMesh): PrismGeometry {
  const widths = Float32Array.from([0, 1, 2].flatMap((axis) => [...mesh.axisWidths(axis), 0]));
  return { shape: mesh.shape, cells: mesh.cells, widths, slivers: Slivers.of(mesh)?.geometry };
}

/** Each edge less each station. It subtracts in float64, since a UTM northing has half-metre steps in float32. */
export function edgeOffsets({ edges }: TensorMesh, stations: readonly Vector3[]): Float32Array {
  const offsets = new Float32Array(stations.length * (edges[0].length + edges[1].length + edges[2].length));
  let next = 0;
  for (const station of stations) {
    for (let axis = 0; axis < 3; axis++) {
      const [along, place] = [edges[axis], station[axis]];
      for (let i = 0; i < along.length; i++) offsets[next++] = along[i] - place;
    }
  }
  return offsets;
}

/** Where each station's field is evaluated. On a face or on the ground, that may be a hair up, east and north. */
export function sensorPositions(mesh: TensorMesh, sensor: Sensor, stations: readonly Vector3[]): readonly Vector3[] {
  if (sensor.isContinuous) return stations;
  const width = Math.min(...[0, 1].map((axis) => mesh.axisWidths(axis).sort()[0]));
  const offFace = (axis: number, value: number): number => {
    const edge = mesh.edges[axis][firstAtLeast(mesh.edges[axis], value - STANDOFF.face * width)];
    return edge < value + STANDOFF.face * width ? edge + STANDOFF.face * width : value;
  };
  return stations.map(([x, y, z]) => {
    const ground = mesh.ground ? heightOn(mesh.ground, x, y) : Number.NaN;
    const height = Math.abs(z - ground) < STANDOFF.ground * width ? ground + STANDOFF.ground * width : z;
    return [offFace(0, x), offFace(1, y), offFace(2, height)];
  });
}

/** Fills rows with what each station reads of a unit of the property in each cell. */
export class StationRows implements Resource {
  private constructor(
    private readonly backend: Backend,
    private readonly mesh: TensorMesh,
    private readonly prisms: Prisms,
  ) {}

  static async create(backend: Backend, mesh: TensorMesh): Promise<StationRows> {
    return new StationRows(backend, mesh, await backend.createPrisms(geometryOf(mesh)));
  }

  /** `part` has one station for each row. */
  async fill(out: Rows, part: StationPart): Promise<void> {
    await this.fillAbsolute(out, part, part.items);
    const { base } = part;
    if (!base) return;
    await scoped(async (own) => {
      const reference = rowsOf(own(await this.backend.allocate(1, this.mesh.count)));
      await this.fillAbsolute(reference, part, [base]);
      await addMultiples(this.backend, out, -1, reference);
    });
  }

  dispose(): void {
    this.prisms.dispose();
  }

  private async fillAbsolute(out: Rows, part: StationPart, stations: readonly Vector3[]): Promise<void> {
    const sensor = physicsOf(part.component).sensor(part.component, part.parameters);
    const positions = sensorPositions(this.mesh, sensor, stations);
    await sensor.fill(this.prisms, out, edgeOffsets(this.mesh, positions));
    const slivers = Slivers.of(this.mesh);
    if (!slivers) return;
    const name = sensorName(part);
    const remembered = REMEMBERED.get(this.mesh) ?? new Map<string, Corrections>();
    REMEMBERED.set(this.mesh, remembered);
    const near = positions.map((position) => {
      const corrections = remembered.get(`${name} ${position}`) ?? slivers.corrections(position, sensor);
      if (remembered.size < MOST_REMEMBERED) remembered.set(`${name} ${position}`, corrections);
      return corrections;
    });
    const count = near.reduce((sum, { cells }) => sum + cells.length, 0);
    const entries = { rows: new Uint32Array(count), columns: new Uint32Array(count), values: new Float32Array(count) };
    let next = 0;
    for (const [row, { cells, values }] of near.entries()) {
      entries.rows.fill(row, next, next + cells.length);
      entries.columns.set(cells, next);
      entries.values.set(values, next);
      next += cells.length;
    }
    await this.backend.addSparse(out, entries);
  }
}
