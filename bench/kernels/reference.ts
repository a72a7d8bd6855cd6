/** Plain float64 answers, which share no arithmetic with any device. */
import type { Vector3 } from '../../src/mesh/points.ts';
import type { TensorMesh } from '../../src/mesh/tensor-mesh.ts';
import { physicsOf } from '../../src/physics/registry.ts';
import { axisScales, correlationOf, type Kernel } from '../../src/prior/kernel.ts';

function corner(x: number, y: number, z: number): number {
  const logs = (x && x * Math.asinh(y / Math.hypot(x, z))) + (y && y * Math.asinh(x / Math.hypot(y, z)));
  return logs - (z && z * Math.atan((x * y) / (z * Math.hypot(x, y, z))));
}

/** The gravity at a station, in mGal, of 1 kg/m³ in each cell, by the closed form. */
export function gravityRow(mesh: TensorMesh, [x, y, z]: Vector3): Float64Array {
  const [xs, ys, zs] = mesh.edges;
  const corners = new Float64Array(xs.length * ys.length * zs.length).fill(Number.NaN);
  const row = new Float64Array(mesh.count);
  mesh.forEachCell((cell, ix, iy, iz) => {
    for (let bits = 0; bits < 8; bits++) {
      const [i, j, k] = [bits & 1, (bits >> 1) & 1, bits >> 2];
      const at = ix + i + xs.length * (iy + j + ys.length * (iz + k));
      if (Number.isNaN(corners[at])) corners[at] = corner(xs[ix + i] - x, ys[iy + j] - y, zs[iz + k] - z);
      row[cell] += ((i + j + k) % 2 ? 6.6743e-6 : -6.6743e-6) * corners[at];
    }
  });
  return row;
}

/** The total-field anomaly at a station, in nT, of a unit susceptibility in each cell, by the host's closed form. */
export function magneticRow(mesh: TensorMesh, [x, y, z]: Vector3, field: unknown): Float64Array {
  const [xs, ys, zs] = mesh.edges;
  const sensor = physicsOf('tmi').sensor('tmi', field);
  const row = new Float64Array(mesh.count);
  mesh.forEachCell((cell, ix, iy, iz) => {
    row[cell] = sensor.prism([xs[ix] - x, ys[iy] - y], [xs[ix + 1] - x, ys[iy + 1] - y], zs[iz] - z, zs[iz + 1] - z);
  });
  return row;
}

/** One row of the prior's correlation matrix. */
export function correlationRow(centres: Float64Array, kernel: Kernel, cell: number): Float64Array {
  const scales = axisScales(kernel);
  const gap = (other: number, axis: number): number =>
    (centres[3 * other + axis] - centres[3 * cell + axis]) / scales[axis];
  return new Float64Array(centres.length / 3).map((_, other) =>
    correlationOf(kernel)(Math.sqrt(gap(other, 0) ** 2 + gap(other, 1) ** 2 + gap(other, 2) ** 2)),
  );
}

export function sumOver(count: number, term: (index: number) => number): number {
  let sum = 0;
  for (let i = 0; i < count; i++) sum += term(i);
  return sum;
}

export function inner(a: ArrayLike<number>, b: ArrayLike<number>): number {
  return sumOver(a.length, (i) => a[i] * b[i]);
}

/** Up to `count` indices below `length`, evenly spread, with the first and the last. */
export function evenIndices(length: number, count: number): number[] {
  return [...new Set(Array.from({ length: count }, (_, i) => Math.round((i * (length - 1)) / (count - 1))))];
}
