import { LRUCache } from 'lru-cache';
import { cached } from '../concurrency.ts';
import type { Store } from '../store/store.ts';
import type { TimeValue } from '../time/axis.ts';
import type { Dataset, Variable } from './dataset.ts';
import { MANIFEST_NAME, type Manifest, readManifest } from './records/manifest.ts';
import { readRecord, type VariableRecord } from './records/record.ts';
import { fromProgressions } from './records/run-length.ts';
import { storedVariable } from './records/stored-variable.ts';
import { runsByLayer } from './records/winners.ts';

/** How long a warm process trusts what it learnt of a bucket, and so how soon it sees a new commit. */
export const FRESH_FOR_MS = 5000;

export interface StoredEntry {
  variable: Variable;
  origins: VariableRecord['origins'];
  /** The times of the first layer, in the order in which they were written. */
  writtenTimes(): TimeValue[];
}

export interface StoredDataset extends Dataset {
  entry(name: string): Promise<StoredEntry>;
}

function writtenTimes({ runs }: VariableRecord): TimeValue[] {
  const [firstLayer] = runsByLayer(runs).values();
  return firstLayer.flatMap((run) => fromProgressions(run.times));
}

/** Opens the datasets that we have written, keeping what never changes and briefly what does. */
export class StoredDatasets {
  readonly #store: Store;
  readonly #manifests = new LRUCache<string, Promise<Manifest | undefined>>({ max: 2000, ttl: FRESH_FOR_MS });
  readonly #entries = new LRUCache<string, Promise<StoredEntry>>({ max: 64 });

  constructor(store: Store) {
    this.#store = store;
  }

  /** The dataset whose manifest is under `prefix`, as of its latest commit. */
  async open(id: string, prefix: string): Promise<StoredDataset | undefined> {
    const folder = { store: this.#store, prefix };
    const manifest = await this.#manifest(prefix);
    if (!manifest?.variables.length) return undefined;
    const keys = new Map(manifest.variables.map(({ name, record }) => [name, record]));
    const entry = (name: string): Promise<StoredEntry> => {
      const key = keys.get(name) as string;
      return cached(this.#entries, prefix + key, async () => {
        const record = await readRecord(folder, key);
        return {
          variable: storedVariable(folder, record, key),
          origins: record.origins,
          writtenTimes: () => writtenTimes(record),
        };
      });
    };
    return {
      id,
      title: manifest.title,
      variableNames: [...keys.keys()],
      entry,
      variable: async (name) => (await entry(name)).variable,
    };
  }

  /** Makes the next `open` ask the store. */
  forget(prefix: string): void {
    this.#manifests.delete(prefix);
  }

  async #manifest(prefix: string): Promise<Manifest | undefined> {
    const load = async (): Promise<Manifest | undefined> =>
      (await readManifest({ store: this.#store, prefix }))?.manifest;
    if (this.#store.remote) return cached(this.#manifests, prefix, load);
    // A folder is cheap to ask, so there a commit is seen at once.
    const info = await this.#store.stat(prefix + MANIFEST_NAME);
    return info && cached(this.#manifests, `${prefix}\n${info.etag}`, load);
  }
}
