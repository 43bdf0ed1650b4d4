import * as z from 'zod';
import { mapLimited } from '../../concurrency.ts';
import { Fault } from '../../errors.ts';
import { fetchWithRetries } from '../../net/fetch.ts';
import type { Band, IndexEntry } from './entry.ts';

const PUBLIC_STAC = 'https://storage.googleapis.com/earthengine-stac/catalog/catalog.json';

const linksSchema = z.object({ links: z.array(z.object({ rel: z.string(), href: z.string() })) });
const rangeSchema = z.object({ minimum: z.number(), maximum: z.number() });
const collectionSchema = z.object({
  id: z.string(),
  title: z.string().default(''),
  'gee:type': z.string(),
  keywords: z.array(z.string()).default([]),
  deprecated: z.boolean().optional(),
  'gee:status': z.string().optional(),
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
    .catch({}),
});

async function read<T>(url: string, schema: z.ZodType<T>): Promise<T> {
  const { status, body } = await fetchWithRetries(url);
  try {
    if (status !== 200) throw new Error();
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

function plainUnits(units: string | undefined): string | undefined {
  return units
    ?.replace(/(&deg;|°)C/, 'degC')
    .replace('&deg;', 'deg')
    .replace(/&(mu|micro);/, 'u');
}

function entryOf(document: z.infer<typeof collectionSchema>): IndexEntry {
  const { id, title, keywords, summaries, 'gee:type': type, 'gee:interval': every } = document;
  const listed = summaries['eo:bands'] ?? [];
  const sizes = [...(summaries.gsd ?? []), ...listed.flatMap(({ gsd }) => gsd ?? [])];
  const metres = sizes.length > 0 ? Math.min(...sizes) : undefined;
  const bands = listed.map((band): Band => {
    const range = rangeSchema.safeParse(summaries[band.name]).data;
    return {
      name: band.name,
      units: plainUnits(band['gee:units']),
      scale: band['gee:scale'] || undefined,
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
    keywords,
    deprecated: document.deprecated || document['gee:status'] === 'deprecated' || undefined,
  };
}

/** An entry for every asset of the public catalog, in the order of their ids. */
export async function fetchIndex(root = PUBLIC_STAC): Promise<IndexEntry[]> {
  const documents = await mapLimited(await assetUrls(root), 16, (url) => read(url, collectionSchema));
  return documents.map(entryOf).sort((a, b) => (a.id < b.id ? -1 : 1));
}
