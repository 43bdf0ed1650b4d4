import type { Command } from 'commander';
import type { IndexEntry } from '../../../lib/earth-engine/catalog/entry.ts';
import { didYouMean, Fault } from '../../../lib/errors.ts';

interface CatalogFlags {
  refresh?: boolean;
  json?: boolean;
  stac?: string;
}

function asJson(value: unknown): string {
  return JSON.stringify(value, null, 2);
}

async function listing(entries: readonly IndexEntry[], json = false): Promise<string> {
  const { findEntry } = await import('../../../lib/earth-engine/catalog/catalog.ts');
  const { columns } = await import('../../../lib/earth-engine/catalog/listing.ts');
  const assets = entries.map(({ id, type, title, deprecated }) => ({
    id,
    type,
    title,
    curated: !!findEntry(id),
    deprecated,
  }));
  const rows = assets.map(({ id, curated, type, title, deprecated }) => [
    id,
    curated ? 'yes' : 'no',
    type,
    deprecated && !/deprecated/i.test(title) ? `${title} [deprecated]` : title,
  ]);
  return json ? asJson(assets) : columns(['asset', 'curated', 'type', 'title'], rows);
}

async function catalog(words: string[], { refresh, json, stac }: CatalogFlags): Promise<string> {
  const { CURATED } = await import('../../../lib/earth-engine/catalog/catalog.ts');
  const { allEntries, keptIndex, refreshIndex, searchEntries } = await import(
    '../../../lib/earth-engine/catalog/index.ts'
  );
  const { listEntries, showEntry } = await import('../../../lib/earth-engine/catalog/listing.ts');
  const index = refresh || stac ? await refreshIndex(stac) : await keptIndex();
  if (words.length === 0) {
    if (refresh && index) return listing(index.entries, json);
    return json ? asJson(CURATED) : listEntries(CURATED);
  }
  const asked = words.join(' ').replace(/^ee:\/\//, '');
  const entries = allEntries(index);
  // With --refresh, the public catalog's own entry is wanted, even of a curated asset.
  const exact = [...(refresh ? (index?.entries ?? []) : []), ...entries].find(
    ({ id }) => id.toLowerCase() === asked.toLowerCase(),
  );
  if (exact) {
    const { keywords, deprecated, ...entry } = exact;
    if (deprecated) console.error(`${entry.id} is deprecated.`);
    return json || refresh ? asJson(entry) : showEntry(entry);
  }
  const found = searchEntries(entries, [asked]);
  const reach = index
    ? `The index is of ${index.fetched}; --refresh fetches it anew.`
    : 'Only the curated assets were searched. Add --refresh once, to fetch and keep the index of all public ones.';
  if (found.length === 0) {
    const close = didYouMean(
      asked,
      entries.flatMap(({ id, keywords }) => [id, ...keywords]),
    );
    throw new Fault(
      'not-found',
      `No asset in the catalog matches "${asked}", though any can be downloaded by its id.${close} ${reach}`,
    );
  }
  if (!index) console.error(reach);
  return listing(found, json);
}

export function addCatalog(ee: Command): void {
  ee.command('catalog')
    .description("List the curated assets, find any public asset by word, or show one's bands")
    .argument('[words...]', "an asset's id, or words to search for")
    .option('--refresh', 'fetch the index of all public assets and keep it; with an id, print its entry')
    .option('--json', 'print JSON')
    .option('--stac <url>', 'fetch the index from this copy of the public catalog')
    .addHelpText(
      'after',
      `
Examples:
  rasterdrill ee catalog MODIS/061/MOD13Q1
  rasterdrill ee catalog --refresh soil moisture
  rasterdrill ee catalog NASA/GPM_L3/IMERG_V07 --json > imerg.json`,
    )
    .action(async (words: string[], flags: CatalogFlags) => console.log(await catalog(words, flags)));
}
