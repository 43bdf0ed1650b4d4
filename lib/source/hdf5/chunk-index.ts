// Finds chunks through a version 1 B-tree (III.A.1) or one of the five newer indexes (appendix C, VII.A to E).
import { sizeOf } from '../arrays.ts';
import { damaged } from '../binary/byte-file.ts';
import type { Cursor } from '../binary/cursor.ts';
import { walkExtensibleArray, walkFixedArray } from './chunk-arrays.ts';
import type { ChunkedLayout, Dataset } from './dataset.ts';
import type { Hdf5File } from './file.ts';
import { version2TreeRecords, walkVersion1Tree } from './trees.ts';

interface Chunk {
  address: number;
  size: number;
  /** A bit for each filter that was not applied. */
  skipped: number;
}

/** Finds a chunk by its place among the chunks. Nothing for one that was never written. */
export type ChunkIndex = (place: readonly number[]) => Chunk | undefined;

function byPlace(walk: (add: (place: number[], chunk: Chunk | undefined) => void) => void): ChunkIndex {
  const chunks = new Map<string, Chunk | undefined>();
  walk((place, chunk) => {
    if (!place.every(Number.isInteger) || chunks.has(place.join()))
      throw damaged('its index of chunks is not valid');
    chunks.set(place.join(), chunk);
  });
  return (place) => chunks.get(place.join());
}

/** Arrays number the chunks of the largest shape that the dataset may take, an unlimited dimension first. */
function numbering(
  { shape, limits }: Dataset,
  chunks: readonly number[],
): (place: readonly number[]) => number {
  const across = shape.map((length, d) => Math.ceil((limits[d] ?? length) / chunks[d]));
  const growing = across.indexOf(Number.POSITIVE_INFINITY);
  return (place) =>
    place.reduce((number, i, d) => (d === growing ? number : number * across[d] + i), place[growing] ?? 0);
}

export function readChunkIndex(file: Hdf5File, dataset: Dataset, layout: ChunkedLayout): ChunkIndex {
  const { chunks, index, address } = layout;
  if (address === undefined) return () => undefined;
  const plainBytes = sizeOf(chunks) * dataset.type.size;
  const numberOf = numbering(dataset, chunks);
  /** The width of a filtered chunk's size is whatever its entry has left. */
  const chunkIn = (entry: Cursor, following: number): Chunk | undefined => {
    const at = file.address(entry);
    const sizeBytes = entry.left - following - 4;
    const [size, skipped] = sizeBytes > 0 ? [entry.uint(sizeBytes), entry.uint(4)] : [plainBytes, 0];
    return at === undefined ? undefined : { address: at, size, skipped };
  };
  switch (index) {
    case 'version 1 tree':
      return byPlace((add) =>
        walkVersion1Tree(file, address, 8 * (chunks.length + 2), (key, child) => {
          const chunk = { address: child, size: key.uint(4), skipped: key.uint(4) };
          add(
            chunks.map((length) => key.uint(8) / length),
            chunk,
          );
        }),
      );
    case 'version 2 tree':
      return byPlace((add) => {
        for (const record of version2TreeRecords(file, address)) {
          const chunk = chunkIn(record, 8 * chunks.length);
          add(
            chunks.map(() => record.uint(8)),
            chunk,
          );
        }
      });
    case 'single':
      return () => ({ address, size: plainBytes, skipped: 0, ...layout.filtered });
    case 'implicit':
      return (place) => ({ address: address + numberOf(place) * plainBytes, size: plainBytes, skipped: 0 });
    default: {
      const listed = new Map<number, Chunk>();
      (index === 'fixed array' ? walkFixedArray : walkExtensibleArray)(file, address, (entry, number) => {
        const chunk = chunkIn(entry, 0);
        if (chunk) listed.set(number, chunk);
      });
      return (place) => listed.get(numberOf(place));
    }
  }
}
