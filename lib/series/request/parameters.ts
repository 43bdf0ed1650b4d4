import * as z from 'zod';
import { toDotPath } from 'zod/v4/core';
import { Fault, listNames } from '../../errors.ts';
import { parseSelect, type Select } from './select.ts';

export const PERIODS = ['day', 'month', 'year'] as const;
export const REDUCERS = ['mean', 'sum', 'min', 'max', 'median'] as const;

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
  select: select.optional().describe("Overrides the request's `select` for this point"),
});

/** What a POST's body holds. */
export const seriesParametersSchema = z.strictObject({
  variable: texts.optional().describe('One or more names. Optional where the dataset has only one'),
  point: z
    .union([texts, list(z.number()), list(list(z.number()))])
    .optional()
    .describe('`lon,lat`, repeatable'),
  points: list(pointSchema).optional(),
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
  stats: texts
    .optional()
    .describe(
      'mean (the default), median, min, max, sum, std, count, a percentile such as p25, values, all, box',
    ),
  start: coordinate.optional().describe("Inclusive, in the dataset's calendar; `2020` means the whole year"),
  end: coordinate.optional().describe('Inclusive'),
  select: z
    .union([select, texts])
    .optional()
    .describe('`dimension:value`; `dimension:a,b` for a series each; `dimension:low..high` to pool a range'),
  period: z.enum(PERIODS).optional().describe('Gives one value for each period'),
  reducer: z.enum(REDUCERS).optional().describe("Combines a period's steps. The default is mean"),
  transform: z
    .enum(['normals', 'anomaly', 'zscore'])
    .optional()
    .describe('The twelve monthly means, or each value against its normal'),
  reference: z
    .string()
    .optional()
    .describe('The time that normals come from, such as `1991/2020`. By default, start to end'),
  baseline: z
    .enum(['month', 'all'])
    .optional()
    .describe('Whether a normal is that of the same calendar month (the default), or of the whole reference'),
  window: z.int().min(1).optional().describe('A moving average over this many steps or periods'),
  align: z.enum(['center', 'trailing']).optional().describe('Where the window lies. The default is center'),
  format: z.enum(['json', 'csv']).optional(),
});
export type SeriesParameters = z.infer<typeof seriesParametersSchema>;

const NAMES = Object.keys(seriesParametersSchema.shape);
const REPEATABLE = ['variable', 'point', 'feature', 'stats', 'select'];

const EXPECTED: Record<string, string> = {
  point: 'lon,lat',
  bbox: 'west,south,east,north, or all',
  geometry: 'GeoJSON or WKT',
  select: 'an object such as {"level": 850}',
  window: 'a whole number of steps, 1 or more',
};

export function listOf<T>(given: T | readonly T[] | undefined): readonly T[] {
  return given === undefined ? [] : Array.isArray(given) ? given : [given as T];
}

function explain(issue: z.core.$ZodIssue): string {
  const where = toDotPath(issue.path);
  if (issue.code === 'unrecognized_keys') {
    return `${where} has no "${issue.keys[0]}". It takes: ${listNames(Object.keys(pointSchema.shape))}.`;
  }
  if (issue.code === 'invalid_value')
    return `${where} must be one of: ${listNames(issue.values.map(String))}.`;
  if (Object.hasOwn(EXPECTED, where)) return `${where} must be ${EXPECTED[where]}.`;
  return `${where || 'The request'} is wrong. ${issue.message}.`;
}

/** Checks parameters from outside. `null` stands for absent, as Python and R send it. */
export function parseParameters(input: object): SeriesParameters {
  const unknown = Object.keys(input).find((name) => !NAMES.includes(name));
  if (unknown !== undefined) {
    throw new Fault('bad-request', `There is no parameter "${unknown}". There are: ${listNames(NAMES)}.`);
  }
  const given = Object.fromEntries(Object.entries(input).filter(([, value]) => value !== null));
  const parsed = seriesParametersSchema.safeParse(given);
  if (parsed.success) return parsed.data;
  throw new Fault('bad-request', explain(parsed.error.issues[0]));
}

/** A query string in the form of a body. An empty value stands for absent, as a form sends it. */
export function queryAsBody(query: URLSearchParams): object {
  const body = new Map<string, string[] | string | number>();
  for (const [name, value] of query) {
    const known = body.get(name);
    if (value === '') continue;
    if (Array.isArray(known)) known.push(value);
    else if (known !== undefined) throw new Fault('bad-request', `${name} is given more than once.`);
    else body.set(name, REPEATABLE.includes(name) ? [value] : name === 'window' ? Number(value) : value);
  }
  return Object.fromEntries(body);
}

export function selectOf({ select = {} }: SeriesParameters): Select {
  return typeof select === 'string' || Array.isArray(select) ? parseSelect(listOf(select)) : select;
}
