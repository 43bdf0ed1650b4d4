import * as z from 'zod';
import { sidecarNames } from '../source/sidecars.ts';
import { isObject, type ObjectInfo, type Store } from '../store/store.ts';
import { OPTIONS_NAME } from './keys.ts';
import { digestOf } from './upload-states.ts';

const objectSchema = z.object({
  key: z.string(),
  version: z.string(),
  modified: z.number(),
  size: z.number(),
});
export type Sidecar = z.infer<typeof objectSchema>;

/** One version of a file, or of a Zarr folder, in a store. A folder's key has no trailing slash. */
export const dataFileSchema = objectSchema.extend({
  isFolder: z.boolean(),
  /** Where `version` is not the ETag. */
  etag: z.string().optional(),
  sidecars: z.array(objectSchema).optional(),
});
export type DataFile = z.infer<typeof dataFileSchema>;

/** `beside` holds other objects by key, among which the file's sidecars are looked for. */
export function fileOf(
  { key, etag, modified, size }: ObjectInfo,
  beside?: Map<string, ObjectInfo>,
): DataFile {
  const sidecars = beside ? sidecarKeys(key).flatMap((other) => beside.get(other) ?? []) : [];
  const file = { key, version: etag, modified, size, isFolder: false };
  return sidecars.length > 0 ? { ...file, sidecars: sidecars.map((object) => fileOf(object)) } : file;
}

export function byKey(objects: readonly ObjectInfo[]): Map<string, ObjectInfo> {
  return new Map(objects.map((object) => [object.key, object]));
}

export function zarrOf(key: string, all: readonly ObjectInfo[]): DataFile {
  const objects = all.filter((object) => object.key !== `${key}/${OPTIONS_NAME}`);
  return {
    key,
    version: digestOf(objects.map((object) => [object.key, object.etag])),
    modified: objects.reduce((latest, { modified }) => Math.max(latest, modified), 0),
    size: objects.reduce((bytes, { size }) => bytes + size, 0),
    isFolder: true,
  };
}

function folderOf(key: string): string {
  return key.slice(0, key.lastIndexOf('/') + 1);
}

/** Every key at which a sidecar of this file could lie. */
export function sidecarKeys(key: string): string[] {
  return [...new Set(sidecarNames(key))].map((name) => folderOf(key) + name);
}

/** In one listing, the objects named like a raster or a sidecar: among them are all that belong with it. */
export async function namesakesOf(store: Store, key: string): Promise<ObjectInfo[]> {
  // The files of an ArcInfo grid share only their folder.
  const stem = /\.adf$/i.test(key) ? folderOf(key) : key.replace(/(\.aux)?\.[^./]*(\.gz|\.bz2)?$/i, '');
  const objects: ObjectInfo[] = [];
  for await (const listed of store.list(stem, { shallow: true })) if (isObject(listed)) objects.push(listed);
  return objects;
}
