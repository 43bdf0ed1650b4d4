import { Fault } from '../errors.ts';
import type { Box } from '../grid/grid.ts';
import { type Asset, Client } from './api/client.ts';
import { timeFilter } from './api/describe.ts';
import type { EarthEngineAccess } from './api/sign-in.ts';
import type { Reducer } from './catalog/entry.ts';
import { downloadEarthEngine, type EarthEngineOptions, type EarthEngineResult } from './download.ts';
import { spanOf, windowOf } from './image/periods.ts';
import { rectanglesOf } from './image/region.ts';
import { assetIdSchema, boxSchema, parsed, type Request } from './request.ts';

export interface SceneQuery {
  /** `ee://ASSET` */
  source: string;
  start?: string;
  end?: string;
  bbox?: Box;
  grid?: string;
}

export interface EarthEngineScene {
  id: string;
  time?: string;
  bbox?: Box;
  bands: string[];
}

function refuseGrid({ grid }: SceneQuery): void {
  if (grid) throw new Fault('bad-request', 'An ee:// source has no placeholders, so it takes no --grid.');
}

function sceneOf({ id, name, startTime, geometry, bands }: Asset): EarthEngineScene {
  // The footprint of a global image is infinite, which JSON spells as text.
  const numbers = [geometry?.coordinates ?? []].flat(5).map(Number);
  const extent = (parity: number, limit: number): number[] => {
    const values = numbers.filter((_, i) => i % 2 === parity).sort((a, b) => a - b);
    return [Math.max(-limit, values[0]), Math.min(limit, values[values.length - 1])];
  };
  const [[west, east], [south, north]] = [extent(0, 180), extent(1, 90)];
  const bbox: Box | undefined = numbers.length > 0 ? [west, south, east, north] : undefined;
  return { id: id ?? name, time: startTime, bbox, bands: bands.map((band) => band.id) };
}

/** Parts of at most 90° a side, each with short edges, read alike whether edges are straight or great circles. */
function regionFilters(bbox: Box): string[] {
  const cuts = (from: number, to: number, most: number): number[] => {
    const count = Math.ceil((to - from) / most);
    return Array.from({ length: count + 1 }, (_, i) => Number((from + ((to - from) * i) / count).toFixed(7)));
  };
  return rectanglesOf(bbox).flatMap(([[[west, south], , [east, north]]]) => {
    const [xs, ys] = [cuts(west, east, 90), cuts(south, north, 90)];
    return xs.slice(1).flatMap((e, i) =>
      ys.slice(1).map((n, j) => {
        const along = cuts(xs[i], e, 2);
        const ring = [
          ...along.map((x) => [x, ys[j]]),
          ...along.toReversed().map((x) => [x, n]),
          [xs[i], ys[j]],
        ];
        return `intersects("{'type':'Polygon','coordinates':${JSON.stringify([ring])}}")`;
      }),
    );
  });
}

/** The images of an asset that start within the dates and meet the box, in order of time. */
export async function discoverEarthEngine(
  query: SceneQuery,
  access?: EarthEngineAccess,
): Promise<EarthEngineScene[]> {
  refuseGrid(query);
  const { start, end } = query;
  const id = parsed(assetIdSchema, query.source);
  const regions = query.bbox ? regionFilters(parsed(boxSchema, query.bbox)) : [''];
  const window =
    start && end
      ? windowOf(start, end)
      : { start: start ? spanOf(start).start : undefined, end: end ? spanOf(end).end : undefined };
  const client = await Client.open(access);
  const asset = await client.asset(id);
  if (asset.type === 'IMAGE') return [sceneOf(asset)];
  if (asset.type !== 'IMAGE_COLLECTION')
    throw new Fault(
      'unsupported',
      `${id} is a ${asset.type.toLowerCase()}, not an image or a collection of images.`,
    );
  const scenes = new Map<string, EarthEngineScene>();
  for (const region of regions) {
    const filter = [...timeFilter(window), region].filter(Boolean).join(' AND ');
    for await (const image of client.images(id, filter)) scenes.set(image.name, sceneOf(image));
  }
  const instant = ({ time }: EarthEngineScene): number => Date.parse(time ?? '1970');
  return [...scenes.values()].sort((a, b) => instant(a) - instant(b) || (a.id < b.id ? -1 : 1));
}

type MosaicQuery = SceneQuery & {
  bands?: string[];
  period?: Request['period'];
  reducer?: string;
  out?: string;
  dataset?: string;
};

/** As for other scenes, the default is a mosaic for each day that has any. */
export function mosaicRequest(query: MosaicQuery): Parameters<typeof downloadEarthEngine>[0] {
  refuseGrid(query);
  const { source, bands, start, end, bbox, period, dataset } = query;
  const reducer = (query.reducer ?? (period ? undefined : 'mosaic')) as Reducer | undefined;
  return { assets: [{ id: source, bands }], start, end, bbox, period: period ?? 'day', reducer, dataset };
}

export function mosaicEarthEngine(
  query: MosaicQuery,
  options: Omit<EarthEngineOptions, 'out'> = {},
): Promise<EarthEngineResult> {
  return downloadEarthEngine(mosaicRequest(query), { ...options, out: query.out });
}
