import * as z from 'zod';
import type { Dimension } from '../../catalog/dataset.ts';
import type { Coordinate } from '../../catalog/records/record.ts';
import { Fault, listNames } from '../../errors.ts';
import { parseJsonBody } from '../body.ts';
import type { HttpRequest } from '../route.ts';
import type { QueryType } from './query-types.ts';

const common = {
  'parameter-name': z.string().optional().describe('Variables, separated by commas. By default all'),
  datetime: z
    .string()
    .optional()
    .describe('An instant, `start/end` with `..` for an open end, or several with commas'),
  z: z.string().optional().describe('Levels: `850`, `850,500`, `500/850` or `R3/100/50`. By default all'),
  crs: z.string().optional().describe("One of the collection's `crs`, for the query and its answer"),
  f: z.string().optional().describe('CoverageJSON (the default) or CSV'),
};

const resolution = z.string().optional().describe("Only 0, which is the grid's own: nothing is resampled");
const RESOLUTIONS = { 'resolution-x': resolution, 'resolution-y': resolution, 'resolution-z': resolution };

export const querySchemas = {
  position: z.object({
    coords: z.string().describe('WKT: POINT or MULTIPOINT. With Z, each is read at that level'),
    ...common,
  }),
  radius: z.object({
    coords: z.string().describe('WKT: POINT or MULTIPOINT. With Z, each is read at that level'),
    within: z.string().describe('The radius'),
    'within-units': z.string().describe('km, m or mi'),
    ...common,
  }),
  area: z.object({ coords: z.string().describe('WKT: POLYGON or MULTIPOLYGON'), ...common, ...RESOLUTIONS }),
  cube: z.object({
    bbox: z.string().describe('west,south,east,north, or west,south,low,east,north,high'),
    ...common,
    ...RESOLUTIONS,
  }),
} satisfies Record<QueryType, z.ZodObject>;

/** A query's parameters by name. Any other dimension of the collection is one too. */
export type EdrParameters = ReadonlyMap<string, string>;

export function parametersOf(type: QueryType, { method, query, body }: HttpRequest): EdrParameters {
  const given = new Map<string, string>();
  const posted = method === 'POST' && body !== '' ? Object.entries(parseJsonBody(body)) : [];
  for (const [spelt, value] of [...query, ...posted]) {
    // As some releases of OWSLib send it.
    const name = spelt === 'parameter_names' ? 'parameter-name' : spelt;
    if (value === '' || value === null) continue;
    const items: unknown[] = [value].flat();
    if (items.some((item) => typeof item === 'object'))
      throw new Fault('bad-request', `${name} must be text.`);
    if (given.has(name)) throw new Fault('bad-request', `${name} is given more than once.`);
    given.set(name, items.join(','));
  }
  // OWSLib cannot send within-units, so the unit may follow the number.
  const [, within, units] = /^([\d.]+) ?([a-z]+)$/i.exec(given.get('within') ?? '') ?? [];
  if (units && !given.has('within-units')) given.set('within', within).set('within-units', units);
  const resampled = Object.keys(RESOLUTIONS).find((name) => Number(given.get(name) ?? 0) !== 0);
  if (resampled) {
    const wayOut = "Leave it out, or give 0, for the grid's own cells.";
    throw new Fault('bad-request', `${resampled} is not supported, as values are never resampled. ${wayOut}`);
  }
  const missing = querySchemas[type].safeParse(Object.fromEntries(given)).error?.issues[0].path[0];
  if (missing === undefined) return given;
  const { description } = (querySchemas[type].shape as Record<string, z.ZodType>)[String(missing)];
  throw new Fault('bad-request', `The ${type} query needs ${String(missing)} (${description}).`);
}

export function checkNames(
  type: QueryType,
  parameters: EdrParameters,
  dimensions: readonly Dimension[],
): void {
  const known = new Set([...Object.keys(querySchemas[type].shape), ...dimensions.map(({ name }) => name)]);
  const unknown = [...parameters.keys()].find((name) => !known.has(name));
  if (unknown === undefined) return;
  throw new Fault('bad-request', `There is no parameter "${unknown}". There are: ${listNames(known)}.`);
}

/** The two ends of `a/b`, each absent where it is open. An instant is both. */
export function endsOf(interval: string | undefined): [start?: string, end?: string] {
  const ends = (interval ?? '').split('/').map((end) => (['', '..'].includes(end.trim()) ? undefined : end));
  if (ends.length > 2) throw new Fault('bad-request', `"${interval}" is neither one value nor start/end.`);
  return [ends[0], ends.at(-1)];
}

export function numberOf(text: string, name: string): number {
  const number = text.trim() === '' ? Number.NaN : Number(text);
  if (Number.isFinite(number)) return number;
  throw new Fault('bad-request', `${name} takes numbers, and "${text}" is none.`);
}

/** Six numbers hold a range of levels too. */
export function boxOf(text: string): { box: [number, number, number, number]; levels?: string } {
  const n = text.split(',').map((item) => numberOf(item, 'bbox'));
  if (n.length === 4) return { box: [n[0], n[1], n[2], n[3]] };
  if (n.length === 6) return { box: [n[0], n[1], n[3], n[4]], levels: `${n[2]}/${n[5]}` };
  throw new Fault('bad-request', 'bbox is west,south,east,north, or west,south,low,east,north,high.');
}

/** Coordinates that were stored as float32 match the digits that people write. */
function near(a: number, b: number): boolean {
  return a === b || (!Number.isInteger(b) && Math.fround(a) === Math.fround(b));
}

/** Whether a level is among those of a list, an interval or `R{count}/{first}/{step}`. */
export function levelTest(text: string, name: string): (level: number) => boolean {
  const recurring = /^R(\d+)\/([^/]+)\/([^/]+)$/i.exec(text.trim());
  if (recurring) {
    const [count, first, step] = recurring.slice(1).map((item) => numberOf(item, name));
    return (level) => {
      const index = step === 0 ? 0 : Math.round((level - first) / step);
      return index >= 0 && index < count && near(level, first + index * step);
    };
  }
  if (text.includes('/')) {
    const [from = -Infinity, to = Infinity] = endsOf(text).map((end) =>
      end === undefined ? end : numberOf(end, name),
    );
    const [low, high] = [Math.min(from, to), Math.max(from, to)];
    return (level) => (level >= low && level <= high) || near(level, low) || near(level, high);
  }
  const listed = text.split(',').map((item) => numberOf(item, name));
  return (level) => listed.some((item) => near(level, item));
}

/** The values of a dimension that a parameter names; all where it is absent. */
export function chosenValues({ name, values }: Dimension, text: string | undefined): Coordinate[] {
  if (text === undefined) return [...values];
  if (typeof values[0] === 'number') return (values as number[]).filter(levelTest(text, name));
  const names = new Set([text, ...text.split(',')]);
  return values.filter((value) => names.has(String(value)));
}
