/** The inducing field of a magnetic survey: from the project's numbers, from the IGRF at a date, or from a MAG3D file. */

import { type CoordinateSystem, transformBetween, WGS84 } from '../../formats/coordinates/projection.ts';
import { fileError } from '../../formats/messages.ts';
import type { Bounds } from '../../mesh/points.ts';
import type { InducingField } from '../../physics/magnetics/magnetics.ts';
import { EARTH_FIELD } from '../../physics/magnetics/readings.ts';
import { warn } from '../../support/task.ts';
import { brief, remedy, thousands } from '../../support/wording.ts';
import type { Loading } from './loading.ts';
import { type FieldKeys, yearOf } from './schema.ts';

export interface FieldRequest {
  readonly keys: FieldKeys | undefined;
  /** The file that needs the field, and the field that it states. */
  readonly file: string;
  readonly stated?: InducingField;
  /** Of the survey, on the mesh's map. */
  readonly bounds: Bounds;
  readonly system: CoordinateSystem | undefined;
}

const BY_NUMBERS =
  '--strength NT --inclination DEGREES --declination DEGREES (field.strength, field.inclination and field.declination in a project file)';
/** A step in latitude that is short enough to be straight on any map, in degrees. */
const STEP_NORTH = 1e-3;

export function describeField({ strength, inclination, declination }: InducingField): string {
  return `${thousands(Math.round(strength))} nT, inclination ${brief(inclination, 4)}° and declination ${brief(declination, 4)}°`;
}

export async function loadField(request: FieldRequest, loading: Loading): Promise<InducingField> {
  const { file, stated, keys: { strength, inclination = 0, declination = 0, date, magnetisation } = {} } = request;
  let given = strength === undefined ? undefined : { strength, inclination, declination };
  if (date !== undefined) given = await fieldAt(date, request, loading);
  const field = given ?? stated;
  if (!field) {
    const byDate = `the survey's date for the IGRF, as in ${remedy('field.date', '1990-07-01')}`;
    throw fileError(file, undefined, `magnetic readings need the inducing field. Give ${byDate}, or ${BY_NUMBERS}.`);
  }
  if (stated) {
    const states = `${file} states an inducing field of ${describeField(stated)}`;
    loading.notes.push(given ? `${states}, and the one that was given takes its place.` : `${states}.`);
  }
  if (field.strength < EARTH_FIELD.weakest || field.strength > EARTH_FIELD.strongest) {
    const fact = `the inducing field's strength is ${field.strength} nT, but the Earth's is from 22,000 to 67,000 nT`;
    warn(loading.task, `${given ? loading.name : file}: ${fact}. Give it in nT: 1 µT is 1,000 nT.`);
  }
  return magnetisation ? { ...field, magnetisation } : field;
}

/** The IGRF at the survey's centre, with its declination turned from true north to the mesh's. */
async function fieldAt(
  date: string | number,
  { bounds, system, file }: FieldRequest,
  loading: Loading,
): Promise<InducingField> {
  if (!system) {
    const cause = 'the IGRF needs a longitude and a latitude, and nothing says which system x and y are in';
    const cure = `Name it, as in ${remedy('data.crs', 32633)}, or in place of the date give ${BY_NUMBERS}`;
    throw fileError(file, undefined, `${cause}. ${cure}.`);
  }
  const [x, y, z] = [0, 1, 2].map((axis) => (bounds.min[axis] + bounds.max[axis]) / 2);
  const { forward, inverse } = await transformBetween(system, WGS84);
  const [longitude, latitude] = forward(x, y);
  const step = latitude > 0 ? -STEP_NORTH : STEP_NORTH;
  const [nextX, nextY] = inverse(longitude, latitude + step);
  const trueNorth = (Math.atan2((nextX - x) / step, (nextY - y) / step) * 180) / Math.PI;
  if (Number.isNaN(trueNorth)) {
    throw fileError(
      file,
      undefined,
      `the survey has no place in ${system.name}. Check data.crs, or give ${BY_NUMBERS}.`,
    );
  }
  const { igrf } = await import('../../physics/magnetics/igrf.ts');
  const main = loading.blaming('field.date', () => igrf(longitude, latitude, z, yearOf(date)));
  const field = { ...main, declination: main.declination + trueNorth };
  loading.notes.push(
    `The inducing field is the IGRF-14 of ${date} at longitude ${longitude.toFixed(3)} and latitude ${latitude.toFixed(3)}: ` +
      `${describeField(main)}, which is ${brief(field.declination, 4)}° east of the mesh's north.`,
  );
  return field;
}
