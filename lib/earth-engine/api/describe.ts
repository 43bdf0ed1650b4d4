// What Earth Engine itself says of an asset.
import { Fault } from '../../errors.ts';
import type { TimeSpan } from '../../time/iso.ts';
import type { Asset, Client } from './client.ts';

export type AssetBand = Asset['bands'][number];

export interface AssetFacts {
  isCollection: boolean;
  /** Whether it is a collection whose images have dates. */
  isDated: boolean;
  /** Of the image, or of the first images that were found, each name once. Empty where none was. */
  bands: AssetBand[];
  /** Of the first image that was found. */
  startTime?: string;
}

/** Where to look for a collection's images. An open end of `window` is infinite. */
export interface ImageSearch {
  window: TimeSpan;
  /** Filters, of which an image must meet one. */
  regions: readonly string[];
}

/** A collection's images may differ in their bands, so this many are looked at; more, for a band that none of them has. */
const SAMPLE_IMAGES = 100;
const MOST_SAMPLE_IMAGES = 2000;

/** The image, or the collection. */
export async function readImageAsset(client: Client, id: string): Promise<Asset> {
  const asset = await client.asset(id);
  if (asset.type === 'IMAGE' || asset.type === 'IMAGE_COLLECTION') return asset;
  throw new Fault(
    'unsupported',
    `${id} is a ${asset.type.toLowerCase()}, not an image or a collection of images.`,
  );
}

/** An image that meets two regions comes twice. `listAssets` compares its start, as an expression's date filter does. */
export async function* listImages(
  client: Client,
  id: string,
  { window, regions }: ImageSearch,
  pageSize?: number,
): AsyncGenerator<Asset> {
  const dates = Object.entries({ '>=': window.start, '<': window.end })
    .filter(([, instant]) => Number.isFinite(instant))
    .map(([sign, instant]) => `startTime ${sign} "${new Date(instant).toISOString()}"`);
  for (const region of regions)
    yield* client.images(id, [...dates, region].filter(Boolean).join(' AND '), pageSize);
}

/** Whether a collection's images have dates, going by its first. A filter by date would drop all that have none. */
export async function hasDates(client: Client, id: string): Promise<boolean> {
  for await (const { startTime } of client.images(id, '', 1)) return startTime !== undefined;
  return true;
}

/** `wanted` are the bands to look for, where the request names any. */
export async function describeAsset(
  client: Client,
  id: string,
  search: ImageSearch,
  wanted: readonly string[] | undefined,
): Promise<AssetFacts> {
  const asset = await readImageAsset(client, id);
  if (asset.type === 'IMAGE')
    return { isCollection: false, isDated: false, bands: asset.bands, startTime: asset.startTime };
  const isDated = await hasDates(client, id);
  const window = isDated ? search.window : { start: -Infinity, end: Infinity };
  const bands = new Map<string, AssetBand>();
  const images: (string | undefined)[] = [];
  for await (const image of listImages(client, id, { ...search, window }, SAMPLE_IMAGES)) {
    for (const band of image.bands) if (!bands.has(band.id)) bands.set(band.id, band);
    const count = images.push(image.startTime);
    if (
      wanted ? wanted.every((name) => bands.has(name)) || count >= MOST_SAMPLE_IMAGES : count >= SAMPLE_IMAGES
    )
      break;
  }
  return { isCollection: true, isDated, bands: [...bands.values()], startTime: images[0] };
}

/** Whether single precision holds every number that the band can. */
export function fitsFloat32({ dataType: { precision, range } }: AssetBand): boolean {
  return (
    precision === 'FLOAT' || (precision === 'INT' && !!range && Math.max(-range.min, range.max) <= 2 ** 24)
  );
}
