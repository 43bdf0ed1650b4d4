import { LRUCache } from 'lru-cache';
import { cached } from '../../concurrency.ts';
import type { Store } from '../../store/store.ts';
import { FRESH_FOR_MS } from '../stored-datasets.ts';
import { candidateKeys, type FoundSource, inPlaceSourceKey, isZarrKey, zarrFolderVersion } from './keys.ts';
import type { Templates } from './templates.ts';

/** A Zarr folder on disk is listed again once this many times the last listing's duration has passed. */
const RELISTING_FACTOR = 20;
/** A listing as short as this is simply repeated for each request. */
const SMALL_FOLDER_OBJECTS = 64;

/** Finds which file a template's key stands for. */
export class SourceFinder {
  readonly #store: Store;
  readonly #templates: Templates;
  readonly #found = new LRUCache<string, Promise<FoundSource | undefined>>({ max: 2000, ttl: FRESH_FOR_MS });
  readonly #lastKeys = new LRUCache<string, string[]>({ max: 2000 });
  readonly #folders = new LRUCache<string, { source: FoundSource; until: number; metadata: string }>({
    max: 200,
  });

  constructor(store: Store, templates: Templates) {
    this.#store = store;
    this.#templates = templates;
  }

  /** The first candidate that exists. On S3 they are all tried at once, and `prepare` is told those that are likely. */
  async find(stem: string, prepare: (key: string) => void): Promise<FoundSource | undefined> {
    const source = await (this.#store.remote
      ? cached(this.#found, stem, () => this.#findRemote(stem, prepare))
      : this.#findLocal(stem));
    // A key inside a Zarr folder is no source of its own.
    return source?.key.includes('.zarr/') && inPlaceSourceKey(this.#templates, source.key) !== source.key
      ? undefined
      : source;
  }

  forget(stem: string): void {
    this.#found.delete(stem);
    for (const key of candidateKeys(this.#templates, stem)) this.#folders.delete(key);
  }

  async #findRemote(stem: string, prepare: (key: string) => void): Promise<FoundSource | undefined> {
    const keys = candidateKeys(this.#templates, stem);
    for (const key of this.#lastKeys.get(stem) ?? keys) prepare(key);
    const looks = keys.flatMap((key) => [
      this.#file(key),
      ...(isZarrKey(key) ? [zarrFolderVersion(this.#store, key, 'head')] : []),
    ]);
    const source = (await Promise.all(looks)).find(Boolean);
    this.#lastKeys.set(stem, source ? [source.key] : []);
    return source;
  }

  async #findLocal(stem: string): Promise<FoundSource | undefined> {
    const folder = stem.slice(0, Math.max(0, stem.lastIndexOf('/')));
    if (folder && this.#isAbsent(folder)) return undefined;
    for (const key of candidateKeys(this.#templates, stem)) {
      const source = (await this.#file(key)) ?? (isZarrKey(key) ? await this.#localFolder(key) : undefined);
      if (source) return source;
    }
    return undefined;
  }

  #isAbsent(key: string): boolean {
    return this.#store.localPath !== undefined && this.#store.localPath(key) === undefined;
  }

  async #file(key: string): Promise<FoundSource | undefined> {
    const file = await this.#store.stat(key);
    return file && { key, version: file.etag, modified: file.modified, size: file.size };
  }

  /** A change to the root's metadata, as an append makes, is seen at once, and any other soon. */
  async #localFolder(key: string): Promise<FoundSource | undefined> {
    if (this.#isAbsent(key)) return undefined;
    const documents = await Promise.all(
      ['zarr.json', '.zmetadata', '.zgroup'].map((name) => this.#store.stat(`${key}/${name}`)),
    );
    const metadata = documents.map((document) => document?.etag).join();
    const known = this.#folders.get(key);
    const began = performance.now();
    if (known?.metadata === metadata && began < known.until) return known.source;
    const source = await zarrFolderVersion(this.#store, key, 'whole');
    const until = began + RELISTING_FACTOR * (performance.now() - began);
    if (source && (source.objects ?? 0) > SMALL_FOLDER_OBJECTS)
      this.#folders.set(key, { source, metadata, until });
    return source;
  }
}
