import { release } from '../../codec/buffers.ts';
import { type Compression, decompress } from '../../codec/registry.ts';
import { forEachLimited } from '../../concurrency.ts';
import { indices } from '../array-blocks.ts';
import { type Slab, sizeOf } from '../arrays.ts';
import { type ByteFile, damaged } from './byte-file.ts';

/** A chunk is decoded whole, with two or three copies alive at once. */
const MOST_CHUNK_BYTES = 2 ** 29;
const DECODING_BYTES = 2 ** 25;
/** DEFLATE shrinks at most 1032 times, so a file beyond this is nearly all chunks that were never written. */
const MOST_EXPANSION = 5000;

export function wholeSlab(shape: readonly number[]): Slab {
  return { offset: shape.map(() => 0), count: [...shape] };
}

/** In bytes, for C order. */
export function stridesOf(shape: readonly number[], valueBytes: number): number[] {
  return shape.map((_, d) => sizeOf(shape.slice(d + 1)) * valueBytes);
}

/** Why an array is too large to read, if it is. */
export function sizeObjection(
  shape: readonly number[],
  chunks: readonly number[] | undefined,
  valueBytes: number,
  fileBytes: number,
): string | undefined {
  if (sizeOf(shape) * valueBytes > Math.max(2 ** 30, MOST_EXPANSION * fileBytes))
    return `Its dimensions (${shape.join(' × ')}) are too large to be real for a file of ${fileBytes} bytes.`;
  if (chunks && sizeOf(chunks) * valueBytes > MOST_CHUNK_BYTES)
    return `It is compressed in chunks (${chunks.join(' × ')}) of over 512 MB. Rechunk it with nccopy or hrepack.`;
  return undefined;
}

interface Side {
  start: number;
  strides: readonly number[];
}

/** Calls `copy` for each run of bytes of a box that is unbroken on both sides. */
function eachRun(
  count: readonly number[],
  valueBytes: number,
  from: Side,
  to: Side,
  copy: (from: number, to: number, length: number) => void,
): void {
  let [outer, length] = [count.length, valueBytes];
  while (outer > 0 && from.strides[outer - 1] === length && to.strides[outer - 1] === length)
    length *= count[--outer];
  const walk = (d: number, source: number, target: number): void => {
    if (d === outer) copy(source, target, length);
    else
      for (let i = 0; i < count[d]; i++)
        walk(d + 1, source + i * from.strides[d], target + i * to.strides[d]);
  };
  if (!count.includes(0)) walk(0, from.start, to.start);
}

function dot(index: readonly number[], strides: readonly number[]): number {
  return index.reduce((sum, i, d) => sum + i * strides[d], 0);
}

/** A slab of an array that lies uncompressed in a file. */
export function readPlainSlab(
  file: Pick<ByteFile, 'readInto'>,
  { start, strides }: Side,
  { offset, count }: Slab,
  valueBytes: number,
): Uint8Array {
  const bytes = new Uint8Array(sizeOf(count) * valueBytes);
  const source = { start: start + dot(offset, strides), strides };
  eachRun(
    count,
    valueBytes,
    source,
    { start: 0, strides: stridesOf(count, valueBytes) },
    (from, to, length) => file.readInto(bytes.subarray(to, to + length), from),
  );
  return bytes;
}

export interface Chunked {
  shape: readonly number[];
  /** One value's bytes. Zeros by default. */
  fill?: Uint8Array;
  /** A chunk's decoded bytes, which the caller may keep, or nothing where it was never written. */
  load(index: number[]): Promise<Chunk | undefined> | Chunk | undefined;
}

/** Where few of a chunk's values are wanted, its bytes may be left in planes: all first bytes, then all second… */
export type Chunk = Uint8Array | { planes: Uint8Array };

/** Copies values out of byte planes, from where byte `from` would be if they were not shuffled. */
function pickFromPlanes(planes: Uint8Array, valueBytes: number, from: number, into: Uint8Array): void {
  const planeLength = Math.floor(planes.length / valueBytes);
  for (let byte = 0; byte < valueBytes; byte++) {
    for (let to = byte, at = byte * planeLength + from / valueBytes; to < into.length; to += valueBytes)
      into[to] = planes[at++];
  }
}

/** A slab of a chunked array. Decodes each chunk that it touches once, a few at a time. */
export async function readChunkedSlab(
  chunks: Chunked,
  { offset, count }: Slab,
  valueBytes: number,
): Promise<Uint8Array> {
  const { shape, fill } = chunks;
  const chunkBytes = sizeOf(shape) * valueBytes;
  const load = async (index: number[]): Promise<Chunk | undefined> => {
    const chunk = await chunks.load(index);
    if (chunk && ('planes' in chunk ? chunk.planes : chunk).length < chunkBytes)
      throw damaged('a chunk of values is shorter than its shape');
    return chunk instanceof Uint8Array ? chunk.subarray(0, chunkBytes) : chunk;
  };
  const first = offset.map((start, d) => Math.floor(start / shape[d]));
  const isOneChunk = shape.every((length, d) => count[d] === length && offset[d] % length === 0);
  const whole = isOneChunk && (await load(first));
  if (whole instanceof Uint8Array) return whole;

  const bytes = Buffer.alloc(sizeOf(count) * valueBytes);
  const [chunkStrides, strides] = [shape, count].map((lengths) => stridesOf(lengths, valueBytes));
  const across = count.map((length, d) => Math.ceil((offset[d] + length) / shape[d]) - first[d]);
  const atOnce = Math.max(1, Math.min(4, Math.floor(DECODING_BYTES / chunkBytes)));
  await forEachLimited(indices(across), atOnce, async (relative) => {
    const index = relative.map((i, d) => first[d] + i);
    const chunk = await load(index);
    const low = index.map((i, d) => Math.max(offset[d], i * shape[d]));
    const shared = index.map((i, d) => Math.min(offset[d] + count[d], (i + 1) * shape[d]) - low[d]);
    const source = {
      start: dot(
        low.map((at, d) => at % shape[d]),
        chunkStrides,
      ),
      strides: chunkStrides,
    };
    const target = {
      start: dot(
        low.map((at, d) => at - offset[d]),
        strides,
      ),
      strides,
    };
    eachRun(shared, valueBytes, source, target, (from, to, length) => {
      if (!chunk) bytes.fill(fill?.length ? fill : 0, to, to + length);
      else if ('planes' in chunk)
        pickFromPlanes(chunk.planes, valueBytes, from, bytes.subarray(to, to + length));
      else if (length > 48) bytes.set(chunk.subarray(from, from + length), to);
      else for (let i = 0; i < length; i++) bytes[to + i] = chunk[from + i];
    });
    // Left to the collector, a gigabyte of such buffers took a quarter of the time of a point's series.
    if (chunk && 'planes' in chunk) release(chunk.planes);
  });
  return bytes;
}

/** Decompresses a chunk that should give about `size` bytes, and stops at once if it gives more. */
export async function decompressChunk(
  name: Compression,
  compressed: Uint8Array,
  size: number,
): Promise<Uint8Array> {
  try {
    return await decompress(name, compressed, size + 64);
  } catch {
    throw damaged('a chunk of values does not decompress');
  }
}
