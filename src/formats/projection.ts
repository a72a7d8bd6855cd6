import { boundsOf } from '../mesh/points.ts';
import { InputError } from '../support/errors.ts';
import { epsgDefinition } from './epsg.ts';
import { quoted } from './messages.ts';

export interface CoordinateSystem {
  /** `EPSG:32633`, or the PROJ string. `coordinateSystem` takes it back. */
  readonly name: string;
  readonly definition: string;
  /** Of x and y. In degrees, x is longitude and y is latitude, whatever order the EPSG registry gives. */
  readonly unit: 'metres' | 'degrees' | 'other';
}

/** Both directions give NaN for a position that the projection cannot show. */
export interface Transform {
  forward(x: number, y: number): [number, number];
  inverse(x: number, y: number): [number, number];
}

/** The system for `32633`, `"EPSG:32633"` or a PROJ string. */
export function coordinateSystem(code: string | number): CoordinateSystem {
  const text = String(code).trim();
  const epsg = /^(?:epsg\s*:*\s*)?(\d+)$/i.exec(text);
  const definition = epsg ? epsgDefinition(Number(epsg[1])) : text;
  if (!definition?.includes('+proj=')) {
    throw new InputError(
      `The coordinate system ${quoted(epsg ? `EPSG:${epsg[1]}` : text)} is not one that Lapilli knows. Give a code ` +
        'such as EPSG:32633, or a PROJ string such as "+proj=utm +zone=33 +datum=WGS84".',
    );
  }
  const name = epsg ? `EPSG:${Number(epsg[1])}` : text;
  if (/\+proj=(longlat|latlong|lonlat|latlon)\b/.test(definition)) return { name, definition, unit: 'degrees' };
  return {
    name,
    definition,
    unit: /\+units=(?!m\b)|\+to_meter=(?!1(\.0*)?(\s|$))/.test(definition) ? 'other' : 'metres',
  };
}

export const WGS84: CoordinateSystem = coordinateSystem(4326);

/** A difference of longitudes, brought to between −180 and 180. */
function wrapDegrees(degrees: number): number {
  return degrees - 360 * Math.round(degrees / 360);
}

/** The WGS 84 UTM zone of the middle of flat longitude, latitude, height triples. Near a pole, its UPS grid. */
export function localUtm(positions: ArrayLike<number>): CoordinateSystem {
  const unwrapped = Float64Array.from(positions, (value, i) => (i % 3 ? value : wrapDegrees(value - positions[0])));
  const { min, max } = boundsOf(unwrapped);
  const [longitude, latitude] = [wrapDegrees(positions[0] + (min[0] + max[0]) / 2), (min[1] + max[1]) / 2];
  const zone = latitude > 84 || latitude < -80 ? 61 : (Math.floor((longitude + 180) / 6) % 60) + 1;
  return coordinateSystem((latitude < 0 ? 32700 : 32600) + zone);
}

/** Whether flat positions would make a survey as longitude and latitude, in either order, and hardly one as metres. */
export function looksLikeDegrees(positions: Float64Array): boolean {
  const { min, max } = boundsOf(positions);
  const [x, y] = [0, 1].map((axis) => Math.max(-min[axis], max[axis]));
  if (Math.max(x, y) > 360 || Math.min(x, y) > 90) return false;
  const compact = [0, 1].every((axis) => max[axis] - min[axis] <= 30 || straddlesDateLine(positions, axis));
  return compact && positions.some((value, i) => i % 3 < 2 && !Number.isInteger(value));
}

function straddlesDateLine(positions: Float64Array, axis: number): boolean {
  return positions.every((value, i) => i % 3 !== axis || Math.abs(wrapDegrees(value - positions[axis])) <= 15);
}

export async function transformBetween(from: CoordinateSystem, to: CoordinateSystem): Promise<Transform> {
  if (from.definition === to.definition) return { forward: (x, y) => [x, y], inverse: (x, y) => [x, y] };
  const { default: proj4 } = await import('proj4');
  for (const { name, definition } of [from, to]) {
    const refusal = `The coordinate system ${quoted(name)} cannot be used`;
    if (/\+nadgrids=(?!@null)/.test(definition)) {
      throw new InputError(`${refusal}, because it needs a grid file. Give its datum shift as +towgs84.`);
    }
    try {
      proj4(definition);
    } catch {
      throw new InputError(`${refusal}. Check its PROJ string, or give an EPSG code.`);
    }
  }
  const converter = proj4(from.definition, to.definition);
  const direction =
    (way: 'forward' | 'inverse'): Transform['forward'] =>
    (x, y) => {
      // proj4 reports a position outside a projection as an exception, as null or as infinity.
      try {
        const [east, north] = converter[way]([x, y]);
        return Number.isFinite(east + north) ? [east, north] : [Number.NaN, Number.NaN];
      } catch {
        return [Number.NaN, Number.NaN];
      }
    };
  return { forward: direction('forward'), inverse: direction('inverse') };
}

/** Flat x, y, z triples in another system. Heights are unchanged. */
export async function projectPoints(
  positions: ArrayLike<number>,
  from: CoordinateSystem,
  to: CoordinateSystem,
): Promise<Float64Array> {
  const { forward } = await transformBetween(from, to);
  const projected = Float64Array.from(positions);
  for (let i = 0; i < projected.length; i += 3) {
    projected.set(forward(positions[i], positions[i + 1]), i);
    if (Number.isNaN(projected[i])) {
      const position = `The position ${positions[i]}, ${positions[i + 1]} in ${from.name}`;
      throw new InputError(`${position} has no place in ${to.name}. Check both systems, and the order of x and y.`);
    }
  }
  return projected;
}
