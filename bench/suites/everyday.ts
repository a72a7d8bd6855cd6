/** Two jobs as users bring them, through the whole command: a padded UBC mesh, and a bare table of regional stations. */

import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join, sep } from 'node:path';
import type { Device } from '../../src/device/device.ts';
import { writeUbcMesh } from '../../src/formats/models/ubc-mesh.ts';
import { writeCsv } from '../../src/formats/tables/csv.ts';
import type { Vector3 } from '../../src/mesh/points.ts';
import { TensorMesh } from '../../src/mesh/tensor-mesh.ts';
import { exponential, matern32 } from '../../src/prior/kernel.ts';
import { columnAt } from '../../src/project/input/ground.ts';
import { Random } from '../../src/support/random.ts';
import { thousands } from '../../src/support/wording.ts';
import { checkAnswer } from '../kernels/record.ts';
import { runCommand } from './command.ts';
import { repeated, type Size, type Suite } from './context.ts';
import { checkPlausible, readFields, type SimulatedSurvey, simulateOn, sizeOf } from './survey.ts';

/** Cells of the core along x and y, of padding on each side and below, and stations along each side of a square. */
const PADDED: Record<Size, { core: number; padding: number; side: number }> = {
  quick: { core: 14, padding: 4, side: 4 },
  reduced: { core: 30, padding: 6, side: 12 },
  paper: { core: 60, padding: 8, side: 26 },
};
const REGIONAL_STATIONS: Record<Size, number> = { quick: 60, reduced: 300, paper: 2929 };

/** At full size it has the mesh of GRAV3D's example. The exponential kernel needs the most near corrections. */
export function paddedSurvey(device: Device, size: Size): Promise<SimulatedSurvey> {
  const { core, padding, side } = PADDED[size];
  const cell = 20;
  const outwards = Array.from({ length: padding }, (_, i) => (cell * 1.3 * (1.3 ** (i + 1) - 1)) / 0.3);
  const before = outwards.map((distance) => -distance).reverse();
  const even = (count: number): number[] => Array.from({ length: count + 1 }, (_, i) => cell * i);
  const across = [...before, ...even(core), ...outwards.map((distance) => cell * core + distance)];
  const mesh = TensorMesh.fromEdges([across, across, [...before, ...even(core / 2)].map((z) => z - (cell * core) / 2)]);
  const along = (i: number): number => (cell * core * (i + 0.5)) / side;
  const stations = Array.from(
    { length: side ** 2 },
    (_, i): Vector3 => [along(i % side), along(Math.floor(i / side)), 1],
  );
  const prior = { kernel: exponential(150), std: 200, mean: 0 };
  return simulateOn(device, { cell, mesh, ground: () => 0, prior, noise: 0.05, threshold: 100, stations });
}

/** At full size, stations over 60 × 94 km of hills, a third of them crowded into one prospect. */
function regionalSurvey(device: Device, size: Size): Promise<SimulatedSurvey> {
  const count = REGIONAL_STATIONS[size];
  const [width, length] = [60_000, 94_000].map((metres) => metres * Math.sqrt(count / REGIONAL_STATIONS.paper));
  const cell = 1250;
  const ground = (x: number, y: number): number => 600 + 400 * Math.sin(x / 7000) * Math.cos(y / 9000);
  const shape = [Math.ceil(width / cell) + 12, Math.ceil(length / cell) + 12, 30];
  const mesh = TensorMesh.regular({ origin: [-6 * cell, -6 * cell, -7800], cell: [cell, cell, 300], shape }).below(
    ground,
  );
  const [tops, random] = [mesh.columnTops(), new Random('bench', 'regional')];
  const stations = Array.from({ length: count }, (_, i): Vector3 => {
    const [x, y] = [width, length].map((side) => side * (0.5 + (random.uniform() - 0.5) * (i % 3 ? 1 : 0.3)));
    return [x, y, Math.max(tops[columnAt(mesh, x, y)], ground(x, y)) + 1];
  });
  const prior = { kernel: matern32(2000), std: 100, mean: 0 };
  return simulateOn(device, { cell, mesh, ground, prior, noise: 0.6, threshold: 100, stations });
}

function writeStations(folder: string, { stations, values }: SimulatedSurvey): string {
  const [x, y, z] = [0, 1, 2].map((axis) => Float64Array.from(stations, (station) => station[axis]));
  writeFileSync(join(folder, 'stations.csv'), writeCsv({ x, y, z, gz: values }));
  return join(folder, 'stations.csv');
}

const summaryIn = (out: string) => JSON.parse(readFileSync(join(out, 'summary.json'), 'utf8'));

export const padded: Suite = async (context) => {
  const name = 'lapilli invert, a padded mesh';
  const survey = await paddedSurvey(context.device, context.size);
  const { mesh, prior, noise } = survey;
  const folder = mkdtempSync(join(context.scratch, 'padded-'));
  const [file, out] = [join(folder, 'project.json'), join(folder, 'out')];
  writeFileSync(join(folder, 'mesh.msh'), writeUbcMesh(mesh));
  const project = {
    mesh: { file: 'mesh.msh' },
    data: { file: writeStations(folder, survey), noise },
    prior: { ...prior, kernel: prior.kernel.name, lengthScale: prior.kernel.lengthScale },
  };
  writeFileSync(file, JSON.stringify(project));
  let [peakResidentBytes, note] = [0, ''];
  const trial = async (): Promise<{ seconds: number; error: number }> => {
    const run = await runCommand(context, name, ['invert', file, '--out', out]);
    [peakResidentBytes, note] = [Math.max(peakResidentBytes, run.peakResidentBytes), summaryIn(out).path];
    const error = checkPlausible(name, survey, readFields(out + sep));
    rmSync(out, { recursive: true });
    return { seconds: run.seconds, error };
  };
  const timed = await repeated(context.size, trial);
  return [{ name, size: sizeOf(survey), ...timed, peakResidentBytes, note }];
};

export const regional: Suite = async (context) => {
  const name = 'lapilli invert, regional stations, with the fit';
  const survey = await regionalSurvey(context.device, context.size);
  const folder = mkdtempSync(join(context.scratch, 'regional-'));
  const out = join(folder, 'out');
  const run = await runCommand(context, name, ['invert', writeStations(folder, survey), '--out', out]);
  const { cells, observations, prior, noise, nll, fits } = summaryIn(out);
  rmSync(out, { recursive: true });
  // The command builds a mesh of its own, so the truth is not on it. The estimates' errors fall with the stations.
  const logRatios = [prior.lengthScale / (survey.prior.kernel.lengthScale as number), noise / survey.noise].map(
    Math.log,
  );
  const error = Math.max(
    checkAnswer(`${name}, against the true prior,`, logRatios, [0, 0], 15 / Math.sqrt(observations)),
    checkAnswer(`${name}, against its inversion,`, [fits[0].nll], [nll], 0.1),
  );
  const size = `${thousands(cells)} cells, ${thousands(observations)} stations`;
  return [{ name, size, ...run, samples: [run.seconds], error, note: `${fits[0].scan.length} length scales` }];
};
