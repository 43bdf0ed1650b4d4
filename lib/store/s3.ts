import {
  DeleteObjectCommand,
  GetObjectCommand,
  HeadObjectCommand,
  ListObjectsV2Command,
  PutObjectCommand,
  type S3Client,
} from '@aws-sdk/client-s3';
import type { Attempt } from '../net/retry.ts';
import { createS3Client } from './s3-client.ts';
import { listedIn, parseRoot, rangeHeader, receive } from './s3-protocol.ts';
import { explain, type Patience, retryS3, statusOf, USUAL_PATIENCE } from './s3-retry.ts';
import { type Place, writeObject } from './s3-write.ts';
import {
  type Body,
  changedMeanwhile,
  checkKey,
  type Listed,
  type ListOptions,
  type ObjectInfo,
  type ReadOptions,
  type ReadResult,
  type Store,
  type StoreOptions,
  type WriteOptions,
} from './store.ts';

export { createS3Client };

export class S3Store implements Store {
  readonly root: string;
  readonly remote = true;
  readonly #client: S3Client;
  readonly #bucket: Omit<Place, 'Key'>;
  readonly #prefix: string;
  readonly #patience: Patience;

  constructor(
    root: string,
    client: S3Client = createS3Client(),
    { requesterPays, patience }: StoreOptions & { patience?: Partial<Patience> } = {},
  ) {
    const { bucket, prefix, root: tidied } = parseRoot(root);
    this.root = tidied;
    this.#client = client;
    this.#bucket = { Bucket: bucket, ...(requesterPays && { RequestPayer: 'requester' }) };
    this.#prefix = prefix;
    this.#patience = { ...USUAL_PATIENCE, ...patience };
  }

  async stat(key: string): Promise<ObjectInfo | undefined> {
    const place = this.#place(key);
    try {
      const head = await retryS3(this.#patience, ({ signal }) =>
        this.#client.send(new HeadObjectCommand(place), { abortSignal: signal }),
      );
      return {
        key,
        size: head.ContentLength ?? 0,
        etag: head.ETag ?? '',
        modified: Number(head.LastModified),
      };
    } catch (error) {
      if (statusOf(error) === 404) return undefined;
      throw explain(error, key);
    }
  }

  async read(key: string, { range, ifMatch, signal }: ReadOptions = {}): Promise<ReadResult | undefined> {
    // HTTP cannot ask for no bytes, and S3 answers such a range with the whole object.
    if (range?.length === 0) return this.#readNothing(key, ifMatch);
    const input = { ...this.#place(key), Range: range && rangeHeader(range), IfMatch: ifMatch };
    const get = async (attempt: Attempt): Promise<ReadResult> => {
      const got = await this.#client.send(new GetObjectCommand(input), { abortSignal: attempt.signal });
      return {
        key,
        etag: got.ETag ?? '',
        modified: Number(got.LastModified),
        ...(await receive(got, range, attempt)),
      };
    };
    try {
      return await retryS3(this.#patience, get, signal);
    } catch (error) {
      signal?.throwIfAborted();
      if ((error as Error).name === 'NoSuchKey') return undefined;
      if (statusOf(error) === 416) return this.#readNothing(key, ifMatch);
      throw explain(error, key);
    }
  }

  async *list(prefix: string, { shallow, startAfter }: ListOptions = {}): AsyncIterable<Listed> {
    let token: string | undefined;
    do {
      const input = {
        ...this.#bucket,
        Prefix: this.#prefix + prefix,
        Delimiter: shallow ? '/' : undefined,
        StartAfter: startAfter && !token ? this.#prefix + startAfter : undefined,
        ContinuationToken: token,
      };
      const page = await retryS3(this.#patience, ({ signal }) =>
        this.#client.send(new ListObjectsV2Command(input), { abortSignal: signal }),
      ).catch((error) => Promise.reject(explain(error, prefix)));
      yield* listedIn(page, this.#prefix);
      token = page.NextContinuationToken;
    } while (token);
  }

  async write(key: string, body: Body, options: WriteOptions = {}): Promise<{ etag: string }> {
    const place = this.#place(key);
    try {
      return { etag: await writeObject(this.#client, this.#patience, place, body, options) };
    } catch (error) {
      // If-Match on an object that has gone is answered with 404.
      throw options.ifMatch && statusOf(error) === 404 ? changedMeanwhile(key) : explain(error, key);
    }
  }

  async delete(key: string): Promise<void> {
    const place = this.#place(key);
    await retryS3(this.#patience, ({ signal }) =>
      this.#client.send(new DeleteObjectCommand(place), { abortSignal: signal }),
    ).catch((error) => Promise.reject(explain(error, key)));
  }

  async presign(method: 'GET' | 'PUT', key: string, seconds: number): Promise<string> {
    const place = this.#place(key);
    const { getSignedUrl } = await import('@aws-sdk/s3-request-presigner');
    const command = method === 'GET' ? new GetObjectCommand(place) : new PutObjectCommand(place);
    return getSignedUrl(this.#client, command, { expiresIn: seconds });
  }

  async #readNothing(key: string, ifMatch: string | undefined): Promise<ReadResult | undefined> {
    const info = await this.stat(key);
    if (info && ifMatch !== undefined && ifMatch !== info.etag) throw changedMeanwhile(key);
    return info && { ...info, bytes: new Uint8Array() };
  }

  #place(key: string): Place {
    return { ...this.#bucket, Key: this.#prefix + checkKey(key) };
  }
}
