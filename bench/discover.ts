import { findKeys } from '../lib/scenes/search/listing.ts';
import { MemoryStore } from '../lib/store/memory.ts';
import type { Listed, ListOptions } from '../lib/store/store.ts';

const PAGE_SIZE = 1000;

/** Keys without content, listed as S3 lists them, with a count of the entries and pages handed out. */
export class CountingArchive extends MemoryStore {
  listed = 0;
  requests = 0;
  readonly keys: string[];

  constructor(keys: readonly string[]) {
    super();
    this.keys = keys.toSorted();
  }

  override async *list(prefix: string, { shallow }: ListOptions = {}): AsyncIterable<Listed> {
    const entries = new Map<string, Listed>();
    for (let at = this.#firstFrom(prefix); this.keys[at]?.startsWith(prefix); at++) {
      const key = this.keys[at];
      const folder = key.slice(0, shallow ? key.indexOf('/', prefix.length) + 1 : 0);
      entries.set(folder || key, folder ? { folder } : { key, size: 0, etag: '', modified: 0 });
    }
    this.listed += entries.size;
    this.requests += Math.max(1, Math.ceil(entries.size / PAGE_SIZE));
    yield* entries.values();
  }

  #firstFrom(prefix: string): number {
    let [low, high] = [0, this.keys.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.keys[middle] < prefix) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}

/** Finds one month, in every tile, among 10 tiles × 2,000 days × 5 bands. */
export async function benchDiscover(): Promise<{ keys: number; listed: number; requests: number }> {
  const keys = Array.from({ length: 100_000 }, (_, index) => {
    const day = new Date(Date.UTC(2015, 0, 1 + (Math.floor(index / 5) % 2000))).toISOString().slice(0, 10);
    const tile = Math.floor(index / 10_000);
    return `${17 + (tile % 5)}/0${4 + Math.floor(tile / 5)}/${day.replaceAll('-', '')}/scene_B0${index % 5}.TIF`;
  });
  const store = new CountingArchive(keys);
  const settings = { source: 's3://archive/{h}/{v}/%Y%m%d/*_B0?.TIF', start: '2017-06', end: '2017-06' };
  const archive = { store, base: 's3://archive/', folder: '' };
  const { files: found } = await findKeys(archive, settings);
  if (found.length !== 10 * 30 * 5) throw new Error(`Found ${found.length} scenes, not 1,500.`);
  return { keys: keys.length, listed: store.listed, requests: store.requests };
}
