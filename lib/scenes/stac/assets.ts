// From STAC items to the files of scenes, with what the items say of their bands.
import * as z from 'zod';
import { didYouMean, Fault, listNames } from '../../errors.ts';
import { withoutSecrets } from '../../remote/allow-list.ts';
import { offsetWarnings } from '../read/sentinel.ts';
import type { Candidate, StatedBand } from '../search/match.ts';
import { type Item, linkedAddress } from './documents.ts';
import { timesOf } from './items.ts';

const optional = <T extends z.ZodType>(schema: T) => schema.optional().catch(undefined);
const [number, text] = [optional(z.number()), optional(z.string())];

/** The eo, raster and classification extensions. Their second versions, for STAC 1.1, have prefixes. */
const bandSchema = z.object({
  name: text,
  common_name: text,
  'eo:common_name': text,
  scale: number,
  offset: number,
  'raster:scale': number,
  'raster:offset': number,
  nodata: number,
  unit: text,
  'classification:classes': z.unknown().optional(),
  'classification:bitfields': z.unknown().optional(),
});

interface Asset {
  key: string;
  address: string;
  isPicture: boolean;
  bands: (StatedBand & { aliases: string[] })[];
}

const RASTER_TYPE = /tiff|jp2|netcdf|hdf|grib/i;
const RASTER_NAME = /\.(tiff?|jp2|nc4?|hdf|h[45]|he5|gri?b2?)$/i;
const NO_DATA_ROLES = ['thumbnail', 'overview', 'metadata'];
const MASK_ROLES = /^(cloud|cloud-shadow|snow-ice|saturation|mask|.*-mask|quality|classification)$/;
/** Neighbouring tiles of one pass of a satellite are stamped some seconds apart. */
const PASS_GAP_MS = 60_000;

function rasterAssets({ assets, address, properties }: Item): Asset[] {
  const all = Object.entries(assets).flatMap(([key, asset]): Asset[] => {
    const { href, type } = asset;
    const roles = asset.roles ?? [];
    const isRaster = RASTER_TYPE.test(type ?? '') || RASTER_NAME.test(href.replace(/\?.*/s, ''));
    if (!isRaster || (roles.length > 0 && roles.every((role) => NO_DATA_ROLES.includes(role)))) return [];
    const lists = ['eo:bands', 'raster:bands', 'bands'].map((field) =>
      Array.isArray(asset[field]) ? asset[field] : [],
    );
    const count = Math.max(...lists.map(({ length }) => length));
    const bands = Array.from({ length: count || 1 }, (_, i) => {
      // What holds for every band may be said once, on the asset or the item.
      const shared = {
        'raster:scale': properties['raster:scale'],
        'raster:offset': properties['raster:offset'],
        ...asset,
        name: undefined,
      };
      const band = bandSchema.parse(Object.assign(shared, ...lists.map((list) => list[i])));
      const isCoded = band['classification:classes'] ?? band['classification:bitfields'];
      const [scale, offset] = [band.scale ?? band['raster:scale'], band.offset ?? band['raster:offset']];
      const isMask = (scale ?? 1) === 1 && roles.some((role) => MASK_ROLES.test(role));
      return {
        aliases: [band.name, band.common_name, band['eo:common_name']].filter((name) => name !== undefined),
        scale,
        offset,
        nodata: band.nodata,
        units: band.unit,
        classes: isCoded || isMask ? (true as const) : undefined,
      };
    });
    return [{ key, address: linkedAddress(href, address), isPicture: roles.includes('visual'), bands }];
  });
  // Some archives offer a band twice, or in a picture too. The GeoTIFF of that band alone comes first.
  const rank = ({ address, bands, isPicture }: Asset): number =>
    4 * Number(isPicture) + 2 * Number(bands.length > 1) + Number(/\.jp2$/i.test(withoutSecrets(address)));
  return all.sort((a, b) => rank(a) - rank(b));
}

/** The names that each of an asset's bands answers to, its usual one first. */
function namesOf({ key, bands }: Asset): string[][] {
  return bands.map(({ aliases }, i) =>
    bands.length === 1 ? [key, ...aliases] : [...aliases, `${key}_${i + 1}`],
  );
}

/** The assets to read, each with the names that its bands are to have. By default, every band once. */
function chooseAssets(
  assets: readonly Asset[],
  wanted: readonly string[] | undefined,
): { asset: Asset; names: string[] }[] {
  const usual = (asset: Asset): string[] => namesOf(asset).map(([name]) => name);
  if (!wanted) {
    const seen = new Set<string>();
    const distinct = assets.filter(({ bands, isPicture }, i) => {
      const repeats = bands.every(({ aliases }) => seen.has(aliases[0]));
      for (const { aliases } of bands) if (aliases[0]) seen.add(aliases[0]);
      return i === 0 || !(repeats || isPicture);
    });
    return distinct.map((asset) => ({ asset, names: usual(asset) }));
  }
  const chosen: { asset: Asset; names: string[] }[] = [];
  for (const name of wanted) {
    const asset =
      assets.find(({ key, bands }) => key === name && bands.length === 1) ??
      assets.find((each) => namesOf(each).flat().includes(name)) ??
      // An item need not list the bands of a file that has several.
      assets.find(({ key }) => key === name.replace(/_\d+$/, ''));
    if (!asset) continue;
    const band = namesOf(asset).findIndex((names) => names.includes(name));
    let entry = chosen.find((each) => each.asset === asset && (band < 0 || !each.names[band]));
    if (!entry) {
      entry = { asset, names: [] };
      chosen.push(entry);
    }
    if (band >= 0) entry.names[band] = name;
  }
  return chosen;
}

/** Gives all tiles of one pass the time of its first, so that they make one image and an overlap counts once. */
function passTimes(items: readonly Item[]): Map<Item, number> {
  const times = new Map<Item, number>();
  const passes = new Map<unknown, { start: number; last: number; places: Set<string> }>();
  for (const item of items) {
    const { time } = timesOf(item);
    const place = String(item.bbox);
    let pass = passes.get(item.properties.platform);
    // A second look at the same place is a new image, however soon it comes.
    if (!pass || time - pass.last > PASS_GAP_MS || (time > pass.last && pass.places.has(place)))
      pass = { start: time, last: time, places: new Set() };
    pass.last = time;
    pass.places.add(place);
    passes.set(item.properties.platform, pass);
    times.set(item, pass.start);
  }
  return times;
}

/** A file for each asset that holds a wanted band, in time order. */
export function filesOf(found: readonly Item[], wanted: readonly string[] | undefined): Candidate[] {
  const items = found.toSorted((a, b) => timesOf(a).time - timesOf(b).time || (a.id < b.id ? -1 : 1));
  const assets = items.map(rasterAssets);
  const known = new Set(assets.flat().flatMap((asset) => namesOf(asset).flat()));
  if (known.size === 0)
    throw new Fault(
      'not-found',
      `None of the ${items.length} items has a GeoTIFF, JPEG 2000, NetCDF, HDF or GRIB asset. The first has: ${listNames(Object.keys(items[0].assets))}.`,
    );
  const unknown = wanted?.find((name) => !known.has(name) && !known.has(name.replace(/_\d+$/, '')));
  if (unknown !== undefined)
    throw new Fault(
      'bad-request',
      `No item has a band "${unknown}".${didYouMean(unknown, known)} The bands are: ${listNames(known)}.`,
    );
  const times = passTimes(items);
  const files = items.flatMap((item, i) =>
    chooseAssets(assets[i], wanted).map(({ asset, names }) => {
      const stated = asset.bands.map(({ aliases, ...band }, b) => ({ ...band, name: names[b] }));
      return {
        key: asset.address,
        time: times.get(item),
        until: timesOf(item).last,
        values: { item: item.id, band: asset.key },
        sceneId: `${item.collection} ${item.id}`,
        stated,
        warnings: offsetWarnings(item.properties, stated),
      };
    }),
  );
  return files.sort((a, b) => (a.time as number) - (b.time as number));
}
