/** Relates a result to inputs: to those that it came from, or to new ones that are made of what it holds. */

import { joinChunks } from '../../formats/models/cell-field.ts';
import { writeNpy } from '../../formats/models/npy.ts';
import { writeUbcMesh } from '../../formats/models/ubc-mesh.ts';
import { writeUbcModel } from '../../formats/models/ubc-model.ts';
import { writeCsv } from '../../formats/tables/csv.ts';
import { areaOf, type HeightGrid } from '../../mesh/height-grid.ts';
import { propertyNamed } from '../../physics/registry.ts';
import type { Values } from '../../prior/geological/cell-values.ts';
import { structuresOf } from '../../prior/geological/check.ts';
import { type PriorKeys, priorFiles } from '../../project/input/prior-keys.ts';
import { parseProject } from '../../project/input/read-project.ts';
import type { DataKeys, MeshKeys, Project } from '../../project/input/schema.ts';
import { readingsTable } from '../../project/run/record.ts';
import type { Result } from '../../project/run/result.ts';
import { rangeOf } from '../../report/plot/colour.ts';
import { type ReadingSeries, readingSeries } from '../../report/series.ts';
import { InputError } from '../../support/errors.ts';
import { blobOf } from './folder.ts';
import { type Origin, withExcursion } from './protocol.ts';

type NumberedSeries = Origin['series'][number] & { readonly readings: ReadingSeries };
type AddFile = (name: string, content: Uint8Array | string) => string;

const surveyNamesOf = ({ record }: Result): string[] => [...new Set(record.series.map(({ survey }) => survey))];

/** In the order of the page's series. */
function numberedSeries(result: Result): NumberedSeries[] {
  const stations = readingsTable(result.record.series, result.record.stations);
  return readingSeries({ stations }).map((readings) => ({
    readings,
    survey: readings.survey === undefined ? 0 : surveyNamesOf(result).indexOf(readings.survey),
    numbers: Array.from(readings.rows, (row) => stations.numbers[row]),
  }));
}

export function stationNumbers(result: Result): Origin['series'] {
  return numberedSeries(result).map(({ survey, numbers }) => ({ survey, numbers }));
}

/** A table with a row for each of `stations`, and the keys that read it as the result's survey was read. */
function surveyFrom(
  result: Result,
  series: readonly NumberedSeries[],
  rowOf: ReadonlyMap<number, number>,
  add: AddFile,
): DataKeys {
  const name = surveyNamesOf(result)[series[0].survey];
  const columns: Record<string, Float64Array> = {};
  const names = series[0].readings.names && new Array<string>(rowOf.size).fill('');
  const noise: Record<string, number> = {};
  for (const { readings, numbers } of series) {
    const { component, positions, values, noise: stds } = readings;
    const isEven = stds?.every((std) => std === stds[0]);
    if (stds && isEven) noise[component] = stds[0];
    const put = (header: string, valueAt: (i: number) => number | undefined): void => {
      columns[header] ??= new Float64Array(rowOf.size).fill(NaN);
      for (const [i, number] of numbers.entries()) columns[header][rowOf.get(number) as number] = valueAt(i) ?? NaN;
    };
    for (const [axis, header] of ['x', 'y', 'z'].entries()) put(header, (i) => positions[3 * i + axis]);
    put(component, (i) => values.observed?.[i]);
    if (!isEven) put(series.length > 1 ? `sd_${component}` : 'sd', (i) => stds?.[i]);
    if (names)
      for (const [i, number] of numbers.entries()) names[rowOf.get(number) as number] = readings.names?.[i] ?? '';
  }
  const { base, trend, onGround, clearance } =
    result.record.series.find(({ survey }) => survey === name)?.settings ?? {};
  return {
    file: add(`${name.replace(/[\\/]/g, '-')}.csv`, writeCsv({ ...columns, name: names })),
    name,
    components: series.map(({ readings }) => readings.component),
    coordinates: 'metres',
    noise: series.length > 1 ? noise : Object.values(noise)[0],
    base: base && [...base],
    ...{ trend, onGround, clearance },
  };
}

function surferGrid(grid: HeightGrid): string {
  const { min, max } = areaOf(grid);
  const heights = Array.from(grid.heights);
  return [
    'DSAA',
    grid.shape.join(' '),
    `${min[0]} ${max[0]}`,
    `${min[1]} ${max[1]}`,
    rangeOf(heights).join(' '),
    heights.join('\n'),
  ].join('\n');
}

/** The project's own keys if they need no file. Otherwise the mesh and its ground are written as files. */
function meshFrom({ mesh, mean, record }: Result, own: MeshKeys | undefined, add: AddFile): MeshKeys {
  if (own && !(own.file || own.topography || own.active)) return { ...own, crs: record.crs };
  const keys = { file: add('mesh.msh', writeUbcMesh(mesh)), crs: record.crs };
  if (mesh.ground) return { ...keys, topography: add('ground.grd', surferGrid(mesh.ground)), surface: 'ground' };
  const property = propertyNamed(record.property);
  return {
    ...keys,
    active: add(`active.${property.ubc.extension}`, joinChunks(writeUbcModel(mesh, mean, property.ubc.factor))),
  };
}

/** The project's own keys if they need no file. Otherwise what varies by cell is written as arrays. */
function priorFrom({ prior }: Result, own: PriorKeys | undefined, add: AddFile): PriorKeys {
  if (own && priorFiles(own).length === 0) return own;
  const stated = (name: string, values: Values): number | string =>
    typeof values === 'number' ? values : add(`prior-${name}.npy`, writeNpy(values));
  const [first, ...added] = structuresOf(prior).map(({ kernel, std, strike, dip }, s) => ({
    kernel: kernel.name,
    lengthScale: kernel.lengthScale as PriorKeys['lengthScale'],
    std: stated(s === 0 ? 'std' : `std-${s}`, std),
    ...{ strike, dip },
  }));
  return {
    ...first,
    mean: stated('mean', prior.mean),
    domains: typeof prior.domains === 'object' ? `${stated('domains', prior.domains)}` : undefined,
    add: added.length > 0 ? added : undefined,
  };
}

/**
 * Inputs that give the result again. Its readings are as they were inverted, so they need no further reduction.
 * `projectFile` is the result's project.toml, if it has one.
 */
export function inputsFrom(result: Result, projectFile?: Uint8Array): Origin {
  const { record } = result;
  if (record.simulated > 0) {
    throw new InputError(
      'This result holds simulated readings, which would pass for measured ones. Add its own input files.',
    );
  }
  const own: Project = projectFile ? parseProject(projectFile, 'project.toml') : {};
  const files = new Map<string, Blob>();
  const add: AddFile = (name, content) => {
    files.set(name, blobOf(content));
    return name;
  };
  const all = numberedSeries(result);
  const surveys = [...new Set(all.map(({ survey }) => survey))].map((survey) => {
    const series = all.filter((each) => each.survey === survey);
    const numbers = [...new Set(series.flatMap((each) => each.numbers))].sort((a, b) => a - b);
    return { series, rowOf: new Map(numbers.map((number, row) => [number, row])) };
  });
  const { kind, stdSamples } = result.summary.solver ?? {};
  const project: Project = {
    mesh: meshFrom(result, own.mesh, add),
    field: record.series[0].parameters as Project['field'],
    data: surveys.length > 0 ? surveys.map(({ series, rowOf }) => surveyFrom(result, series, rowOf, add)) : undefined,
    // The result lacks the boreholes' own table, so loading asks for that file.
    boreholes: record.boreholes > 0 ? (own.boreholes ?? { file: record.files.Boreholes }) : undefined,
    prior: priorFrom(result, own.prior, add),
    solver: own.solver ?? (kind === 'iterative' ? { kind, stdSamples } : undefined),
  };
  // JSON leaves out the keys that are undefined, but cannot hold an infinite end of the set.
  const plain: Project = JSON.parse(JSON.stringify(project));
  return {
    inputs: { name: record.name, project: record.excursion ? withExcursion(plain, record.excursion) : plain, files },
    series: surveys.flatMap(({ series, rowOf }, survey) =>
      series.map(({ numbers }) => ({ survey, numbers: numbers.map((number) => (rowOf.get(number) as number) + 1) })),
    ),
  };
}
