import fc from 'fast-check';
import { expect, test } from 'vitest';
import { TensorMesh } from '../../src/mesh/tensor-mesh.ts';
import { SceneFrame } from '../../src/web/scene/camera.ts';
import { SetSurfaces } from '../../src/web/scene/surfaces.ts';

const triangles = (indices) => Array.from({ length: indices.length / 3 }, (_, i) => indices.slice(3 * i, 3 * i + 3));

/** By the divergence theorem. It is positive if the triangles face outward. */
function enclosedVolume({ positions, indices }) {
  return triangles(indices).reduce((sum, corners) => {
    const [a, b, c] = corners.map((vertex) => positions.slice(3 * vertex, 3 * vertex + 3));
    const cross = (i) => b[(i + 1) % 3] * c[(i + 2) % 3] - b[(i + 2) % 3] * c[(i + 1) % 3];
    return sum + (a[0] * cross(0) + a[1] * cross(1) + a[2] * cross(2)) / 6;
  }, 0);
}

test('the surface of a ball lies on its sphere and holds its volume', () => {
  const mesh = TensorMesh.regular({ origin: [-120, -130, -110], cell: [10, 8, 5], shape: [24, 32, 44] });
  const centres = mesh.centres();
  const depth = (cell) => 100 - Math.hypot(...centres.subarray(3 * cell, 3 * cell + 3));
  const members = Uint8Array.from({ length: mesh.count }, (_, cell) => Number(depth(cell) >= 0));
  const surface = new SetSurfaces(mesh).around(members, depth);
  const errors = triangles(surface.positions).map((point) => Math.abs(Math.hypot(...point) - 100));
  expect(Math.max(...errors)).toBeLessThan(0.5);
  expect(enclosedVolume(surface) / ((4 / 3) * Math.PI * 1e6)).toBeCloseTo(1, 1);
});

test('the surface of any set is closed, also at inactive cells and at the border', () => {
  const box = TensorMesh.regular({ origin: [0, 0, 0], cell: 1, shape: [4, 3, 3] });
  const states = fc.array(fc.constantFrom('air', 'out', 'in'), { minLength: 35, maxLength: 35 });
  const isClosed = (rest) => {
    const cells = ['in', ...rest];
    const members = Uint8Array.from(
      cells.filter((state) => state !== 'air'),
      (state) => Number(state === 'in'),
    );
    const mesh = box.withActive(cells.map((state) => state !== 'air'));
    const surface = new SetSurfaces(mesh).around(members, (cell) => members[cell] - 0.5);
    const edges = triangles(surface.indices).flatMap(([a, b, c]) => [
      [a, b],
      [b, c],
      [c, a],
    ]);
    expect(edges.map(String).sort()).toEqual(edges.map(([a, b]) => `${b},${a}`).sort());
    expect(enclosedVolume(surface)).toBeGreaterThan(0);
  };
  fc.assert(fc.property(states, isClosed), { seed: 1, numRuns: 50 });
});

test('the scene keeps centimetres apart at a UTM northing', () => {
  const frame = new SceneFrame([
    [500_000, 500_100],
    [9_000_000, 9_000_100],
    [0, 100],
  ]);
  const [, south, , , north] = frame.points([500_000, 9_000_070, 0, 500_000, 9_000_070.01, 0]);
  expect((north - south) * Math.hypot(50, 50, 50)).toBeCloseTo(0.01, 4);
});
