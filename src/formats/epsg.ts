/** PROJ definitions of common EPSG codes. One Helmert shift serves each datum, so old ones can be tens of metres out. */

/** Datums that agree with WGS 84 to a metre or two: NAD83, ETRS89, GDA, SIRGAS, JGD2011 and their like. */
const MODERN = '+ellps=GRS80 +towgs84=0,0,0';
const WGS84 = '+datum=WGS84';
const ED50 = '+ellps=intl +towgs84=-87,-98,-121';
const NAD27 = '+ellps=clrk66 +towgs84=-8,160,176';
const PSAD56 = '+ellps=intl +towgs84=-288,175,-376';
const SAD69 = '+ellps=aust_SA +towgs84=-57,1,-41';
const AGD66 = '+ellps=aust_SA +towgs84=-117.808,-51.536,137.784,0.303,0.446,0.234,-0.29';
const AGD84 = '+ellps=aust_SA +towgs84=-134,-48,149';
const ARC1960 = '+a=6378249.145 +rf=293.465 +towgs84=-160,-6,-302';
const OSGB36 = '+ellps=airy +towgs84=446.448,-125.157,542.06,0.15,0.247,0.842,-20.489';
const CH1903 = '+ellps=bessel +towgs84=674.374,15.056,405.346';
const DHDN = '+ellps=bessel +towgs84=598.1,73.7,418.2,0.202,0.045,-2.455,6.7';
const MONTE_MARIO = '+ellps=intl +towgs84=-104.1,-49.1,-9.9,0.971,-2.917,0.714,-11.68';
const AMERSFOORT = '+ellps=bessel +towgs84=565.417,50.3319,465.552,-0.398957,0.343988,-1.8774,4.0725';
const GGRS87 = '+ellps=GRS80 +towgs84=-199.87,74.79,246.62';

/** The first code, its zone, the last zone, the hemisphere and the datum. */
const UTM_FAMILIES: readonly (readonly [number, number, number, 'N' | 'S', string])[] = [
  [32601, 1, 60, 'N', WGS84],
  [32701, 1, 60, 'S', WGS84],
  [26901, 1, 23, 'N', MODERN], // NAD83
  [6330, 1, 19, 'N', MODERN], // NAD83(2011)
  [3708, 1, 19, 'N', MODERN], // NAD83(NSRS2007)
  [3154, 7, 10, 'N', MODERN], // NAD83(CSRS)
  [2955, 11, 13, 'N', MODERN],
  [3158, 14, 16, 'N', MODERN],
  [2958, 17, 21, 'N', MODERN],
  [6634, 4, 5, 'N', MODERN], // NAD83(PA11)
  [6366, 11, 16, 'N', MODERN], // Mexico ITRF2008
  [25828, 28, 37, 'N', MODERN], // ETRS89
  [3040, 28, 37, 'N', MODERN],
  [6707, 32, 34, 'N', MODERN], // RDN2008
  [7791, 32, 34, 'N', MODERN],
  [4082, 27, 28, 'N', MODERN], // REGCAN95
  [3067, 35, 35, 'N', MODERN], // TM35FIN
  [3006, 33, 33, 'N', MODERN], // SWEREF99 TM
  [2975, 40, 40, 'S', MODERN], // RGR92
  [5490, 20, 20, 'N', MODERN], // RGAF09
  [28348, 48, 58, 'S', MODERN], // GDA94
  [7846, 46, 59, 'S', MODERN], // GDA2020
  [31965, 11, 22, 'N', MODERN], // SIRGAS 2000
  [31977, 17, 25, 'S', MODERN],
  [3097, 51, 55, 'N', MODERN], // JGD2000
  [6688, 51, 55, 'N', MODERN], // JGD2011
  [2133, 58, 60, 'S', MODERN], // NZGD2000
  [23028, 28, 38, 'N', ED50],
  [26703, 3, 22, 'N', NAD27],
  [24817, 17, 21, 'N', PSAD56],
  [24877, 17, 22, 'S', PSAD56],
  [29187, 17, 25, 'S', SAD69],
  [20249, 49, 58, 'S', AGD66],
  [20349, 49, 56, 'S', AGD84],
  [21035, 35, 37, 'S', ARC1960],
  [21095, 35, 37, 'N', ARC1960],
];

const MODERN_GEOGRAPHIC = [
  4269, 6318, 4759, 4617, 4258, 4283, 7844, 4167, 4171, 4674, 4612, 6668, 6706, 4619, 4659, 5324, 4081, 4490,
];

const mercator = (lat: number, lon: number, scale: number, x: number, y: number): string =>
  `+proj=tmerc +lat_0=${lat} +lon_0=${lon} +k=${scale} +x_0=${x} +y_0=${y}`;
const conic = (kind: string, lat: number, lon: number, first: number, second: number, x: number, y: number): string =>
  `+proj=${kind} +lat_0=${lat} +lon_0=${lon} +lat_1=${first} +lat_2=${second} +x_0=${x} +y_0=${y}`;
const SWISS = '+proj=somerc +lat_0=46.9524055555556 +lon_0=7.43958333333333 +k_0=1';

const SINGLES: Readonly<Record<number, string>> = {
  4326: `+proj=longlat ${WGS84}`,
  4979: `+proj=longlat ${WGS84}`,
  4230: `+proj=longlat ${ED50}`,
  4267: `+proj=longlat ${NAD27}`,
  4277: `+proj=longlat ${OSGB36}`,
  3857: '+proj=merc +a=6378137 +b=6378137 +lat_ts=0 +lon_0=0 +x_0=0 +y_0=0 +k=1 +nadgrids=@null',
  3031: `+proj=stere +lat_0=-90 +lat_ts=-71 +lon_0=0 +x_0=0 +y_0=0 ${WGS84}`,
  3413: `+proj=stere +lat_0=90 +lat_ts=70 +lon_0=-45 +x_0=0 +y_0=0 ${WGS84}`,
  32661: `+proj=stere +lat_0=90 +lon_0=0 +k=0.994 +x_0=2000000 +y_0=2000000 ${WGS84}`,
  32761: `+proj=stere +lat_0=-90 +lon_0=0 +k=0.994 +x_0=2000000 +y_0=2000000 ${WGS84}`,
  3035: `+proj=laea +lat_0=52 +lon_0=10 +x_0=4321000 +y_0=3210000 ${MODERN}`,
  27700: `${mercator(49, -2, 0.9996012717, 400000, -100000)} ${OSGB36}`,
  2157: `${mercator(53.5, -8, 0.99982, 600000, 750000)} ${MODERN}`,
  2193: `${mercator(0, 173, 0.9996, 1600000, 10000000)} ${MODERN}`,
  2180: `${mercator(0, 19, 0.9993, 500000, -5300000)} ${MODERN}`,
  2100: `${mercator(0, 24, 0.9996, 500000, 0)} ${GGRS87}`,
  3763: `${mercator(39.6682583333333, -8.13310833333333, 1, 0, 0)} ${MODERN}`,
  5367: `${mercator(0, -84, 0.9999, 500000, 0)} ${MODERN}`,
  3003: `${mercator(0, 9, 0.9996, 1500000, 0)} ${MONTE_MARIO}`,
  3004: `${mercator(0, 15, 0.9996, 2520000, 0)} ${MONTE_MARIO}`,
  2154: `${conic('lcc', 46.5, 3, 49, 44, 700000, 6600000)} ${MODERN}`,
  3057: `${conic('lcc', 65, -19, 64.25, 65.75, 500000, 500000)} ${MODERN}`,
  5325: `${conic('lcc', 65, -19, 64.25, 65.75, 1700000, 300000)} ${MODERN}`,
  8088: `${conic('lcc', 65, -19, 64.25, 65.75, 2700000, 300000)} ${MODERN}`,
  3416: `${conic('lcc', 47.5, 13.3333333333333, 49, 46, 400000, 400000)} ${MODERN}`,
  3978: `${conic('lcc', 49, -95, 49, 77, 0, 0)} ${MODERN}`,
  3005: `${conic('aea', 45, -126, 50, 58.5, 1000000, 0)} ${MODERN}`,
  3310: `${conic('aea', 0, -120, 34, 40.5, 0, -4000000)} ${MODERN}`,
  3338: `${conic('aea', 50, -154, 55, 65, 0, 0)} ${MODERN}`,
  3577: `${conic('aea', 0, 132, -18, -36, 0, 0)} ${MODERN}`,
  5070: `${conic('aea', 23, -96, 29.5, 45.5, 0, 0)} ${MODERN}`,
  2056: `${SWISS} +x_0=2600000 +y_0=1200000 ${CH1903}`,
  21781: `${SWISS} +x_0=600000 +y_0=200000 ${CH1903}`,
  28992: `+proj=sterea +lat_0=52.1561605555556 +lon_0=5.38763888888889 +k=0.9999079 +x_0=155000 +y_0=463000 ${AMERSFOORT}`,
};

export function epsgDefinition(code: number): string | undefined {
  if (MODERN_GEOGRAPHIC.includes(code)) return `+proj=longlat ${MODERN}`;
  for (const [first, firstZone, lastZone, hemisphere, datum] of UTM_FAMILIES) {
    const zone = code - first + firstZone;
    if (zone < firstZone || zone > lastZone) continue;
    return `+proj=utm +zone=${zone}${hemisphere === 'S' ? ' +south' : ''} ${datum}`;
  }
  const germanStrip = code - 31464;
  if (germanStrip >= 2 && germanStrip <= 5) {
    return `${mercator(0, 3 * germanStrip, 1, 1e6 * germanStrip + 500000, 0)} ${DHDN}`;
  }
  return SINGLES[code];
}
