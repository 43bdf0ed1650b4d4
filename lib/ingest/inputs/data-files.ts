import { mkdir } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import * as z from 'zod';
import { OPTIONS_NAME } from '../../catalog/keys.ts';
import { digestOf } from '../../catalog/upload-states.ts';
import { forEachLimited } from '../../concurrency.ts';
import { download } from '../../store/download.ts';
import { changedMeanwhile, checkKey, listObjects, type ObjectInfo, type Store } from '../../store/store.ts';
import { checkFileSize } from '../pipeline/limits.ts';
import { isNotData, isZarrName, ZARR_MARKERS } from './file-names.ts';

/** One version of a file, or of a Zarr folder, in a store. */
export const dataFileSchema = z.object({
  /** A folder's has no trailing slash. */
  key: z.string(),
  version: z.string(),
  modified: z.number(),
  size: z.number(),
  isFolder: z.boolean(),
});
export type DataFile = z.infer<typeof dataFileSchema>;

export function fileOf({ key, etag, modified, size }: ObjectInfo): DataFile {
  return { key, version: etag, modified, size, isFolder: false };
}

function zarrOf(key: string, all: readonly ObjectInfo[]): DataFile {
  const objects = all.filter((object) => object.key !== `${key}/${OPTIONS_NAME}`);
  return {
    key,
    version: digestOf(objects.map((object) => [object.key, object.etag])),
    modified: objects.reduce((latest, { modified }) => Math.max(latest, modified), 0),
    size: objects.reduce((bytes, { size }) => bytes + size, 0),
    isFolder: true,
  };
}

export async function findZarr(store: Store, key: string): Promise<DataFile | undefined> {
  const objects = await listObjects(store, key && `${key}/`);
  return objects.length > 0 ? zarrOf(key, objects) : undefined;
}

export async function findDataFile(
  store: Store,
  { key, isFolder }: Pick<DataFile, 'key' | 'isFolder'>,
): Promise<DataFile | undefined> {
  if (isFolder) return findZarr(store, key);
  const object = await store.stat(key);
  return object && fileOf(object);
}

/** The folders that hold a key, from `top` (which ends in a slash) inwards. */
function foldersOf(top: string, key: string): string[] {
  const folders: string[] = [];
  for (let at = top.length - 1; at >= 0; at = key.indexOf('/', at + 1)) folders.push(key.slice(0, at));
  return folders;
}

/** The outermost Zarr folder under `top` that a key belongs to, told by its name or by its metadata. */
export async function zarrFolderOf(store: Store, top: string, key: string): Promise<string | undefined> {
  for (const [depth, folder] of foldersOf(top, `${key}/`).entries()) {
    if (folder === key && (await store.stat(key))) break;
    if (depth > 0 && isZarrName(folder)) return folder;
    const markers = await Promise.all(ZARR_MARKERS.map((marker) => store.stat(`${folder}/${marker}`)));
    if (markers.some(Boolean)) return folder;
  }
  return undefined;
}

/** The data files and Zarr folders among the objects under `top`. */
export function dataFilesAmong(top: string, objects: readonly ObjectInfo[]): DataFile[] {
  const marked = new Set(
    objects
      .filter(({ key }) => ZARR_MARKERS.some((marker) => key.endsWith(`/${marker}`)))
      .map(({ key }) => dirname(key)),
  );
  const folders = new Map<string, ObjectInfo[]>();
  const files: DataFile[] = [];
  for (const object of objects) {
    const folder = foldersOf(top, object.key).find(
      (key, depth) => marked.has(key) || (depth > 0 && isZarrName(key)),
    );
    if (folder === undefined) files.push(fileOf(object));
    else if (!folders.get(folder)?.push(object)) folders.set(folder, [object]);
  }
  return [...files, ...[...folders].map(([key, held]) => zarrOf(key, held))].filter(
    ({ key }) => key !== top + OPTIONS_NAME && !isNotData(key.slice(top.length)),
  );
}

/** Where a source lies on this machine, after a download to `path` if need be. */
export async function fetchDataFile(
  store: Store,
  file: DataFile,
  path: string,
  largest?: number,
): Promise<string> {
  const { key, version: etag, isFolder } = file;
  const local = store.localPath?.(key);
  if (local) return local;
  checkFileSize(file.size, largest);
  if (!isFolder) {
    await download(store, { ...file, etag }, path);
    return path;
  }
  const prefix = key && `${key}/`;
  const objects = await listObjects(store, prefix);
  if (objects.length === 0) throw changedMeanwhile(key);
  // Each download has several pieces under way, so large objects go a few at a time.
  await forEachLimited(objects, file.size / objects.length > 4e6 ? 2 : 32, async (object) => {
    const file = join(path, checkKey(object.key.slice(prefix.length)));
    await mkdir(dirname(file), { recursive: true });
    await download(store, object, file);
  });
  return path;
}
