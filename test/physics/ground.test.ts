import { describe, expect, test } from 'vitest';
import { forward, gravity, memoryStorage, Posterior, TensorMesh } from '../../src/node.ts';
import { physicsOf } from '../../src/physics/registry.ts';
import { Slivers } from '../../src/physics/slivers.ts';
import { Random } from '../../src/support/random.ts';
import { densePosterior, dot, gravityRow, priorCovariance, times, worst } from '../support/dense.ts';
import { testDevice } from '../support/devices.ts';
import { DEVICES, expectLike, owned, PRIOR } from '../support/posteriors.ts';

const G = 6.6743e-6;

/** A seeded rough hill on nodes that fall neither on the cells' edges nor on their centres. */
function roughHill(seed) {
  const random = new Random('hill', seed);
  const heights = times(23 * 19, (node) => {
    const [x, y] = [(node % 23) * 30, Math.floor(node / 23) * 30];
    return Math.fround(130 - 0.45 * Math.hypot(x - 300, y - 250) + 4 * random.normal());
  });
  const grid = { origin: [499_989, 4_199_993], step: [30, 30], shape: [23, 19], heights };
  const at = (x, y) => {
    const [u, v] = [(x - grid.origin[0]) / 30, (y - grid.origin[1]) / 30];
    const [i, j] = [Math.floor(u), Math.floor(v)];
    const along = (row) => heights[i + 23 * row] * (i + 1 - u) + heights[i + 1 + 23 * row] * (u - i);
    return along(j) * (j + 1 - v) + along(j + 1) * (v - j);
  };
  const edges = [
    [0, 90, ...times(9, (i) => 140 + 50 * i), 620].map((x) => x + 500_000),
    times(11, (j) => 4_200_000 + 50 * j),
    times(8, (k) => -150 + 40 * k),
  ];
  const flat = TensorMesh.fromEdges(edges).below(at);
  const stations = times(9, (i) => {
    const [x, y] = [500_020 + 580 * random.uniform(), 4_200_020 + 460 * random.uniform()];
    return [x, y, at(x, y) + [0, 0.3, 25][i % 3]];
  });
  return { flat, mesh: flat.withGround(grid), at, stations };
}

/** Flat prisms, and each sliver as vertical lines at the midpoints of squares that shrink towards the station. */
function referenceRow({ flat, at }, [x, y, z]) {
  const row = gravityRow(flat, [x, y, z]);
  const lines = (east, north, dx, dy, top) => {
    const r = Math.hypot(east - x, north - y);
    if ((r > 14 * Math.max(dx, dy) && dx < 13) || dx < 1e-3) {
      return dx * dy * (1 / Math.hypot(r, z - at(east, north)) - 1 / Math.hypot(r, z - top));
    }
    return times(4, (k) =>
      lines(east + (k & 1 ? dx : -dx) / 4, north + (k & 2 ? dy : -dy) / 4, dx / 2, dy / 2, top),
    ).reduce((a, b) => a + b);
  };
  const highest = new Map();
  flat.forEachCell((cell, ix, iy, iz) => highest.set(`${ix} ${iy}`, [cell, ix, iy, iz]));
  const [xs, ys, zs] = flat.edges;
  for (const [cell, i, j, k] of highest.values()) {
    row[cell] +=
      G * lines((xs[i] + xs[i + 1]) / 2, (ys[j] + ys[j + 1]) / 2, xs[i + 1] - xs[i], ys[j + 1] - ys[j], zs[k + 1]);
  }
  return row;
}

const hill = roughHill(1);
const rows = hill.stations.map((station) => referenceRow(hill, station));
const random = new Random('density');
const truth = times(hill.mesh.count, () => 2400 + 300 * random.normal());

describe.each([...DEVICES, ['WebGPU with small buffers', { kind: 'webgpu', maxBuffer: '16KiB' }]])(
  'on %s',
  (_, options) => {
    test('a rough hill pulls as its vertical lines do, on the ground and above it', async () => {
      const device = await testDevice(options);
      const expected = rows.map((row) => dot(row, truth));
      expect(worst(await forward(device, hill.mesh, gravity(hill.stations), truth), expected)).toBeLessThan(3e-3);
      expect(worst(await forward(device, hill.flat, gravity(hill.stations), truth), expected)).toBeGreaterThan(0.3);
      const relative = await forward(device, hill.mesh, gravity(hill.stations, { base: hill.stations[1] }), truth);
      expect(
        worst(
          relative,
          expected.map((value) => value - expected[1]),
        ),
      ).toBeLessThan(5e-3);
    });

    test('level ground between two layers is one prism', async () => {
      const box = { origin: [0, 0, -100], cell: [40, 40, 50], shape: [9, 9, 3] };
      const mesh = TensorMesh.regular(box)
        .below(() => 13)
        .withGround(() => 13);
      const whole = TensorMesh.fromEdges([
        [0, 360],
        [0, 360],
        [-100, 13],
      ]);
      const stations = [
        [180, 180, 13],
        [160, 120, 13],
        [171, 33, 13.2],
        [100, 100, 6],
        [-500, 0, 200],
      ];
      const values = await forward(
        await testDevice(options),
        mesh,
        gravity(stations),
        times(mesh.count, () => 1000),
      );
      expect(
        worst(
          values,
          stations.map((station) => 1000 * gravityRow(whole, station)[0]),
        ),
      ).toBeLessThan(1e-4);
    });
  },
);

test.each(DEVICES)('a posterior on the ground equals the dense one, across a save, on %s', async (_, options) => {
  const device = await testDevice(options);
  // The engine's own rows, which the test above holds to the reference, so that the algebra is checked tightly.
  const cells = times(hill.mesh.count, (cell) => cell);
  const columns = [];
  const flatRow = gravityRow(hill.flat, hill.stations[0]);
  for (const cell of cells) {
    const isTop = rows[0][cell] !== flatRow[cell];
    const unit = cells.map((other) => Number(other === cell));
    columns.push(
      isTop ? await forward(await testDevice(), hill.mesh, gravity(hill.stations), unit) : rows.map((row) => row[cell]),
    );
  }
  const observations = rows.map((row, i) => ({
    row: columns.map((column) => column[i]),
    value: dot(row, truth),
    noise: 0.05,
  }));
  const values = observations.map(({ value }) => value);
  const first = await owned(Posterior.create(device, hill.mesh, PRIOR));
  await first.observe(gravity(hill.stations.slice(0, 5)), values.slice(0, 5), { noise: 0.05 });
  const storage = memoryStorage();
  await first.save(storage);
  const second = await owned(Posterior.load(device, storage));
  await second.observe(gravity(hill.stations.slice(5)), values.slice(5), { noise: 0.05 });
  await expectLike(second, densePosterior(priorCovariance(hill.mesh, PRIOR), PRIOR.mean, observations));
});

test('a ground that is not finite, or does not fill its grid, is refused', () => {
  expect(() => hill.flat.withGround(() => Number.NaN)).toThrow(/ground's heights/);
  expect(() => hill.flat.withGround({ origin: [0, 0], step: [1, 1], shape: [2, 2], heights: [1, 2, 3] })).toThrow(
    /ground's heights/,
  );
});

test.each([0, 300])(
  'the slivers’ total, %i m above the ground, is good to a hundredth with far columns too',
  (height) => {
    const at = (x, y) => 65 + 0.08 * x - 0.03 * y;
    const flat = TensorMesh.regular({ origin: [0, 0, -100], cell: 50, shape: [60, 40, 7] }).below(at);
    const [slivers, sensor] = [Slivers.of(flat.withGround(at)), physicsOf('gz').sensor('gz')];
    const stations = times(4, (i) => [310 + 790 * i, 1720 - 430 * i]).map(([x, y]) => [x, y, at(x, y) + height]);
    const sum = (row) => row.reduce((a, b) => a + b);
    const expected = stations.map(
      (station) => sum(referenceRow({ flat, at }, station)) - sum(gravityRow(flat, station)),
    );
    for (const [i, station] of stations.entries()) {
      expect(Math.abs(slivers.total(station, sensor) - expected[i])).toBeLessThan((0.01 * Math.hypot(...expected)) / 2);
    }
  },
);
