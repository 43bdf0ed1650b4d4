import { Fault } from '../../lib/errors.ts';
import type { TablePoint } from '../../lib/places/point-table.ts';
import { parseParameters, type SeriesParameters, selectOf } from '../../lib/series/request/parameters.ts';

export interface SeriesFlags
  extends Omit<
    SeriesParameters,
    'points' | 'geometry' | 'variable' | 'feature' | 'increments' | 'timeBounds'
  > {
  data?: string;
  cache?: string;
  url?: string;
  job?: boolean;
  options?: string;
  out?: string;
  points?: string;
  timeColumn?: string;
  shape?: string;
  feature?: string[];
  increments?: boolean;
  timeBounds?: boolean;
}

/** A request that waits to learn the data's dimensions, which a table of points may have columns for. */
export interface FlagRequest {
  parameters: SeriesParameters;
  /** The other columns of each of `parameters.points`. */
  columns: TablePoint['columns'][];
}

async function shapeParameters(
  path: string,
  { label = '', feature = [] }: SeriesFlags,
): Promise<{ geometry: object }> {
  const { features, crs } = await (await import('../../lib/places/shape-file.ts')).readShapeFile(path);
  const chosen = features.filter(({ properties }) => feature.includes(String(properties[label])));
  const allFound =
    new Set(chosen.map(({ properties }) => String(properties[label]))).size === new Set(feature).size;
  // One country of a world file fits a request. If a name is wrong, the query needs them all, to list them.
  const sent = chosen.length > 0 && allFound ? chosen : features;
  return {
    geometry: { type: 'FeatureCollection', crs, features: sent.map((one) => ({ type: 'Feature', ...one })) },
  };
}

/** The body of the request that the flags stand for, with the user's files read into it. */
export async function requestFromFlags(flags: SeriesFlags): Promise<FlagRequest> {
  const { data: _data, cache: _cache, url: _url, job: _job, options: _options, out: _out, ...rest } = flags;
  const { points, timeColumn, shape, ...same } = rest;
  if (timeColumn !== undefined && !points)
    throw new Fault(
      'bad-request',
      '--time-column names a column of the table in --points, and there is none.',
    );
  const columns = { label: shape ? undefined : flags.label, timeColumn, crs: flags.crs };
  const table = points
    ? await (await import('../../lib/places/point-table.ts')).readPoints(points, columns)
    : undefined;
  const parameters = parseParameters({
    ...same,
    points: table?.map(({ columns: _columns, ...point }) => point),
    ...(shape && (await shapeParameters(shape, flags))),
  });
  return { parameters, columns: table?.map(({ columns }) => columns) ?? [] };
}

/**
 * Lets a column that is named after a dimension select for its row, unless the request selects that dimension.
 * `dimensions` gives the names of those that have several values, and is called only if a column might be one.
 */
export async function withRowSelections(
  { parameters, columns }: FlagRequest,
  dimensions: () => Promise<string[]>,
): Promise<SeriesParameters> {
  const headers = [...new Set(columns.flatMap((row) => Object.keys(row ?? {})))];
  if (headers.length === 0) return parameters;
  const selected = selectOf(parameters);
  const pairs = [...new Set(await dimensions())].flatMap((name) => {
    const header =
      headers.find((one) => one === name) ?? headers.find((one) => one.toLowerCase() === name.toLowerCase());
    return header === undefined || Object.hasOwn(selected, name) ? [] : [[name, header]];
  });
  if (pairs.length === 0) return parameters;
  const points = parameters.points?.map((point, row) => {
    const chosen = pairs
      .map(([name, header]) => [name, columns[row]?.[header]])
      .filter(([, value]) => value !== undefined);
    return { ...point, select: Object.fromEntries(chosen) };
  });
  return { ...parameters, points };
}
