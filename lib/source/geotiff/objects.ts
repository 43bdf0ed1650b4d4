import { realpath } from 'node:fs/promises';
import { basename, dirname } from 'node:path';
import { Fault, isFault } from '../../errors.ts';
import { FolderStore } from '../../store/folder.ts';
import type { SidecarReader } from '../raster/header.ts';
import type { SidecarFinder } from '../sidecars.ts';
import { badTiff, readBytes, type TiffObject } from './tiff.ts';

const LARGEST_SIDECAR = 2 ** 26;

/** A local file, to be read as an object in a store is. */
export async function localObject(path: string, name: string): Promise<TiffObject> {
  const real = await realpath(path);
  const store = new FolderStore(dirname(real));
  const info = await store.stat(basename(real));
  if (!info) throw badTiff({ name }, 'it is not a file');
  return { ...info, store, name };
}

/** A file beside a raster, by its name, wherever the raster lies. */
export type SidecarObjects = (fileName: string) => Promise<TiffObject | undefined>;

export function localSidecars(find: SidecarFinder | undefined): SidecarObjects {
  return async (fileName) => {
    const path = await find?.(fileName);
    return path === undefined ? undefined : localObject(path, fileName);
  };
}

export function storedSidecars({ store, key }: TiffObject): SidecarObjects {
  return async (name) => {
    // S3 answers "forbidden" for a missing key to someone who may not list the bucket.
    const info = await store
      .stat(key.replace(/[^/]*$/, () => name))
      .catch((error) => (isFault(error, 'forbidden') ? undefined : Promise.reject(error)));
    return info && { ...info, store, name };
  };
}

export function sidecarReader(sidecars: SidecarObjects): SidecarReader {
  return async (fileName) => {
    const object = await sidecars(fileName);
    if (object && object.size > LARGEST_SIDECAR)
      throw new Fault('bad-file', `The sidecar "${fileName}" is over 64 MB, and is not read.`);
    return object && readBytes(object, 0, object.size);
  };
}
