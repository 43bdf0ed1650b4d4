import { Fault } from '../errors.ts';

export interface ByteRange {
  offset: number;
  length: number;
}

export interface ObjectInfo {
  key: string;
  size: number;
  /** Changes whenever the object does. */
  etag: string;
  /** Milliseconds since 1970. */
  modified: number;
}

export interface ReadOptions {
  /** A range that runs past the end gives the bytes that exist. */
  range?: ByteRange;
  /** Fail with a `conflict` fault if the object's ETag is another. */
  ifMatch?: string;
  signal?: AbortSignal;
}

export interface ReadResult extends ObjectInfo {
  bytes: Uint8Array;
}

/** Bytes, or a local file to copy. */
export type Body = Uint8Array | { file: string };

/** An unmet condition is a `conflict` fault. */
export interface WriteOptions {
  ifMatch?: string;
  ifAbsent?: boolean;
  contentType?: string;
}

export interface ListOptions {
  /** One level only: objects directly under the prefix, and a `folder` for each deeper group. */
  shallow?: boolean;
  startAfter?: string;
}

/** A `folder` ends in a slash. */
export type Listed = ObjectInfo | { folder: string };

/** Objects under slash-separated keys. Writes are atomic; an absent object is `undefined`. */
export interface Store {
  /** A folder's path or `s3://bucket/prefix`. Never shown to API clients. */
  readonly root: string;
  /** Whether each request crosses a network, so that few large reads beat many small ones. */
  readonly remote: boolean;
  read(key: string, options?: ReadOptions): Promise<ReadResult | undefined>;
  stat(key: string): Promise<ObjectInfo | undefined>;
  /** In key order. The prefix need not end at a slash. */
  list(prefix: string, options?: ListOptions): AsyncIterable<Listed>;
  write(key: string, body: Body, options?: WriteOptions): Promise<{ etag: string }>;
  delete(key: string): Promise<void>;
  /** Where an existing object lies on this machine, for stores that keep files. */
  localPath?(key: string): string | undefined;
  /** A URL that lets its holder read or write one object for a while. */
  presign?(method: 'GET' | 'PUT', key: string, seconds: number): Promise<string>;
}

/** For someone else's bucket. */
export interface StoreOptions {
  /** Send requests unsigned, as a public bucket allows. */
  anonymous?: boolean;
  /** Accept the charges of a Requester Pays bucket. */
  requesterPays?: boolean;
}

export function isObject(listed: Listed): listed is ObjectInfo {
  return 'key' in listed;
}

export async function listObjects(store: Store, prefix: string): Promise<ObjectInfo[]> {
  const objects: ObjectInfo[] = [];
  for await (const listed of store.list(prefix)) if (isObject(listed)) objects.push(listed);
  return objects;
}

const UNSAFE_KEY = /(^|\/)\.{0,2}(\/|$)|[\\\0]/;

/** Refuses keys that could name something outside the root. */
export function checkKey(key: string): string {
  if (UNSAFE_KEY.test(key)) throw new Fault('bad-request', `${JSON.stringify(key)} is not a usable name.`);
  return key;
}

export function changedMeanwhile(key: string): Fault {
  return new Fault('conflict', `${key} was changed by someone else in the meantime. Try again.`);
}
