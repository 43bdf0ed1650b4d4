import type { Polygon } from 'geojson';
import type { Mask } from '../../cube/packing.ts';
import { isFault } from '../../errors.ts';
import { LARGEST_COORDINATE, VertexBudget } from '../../grid/geometry-limits.ts';
import type { Point } from '../../grid/grid.ts';
import { REQUEST_LIMITS } from '../../series/request/limits.ts';
import { parseSelect, type Select } from '../../series/request/select.ts';
import { parseJsonBody } from '../body.ts';
import type { HttpRequest } from '../route.ts';
import { missingParameter, missingProperty, unsupportedValue } from './messages.ts';
import { parseTimeRequest, type TimeRequest } from './time.ts';
import { type Fields, parseFlag, parseNumber, parseText } from './values.ts';

export type SkopePlace = { point: Point } | { shape: [Polygon] };

export interface SkopeRequest {
  datasetId: string;
  variableName: string;
  /** To be sent back. */
  boundaryGeometry: unknown;
  place: SkopePlace;
  time: TimeRequest;
  mask: Mask;
  array: boolean;
  csv: boolean;
  timeout?: number;
  select: Select;
}

/** JSON5 is parsed some hundred times slower than JSON. */
const LARGEST_JSON5_BODY = 256 * 1024;

/** The manual writes its bodies in single quotes. */
async function parseBody(body: string): Promise<Record<string, unknown>> {
  if (!body.trim()) return {};
  try {
    return parseJsonBody(/["\\]/.test(body) ? body : body.replaceAll("'", '"'));
  } catch (error) {
    if (
      !isFault(error) ||
      !error.message.startsWith('The body is not JSON') ||
      body.length > LARGEST_JSON5_BODY
    )
      throw error;
    const { default: json5 } = await import('json5');
    try {
      return parseJsonBody(JSON.stringify(json5.parse(body)));
    } catch {
      throw error;
    }
  }
}

function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

function parseGeometry(geometry: unknown): SkopePlace {
  if (!isRecord(geometry)) throw unsupportedValue('boundaryGeometry', geometry);
  const { coordinates } = geometry;
  const type = parseText('boundaryGeometry.type', geometry.type ?? 'Point').toLowerCase();
  if (type !== 'point' && type !== 'polygon') throw unsupportedValue('boundaryGeometry.type', geometry.type);
  const name = 'boundaryGeometry.coordinates';
  if (coordinates === undefined || coordinates === null) throw missingProperty(name);
  const list = (value: unknown, shortest: number): unknown[] => {
    if (!Array.isArray(value) || value.length < shortest) throw unsupportedValue(name, value);
    return value;
  };
  const budget = new VertexBudget(REQUEST_LIMITS.vertices);
  const position = (value: unknown): [number, number] => {
    budget.spend();
    const [longitude, latitude] = list(value, 2);
    const point: [number, number] = [parseNumber(name, longitude), parseNumber(name, latitude)];
    if (Math.abs(point[0]) > LARGEST_COORDINATE || Math.abs(point[1]) > LARGEST_COORDINATE)
      throw unsupportedValue(name, value);
    return point;
  };
  if (type === 'point') return { point: position(coordinates) };
  // The manual's table has a polygon as one bare ring, and its example as a list of rings.
  const rings = Array.isArray(list(list(coordinates, 1)[0], 1)[0]) ? list(coordinates, 1) : [coordinates];
  const closed = rings.map((ring) => {
    const points = list(ring, 3).map(position);
    const [first, last] = [points[0], points[points.length - 1]];
    if (first[0] !== last[0] || first[1] !== last[1] || points.length === 3) points.push(first);
    return points;
  });
  return { shape: [{ type: 'Polygon', coordinates: closed }] };
}

function parsePlace(field: Fields, posted: boolean): Pick<SkopeRequest, 'place' | 'boundaryGeometry'> {
  const boundaryGeometry = field('boundaryGeometry');
  if (boundaryGeometry !== undefined) return { boundaryGeometry, place: parseGeometry(boundaryGeometry) };
  const absent = (posted ? ['latitude', 'longitude'] : ['longitude', 'latitude']).find(
    (name) => field(name) === undefined,
  );
  if (absent) throw posted ? missingProperty(absent) : missingParameter(absent);
  const point = [
    parseNumber('longitude', field('longitude')),
    parseNumber('latitude', field('latitude')),
  ] as const;
  return { boundaryGeometry: { type: 'Point', coordinates: point }, place: { point } };
}

function parseMask(nodata: unknown = 'detect'): Mask {
  const word = typeof nodata === 'string' ? nodata.trim().toLowerCase() : undefined;
  if (word === 'detect') return 'file';
  if (word === 'ignore') return 'none';
  return word === 'nan' ? Number.NaN : parseNumber('nodata', nodata);
}

function parseSelection(posted: unknown, query: URLSearchParams): Select {
  if (posted === undefined || posted === null) return parseSelect(query.getAll('select'));
  if (!isRecord(posted)) return parseSelect([posted].flat().map((text) => parseText('select', text)));
  return Object.fromEntries(
    Object.entries(posted).map(([name, value]) => [name, parseText('select', value)]),
  );
}

/** The body wins over the query line, and that over the path. */
export async function parseRequest({ method, params, query, body }: HttpRequest): Promise<SkopeRequest> {
  const posted = method === 'POST';
  const properties = posted ? await parseBody(body) : {};
  const field: Fields = (name) => {
    const value = properties[name] ?? '';
    return value === '' ? (name !== 'boundaryGeometry' && query.get(name)) || undefined : value;
  };
  const required = (name: string, ...spellings: string[]): string => {
    const given = posted
      ? [...spellings.map((spelling) => properties[spelling]), ...spellings.map(field)]
      : [];
    const value = [...given, params[name]].find((one) => one !== undefined && one !== null && one !== '');
    if (value === undefined) throw missingProperty(name);
    return parseText(name, value);
  };
  const datasetId = required('datasetId', 'datasetId', 'datasetID');
  const variableName = required('variableName', 'variableName');
  const place = parsePlace(field, posted);
  const timeout = field('timeout') === undefined ? undefined : parseNumber('timeout', field('timeout'));
  if (timeout !== undefined && timeout < 0) throw unsupportedValue('timeout', field('timeout'));
  return {
    datasetId,
    variableName,
    ...place,
    time: parseTimeRequest(field),
    mask: parseMask(field('nodata')),
    array: parseFlag('array', field('array') ?? true),
    csv: parseFlag('csv', field('csv') ?? true),
    timeout,
    select: parseSelection(properties.select, query),
  };
}
