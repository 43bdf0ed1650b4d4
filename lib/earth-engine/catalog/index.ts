// The index of every public asset. It is fetched on request, and kept for use offline.
import { homedir } from 'node:os';
import { join } from 'node:path';
import { FolderStore } from '../../store/folder.ts';
import { readJson, writeJson } from '../../store/json.ts';
import { CURATED } from './catalog.ts';
import type { IndexEntry } from './entry.ts';
import { fetchIndex } from './stac.ts';

export interface AssetIndex {
  /** The day on which it was fetched. */
  fetched: string;
  entries: IndexEntry[];
}

const KEY = 'earth-engine-index-1.json';

function cache(): FolderStore {
  return new FolderStore(join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'rasterdrill'));
}

/** Nothing if none is kept, or it cannot be read. */
export async function keptIndex(): Promise<AssetIndex | undefined> {
  const index = (await readJson(cache(), KEY).catch(() => undefined))?.value as AssetIndex | undefined;
  return Array.isArray(index?.entries) ? index : undefined;
}

/** A refresh that fails leaves the kept index as it was. */
export async function refreshIndex(root?: string): Promise<AssetIndex> {
  const index = { fetched: new Date().toISOString().slice(0, 10), entries: await fetchIndex(root) };
  await writeJson(cache(), KEY, index);
  return index;
}

/** The index's entries, with the curated ones in the place of theirs. */
export function allEntries(index: AssetIndex | undefined): IndexEntry[] {
  const entries = new Map(index?.entries.map((entry) => [entry.id, entry]));
  for (const entry of CURATED) entries.set(entry.id, { keywords: [], ...entries.get(entry.id), ...entry });
  return [...entries.values()];
}

/**
 * The entries that have every word, in any case. Those with the words in their id or title come first, then those
 * that have them as keywords or bands, and the deprecated last.
 */
export function searchEntries(entries: readonly IndexEntry[], words: readonly string[]): IndexEntry[] {
  const wanted = words.join(' ').toLowerCase().split(/\s+/).filter(Boolean);
  const hasAll = (texts: readonly string[]): boolean => {
    const text = texts.join(' ').toLowerCase();
    return wanted.every(
      (word) => text.includes(word) || text.replace(/[-_]/g, '').includes(word.replace(/[-_]/g, '')),
    );
  };
  const rank = ({ id, title, deprecated }: IndexEntry): number =>
    2 * Number(!!deprecated) + Number(!hasAll([id, title]));
  return entries
    .filter(({ id, title, keywords, bands }) =>
      hasAll([id, title, ...keywords, ...bands.map(({ name }) => name)]),
    )
    .sort((a, b) => rank(a) - rank(b));
}
