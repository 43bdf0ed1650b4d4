import { createHash } from 'node:crypto';
import { isObject, listObjects, type ObjectInfo, type Store } from '../../store/store.ts';
import { type DataFile, fileOf, sidecarKeys, zarrOf } from '../data-file.ts';
import { isZarrKey } from './keys.ts';

/** One page of an S3 listing. */
const HEAD_OBJECTS = 1000;

/** A file or Zarr folder at a template's key. Of a folder, so many `objects` were listed. */
export interface FileInPlace extends DataFile {
  objects?: number;
}

function digest(objects: readonly (Pick<ObjectInfo, 'key' | 'etag'> | undefined)[]): string {
  const hash = createHash('sha256');
  for (const object of objects) if (object) hash.update(`${object.key}\n${object.etag}\n`);
  return hash.digest('base64url').slice(0, 22);
}

/** A file's version covers its sidecars, so that its conversion is not used once one of them has changed. */
export function fileVersion(object: ObjectInfo, beside: Map<string, ObjectInfo>): FileInPlace {
  const file = fileOf(object, beside);
  const sidecars = file.sidecars?.map(({ key, version }) => ({ key, etag: version }));
  return sidecars ? { ...file, etag: object.etag, version: `${object.etag}+${digest(sidecars)}` } : file;
}

/**
 * A Zarr folder's version is `head:whole`. The head covers the root's metadata and the first page of a
 * listing, which a request can afford to check on S3; the whole covers every object.
 */
export function zarrVersion(key: string, objects: readonly ObjectInfo[]): FileInPlace {
  const root = objects.find((object) => object.key === `${key}/zarr.json`);
  const version = `${digest([root, ...objects.slice(0, HEAD_OBJECTS)])}:${digest(objects)}`;
  return { ...zarrOf(key, objects), version, objects: objects.length };
}

/** A Zarr folder by one page of its listing. If it has more, the version has only its head. */
export async function zarrHeadVersion(store: Store, key: string): Promise<FileInPlace | undefined> {
  const objects: ObjectInfo[] = [];
  for await (const listed of store.list(`${key}/`))
    if (isObject(listed) && objects.push(listed) === HEAD_OBJECTS) break;
  if (objects.length < HEAD_OBJECTS) return objects.length > 0 ? zarrVersion(key, objects) : undefined;
  // Version 2's metadata sorts first, and version 3's last.
  const root = await store.stat(`${key}/zarr.json`);
  return { ...zarrOf(key, objects), version: `${digest([root, ...objects])}:`, objects: objects.length };
}

export function isPartialVersion({ version }: FileInPlace): boolean {
  return version.endsWith(':');
}

/** Whether something recorded for `version` holds for the source as it was found. */
export function isVersionOf(source: FileInPlace, version: string): boolean {
  return isPartialVersion(source) ? version.startsWith(source.version) : version === source.version;
}

export async function findFile(store: Store, key: string): Promise<FileInPlace | undefined> {
  const object = await store.stat(key);
  if (!object) return undefined;
  const sidecars = await Promise.all(sidecarKeys(key).map((other) => store.stat(other)));
  return fileVersion(object, new Map(sidecars.flatMap((one) => (one ? [[one.key, one]] : []))));
}

export async function findZarr(store: Store, key: string): Promise<FileInPlace | undefined> {
  const objects = isZarrKey(key) ? await listObjects(store, `${key}/`) : [];
  return objects.length > 0 ? zarrVersion(key, objects) : undefined;
}

/** A file or a Zarr folder as it is now. */
export async function sourceVersion(store: Store, key: string): Promise<FileInPlace | undefined> {
  return (await findFile(store, key)) ?? findZarr(store, key);
}
