import { forEachLimited } from '../../concurrency.ts';
import { indices } from '../array-blocks.ts';
import { type Slab, sizeOf } from '../arrays.ts';
import { withinDecodeBudget } from '../decode-budget.ts';
import type { Chunk, ChunkReader } from './chunks.ts';

/** Copies the part of a chunk, whose first element is at `corner`, that lies in the slab. */
function copyChunk(
  { data, stride }: Chunk,
  corner: number[],
  chunks: number[],
  slab: Slab,
  into: Chunk['data'],
): void {
  // Both arrays have one type, and nothing here does arithmetic on their elements.
  const [source, target] = [data as Uint8Array, into as Uint8Array];
  const first = corner.map((start, d) => Math.max(start, slab.offset[d]));
  const count = corner.map(
    (start, d) => Math.min(start + chunks[d], slab.offset[d] + slab.count[d]) - first[d],
  );
  const targetStride = slab.count.map((_, d) => sizeOf(slab.count.slice(d + 1)));
  const last = corner.length - 1;
  const copy = (d: number, from: number, to: number): void => {
    const [length, step] = [count[d], stride[d]];
    if (d < last) for (let i = 0; i < length; i++) copy(d + 1, from + i * step, to + i * targetStride[d]);
    else if (step === 1 && length > 32 && !Array.isArray(data))
      target.set(source.subarray(from, from + length), to);
    else for (let i = 0; i < length; i++) target[to + i] = source[from + i * step];
  };
  const offsetIn = (origin: number[], strides: number[]): number =>
    first.reduce((sum, at, d) => sum + (at - origin[d]) * strides[d], 0);
  if (last < 0) target[0] = source[0];
  else copy(0, offsetIn(corner, stride), offsetIn(slab.offset, targetStride));
}

export interface ChunkedArray {
  chunks: number[];
  chunkBytes: number;
  readChunk: ChunkReader;
  remote: boolean;
  /** Whether each chunk takes a run of GDAL, which no query may need. */
  needsGdal: boolean;
}

/** Decodes chunks a bounded number at a time. A chunk is valid only during the visit. */
export function visitChunks<Wanted extends { coordinates: number[] }>(
  array: ChunkedArray,
  wanted: Iterable<Wanted>,
  visit: (chunk: Chunk, wanted: Wanted) => void,
  signal?: AbortSignal,
): Promise<void> {
  let lastTurn = performance.now();
  return forEachLimited(wanted, array.remote ? 48 : 4, async (one) => {
    // Reads from a folder do not wait, and timers and other requests need their turn.
    if (performance.now() - lastTurn > 5) {
      await new Promise(setImmediate);
      lastTurn = performance.now();
    }
    await withinDecodeBudget(2 * array.chunkBytes, async () => {
      signal?.throwIfAborted();
      visit(await array.readChunk(one.coordinates, signal), one);
    });
  });
}

/** Fills `into` with a slab, in C order. */
export async function readSlab(
  array: ChunkedArray,
  slab: Slab,
  into: Chunk['data'],
  signal?: AbortSignal,
): Promise<void> {
  if (into.length === 0) return;
  const { chunks } = array;
  const first = slab.offset.map((offset, d) => Math.floor(offset / chunks[d]));
  const across = slab.count.map((count, d) => Math.ceil((slab.offset[d] + count) / chunks[d]) - first[d]);
  function* wanted(): Generator<{ coordinates: number[] }> {
    for (const index of indices(across)) yield { coordinates: index.map((i, d) => first[d] + i) };
  }
  await visitChunks(
    array,
    wanted(),
    (chunk, { coordinates }) =>
      copyChunk(
        chunk,
        coordinates.map((i, d) => i * chunks[d]),
        chunks,
        slab,
        into,
      ),
    signal,
  );
}
