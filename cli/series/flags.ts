import { parseParameters, type SeriesParameters } from '../../lib/series/request/parameters.ts';

export interface SeriesFlags extends Omit<SeriesParameters, 'points' | 'geometry' | 'variable' | 'feature'> {
  data?: string;
  cache?: string;
  url?: string;
  job?: boolean;
  options?: string;
  points?: string;
  shape?: string;
  feature?: string[];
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
export async function parametersFromFlags(
  variables: readonly string[],
  flags: SeriesFlags,
): Promise<SeriesParameters> {
  const {
    data: _data,
    cache: _cache,
    url: _url,
    job: _job,
    options: _options,
    points,
    shape,
    ...same
  } = flags;
  const column = shape ? undefined : flags.label;
  return parseParameters({
    ...same,
    variable: variables.length > 0 ? variables : undefined,
    points:
      points && (await (await import('../../lib/places/point-table.ts')).readPointTable(points, column)),
    ...(shape && (await shapeParameters(shape, flags))),
  });
}
