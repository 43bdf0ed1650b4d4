import * as z from 'zod';
import { mapLimited } from '../../concurrency.ts';
import { Fault } from '../../errors.ts';
import { fetchWithRetries } from '../../net/fetch.ts';
import type { Band, CatalogEntry } from './entry.ts';

const PUBLIC_STAC = 'https://storage.googleapis.com/earthengine-stac/catalog/catalog.json';

const linksSchema = z.object({ links: z.array(z.object({ rel: z.string(), href: z.string() })) });
const namedSchema = z.object({ id: z.string(), title: z.string().default(''), 'gee:type': z.string() });
const rangeSchema = z.object({ minimum: z.number(), maximum: z.number() });
const collectionSchema = namedSchema.extend({
  'gee:interval': z
    .object({
      unit: z.string(),
      interval: z.number(),
      name: z.string().optional(),
      type: z.string().optional(),
    })
    .optional(),
  summaries: z
    .looseObject({
      gsd: z.array(z.number()).optional(),
      'eo:bands': z
        .array(
          z.object({
            name: z.string(),
            gsd: z.number().optional(),
            center_wavelength: z.number().optional(),
            'gee:units': z.string().optional(),
            'gee:scale': z.number().optional(),
            'gee:offset': z.number().optional(),
            'gee:bitmask': z.unknown().optional(),
            'gee:classes': z.unknown().optional(),
          }),
        )
        .optional(),
    })
    .default({}),
});

async function read<T>(url: string, schema: z.ZodType<T>): Promise<T> {
  const { status, body } = await fetchWithRetries(url);
  try {
    return schema.parse(JSON.parse(body.toString()));
  } catch {
    throw new Fault('unavailable', `${url} is not a STAC document (HTTP ${status}).`);
  }
}

/** The address of every asset's document. Catalogs nest, and may link back to each other. */
async function assetUrls(root: string): Promise<string[]> {
  const seen = new Set([root]);
  const assets: string[] = [];
  for (let catalogs = [root]; catalogs.length > 0; ) {
    const documents = await mapLimited(catalogs, 16, async (url) => ({
      url,
      ...(await read(url, linksSchema)),
    }));
    catalogs = [];
    for (const { url, links } of documents) {
      for (const { rel, href } of links) {
        const child = new URL(href, url);
        if (rel !== 'child' || child.origin !== new URL(root).origin || seen.has(child.href)) continue;
        seen.add(child.href);
        (child.pathname.endsWith('/catalog.json') ? catalogs : assets).push(child.href);
      }
    }
  }
  return assets;
}

/** A file's name has `_` for both `/` and `_`, so only the document itself tells an asset's id. */
export async function readIndex(root = PUBLIC_STAC): Promise<{ id: string; type: string; title: string }[]> {
  const assets = await mapLimited(await assetUrls(root), 16, (url) => read(url, namedSchema));
  return assets
    .map(({ id, title, 'gee:type': type }) => ({ id, type, title }))
    .sort((a, b) => (a.id < b.id ? -1 : 1));
}

function plainUnits(units: string | undefined): string | undefined {
  return units
    ?.replace(/(&deg;|°)C/, 'degC')
    .replace('&deg;', 'deg')
    .replace(/&(mu|micro);/, 'u');
}

export async function readEntry(id: string, root = PUBLIC_STAC): Promise<CatalogEntry> {
  const file = `/${id.replaceAll('/', '_')}.json`;
  const url = (await assetUrls(root)).find((each) => each.endsWith(file));
  if (!url) throw new Fault('not-found', `Earth Engine's public catalog has no asset ${id}.`);
  const { title, summaries, 'gee:type': type, 'gee:interval': every } = await read(url, collectionSchema);
  const listed = summaries['eo:bands'] ?? [];
  const sizes = [...(summaries.gsd ?? []), ...listed.flatMap(({ gsd }) => gsd ?? [])];
  const metres = sizes.length > 0 ? Math.min(...sizes) : undefined;
  const bands = listed.map((band): Band => {
    const range = rangeSchema.safeParse(summaries[band.name]).data;
    return {
      name: band.name,
      units: plainUnits(band['gee:units']),
      scale: band['gee:scale'],
      offset: band['gee:offset'],
      wavelength: band.center_wavelength,
      range: range && [range.minimum, range.maximum],
      metres: band.gsd === metres ? undefined : band.gsd,
      coded: band['gee:bitmask'] || band['gee:classes'] ? true : undefined,
    };
  });
  const isMap = type === 'image' || bands.every(({ coded }) => coded);
  return {
    id,
    title,
    type: type === 'image' || type === 'image_collection' ? type : 'table',
    cadence: every && `${every.interval} ${every.name ?? every.unit}${every.interval === 1 ? '' : 's'}`,
    reducer: isMap ? 'mosaic' : every?.type === 'revisit_interval' ? 'median' : 'mean',
    metres,
    bands,
  };
}
