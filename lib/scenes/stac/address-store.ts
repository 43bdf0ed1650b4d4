// A STAC catalog names its documents and assets by full address, on any host. This store takes those as its keys.
import { basename, dirname } from 'node:path';
import { cached } from '../../concurrency.ts';
import { Fault, isFault } from '../../errors.ts';
import { checkAllowed, withoutSecrets } from '../../remote/allow-list.ts';
import { type Answer, parseWebUrl, readAll, type WebClient } from '../../remote/web.ts';
import { FolderStore } from '../../store/folder.ts';
import { openStore } from '../../store/open.ts';
import type { StoreOptions } from '../../store/store.ts';
import {
  changedMeanwhile,
  type ObjectInfo,
  type ReadOptions,
  type ReadResult,
  type Store,
} from '../../store/store.ts';

export function isWebAddress(address: string): boolean {
  return /^https?:\/\//i.test(address);
}

async function readAnswer(key: string, answer: Answer, { range }: ReadOptions): Promise<ReadResult> {
  const { status, headers } = answer;
  const { offset = 0, length = Infinity } = range ?? {};
  const [, first = '0', total] = /^bytes (\d+)-\d+\/(\d+)$/.exec(headers.get('content-range') ?? '') ?? [];
  // A server that ignores ranges sends the whole file, and one that compresses it misstates its size.
  const stated = status === 206 ? total : !headers.has('content-encoding') && headers.get('content-length');
  const from = offset - Number(first);
  if (from < 0 || (status === 206 && !total))
    throw new Fault('unavailable', `${answer.url.host} sent another range than was asked for.`);
  const body = await readAll(answer, stated ? from + length : Infinity);
  const size = stated ? Number(stated) : body.length;
  const modified = headers.get('last-modified') ?? '';
  const etag = headers.get('etag') ?? `${size} ${modified}`;
  return { key, size, etag, modified: Date.parse(modified) || 0, bytes: body.subarray(from, from + length) };
}

/** Reads paths, `s3://` and web addresses. With an allow-list, each address and each redirect is checked. */
export class AddressStore implements Store {
  readonly root = 'addresses';
  readonly remote = true;
  readonly web: WebClient;
  readonly #options: StoreOptions & { allowed?: readonly string[] };
  readonly #buckets = new Map<string, Promise<Store>>();

  constructor(web: WebClient, options: StoreOptions & { allowed?: readonly string[] }) {
    this.web = web;
    this.#options = options;
  }

  #check(address: string): void {
    if (this.#options.allowed) checkAllowed(address, this.#options.allowed);
  }

  async #locate(address: string): Promise<[Store, string]> {
    this.#check(address);
    const bucket = /^s3:\/\/[^/]+\//.exec(address)?.[0];
    if (bucket)
      return [
        await cached(this.#buckets, bucket, () => openStore(bucket, this.#options)),
        address.slice(bucket.length),
      ];
    if (!address.includes('://')) return [new FolderStore(dirname(address)), basename(address)];
    throw new Fault(
      'bad-file',
      `${withoutSecrets(address)} is not a path, or an s3://, http:// or https:// address.`,
    );
  }

  async read(address: string, options: ReadOptions = {}): Promise<ReadResult | undefined> {
    if (!isWebAddress(address)) {
      const [store, key] = await this.#locate(address);
      const read = await store.read(key, options);
      return read && { ...read, key: address };
    }
    const { range, ifMatch } = options;
    const headers = range && { range: `bytes=${range.offset}-${range.offset + range.length - 1}` };
    const read = await this.web
      .send(parseWebUrl(address), { headers }, (answer) => readAnswer(address, answer, options))
      .catch((error) => (isFault(error, 'not-found') ? undefined : Promise.reject(error)));
    if (read && ifMatch !== undefined && read.etag !== ifMatch)
      throw changedMeanwhile(withoutSecrets(address));
    return read;
  }

  /** A signed URL is good for GET alone, so the size comes from a range, and not from HEAD. */
  async stat(address: string): Promise<ObjectInfo | undefined> {
    const read = await this.read(address, { range: { offset: 0, length: 1 } });
    return read && { key: address, size: read.size, etag: read.etag, modified: read.modified };
  }

  localPath(address: string): string | undefined {
    if (address.includes('://')) return undefined;
    this.#check(address);
    return address;
  }

  list(): never {
    throw new Error('Addresses cannot be listed.');
  }

  write(): never {
    throw new Error('A catalog is only read.');
  }

  delete(): never {
    throw new Error('A catalog is only read.');
  }
}
