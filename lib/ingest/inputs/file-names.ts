import { readdir } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { closestName, Fault } from '../../errors.ts';

export const ZARR_MARKERS = ['.zgroup', '.zarray', '.zmetadata', 'zarr.json'];

export function isZarrName(folder: string): boolean {
  return /\.zarr$/i.test(folder);
}

/** For a path that a user typed, with the closest name in its folder. */
export async function noSuchFile(path: string): Promise<Fault> {
  const names = await readdir(dirname(path)).catch(() => undefined);
  const close = names && closestName(basename(path), names);
  const advice = names ? '' : ` There is no folder ${dirname(path)} either.`;
  const offer = close ? ` Did you mean ${join(dirname(path), close)}?` : advice;
  return new Fault('not-found', `There is no file ${path}.${offer}`);
}
