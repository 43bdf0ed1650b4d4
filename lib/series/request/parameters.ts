import * as z from 'zod';
import { toDotPath } from 'zod/v4/core';
import { didYouMean, Fault, listNames } from '../../errors.ts';
import { listOf } from '../../lists.ts';
import { PERIODS } from '../../time/periods.ts';
import { REDUCER_NAMES } from '../../time/reducers/reducers.ts';
import { parseSelect, type Select } from './select.ts';

/** Each has a row in output/formats.ts. */
export const FORMAT_NAMES = ['json', 'csv', 'long', 'parquet'] as const;

const MOST_DIMENSIONS = 32;

/** zod words an issue for every bad item, which for a long list takes seconds, so it sees none past the first. */
function list<Item extends z.ZodType>(item: Item) {
  return z.preprocess((given) => {
    const bad =
      Array.isArray(given) && given.length > 100
        ? given.findIndex((one) => !item.safeParse(one).success)
        : -1;
    return bad < 0 ? given : (given as unknown[]).slice(0, bad + 1);
  }, z.array(item));
}

const coordinate = z.union([z.string(), z.number()]);
const texts = z.union([z.string(), list(z.string())]);
const select = z.preprocess(
  (given) =>
    given &&
    typeof given === 'object' &&
    (Array.isArray(given) || Object.keys(given).length > MOST_DIMENSIONS)
      ? null
      : given,
  z.record(z.string(), z.union([coordinate, list(coordinate)])),
);

const pointSchema = z.strictObject({
  longitude: z.number().describe('Or x, in another CRS'),
  latitude: z.number().describe('Or y, in another CRS'),
  label: coordinate.optional(),
  time: coordinate.optional().describe('Asks for one value, at this time, in place of a series'),
  select: select.optional().describe("Overrides the request's `select` for this point"),
});

/** What a POST's body holds. */
export const seriesParametersSchema = z.strictObject({
  variable: texts.optional().describe('One or more names. Optional where the dataset has only one'),
  expression: texts
    .optional()
    .describe('A formula worked out for each cell and step, such as `speed=hypot(u, v)`; repeatable'),
  units: z.string().optional().describe('Converts to these, such as `degC`, `mm/day` or `hPa`'),
  increments: z.boolean().optional().describe("Gives each step's own share of a running total"),
  point: z
    .union([texts, list(z.number()), list(list(z.number()))])
    .optional()
    .describe('`lon,lat`, repeatable'),
  points: list(pointSchema)
    .optional()
    .describe('Points with labels, times or selections of their own. In a URL, as JSON'),
  bbox: z
    .union([z.string(), list(z.number())])
    .optional()
    .describe('`west,south,east,north`; west > east crosses the antimeridian; `all` is the whole grid'),
  geometry: z
    .union([
      z.string(),
      z.custom<object>((value) => typeof value === 'object' && value !== null).meta({ type: 'object' }),
    ])
    .optional()
    .describe('GeoJSON (a geometry, Feature or FeatureCollection) or WKT'),
  crs: z
    .string()
    .optional()
    .describe("Of the coordinates. By default longitude, latitude; `native` is the dataset's own"),
  features: z
    .enum(['dissolve', 'each'])
    .optional()
    .describe('One series for all features (the default), or one for each'),
  label: z.string().optional().describe('The attribute that names a feature'),
  feature: z
    .union([coordinate, list(coordinate)])
    .optional()
    .describe('Keeps the features with this name; repeatable'),
  cells: z
    .enum(['exact', 'touched', 'center'])
    .optional()
    .describe(
      'Cells weighted by their area inside the shape (the default), all that it touches, or those whose centre it holds',
    ),
  sample: z
    .enum(['cell', 'linear', 'nearest-valid'])
    .optional()
    .describe(
      "A point's own cell (the default), interpolation between centres, or the nearest cell with a value",
    ),
  radius: z.string().optional().describe('Turns each point into a circle on the ground: `20km`, `500m`'),
  weights: z
    .string()
    .optional()
    .describe(
      "A variable or formula that multiplies each cell's fraction in the shape. It may use `area`, in m²",
    ),
  stats: texts
    .optional()
    .describe(
      'mean (the default), median, min, max, sum, std, count, mode, shares, a percentile such as p25, values, all, box',
    ),
  start: coordinate.optional().describe("Inclusive, in the dataset's calendar; `2020` means the whole year"),
  end: coordinate.optional().describe('Inclusive'),
  select: z
    .union([select, texts])
    .optional()
    .describe(
      '`dimension:value`; `dimension:a,b` or `dimension:*` for a series each; `dimension:low..high` to pool a range',
    ),
  period: z.enum(PERIODS).optional().describe('Gives one value for each period'),
  yearStart: z.int().min(1).max(12).optional().describe('The month in which `period=year` begins'),
  months: z
    .union([coordinate, list(coordinate)])
    .optional()
    .describe('Keeps these months: `6,7,8`'),
  timeZone: z
    .string()
    .optional()
    .describe('An offset or an IANA name, for periods, `start`, `end` and labels. The default is UTC'),
  reducer: texts
    .optional()
    .describe(
      `Combines a period's steps: ${REDUCER_NAMES.join(', ')} or a percentile such as p90. The default is mean. A list gives a series for each`,
    ),
  transform: z
    .enum(['normals', 'anomaly', 'zscore'])
    .optional()
    .describe('The means by month or day of the year, or each value against its normal'),
  reference: z
    .string()
    .optional()
    .describe('The time that normals come from, such as `1991/2020`. By default, start to end'),
  baseline: z
    .enum(['month', 'day', 'all'])
    .optional()
    .describe(
      'Whether a normal is that of the same calendar month (the default), of the same day, or of the whole reference',
    ),
  window: z.int().min(1).optional().describe('A moving average over this many steps or periods'),
  align: z.enum(['center', 'trailing']).optional().describe('Where the window lies. The default is center'),
  timeBounds: z.boolean().optional().describe("Adds each step's start and end"),
  format: z
    .enum(FORMAT_NAMES)
    .optional()
    .describe('`long` and `parquet` have a row for each time and series'),
});
export type SeriesParameters = z.infer<typeof seriesParametersSchema>;

const NAMES = Object.keys(seriesParametersSchema.shape);
export const REPEATABLE = [
  'variable',
  'expression',
  'point',
  'feature',
  'stats',
  'select',
  'reducer',
  'months',
] as const;
const NUMBERS = ['window', 'yearStart'];
const SWITCHES = ['increments', 'timeBounds'];
const TRUTHS = new Map([
  ['true', true],
  ['1', true],
  ['false', false],
  ['0', false],
]);

const EXPECTED: Record<string, string> = {
  point: 'lon,lat',
  bbox: 'west,south,east,north, or all',
  geometry: 'GeoJSON or WKT',
  select: 'an object such as {"level": 850}',
  window: 'a whole number of steps, 1 or more',
  yearStart: 'a month, from 1 to 12',
  months: 'months from 1 to 12, such as 6,7,8',
  radius: 'a distance with its unit, such as 20km or 500m',
  increments: 'true or false',
  timeBounds: 'true or false',
};

function explain(issue: z.core.$ZodIssue): string {
  const where = toDotPath(issue.path);
  if (issue.code === 'unrecognized_keys') {
    return `${where} has no "${issue.keys[0]}". It takes: ${listNames(Object.keys(pointSchema.shape))}.`;
  }
  if (issue.code === 'invalid_value')
    return `${where} must be one of: ${listNames(issue.values.map(String))}.${didYouMean(String(issue.input), issue.values.map(String))}`;
  if (Object.hasOwn(EXPECTED, where)) return `${where} must be ${EXPECTED[where]}.`;
  return `${where || 'The request'} is wrong. ${issue.message}.`;
}

/** Checks parameters from outside. `null` stands for absent, as Python and R send it. */
export function parseParameters(input: object): SeriesParameters {
  const unknown = Object.keys(input).find((name) => !NAMES.includes(name));
  if (unknown !== undefined) {
    throw new Fault(
      'bad-request',
      `There is no parameter "${unknown}".${didYouMean(unknown, NAMES)} There are: ${listNames(NAMES)}.`,
    );
  }
  const given = Object.fromEntries(Object.entries(input).filter(([, value]) => value !== null));
  const parsed = seriesParametersSchema.safeParse(given, { reportInput: true });
  if (parsed.success) return parsed.data;
  throw new Fault('bad-request', explain(parsed.error.issues[0]));
}

/** On the query line, `points` is the same JSON as in a body. */
function pointsIn(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    throw new Fault(
      'bad-request',
      'points is a JSON list, such as [{"longitude": 5.7, "latitude": 51.2, "time": "2020-06-01"}].',
    );
  }
}

function typed(name: string, text: string): unknown {
  if (REPEATABLE.some((repeatable) => repeatable === name)) return [text];
  if (name === 'points') return pointsIn(text);
  if (SWITCHES.includes(name)) return TRUTHS.get(text.toLowerCase()) ?? text;
  return NUMBERS.includes(name) ? Number(text) : text;
}

/** A query string in the form of a body. An empty value stands for absent, as a form sends it. */
export function queryAsBody(query: URLSearchParams): object {
  const body = new Map<string, unknown>();
  for (const [name, value] of query) {
    const known = body.get(name);
    if (value === '') continue;
    if (Array.isArray(known) && name !== 'points') known.push(value);
    else if (known !== undefined) throw new Fault('bad-request', `${name} is given more than once.`);
    else body.set(name, typed(name, value));
  }
  return Object.fromEntries(body);
}

export function selectOf({ select = {} }: SeriesParameters): Select {
  return typeof select === 'string' || Array.isArray(select) ? parseSelect(listOf(select)) : select;
}
