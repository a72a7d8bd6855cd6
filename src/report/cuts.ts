import { maxIndex, sum } from 'd3-array';
import type { TensorMesh } from '../mesh/tensor-mesh.ts';
import type { Range } from './colour.ts';
import type { Values } from './data.ts';
import type { Extent } from './map.ts';

/** Where a model is cut for display, as places along the mesh's axes. */
export interface Cuts {
  /** Up to three, from the top down. */
  readonly layers: readonly number[];
  /** The column in which the two sections cross. */
  readonly ix: number;
  readonly iy: number;
  /** The heights between which the extent has active cells. */
  readonly z: Range;
}

/** ∫ `weight` over each layer and down each column, within an extent. */
function integrals(mesh: TensorMesh, extent: Extent, weight: (cell: number) => number): Float64Array[] {
  const [nx, ny, nz] = mesh.shape;
  const [dx, dy] = [extent.x, extent.y].map(([low, high], axis) => {
    const centres = mesh.axisCentres(axis);
    return mesh.axisWidths(axis).map((width, i) => (centres[i] > low && centres[i] < high ? width : 0));
  });
  const dz = mesh.axisWidths(2);
  const [layers, columns, rock] = [nz, nx * ny, nz].map((length) => new Float64Array(length));
  mesh.forEachCell((cell, ix, iy, iz) => {
    const area = dx[ix] * dy[iy];
    if (area === 0) return;
    const amount = (weight(cell) || 0) * dz[iz];
    layers[iz] += amount * area;
    columns[ix + nx * iy] += amount;
    rock[iz] += area * dz[iz];
  });
  return [layers, columns, rock];
}

function average(values: Values): number {
  let total = 0;
  for (let i = 0; i < values.length; i++) total += values[i] || 0;
  return total / values.length;
}

/**
 * Cuts through what matters most: the likely part of the excursion set, else the strongest anomaly of `field`,
 * else the middle of the rock.
 */
export function chooseCuts(mesh: TensorMesh, extent: Extent, field?: Values, probability?: Values): Cuts {
  let [layers, columns, rock] = integrals(mesh, extent, (cell) =>
    probability && probability[cell] > 0.5 ? probability[cell] : 0,
  );
  if (field && sum(layers) === 0) {
    const centre = average(field);
    [layers, columns] = integrals(mesh, extent, (cell) => (field[cell] - centre) ** 2);
  }
  if (!(sum(layers) > 0)) [layers, columns] = integrals(mesh, extent, () => 1);

  const [nx, ny, nz] = mesh.shape;
  const largest = columns[maxIndex(columns)];
  const column = maxIndex(columns, (amount, i) =>
    amount < largest ? -Infinity : -Math.hypot((i % nx) - (nx - 1) / 2, Math.floor(i / nx) - (ny - 1) / 2),
  );
  const filled = [...rock.keys()].filter((layer) => rock[layer] > 0);
  const [bottom, top] = [filled[0] ?? 0, filled.at(-1) ?? nz - 1];
  const layerAt = (share: number): number => {
    let remaining = share * sum(layers);
    return (
      filled.find((layer) => {
        remaining -= layers[layer];
        return remaining <= 0;
      }) ?? top
    );
  };
  const middle = layerAt(0.5);
  const chosen = [
    Math.max(layerAt(0.88), Math.min(top, middle + 1)),
    middle,
    Math.min(layerAt(0.12), Math.max(bottom, middle - 1)),
  ];
  return {
    layers: [...new Set(chosen)],
    ix: column % nx,
    iy: Math.floor(column / nx),
    z: [mesh.edges[2][bottom], mesh.edges[2][top + 1]],
  };
}
