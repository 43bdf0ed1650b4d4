import { LRUCache } from 'lru-cache';
import { cached } from '../../concurrency.ts';
import { isObject, type Listed, type Store } from '../../store/store.ts';
import { byKey } from '../data-file.ts';
import { FRESH_FOR_MS } from '../stored-datasets.ts';
import { candidateKeys, inPlaceSourceKey, isZarrKey, stemOf } from './keys.ts';
import { datasetPrefixOf, type Templates } from './templates.ts';
import { type FileInPlace, fileVersion, findFile, findZarr, zarrHeadVersion } from './versions.ts';

/** A Zarr folder on disk is listed again once this many times the last listing's duration has passed. */
const RELISTING_FACTOR = 20;
/** A listing as short as this is simply repeated for each request. */
const SMALL_FOLDER_OBJECTS = 64;

/** Finds which file a template's key stands for. */
export class SourceFinder {
  readonly #store: Store;
  readonly #templates: Templates;
  readonly #listings = new LRUCache<string, Promise<Listed[]>>({ max: 500, ttl: FRESH_FOR_MS });
  /** What was found in each listing, for as long as that listing is trusted. */
  readonly #found = new WeakMap<Listed[], Map<string, Promise<FileInPlace | undefined>>>();
  readonly #lastKeys = new LRUCache<string, string[]>({ max: 2000 });
  readonly #folders = new LRUCache<string, { source: FileInPlace; until: number; metadata: string }>({
    max: 200,
  });

  constructor(store: Store, templates: Templates) {
    this.#store = store;
    this.#templates = templates;
  }

  /** The first of the stem's candidates that exists. */
  async find(datasetId: string, stem: string): Promise<FileInPlace | undefined> {
    const source = await (this.#store.remote ? this.#findRemote(datasetId, stem) : this.#findLocal(stem));
    // A key inside a Zarr folder is no source of its own.
    return source?.key.includes('.zarr/') && inPlaceSourceKey(this.#templates, source.key) !== source.key
      ? undefined
      : source;
  }

  /** The key at which a stem was last found in a bucket, in a list of one or none. Nothing before the first look. */
  lastKeys(stem: string): string[] | undefined {
    return this.#lastKeys.get(stem);
  }

  /** One level of the store under a prefix. In a bucket, all who ask within a few seconds share one request. */
  list(prefix: string): Promise<Listed[]> {
    const load = async (): Promise<Listed[]> => {
      const all: Listed[] = [];
      for await (const listed of this.#store.list(prefix, { shallow: true })) all.push(listed);
      return all;
    };
    return this.#store.remote ? cached(this.#listings, prefix, load) : load();
  }

  forget(stem: string): void {
    for (const prefix of [...this.#listings.keys()])
      if (stem.startsWith(prefix)) this.#listings.delete(prefix);
    for (const key of candidateKeys(this.#templates, stem)) this.#folders.delete(key);
  }

  /** One listing shows every candidate with its sidecars, and usually those of all the dataset's variables. */
  async #findRemote(datasetId: string, stem: string): Promise<FileInPlace | undefined> {
    const shared = datasetPrefixOf(this.#templates.data, datasetId);
    const isShared = stem.startsWith(shared) && !stem.includes('/', shared.length);
    const listing = await this.list(isShared ? shared : stemOf(this.#templates, stem));
    const found = this.#found.get(listing) ?? new Map<string, Promise<FileInPlace | undefined>>();
    this.#found.set(listing, found);
    return cached(found, stem, async () => {
      const objects = byKey(listing.filter(isObject));
      const isFolder = (key: string): boolean =>
        isZarrKey(key) && listing.some((listed) => !isObject(listed) && listed.folder === `${key}/`);
      const key = candidateKeys(this.#templates, stem).find((one) => objects.has(one) || isFolder(one));
      this.#lastKeys.set(stem, key === undefined ? [] : [key]);
      if (key === undefined) return undefined;
      const object = objects.get(key);
      return object ? fileVersion(object, objects) : zarrHeadVersion(this.#store, key);
    });
  }

  async #findLocal(stem: string): Promise<FileInPlace | undefined> {
    const folder = stem.slice(0, Math.max(0, stem.lastIndexOf('/')));
    if (folder && this.#isAbsent(folder)) return undefined;
    for (const key of candidateKeys(this.#templates, stem)) {
      const source =
        (await findFile(this.#store, key)) ?? (isZarrKey(key) ? await this.#localFolder(key) : undefined);
      if (source) return source;
    }
    return undefined;
  }

  #isAbsent(key: string): boolean {
    return this.#store.localPath !== undefined && this.#store.localPath(key) === undefined;
  }

  /** A change to the root's metadata, as an append makes, is seen at once, and any other soon. */
  async #localFolder(key: string): Promise<FileInPlace | undefined> {
    if (this.#isAbsent(key)) return undefined;
    const documents = await Promise.all(
      ['zarr.json', '.zmetadata', '.zgroup'].map((name) => this.#store.stat(`${key}/${name}`)),
    );
    const metadata = documents.map((document) => document?.etag).join();
    const known = this.#folders.get(key);
    const began = performance.now();
    if (known?.metadata === metadata && began < known.until) return known.source;
    const source = await findZarr(this.#store, key);
    const until = began + RELISTING_FACTOR * (performance.now() - began);
    if (source && (source.objects ?? 0) > SMALL_FOLDER_OBJECTS)
      this.#folders.set(key, { source, metadata, until });
    return source;
  }
}
