import * as z from 'zod/mini';
import { CRITERIA } from '../../design/criteria.ts';
import { KERNEL_NAMES } from '../../device/backend.ts';
import { TRENDS } from '../../operators/operator.ts';

// Each `error` completes the sentence "KEY must be …".
const number = (error: string): z.ZodMiniNumber<number> => z.number({ error });
const positive = (error: string): z.ZodMiniNumber<number> => z.number({ error }).check(z.positive({ error }));
const whole = (least: number, error: string): z.ZodMiniNumber<number> =>
  z.int({ error }).check(z.gte(least, { error }));
const text = (error: string): z.ZodMiniString<string> => z.string({ error }).check(z.minLength(1, { error }));

function choice<const T extends readonly string[]>(names: T): z.ZodMiniEnum<{ [K in T[number]]: K }> {
  return z.enum(names, { error: `one of ${names.map((name) => `"${name}"`).join(', ')}` });
}

function triple<T extends z.ZodMiniType>(item: T, error: string): z.ZodMiniTuple<readonly [T, T, T], null> {
  return z.tuple([item, item, item], { error });
}

function section<T extends z.core.$ZodShape>(shape: T): z.ZodMiniObject<T, z.core.$strict> {
  return z.strictObject(shape, { error: 'a section of keys and values' });
}

// Between double quotes, the backslashes of "data\new.csv" turn into control characters.
const path = text('a file name in quotes').check(z.regex(/^\P{Cc}*$/u, { error: 'a path with forward slashes' }));
const metres = number('a number of metres');
const length = positive('a positive number of metres');
const lengths = z.union([length, triple(length, 'three lengths')], {
  error: 'a positive number of metres, or three of them as [x, y, z]',
});
const density = number('a density in kg/m³');
const column = z.union([text('a name'), whole(1, 'a column number, counted from 1')], {
  error: "a column's name in quotes, or its number counted from 1",
});

const SYSTEM = 'an EPSG code, such as 32633 or "EPSG:32633", or a PROJ string';
const system = z.union([whole(1, SYSTEM), text(SYSTEM)], { error: SYSTEM });

const INFINITIES = [Infinity, -Infinity, 'inf', '+inf', '-inf', null] as const;
const bound = z.union([density, z.literal(INFINITIES)], { error: 'a density in kg/m³, or "inf" or "-inf"' });
const interval = z.tuple([bound, bound], { error: 'a pair [low, high]' });
const INTERVALS = 'a list of one or more pairs, such as [[2500, 2700]]';

/** How to read a table, where its content does not make that plain. */
const table = {
  decimal: z.optional(choice(['.', ','])),
  delimiter: z.optional(text('"comma", "semicolon", "tab", "space" or one character in quotes')),
  encoding: z.optional(text('the name of an encoding, such as "windows-1252"')),
  sheet: z.optional(z.union([text('a name'), whole(1, 'a number from 1')], { error: "a sheet's name or number" })),
  coordinates: z.optional(choice(['metres', 'degrees'])),
};
const position = { x: column, y: column, lon: column, lat: column, z: column };

export const SECTIONS = {
  mesh: z.partial(
    section({
      file: path,
      origin: triple(metres, 'the bottom south-west corner, as [x, y, z]'),
      cell: lengths,
      shape: triple(whole(1, 'a whole number of cells, at least 1'), 'three counts of cells, as [nx, ny, nz]'),
      depth: length,
      margin: metres.check(z.gte(0, { error: 'a number of metres, 0 or more' })),
      crs: system,
      topography: path,
      topographyCrs: system,
      active: path,
    }),
  ),
  data: section({
    file: path,
    columns: z.optional(z.partial(section({ ...position, gz: column, sd: column, name: column }))),
    unit: z.optional(choice(['mGal', 'uGal', 'm/s2'])),
    noise: z.optional(
      z.union([positive('a positive number of mGal, or "fit"'), z.literal('fit')], {
        error: 'a positive number of mGal, or "fit"',
      }),
    ),
    base: z.optional(triple(number('a number'), "the base station's position, as [x, y, z]")),
    trend: z.optional(choice(TRENDS)),
    crs: z.optional(system),
    ...table,
  }),
  boreholes: section({
    file: path,
    columns: z.optional(z.partial(section({ ...position, density: column, sd: column }))),
    noise: z.optional(positive('a positive standard deviation in kg/m³')),
    ...table,
  }),
  prior: z.partial(
    section({
      kernel: choice(KERNEL_NAMES),
      lengthScale: lengths,
      std: positive('a positive standard deviation in kg/m³'),
      mean: density,
    }),
  ),
  excursion: z.partial(
    section({
      above: density,
      below: density,
      intervals: z.array(interval, { error: INTERVALS }).check(z.minLength(1, { error: INTERVALS })),
    }),
  ),
  design: z.partial(
    section({
      candidates: z.pipe(
        text('a file name in quotes, or "surface"'),
        z.transform((name) => (name.trim().toLowerCase() === 'surface' ? 'surface' : name)),
      ),
      columns: z.partial(section({ ...position, cost: column })),
      minElevation: metres,
      steps: whole(1, 'a whole number, at least 1'),
      budget: positive('a positive number, in the unit of the costs'),
      noise: positive('a positive number of mGal'),
      criterion: choice(CRITERIA),
      start: z.tuple([number('a number'), number('a number')], { error: 'a position on the map, as [x, y]' }),
      radius: length,
      truth: path,
      seed: whole(0, 'a whole number, 0 or more'),
      ...table,
    }),
  ),
};

export const PROJECT = z.partial(section(SECTIONS));

/** The keys of a project file. */
export type Project = z.infer<typeof PROJECT>;
