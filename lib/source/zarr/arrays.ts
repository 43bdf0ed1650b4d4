import { stat } from 'node:fs/promises';
import { bytesPerValue } from '../../codec/numbers.ts';
import { type ArrayFile, type ArrayInfo, sizeOf } from '../arrays.ts';
import type { SourceRequest } from '../source.ts';
import { openZarrFile } from './file.ts';
import { folderObjects, type ZarrObjects } from './objects.ts';
import { zipObjects } from './zip.ts';

/** An array may be this large however little of it is stored, and beyond it only by `LARGEST_RATIO`. */
const ALWAYS_ALLOWED_BYTES = 2 ** 33;
const LARGEST_RATIO = 10_000;

/** A few bytes of metadata can describe terabytes of absent chunks, which a conversion would write out. */
async function markIfHollow(array: ArrayInfo, objects: ZarrObjects, folder: string): Promise<void> {
  if (!array.dataType || array.dataType === 'string') return;
  const bytes = sizeOf(array.shape) * bytesPerValue(array.dataType);
  const least = bytes / LARGEST_RATIO;
  if (bytes <= ALWAYS_ALLOWED_BYTES || (await objects.storedBytes(folder, least)) >= least) return;
  array.unreadable = `Its dimensions (${array.shape.join(' × ')}) are far too large for the little that is stored.`;
}

/** A local Zarr store, as a folder or a zip. */
export async function openZarrArrays({ path, name, signal }: SourceRequest): Promise<ArrayFile> {
  const objects = (await stat(path)).isDirectory() ? folderObjects(path, name) : await zipObjects(path, name);
  const file = await openZarrFile(objects, signal);
  // A lone array may lie at the top, under no name.
  for (const array of file.arrays)
    await markIfHollow(array, objects, file.arrays.length > 1 ? `${array.path.slice(1)}/` : '');
  return file;
}
