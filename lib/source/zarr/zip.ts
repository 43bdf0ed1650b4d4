import { LRUCache } from 'lru-cache';
import { cached } from '../../concurrency.ts';
import { messageOf } from '../../errors.ts';
import { largestExpansion, openZip, ZARR_METADATA, type Zip, type ZipEntry } from '../archive/zip.ts';
import { badZarr, leadsOutside, type ZarrObjects } from './objects.ts';

const LARGEST_INFLATED_SHARD = 2 ** 29;

function refuseBomb({ entries, size }: Zip, name: string): void {
  const expanded = entries.reduce((sum, entry) => sum + entry.size, 0);
  if (expanded > largestExpansion(size))
    throw badZarr(
      { name },
      `the zip expands from ${size} to ${expanded} bytes. If it is sound, give its folder instead`,
    );
}

/** The folder of the topmost Zarr metadata. */
function rootOf(entries: readonly ZipEntry[], name: string): string {
  const folders = entries
    .filter((entry) => ZARR_METADATA.test(entry.name))
    .map((entry) => entry.name.replace(/[^/]*$/, ''));
  if (folders.length === 0) throw badZarr({ name }, 'the zip has no zarr.json, .zgroup or .zarray');
  const root = folders.reduce((top, folder) => (folder.length < top.length ? folder : top));
  if (!folders.every((folder) => folder.startsWith(root)))
    throw badZarr({ name }, 'the zip holds several stores. Zip each by itself');
  return root;
}

/** A zipped store, with or without a folder at the top. */
export async function zipObjects(path: string, name: string): Promise<ZarrObjects> {
  const refuse = (error: unknown): never => {
    throw badZarr({ name }, `the zip is refused (${messageOf(error).replaceAll(path, name)})`);
  };
  const zip = await openZip(path).catch(refuse);
  refuseBomb(zip, name);
  const root = rootOf(zip.entries, name);
  // zarr-python rewrites a key by adding it again, so the last one counts.
  const entries = new Map(
    zip.entries
      .filter((entry) => entry.name.startsWith(root))
      .map((entry) => [entry.name.slice(root.length), entry]),
  );
  const children = new Map<string, Set<string>>();
  for (const key of entries.keys()) {
    for (let from = 0, at = key.indexOf('/'); at >= 0; from = at + 1, at = key.indexOf('/', from)) {
      const parent = key.slice(0, from);
      children.set(parent, (children.get(parent) ?? new Set<string>()).add(key.slice(from, at)));
    }
  }
  const entryAt = (key: string): ZipEntry | undefined => {
    if (leadsOutside(key)) throw badZarr({ name }, `it names ${JSON.stringify(key)}, which is outside it`);
    return entries.get(key);
  };

  const readWhole = async (entry: ZipEntry, mostBytes: number): Promise<Uint8Array> => {
    if (Math.max(entry.size, entry.compressedSize / 2) > mostBytes)
      throw badZarr({ name }, `${entry.name} is too large for what it should hold`);
    return zip.read(entry).catch(refuse);
  };

  const shards = new LRUCache<string, Promise<Uint8Array>>({ max: 2 });
  return {
    name,
    remote: false,
    async get(key, mostBytes) {
      const entry = entryAt(key);
      return entry && readWhole(entry, mostBytes);
    },
    async getRange(key, { offset, length }) {
      const entry = entryAt(key);
      if (!entry) return undefined;
      const start = offset < 0 ? entry.size + offset : offset;
      if (start < 0 || start + length > entry.size) throw badZarr({ name }, `${key} is cut short`);
      if (entry.isStored) return zip.readRange(entry, start, length).catch(refuse);
      const shard = await cached(shards, key, () => readWhole(entry, LARGEST_INFLATED_SHARD));
      return new Uint8Array(shard.subarray(start, start + length));
    },
    storedBytes: async (folder) =>
      [...entries].reduce(
        (bytes, [key, entry]) => bytes + (key.startsWith(folder) ? entry.compressedSize : 0),
        0,
      ),
    folders: async (parent) => [...(children.get(parent) ?? [])].sort(),
  };
}
