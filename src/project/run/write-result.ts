import { pieces } from '../../device/planner/memory.ts';
import { npyHeader } from '../../formats/models/npy.ts';
import { writeUbcMesh } from '../../formats/models/ubc-mesh.ts';
import { writeUbcModel } from '../../formats/models/ubc-model.ts';
import { writeVtr } from '../../formats/models/vtr.ts';
import { writeCsv } from '../../formats/tables/csv.ts';
import type { TensorMesh } from '../../mesh/tensor-mesh.ts';
import { propertyNamed } from '../../physics/registry.ts';
import type { ReportData } from '../../report/data.ts';
import { renderReport } from '../../report/report.ts';
import { bytesOf } from '../../support/bytes.ts';
import { allDone, checkpoint, type TaskOptions } from '../../support/task.ts';
import type { Content, ResultOutput } from './output.ts';
import { type ReadingsTable, readingsTable } from './record.ts';
import { type Result, reportData } from './result.ts';

const CENTRES_AT_ONCE = 1 << 14;

/** The columns x, y and z of a table. */
export function axisColumns(positions: ArrayLike<number>): Record<'x' | 'y' | 'z', Float64Array> {
  const [x, y, z] = [0, 1, 2].map((axis) =>
    new Float64Array(positions.length / 3).map((_, i) => positions[3 * i + axis]),
  );
  return { x, y, z };
}

/** The stations' numbers are written where they are not simply those of the rows. */
export function predictedCsv(table: ReadingsTable): Uint8Array {
  const { positions, predicted = [], observed, names: name, surveys: survey, components: component, numbers } = table;
  const residual = observed && Float64Array.from(observed, (value, i) => value - predicted[i]);
  const station = numbers.some((number, row) => number !== row + 1) ? numbers : undefined;
  return writeCsv({ ...axisColumns(positions), predicted, observed, residual, name, survey, component, station });
}

export function npy(values: Float32Array | Uint8Array): Uint8Array[] {
  return [npyHeader(values instanceof Uint8Array ? 'uint8' : 'float32', [values.length]), bytesOf(values)];
}

function* centresNpy(mesh: TensorMesh): Generator<Uint8Array> {
  yield npyHeader('float64', [mesh.count, 3]);
  const [x, y, z] = [0, 1, 2].map((axis) => mesh.axisCentres(axis));
  const centres = new Float64Array(3 * Math.min(mesh.count, CENTRES_AT_ONCE));
  const fill = (cells: Uint32Array): void => {
    for (let i = 0; i < cells.length; i++) {
      const line = Math.floor(cells[i] / x.length);
      centres[3 * i] = x[cells[i] - line * x.length];
      centres[3 * i + 1] = y[line % y.length];
      centres[3 * i + 2] = z[Math.floor(line / y.length)];
    }
  };
  for (const [first, count] of pieces(mesh.count, CENTRES_AT_ONCE)) {
    fill(mesh.cells.subarray(first, first + count));
    yield bytesOf(centres.subarray(0, 3 * count));
  }
}

export async function writeReport(output: ResultOutput, data: ReportData): Promise<void> {
  await output.write('report.html', await renderReport(data));
}

/** Every file that follows from the posterior, but for state/ and summary.json. */
export async function writeFields(output: ResultOutput, result: Result, task: TaskOptions): Promise<void> {
  const { mesh, mean, std, probability, vorobev, conservative, record } = result;
  const fields = { mean, ...(std && { std }), ...(probability && vorobev && { probability, vorobev }) };
  const table = readingsTable(record.series, record.stations);
  const { factor, extension } = propertyNamed(record.property).ubc;
  const files: Record<string, Content> = {
    'cells.npy': centresNpy(mesh),
    ...Object.fromEntries(
      Object.entries({ ...fields, ...(conservative && { conservative }) }).map(([name, values]) => [
        `${name}.npy`,
        npy(values),
      ]),
    ),
    'predicted.csv': predictedCsv(table.rows.length > 0 ? table : { positions: [], rows: [], numbers: [] }),
    'mesh.msh': writeUbcMesh(mesh),
    [`mean.${extension}`]: writeUbcModel(mesh, mean, factor),
    ...(std && { [`std.${extension}`]: writeUbcModel(mesh, std, factor) }),
    'model.vtr': writeVtr(mesh, fields),
  };
  const entries = Object.entries(files);
  let done = 0;
  checkpoint(task, 'writing', done, entries.length);
  // One file's bytes are made while another's go to the disk.
  await allDone(
    entries.map(async ([name, content]) => {
      await output.write(name, content);
      checkpoint(task, 'writing', ++done, entries.length);
    }),
  );
  await writeReport(output, reportData(result));
}
