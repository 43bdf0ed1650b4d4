import type { StoredArray } from '../codec/numbers.ts';
import { cached } from '../concurrency.ts';
import { Fault } from '../errors.ts';
import { type ArrayFile, type ArrayInfo, lastPart, sizeOf } from './arrays.ts';

/** Coordinates are read whole, and these many doubles fill half a gigabyte. */
const MOST_WHOLE_VALUES = 2 ** 26;
const MOST_KEPT_VALUES = 2 ** 21;

function refuseUnreadable(array: ArrayInfo, whole: boolean): void {
  const name = lastPart(array.path);
  if (array.unreadable) throw new Fault('bad-file', `"${name}" cannot be read. ${array.unreadable}`);
  if (whole && sizeOf(array.shape) > MOST_WHOLE_VALUES)
    throw new Fault('bad-file', `"${name}" (${array.shape.join(' × ')}) is too large for a coordinate.`);
}

/** The same file, but an axis that many variables ask for is read once. Callers must not change what they get. */
export function sharingReads(file: ArrayFile): ArrayFile {
  const numbers = new Map<string, Promise<StoredArray>>();
  const texts = new Map<string, Promise<string[]>>();
  return {
    ...file,
    async read(requests) {
      for (const { array, slab } of requests) refuseUnreadable(array, !slab);
      return Promise.all(
        requests.map((request) => {
          const load = async (): Promise<StoredArray> => (await file.read([request]))[0];
          const kept = !request.slab && sizeOf(request.array.shape) <= MOST_KEPT_VALUES;
          return kept ? cached(numbers, request.array.path, load) : load();
        }),
      );
    },
    async readText(array) {
      refuseUnreadable(array, true);
      return cached(texts, array.path, () => file.readText(array));
    },
  };
}
