import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import type { Backend } from '../../src/device/backend.ts';
import { type Bench, expectClose, expectLikeFloat64, onBench } from './conformance-bench.ts';
import { prismIntegral, prismTensor } from './formulas.ts';
import { describeShared, sharedPath } from './shared.ts';

/** mGal for 1000 kg/m³ */
const MILLIGALS = 6.6743e-11 * 1000 * 1e5;

/** Fills one row for each station, over the cells between the edges of three axes. Six weights for `scale` give second derivatives. */
async function fill(
  bench: Bench,
  axes: number[][],
  stations: number[][],
  scale = 1,
  keep = (_cell: number) => true,
  slivers = undefined,
) {
  const [nx, ny, nz] = axes.map((edges) => edges.length - 1);
  const cells = Array.from({ length: nx * ny * nz }, (_, cell) => cell).filter(keep);
  const widths = Float32Array.from(axes.flatMap((edges) => edges.map((edge, i) => (edges[i + 1] ?? edge) - edge)));
  const offsets = stations.flatMap((at) => axes.flatMap((edges, axis) => edges.map((edge) => edge - at[axis])));
  const prisms = await bench.own(
    bench.backend.createPrisms({ shape: [nx, ny], cells: Uint32Array.from(cells), widths, slivers }),
  );
  const out = await bench.rows(stations.length, cells.length);
  await prisms[Array.isArray(scale) ? 'fillSecondDerivatives' : 'fill'](out, Float32Array.from(offsets), scale);
  return out;
}

const steps = (count: number, at: (index: number) => number) => Array.from({ length: count + 1 }, (_, i) => at(i));
const total = (values: Float32Array) => values.reduce((sum, value) => sum + value, 0);

export function describePrisms(backend: () => Backend): void {
  describe('prisms', () => {
    it('match the reference over an uneven mesh with inactive cells', () =>
      expectLikeFloat64(
        backend(),
        (expected) => 2e-5 * Math.abs(expected) + 1e-7,
        async (bench) => {
          const axes = [
            steps(31, (i) => 10 * i + i * i * 0.25),
            steps(17, (i) => 16 * i),
            steps(5, (i) => 2 * i * i + 8 * i),
          ];
          const stations = [
            [100, 100, 95],
            [0, 0, 90],
            [44, 32, 24],
            [201.5, 77.25, 33],
            [-900, 4000, 700],
          ];
          return bench.readBlock(await fill(bench, axes, stations, 0.01, (cell) => cell % 11 !== 4));
        },
      ));

    it('match the reference with slivers, from beside a line and from afar', () =>
      expectLikeFloat64(
        backend(),
        (expected) => 2e-5 * Math.abs(expected) + 2e-7,
        async (bench) => {
          const axes = [steps(31, (i) => 10 * i + i * i * 0.25), steps(17, (i) => 16 * i), [0, 20, 30]];
          const cells = Uint32Array.from(steps(520, (i) => 2 * i + 3));
          const slivers = { cells, lifts: bench.normals(4 * cells.length).map((lift) => 6 * lift) };
          const stations = [
            [100, 100, 33],
            [2.166, 19.381, 30],
            [-900, 4000, 700],
          ];
          return bench.readBlock(await fill(bench, axes, stations, 0.01, undefined, slivers));
        },
      ));

    it('take scattered corrections', () =>
      expectLikeFloat64(backend(), 1e-6, async (bench) => {
        const out = await bench.rows(3, 1201);
        const places = bench.random.permutation(3 * 1201).subarray(0, 2000);
        const [rows, columns] = [places.map((place) => place % 3), places.map((place) => place / 3)];
        await bench.backend.addSparse(out, { rows, columns, values: bench.normals(2000) });
        await bench.backend.addSparse(out, {
          rows: rows.slice(0, 0),
          columns: rows.slice(0, 0),
          values: bench.normals(0),
        });
        return bench.readBlock(out);
      }));

    it('are finite and continuous a hair away from faces, edges and corners', () =>
      onBench(backend(), async (bench) => {
        const cube = [0, 1, 2].map(() => [0, 8]);
        for (const at of [
          [0, 0, 0],
          [0, 3, 0],
          [0, 0, 3],
          [2, 3, 0],
        ]) {
          const hairs = [0, 1e-7, -1e-12, 1e-20, -1e-30, 1e-40];
          const stations = hairs.flatMap((hair) => [at.map((x) => x + hair), [at[0] + hair, at[1], at[2]]]);
          const values = await bench.read(await fill(bench, cube, stations));
          expect(values[0]).toBeLessThan(-1);
          expectClose(values, new Float32Array(values.length).fill(values[0]), 1e-4);
        }
      }));

    it('are even across and odd up and down', () =>
      onBench(backend(), async (bench) => {
        const box = [3, 5, 2].map((half) => [-half, half]);
        for (const distance of [0.5, 3, 25, 300]) {
          const [x, y, z] = [distance, 0.5 * distance, 0.75 * distance];
          const stations = [
            [x, y, z],
            [-x, y, z],
            [x, -y, z],
            [x, y, -z],
            [x, y, 0],
          ];
          const values = await bench.read(await fill(bench, box, stations));
          expect(values[0]).toBeGreaterThan(0);
          expectClose(values, [values[0], values[0], values[0], -values[0], 0], 1e-5 * values[0]);
        }
      }));

    it('add up to 2π times the thickness of a wide slab', () =>
      onBench(backend(), async (bench) => {
        const across = steps(40, (i) => Math.sign(i - 20) * (2 ** Math.abs(i - 20) - 1) * 10);
        const values = await bench.read(await fill(bench, [across, across, [-30, -12, 0]], [[1, 2, 5]]));
        expectClose([total(values)], [2 * Math.PI * 30], 2e-3);
      }));
  });

  describe('second derivatives', () => {
    const WEIGHTS = [0.3, -0.7, 1.1, 0.5, -0.9, 0.4];
    const only = (k) => WEIGHTS.map((_, i) => Number(i === k));

    it('match the reference over an uneven mesh with slivers, from inside, a face and afar', () =>
      expectLikeFloat64(
        backend(),
        (expected) => 5e-5 * Math.abs(expected) + 2e-6,
        async (bench) => {
          const axes = [steps(31, (i) => 10 * i + i * i * 0.25), steps(17, (i) => 16 * i), [0, 40, 44, 56]];
          const cells = Uint32Array.from(steps(526, (i) => 1054 + i));
          const slivers = { cells, lifts: bench.normals(4 * cells.length).map((lift) => 3 * lift) };
          const stations = [
            [100, 100, 56],
            [201.5, 77.25, 33],
            [44, 32, 90],
            [-900, 4000, 700],
          ];
          return bench.readBlock(await fill(bench, axes, stations, WEIGHTS, undefined, slivers));
        },
      ));

    it.each([[[1, 1, 1]], [[1, 1, 0.01]], [[0.02, 1, 1]], [[1, 0.1, 0.2]], [[0.05, 0.05, 1]]])(
      'keep their accuracy at all distances from a cell of %j',
      (size) =>
        onBench(backend(), async (bench) => {
          const axes = size.map((side) => [-side / 2, side / 2]);
          const stations = steps(13, (i) =>
            [...bench.normals(3)].map((x, axis) =>
              Math.fround(Math.sign(x) * (i % 3 === axis ? size[axis] / 2 : 0) + x * 10 ** (i / 2.5 - 3)),
            ),
          );
          const tensors = stations.map((at) =>
            prismTensor(...[0, 1].map((side) => axes.map((edges, axis) => Math.fround(edges[side] - at[axis]))), size),
          );
          for (let k = 0; k < 6; k++) {
            const values = await bench.read(await fill(bench, axes, stations, only(k)));
            expectClose(
              values,
              tensors.map((tensor) => tensor[k]),
              (_, i) => 1e-4 * Math.max(...tensors[i].map(Math.abs)),
            );
          }
        }),
    );

    it.each([[[1, 1, 20]], [[1, 0.3, 6]], [[0.5, 1, 300]]])(
      'keep their accuracy, as gravity does, where a column of %j is far by its width alone',
      (size) =>
        onBench(backend(), async (bench) => {
          const axes = size.map((side) => [-side / 2, side / 2]);
          // From above the column round to its side, and then outwards.
          const stations = steps(13, (i) => {
            const [away, angle] = [12.5 * 1.15 ** i, (i % 6) * 0.3];
            const height = i % 6 === 5 ? size[2] * (0.6 - i / 15) : size[2] / 2 + away * Math.cos(angle);
            return [away * Math.sin(angle) * Math.cos(i), away * Math.sin(angle) * Math.sin(i), height].map(
              Math.fround,
            );
          });
          const corners = stations.map((at) => [0, 1].map((side) => axes.map((edges, axis) => edges[side] - at[axis])));
          const tensors = corners.map((both) => prismTensor(...both, size));
          for (let k = 0; k < 6; k++) {
            const values = await bench.read(await fill(bench, axes, stations, only(k)));
            const expected = tensors.map((tensor) => tensor[k]);
            expectClose(values, expected, (_, i) => 2e-5 * Math.max(...tensors[i].map(Math.abs)));
          }
          const pulls = corners.map((both) => prismIntegral(...both, size));
          expectClose(await bench.read(await fill(bench, axes, stations)), pulls, (_, i) => 2e-5 * Math.abs(pulls[i]));
        }),
    );

    it('have a trace of 0 outside a cell and −4π inside, and are finite on edges and corners', () =>
      onBench(backend(), async (bench) => {
        const cube = [0, 1, 2].map(() => [0, 8]);
        const stations = [
          [3, 4, 9],
          [20, -3, 1],
          [1, 2, 3],
          [0, 0, 0],
          [8, 3, 8],
          [0, 0, 3],
        ];
        const diagonal = await Promise.all(
          [0, 1, 2].map(async (k) => bench.read(await fill(bench, cube, stations, only(k)))),
        );
        expectClose(
          [0, 1, 2].map((i) => diagonal[0][i] + diagonal[1][i] + diagonal[2][i]),
          [0, 0, -4 * Math.PI],
          1e-5,
        );
        expect((await bench.read(await fill(bench, cube, stations, WEIGHTS))).every(Number.isFinite)).toBe(true);
      }));
  });

  describeShared('second derivatives against the reference', () => {
    it('are all within their tolerance', () =>
      onBench(backend(), async (_bench) => {
        const cases = readFileSync(sharedPath('cases/gradients.csv'), 'utf8')
          .trim()
          .split('\n')
          .slice(1)
          .map((line) => line.split(',').map(Number));
        expect(cases.length).toBeGreaterThan(100);
        // The file's order is xx, xy, xz, yy, yz, zz.
        for (const [column, k] of [0, 3, 4, 1, 5, 2].entries()) {
          const weights = steps(5, (i) => (i === k ? 66.743 : 0));
          const values: number[] = [];
          for (const row of cases) {
            await onBench(backend(), async (one) =>
              values.push(
                ...(await one.read(
                  await fill(
                    one,
                    [0, 2, 4].map((at) => row.slice(at, at + 2)),
                    [row.slice(6, 9)],
                    weights,
                  ),
                )),
              ),
            );
          }
          expectClose(
            values,
            cases.map((row) => row[9 + column]),
            (_, index) => cases[index][15],
          );
        }
      }));
  });

  describeShared('prisms against the reference', () => {
    it('are all within their tolerance', () =>
      onBench(backend(), async (bench) => {
        const lines = readFileSync(sharedPath('cases/prisms.csv'), 'utf8').trim().split('\n').slice(1);
        const cases = lines.map((line) => line.split(',').map(Number));
        const values: number[] = [];
        for (const row of cases) {
          const axes = [0, 2, 4].map((at) => row.slice(at, at + 2));
          values.push(...(await bench.read(await fill(bench, axes, [row.slice(6, 9)], MILLIGALS))));
        }
        const expected = cases.map((row) => row[9]);
        expect(cases.length).toBeGreaterThan(200);
        expectClose(values, expected, (_, index) => cases[index][10]);
      }));
  });
}
