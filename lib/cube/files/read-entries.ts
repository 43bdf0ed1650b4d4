import { setImmediate as nextTurn } from 'node:timers/promises';
import { LRUCache } from 'lru-cache';
import { release } from '../../codec/buffers.ts';
import { cached, inOrder, mapLimited } from '../../concurrency.ts';
import { Fault } from '../../errors.ts';
import type { ByteRange } from '../../store/store.ts';
import type { CubeFolder } from '../writer.ts';
import { entryChecksum, entryIn, type IndexEntry, pageOf, pageRange } from './entry-index.ts';

export interface StoredFile {
  /** Relative to the folder of the manifest. */
  key: string;
  bytes: number;
}

/** An index of the parts of a file, and where in that file it starts. */
export interface EntryIndex {
  file: StoredFile;
  offset: number;
  entries: number;
}

export interface ReadLimits {
  signal?: AbortSignal;
  /** This read's part of the memory and the connections that one query may use. */
  share?: number;
  /** Each part is done with before the next is asked for, so its memory can be used again at once. */
  isTransient?: boolean;
}

export interface Wanted {
  index: EntryIndex;
  entry: number;
}

/**
 * Requests to S3 run side by side, but bytes that are skipped still pass through a Lambda's one network interface.
 * At 48 requests in flight, one more costs as much time as about 40 KB.
 */
export const REMOTE_READS = { largestGap: 40 * 1024, largestRead: 1024 * 1024, readsAtOnce: 48 };
const LOCAL_READS = { largestGap: 96 * 1024, largestRead: 512 * 1024, readsAtOnce: 2 };
const PAGES_AT_ONCE = 32;
/** How long a read keeps the event loop before other requests and timers get a turn. */
const TURN_MS = 4;

// Keys are unique and their bytes never change, so pages need no expiry. A page is at most 128 KB.
const pages = new LRUCache<string, Promise<Uint8Array>>({ max: 384 });

export function damaged({ key }: StoredFile, how: string): Fault {
  return new Fault(
    'damaged',
    `The stored cube is damaged: ${key} ${how}. Restore it, or ingest its source again.`,
  );
}

/** All the bytes of a range of a stored file. */
export async function readRange(
  { store, prefix }: CubeFolder,
  file: StoredFile,
  range: ByteRange,
  signal?: AbortSignal,
): Promise<Uint8Array> {
  if (range.length === 0) return new Uint8Array();
  const read = await store.read(prefix + file.key, { range, signal });
  if (read?.bytes.length !== range.length) throw damaged(file, read ? 'is cut short' : 'is missing');
  return read.bytes;
}

export interface FilePart extends ByteRange {
  file: StoredFile;
}

/** Groups parts that one read can fetch. */
function* neighbours<T extends FilePart>(parts: readonly T[], limits: typeof LOCAL_READS): Generator<T[]> {
  let group: T[] = [];
  for (const next of parts) {
    const last = group.at(-1);
    if (last) {
      const gap = next.offset - last.offset - last.length;
      const apart = last.file !== next.file || gap < 0 || gap > limits.largestGap;
      if (apart || next.offset + next.length - group[0].offset > limits.largestRead) {
        yield group;
        group = [];
      }
    }
    group.push(next);
  }
  if (group.length > 0) yield group;
}

/** Fetches parts of files, neighbours together, and gives them in the order asked so that sums never vary. */
export async function* readParts<T extends FilePart>(
  folder: CubeFolder,
  parts: readonly T[],
  { signal, share = 1, isTransient }: ReadLimits,
): AsyncGenerator<[T, Uint8Array]> {
  const limits = folder.store.remote ? REMOTE_READS : LOCAL_READS;
  const fetchGroup = async (group: T[]): Promise<[T, Uint8Array][]> => {
    const [{ file, offset }, last] = [group[0], group[group.length - 1]];
    const bytes = await readRange(
      folder,
      file,
      { offset, length: last.offset + last.length - offset },
      signal,
    );
    return group.map((part) => [
      part,
      bytes.subarray(part.offset - offset, part.offset - offset + part.length),
    ]);
  };
  let turnEnds = performance.now() + TURN_MS;
  for await (const fetched of inOrder(
    neighbours(parts, limits),
    Math.ceil(limits.readsAtOnce * share),
    fetchGroup,
  )) {
    for (const part of fetched) {
      yield part;
      // Reads from a folder may never leave the event loop by themselves.
      if (performance.now() > turnEnds) turnEnds = await nextTurn().then(() => performance.now() + TURN_MS);
      signal?.throwIfAborted();
    }
    // Only a folder is sure to give bytes that nothing else holds.
    if (isTransient && folder.store.localPath) release(fetched[0][1]);
  }
}

function pageKey({ store }: CubeFolder, { index, entry }: Wanted): string {
  return `${store.root}/${index.file.key}/${index.offset}/${pageOf(entry)}`;
}

function readPage(folder: CubeFolder, wanted: Wanted): Promise<Uint8Array> {
  return cached(pages, pageKey(folder, wanted), () => {
    const { file, offset: start, entries } = wanted.index;
    const { offset, length } = pageRange(pageOf(wanted.entry), entries);
    return readRange(folder, file, { offset: start + offset, length });
  });
}

/** Fetches indexed parts of files and checks them. `wanted` is in file order, without repeats. */
export async function* readEntries<T extends Wanted>(
  folder: CubeFolder,
  wanted: readonly T[],
  limits: ReadLimits,
): AsyncGenerator<[T, Uint8Array]> {
  const fail = (item: T, how: string): Fault => {
    // The page may be what is wrong, and a restored file should be read afresh.
    pages.delete(pageKey(folder, item));
    return damaged(item.index.file, how);
  };
  const byPage: T[][] = [];
  for (const item of wanted) {
    const last = byPage.at(-1);
    if (last?.[0].index === item.index && pageOf(last[0].entry) === pageOf(item.entry)) last.push(item);
    else byPage.push([item]);
  }
  const parts = await mapLimited(byPage, PAGES_AT_ONCE, async (items) => {
    const page = await readPage(folder, items[0]);
    return items.map((item): FilePart & IndexEntry & { item: T } => {
      const [{ file }, entry] = [item.index, entryIn(page, item.entry)];
      if (!entry || entry.offset + entry.length > file.bytes) throw fail(item, 'has a broken index');
      return { file, offset: entry.offset, length: entry.length, checksum: entry.checksum, item };
    });
  });
  for await (const [{ item, checksum }, bytes] of readParts(folder, parts.flat(), limits)) {
    if (entryChecksum(bytes, item.entry) !== checksum) throw fail(item, 'fails its checksum');
    yield [item, bytes];
  }
}
