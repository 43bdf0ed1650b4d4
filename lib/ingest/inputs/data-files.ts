import { mkdir } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { byKey, type DataFile, fileOf, namesakesOf, sidecarKeys, zarrOf } from '../../catalog/data-file.ts';
import { OPTIONS_NAME } from '../../catalog/keys.ts';
import { cached, forEachLimited } from '../../concurrency.ts';
import { isNotData } from '../../source/not-data.ts';
import { isSidecar, isSidecarOf, type SidecarFinder } from '../../source/sidecars.ts';
import { download } from '../../store/download.ts';
import { changedMeanwhile, checkKey, listObjects, type ObjectInfo, type Store } from '../../store/store.ts';
import { checkFileSize } from '../pipeline/limits.ts';
import { isZarrName, ZARR_MARKERS } from './file-names.ts';

/** A mask, or the values of R's `.grd`, can be as large as a raster. */
const LARGEST_SIDECAR = 2e9;

export async function findZarr(store: Store, key: string): Promise<DataFile | undefined> {
  const objects = await listObjects(store, key && `${key}/`);
  return objects.length > 0 ? zarrOf(key, objects) : undefined;
}

export async function findDataFile(
  store: Store,
  { key, isFolder }: Pick<DataFile, 'key' | 'isFolder'>,
): Promise<DataFile | undefined> {
  if (isFolder) return findZarr(store, key);
  // A file that can have no sidecar needs no listing.
  const beside = sidecarKeys(key).length > 0 ? byKey(await namesakesOf(store, key)) : undefined;
  const object = beside ? beside.get(key) : await store.stat(key);
  return object && fileOf(object, beside);
}

/** The folders that hold a key, from `top` (which ends in a slash) inwards. */
function foldersOf(top: string, key: string): string[] {
  const folders: string[] = [];
  for (let at = top.length - 1; at >= 0; at = key.indexOf('/', at + 1)) folders.push(key.slice(0, at));
  return folders;
}

/**
 * Gives a function that tells which data files under `top` a written key bears on: the outermost Zarr folder that it
 * lies in, the files that it is a sidecar of, or itself. Each folder is looked at once, for all keys.
 */
export function dataFileFinder(
  store: Store,
  top: string,
): (key: string) => Promise<Pick<DataFile, 'key' | 'isFolder'>[]> {
  const looks = new Map<string, Promise<boolean>>();
  const hasZarrMetadata = (folder: string): Promise<boolean> =>
    cached(looks, folder, async () =>
      (await Promise.all(ZARR_MARKERS.map((marker) => store.stat(`${folder}/${marker}`)))).some(Boolean),
    );
  const zarrFolderOf = async (key: string): Promise<string | undefined> => {
    for (const [depth, folder] of foldersOf(top, key).entries())
      if ((depth > 0 && isZarrName(folder)) || (await hasZarrMetadata(folder))) return folder;
    return undefined;
  };
  return async (key) => {
    const folder = key === top + OPTIONS_NAME ? undefined : await zarrFolderOf(key);
    const keys =
      folder === undefined && isSidecar(key)
        ? (await namesakesOf(store, key)).map((other) => other.key).filter((other) => isSidecarOf(key, other))
        : [folder ?? key];
    return keys
      .filter((one) => isData(top, one))
      .map((one) => ({ key: one, isFolder: folder !== undefined }));
  };
}

function isData(top: string, key: string): boolean {
  return key !== top + OPTIONS_NAME && !isNotData(key.slice(top.length));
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
  const beside = byKey(objects);
  for (const object of objects) {
    const folder = foldersOf(top, object.key).find(
      (key, depth) => marked.has(key) || (depth > 0 && isZarrName(key)),
    );
    if (folder === undefined) files.push(fileOf(object, beside));
    else if (!folders.get(folder)?.push(object)) folders.set(folder, [object]);
  }
  return [...files, ...[...folders].map(([key, held]) => zarrOf(key, held))].filter(({ key }) =>
    isData(top, key),
  );
}

/** Where a file lies on this machine, after a download to `path` if need be. */
export async function fetchDataFile(
  store: Store,
  file: DataFile,
  path: string,
  largest?: number,
): Promise<string> {
  const { key, version, etag = version, isFolder } = file;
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

/** Finds the sidecars that a file was listed with, and downloads each into `folder` when it is first asked for. */
export function sidecarFinder(store: Store, { sidecars = [] }: DataFile, folder: string): SidecarFinder {
  const fetched = new Map<string, Promise<string>>();
  return async (name) => {
    const index = sidecars.findIndex(({ key }) => basename(key) === name);
    if (index < 0) return undefined;
    const file = { ...sidecars[index], isFolder: false };
    return cached(fetched, name, () =>
      fetchDataFile(store, file, join(folder, `sidecar-${index}`), LARGEST_SIDECAR),
    );
  };
}
