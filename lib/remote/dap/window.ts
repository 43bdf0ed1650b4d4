import { ARRAY_TYPES, type DataType, type StoredArray } from '../../codec/numbers.ts';
import { type ArrayFile, type ArrayInfo, type Slab, sizeOf } from '../../source/arrays.ts';

/** For some dimensions, the indices that are kept, in the order in which they are to appear. */
export type Window = ReadonlyMap<string, readonly number[]>;

/** A slab of the window. Where the window's indices jump, as at a map's seam, it takes two reads. */
async function readThrough(
  file: ArrayFile,
  window: Window,
  array: ArrayInfo,
  slab: Slab,
): Promise<StoredArray> {
  const { offset, count } = slab;
  for (const [d, dimension] of array.dimensions.entries()) {
    const kept = window.get(dimension)?.slice(offset[d], offset[d] + count[d]);
    const jump = kept?.findIndex((index, i) => index !== kept[0] + i) ?? -1;
    if (jump < 0) continue;
    const sides = await Promise.all([
      readThrough(file, window, array, { offset, count: count.with(d, jump) }),
      readThrough(file, window, array, {
        offset: offset.with(d, offset[d] + jump),
        count: count.with(d, count[d] - jump),
      }),
    ]);
    const joined = new ARRAY_TYPES[array.dataType as DataType](sizeOf(count));
    const lines = sizeOf(count.slice(0, d));
    for (let line = 0, at = 0; line < lines; line++) {
      for (const side of sides) {
        const length = side.length / lines;
        // All three arrays have one type.
        (joined as Uint8Array).set(side.subarray(line * length, (line + 1) * length) as Uint8Array, at);
        at += length;
      }
    }
    return joined;
  }
  const first = offset.map((index, d) => window.get(array.dimensions[d])?.[index] ?? index);
  return (await file.read([{ array, slab: { offset: first, count } }]))[0];
}

/** A file with some of its dimensions cut down. Text along those dimensions is left out. */
export function windowed(file: ArrayFile, window: Window): ArrayFile {
  const originals = new Map(file.arrays.map((array) => [array.path, array]));
  return {
    ...file,
    arrays: file.arrays
      .filter(
        ({ dataType, dimensions }) => dataType !== 'string' || !dimensions.some((name) => window.has(name)),
      )
      .map((array) => ({
        ...array,
        shape: array.shape.map((size, d) => window.get(array.dimensions[d])?.length ?? size),
      })),
    read: (requests) =>
      Promise.all(
        requests.map(({ array, slab = { offset: array.shape.map(() => 0), count: array.shape } }) =>
          readThrough(file, window, originals.get(array.path) as ArrayInfo, slab),
        ),
      ),
  };
}
