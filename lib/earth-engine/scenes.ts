// An `ee://ASSET` source of `discover` and `mosaic`.
import type { Box } from '../grid/grid.ts';
import { boxesMeet } from '../scenes/geometry/outline.ts';
import { regionOf } from '../scenes/geometry/region.ts';
import { timeRange } from '../scenes/search/time-range.ts';
import { type Asset, Client } from './api/client.ts';
import { hasDates, listImages, readImageAsset } from './api/describe.ts';
import type { EarthEngineAccess } from './api/sign-in.ts';
import { downloadEarthEngine, type EarthEngineOptions, type EarthEngineResult } from './download.ts';
import { regionFilters } from './image/region.ts';
import { assetIdSchema, boxSchema, type EarthEngineRequest, parsed } from './request.ts';

export interface SceneQuery {
  /** `ee://ASSET` */
  source: string;
  start?: string;
  end?: string;
  bbox?: Box;
  geometry?: unknown;
  shapeCrs?: string;
}

export interface EarthEngineScene {
  id: string;
  time?: string;
  bbox?: Box;
  bands: { name: string; type?: string; resolution?: [number, number]; crs?: string }[];
}

/** The name that a GeoTIFF's type would have. */
function typeOf({ precision, range }: Asset['bands'][number]['dataType']): string | undefined {
  if (precision !== 'INT' || !range)
    return { FLOAT: 'float32', DOUBLE: 'float64', INT: 'int64' }[precision ?? ''];
  const isSigned = range.min < 0;
  const bits = [8, 16, 32].find(
    (size) => Math.max(-range.min - 1, range.max) < 2 ** (size - Number(isSigned)),
  );
  return `${isSigned ? '' : 'u'}int${bits ?? 64}`;
}

function sceneOf({ id, name, startTime, geometry, bands }: Asset): EarthEngineScene {
  // The footprint of a global image is infinite, which JSON spells as text.
  const numbers = [geometry?.coordinates ?? []].flat(5).map(Number);
  const extent = (parity: number, limit: number): number[] => {
    const values = numbers.filter((_, i) => i % 2 === parity).sort((a, b) => a - b);
    return [Math.max(-limit, values[0]), Math.min(limit, values[values.length - 1])];
  };
  const [[west, east], [south, north]] = [extent(0, 180), extent(1, 90)];
  return {
    id: id ?? name,
    time: startTime,
    bbox: numbers.length > 0 ? [west, south, east, north] : undefined,
    bands: bands.map(({ id: band, dataType, grid: { crsCode, crsWkt, affineTransform: t } }) => ({
      name: band,
      type: typeOf(dataType),
      resolution: t && [Math.abs(t.scaleX), Math.abs(t.scaleY)],
      crs: crsCode ?? crsWkt,
    })),
  };
}

/** The images of an asset that start within the dates and meet the place, in order of time. */
export async function discoverEarthEngine(
  query: SceneQuery,
  access?: EarthEngineAccess,
): Promise<EarthEngineScene[]> {
  const id = parsed(assetIdSchema, query.source);
  const region = await regionOf({ ...query, bbox: parsed(boxSchema.optional(), query.bbox) });
  const range = timeRange(query);
  const client = await Client.open(access);
  const asset = await readImageAsset(client, id);
  if (asset.type === 'IMAGE') return [sceneOf(asset)];
  const window = (await hasDates(client, id)) ? range : timeRange({});
  const scenes = new Map<string, EarthEngineScene>();
  for await (const image of listImages(client, id, {
    window,
    regions: region ? regionFilters(region.box) : [''],
  }))
    scenes.set(image.name, sceneOf(image));
  const instant = ({ time }: EarthEngineScene): number => Date.parse(time ?? '1970');
  return [...scenes.values()]
    .filter(({ bbox }) => !bbox || !region?.shape || region.boxes.some((box) => boxesMeet(box, bbox)))
    .sort((a, b) => instant(a) - instant(b) || (a.id < b.id ? -1 : 1));
}

type MosaicQuery = SceneQuery &
  Pick<
    EarthEngineRequest,
    'period' | 'reducer' | 'expression' | 'outputCrs' | 'yearStart' | 'months' | 'timeZone' | 'dataset'
  > & {
    bands?: string[];
    resampling?: string;
    scale?: number;
    out?: string;
  };

/** As for other scenes, the default is a mosaic for each day that has any. */
export function mosaicRequest({
  source,
  bands,
  shapeCrs,
  out,
  period,
  reducer,
  ...query
}: MosaicQuery): EarthEngineRequest {
  return {
    ...(query as Partial<EarthEngineRequest>),
    assets: [{ id: source, bands }],
    crs: shapeCrs,
    period: period ?? 'day',
    reducer: reducer ?? (period ? undefined : 'mosaic'),
  };
}

export function mosaicEarthEngine(
  query: MosaicQuery,
  options: Omit<EarthEngineOptions, 'out'> = {},
): Promise<EarthEngineResult> {
  return downloadEarthEngine(mosaicRequest(query), { ...options, out: query.out });
}
