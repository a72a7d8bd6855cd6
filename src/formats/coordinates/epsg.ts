/** PROJ definitions of EPSG codes and of datums. One Helmert shift serves each datum, so old ones can be tens of metres out. */
import { inflateRaw } from '#zlib';
import { EPSG_REGISTRY } from '../../generated/epsg.ts';
import { fromBase64 } from '../../support/base64.ts';

interface Registry {
  /** By geographic code: the ellipsoid and its shift, then the datum's names. */
  readonly datums: Readonly<Record<string, readonly [string, ...string[]]>>;
  /** The projection and the code of its datum, or only the name of a system that cannot be computed. */
  readonly systems: Readonly<Record<string, readonly [string, number] | string>>;
}

/** Names that PROJ, ESRI and surveyors use and the registry does not. */
const ALIASES: Readonly<Record<string, number>> = {
  potsdam: 4314,
  hermannskogel: 4312,
  ire65: 4299,
  osni52: 4188,
  rnb72: 4313,
  belge72: 4313,
  gunungsegara: 4613,
  israel: 4141,
  ig052012intermediatecrs: 6990,
  european50: 4230,
  australian66: 4202,
  australian84: 4203,
  newzealand49: 4272,
  provisionalsamerican56: 4248,
};

let unpacked: Registry | undefined;
let datumCodes: Map<string, number> | undefined;

/** Unpacked on first use, which WGS 84 and its UTM zones do not need. */
function registry(): Registry {
  unpacked ??= JSON.parse(new TextDecoder().decode(inflateRaw(fromBase64(EPSG_REGISTRY)))) as Registry;
  return unpacked;
}

export function epsgDefinition(code: number): string | undefined {
  if (code === 4326) return '+proj=longlat +datum=WGS84';
  const zone = code % 100;
  if ([32600, 32700].includes(code - zone) && zone >= 1 && zone <= 60) {
    return `+proj=utm +zone=${zone}${code > 32700 ? ' +south' : ''} +datum=WGS84`;
  }
  const { systems, datums } = registry();
  const system = systems[code];
  return typeof system === 'object' ? `${system[0]} ${datums[system[1]]?.[0] ?? ''}`.trim() : undefined;
}

/** The name of a code that the registry has, but that has no definition. */
export function unusableName(code: number): string | undefined {
  const system = registry().systems[code];
  return typeof system === 'string' ? system : undefined;
}

/** The code of a projection on the datum with this geographic code. The lowest, if there are several. */
export function epsgCode(projection: string, datum: number): number | undefined {
  const matches = Object.entries(registry().systems).filter(
    ([, [text, base]]) => text === projection && base === datum,
  );
  // The registry's own UTM zones on WGS 84 come after national copies of them.
  return Number(matches.at(datum === 4326 && projection.includes('utm') ? -1 : 0)?.[0]) || undefined;
}

/** The geographic code of a datum, from a name such as `NAD27`, `D_North_American_1927` or `WGS 1984`. */
export function datumCode(name: string): number | undefined {
  const key = (text: string): string =>
    text
      .toLowerCase()
      .replace(/^(?:d|gcs)_|datum|[^a-z\d]/g, '')
      .replace(/19(?=\d\d)/, '');
  if (key(name) === 'wgs84') return 4326;
  if (!datumCodes) {
    // A datum's name goes to the lowest code that has it, which is the one with the meridian of Greenwich.
    const named = Object.entries(registry().datums).flatMap(([code, [, ...names]]) =>
      names.map((known) => [key(known), Number(code)] as const),
    );
    datumCodes = new Map([...named.reverse(), ...Object.entries(ALIASES)]);
  }
  return datumCodes.get(key(name));
}

/** A datum's ellipsoid and shift as PROJ parameters. One with no known shift keeps its name, as `+datum`. */
export function datumDefinition(code: number): string {
  return (epsgDefinition(code) as string).replace('+proj=longlat ', '');
}
