/** A whole airborne magnetic survey by the iterative solver: lines 200 m apart, with a reading every 7 m. */

import { mkdtempSync, readFileSync, writeFileSync } from 'node:fs';
import { join, sep } from 'node:path';
import type { Device } from '../../src/device/device.ts';
import { readNpy } from '../../src/formats/models/npy.ts';
import { writeCsv } from '../../src/formats/tables/csv.ts';
import type { Vector3 } from '../../src/mesh/points.ts';
import { TensorMesh } from '../../src/mesh/tensor-mesh.ts';
import { forward } from '../../src/operators/forward.ts';
import { magnetics } from '../../src/operators/operator.ts';
import { MAGNETICS } from '../../src/physics/magnetics/magnetics.ts';
import { matern32 } from '../../src/prior/kernel.ts';
import { Random } from '../../src/support/random.ts';
import { thousands } from '../../src/support/wording.ts';
import { checkAnswer } from '../kernels/record.ts';
import { evenIndices } from '../kernels/reference.ts';
import { runCommand } from './command.ts';
import type { Size, Suite } from './context.ts';
import { readFields, trueField, zScore } from './survey.ts';

const [CELL, LAYERS, MARGIN, NOISE] = [50, 20, 400, 5];
const FIELD = { strength: 52_000, inclination: -53, declination: 7 };
const PRIOR = { kernel: matern32(300), std: 0.06, mean: 0 };
/** Columns along each side. */
const SIDES: Record<Size, number> = { quick: 20, reduced: 48, paper: 248 };

/** The stations and their readings of a random field. */
async function fly(
  device: Device,
  mesh: TensorMesh,
): Promise<{ stations: Vector3[]; truth: Float64Array; tmi: Float64Array }> {
  const side = mesh.bounds().max[0];
  const margin = Math.min(MARGIN, side / 4);
  const stations: Vector3[] = [];
  for (let y = margin; y <= side - margin; y += 200) {
    for (let x = margin; x <= side - margin; x += 7)
      stations.push([x, y + 8 * Math.sin(x / 900), 80 + 25 * Math.sin((x + 3 * y) / 700)]);
  }
  const [truth, random] = [trueField({ mesh, prior: PRIOR }), new Random('bench', 'noise')];
  const exact = await forward(device, mesh, magnetics(stations, 'tmi', { field: FIELD }), truth);
  return { stations, truth, tmi: exact.map((value) => value + NOISE * random.normal()) };
}

/** In float64, from the closed form of each prism. */
function readingOf(mesh: TensorMesh, [x, y, z]: Vector3, model: Float64Array): number {
  const { edges } = mesh;
  const sensor = MAGNETICS.sensor('tmi', FIELD);
  let sum = 0;
  mesh.forEachCell((cell, i, j, k) => {
    const [southWest, northEast] = [0, 1].map((side) => [edges[0][i + side] - x, edges[1][j + side] - y]);
    sum += model[cell] * sensor.prism(southWest, northEast, edges[2][k] - z, edges[2][k + 1] - z);
  });
  return sum;
}

/** `share` is of the whole area. */
export function airborne(name: string, stdSamples: number, share = 1): Suite {
  return async (context) => {
    const side = Math.round(SIDES[context.size] * Math.sqrt(share));
    const box = { origin: [0, 0, -CELL * LAYERS], cell: CELL, shape: [side, side, LAYERS] };
    const mesh = TensorMesh.regular(box);
    const { stations, truth, tmi } = await fly(context.device, mesh);
    const folder = mkdtempSync(join(context.scratch, 'airborne-'));
    const [x, y, z] = [0, 1, 2].map((axis) => Float64Array.from(stations, (station) => station[axis]));
    writeFileSync(join(folder, 'stations.csv'), writeCsv({ x, y, z, tmi }));
    const project = {
      mesh: box,
      field: FIELD,
      data: { file: 'stations.csv', components: ['tmi'], noise: NOISE },
      prior: { ...PRIOR, kernel: PRIOR.kernel.name, lengthScale: PRIOR.kernel.lengthScale },
    };
    writeFileSync(join(folder, 'project.json'), JSON.stringify(project));
    const out = join(folder, 'out');
    const flags = ['--out', out, '--solver', 'iterative', '--std-samples', String(stdSamples)];
    const { seconds, peakResidentBytes } = await runCommand(context, name, [
      'invert',
      join(folder, 'project.json'),
      ...flags,
    ]);

    // The mean explains the noise-free readings better than the noisy ones do, and the spread covers the truth.
    const mean = readNpy(readFileSync(join(out, 'mean.npy')), 'mean.npy').data;
    const errors = evenIndices(stations.length, 4).map((i) =>
      readingOf(
        mesh,
        stations[i],
        mean.map((value, cell) => value - truth[cell]),
      ),
    );
    const fit = checkAnswer(`${name}, against the true readings,`, errors, [0, 0, 0, 0], 3 * NOISE);
    const spread =
      stdSamples > 0 ? checkAnswer(`${name}, against the truth,`, [zScore(truth, readFields(out + sep))], [1], 0.3) : 0;
    const { iterations } = JSON.parse(readFileSync(join(out, 'summary.json'), 'utf8')).solver;
    const size = `${thousands(mesh.count)} cells, ${thousands(stations.length)} readings`;
    return [
      {
        name,
        size,
        seconds,
        samples: [seconds],
        error: Math.max(fit, spread),
        peakResidentBytes,
        note: `${iterations} iterations`,
      },
    ];
  };
}
