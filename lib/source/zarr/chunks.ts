import * as zarr from 'zarrita';
import type { DataType, StoredArray } from '../../codec/numbers.ts';
import { isFault, messageOf } from '../../errors.ts';
import { sizeOf } from '../arrays.ts';
import { cast, decodeNumbers, decodeText, type Element } from './elements.ts';
import type { Filling } from './fill.ts';
import { filterNamed } from './filters.ts';
import type { Encoding, Layout, Step } from './layout.ts';
import { badZarr, type ZarrObjects } from './objects.ts';
import { decompressThroughGdal, GDAL_CODECS } from './through-gdal.ts';

export interface Chunk {
  data: StoredArray | string[];
  stride: number[];
}

const LARGEST_TEXT_CHUNK = 64 * 1024 * 1024;
const [ELEMENTS, FILTER] = ['rasterdrill.elements', 'rasterdrill.filter'];

function decodeVariableText(bytes: Uint8Array, count: number): string[] {
  const buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  if (buffer.readUInt32LE(0) !== count) throw new Error('it has the wrong number of values');
  let at = 4;
  return Array.from({ length: count }, () => {
    const start = at + 4;
    at = start + buffer.readUInt32LE(at);
    if (at > buffer.length) throw new Error('it is cut short');
    return buffer.toString('utf8', start, at);
  });
}

/** In place of the `bytes` codec, which takes a chunk of any length and lacks dates, and float16 on Node 20. */
function elementsCodec(
  { element, type }: { element: Element; type: DataType | 'string' },
  { shape }: { shape: number[] },
): object {
  const stride = shape.map((_, d) => sizeOf(shape.slice(d + 1)));
  return {
    kind: 'array_to_bytes',
    computeEncodedSize: (size: number) => size,
    decode(bytes: Uint8Array) {
      if (element.kind === 'O') return { data: decodeVariableText(bytes, sizeOf(shape)), shape, stride };
      const expected = sizeOf(shape) * element.bytes;
      if (bytes.length !== expected) throw new Error(`it has ${bytes.length} bytes, not ${expected}`);
      return {
        data: type === 'string' ? decodeText(element, bytes) : cast(decodeNumbers(element, bytes), type),
        shape,
        stride,
      };
    },
  };
}

function filterCodec({
  name,
  configuration,
  mostBytes,
  plainBytes,
}: Step & { mostBytes: number; plainBytes: number }): object {
  return {
    kind: 'bytes_to_bytes',
    // Asked only of a shard index's checksum.
    computeEncodedSize: (size: number) => size + 4,
    decode: (bytes: Uint8Array) =>
      GDAL_CODECS.includes(name)
        ? decompressThroughGdal(name, bytes, plainBytes)
        : filterNamed(name)?.(bytes, configuration, mostBytes),
  };
}

zarr.registry.set(ELEMENTS, (() => ({ fromConfig: elementsCodec })) as never);
zarr.registry.set(FILTER, (() => ({ fromConfig: filterCodec })) as never);

function codecsOf(
  { element, order, filters }: Encoding,
  type: DataType | 'string',
  mostBytes: number,
  plainBytes = 0,
): Step[] {
  return [
    ...(order ? [{ name: 'transpose', configuration: { order } }] : []),
    { name: ELEMENTS, configuration: { element, type } },
    ...filters.map((filter) => ({ name: FILTER, configuration: { ...filter, mostBytes, plainBytes } })),
  ];
}

export function chunkBytes({ chunks, element }: Layout): number {
  return sizeOf(chunks) * (element.bytes || 16);
}

function fillFor({ dataType, absent }: Filling): number | string | bigint {
  if (dataType !== 'int64' && dataType !== 'uint64') return absent;
  // JSON gives the largest 64-bit integers as the double just beyond them.
  const limit = dataType === 'int64' ? 2n ** 63n : 2n ** 64n;
  const value = Number.isInteger(absent) ? BigInt(absent) : 0n;
  return value >= limit ? limit - 1n : value;
}

function rootCause(error: unknown): unknown {
  return zarr.isZarritaError(error) && error.cause ? rootCause(error.cause) : error;
}

export type ChunkReader = (coordinates: number[], signal?: AbortSignal) => Promise<Chunk>;

/** Reads one array's chunks through zarrita, which finds them, in shards too, and runs their codecs. */
export function chunkReader(
  objects: ZarrObjects,
  path: string,
  layout: Layout,
  filling: Filling,
): ChunkReader {
  const { shards, keys } = layout;
  // Filters may widen the numbers, and compression can add a little.
  const widest = sizeOf(layout.chunks) * Math.max(8, layout.element.bytes);
  const mostBytes = layout.element.kind === 'O' ? LARGEST_TEXT_CHUNK : Math.ceil(widest * 1.1) + 65_536;
  const indexBytes = shards ? (16 * sizeOf(shards.shape)) / sizeOf(layout.chunks) + 64 : 0;
  // The array is opened at the root of its own store, since zarrita reads paths as URLs and names may hold % or #.
  const keyOf = (key: string): string => (path ? path + key : key.slice(1));
  const store: zarr.AsyncReadable = {
    get: (key, options) => objects.get(keyOf(key), mostBytes, options?.signal),
    async getRange(key, range, options) {
      const wanted =
        'suffixLength' in range ? { offset: -range.suffixLength, length: range.suffixLength } : range;
      if (wanted.length === 0 || wanted.length > Math.max(mostBytes, indexBytes))
        throw badZarr(objects, `the index of ${keyOf(key)} is damaged`);
      return objects.getRange(keyOf(key), wanted, options?.signal);
    },
  };
  const codecs = codecsOf(layout, filling.dataType, mostBytes, chunkBytes(layout));
  const sharding = shards && {
    name: 'sharding_indexed',
    configuration: {
      chunk_shape: layout.chunks,
      codecs,
      index_codecs: codecsOf(shards.index, 'uint64', indexBytes),
      index_location: shards.location,
    },
  };
  const array = new zarr.Array(store, '/', {
    zarr_format: 3,
    node_type: 'array',
    shape: layout.shape,
    data_type: filling.dataType,
    chunk_grid: { name: 'regular', configuration: { chunk_shape: shards?.shape ?? layout.chunks } },
    chunk_key_encoding: { name: keys.name, configuration: { separator: keys.separator } },
    codecs: sharding ? [sharding] : codecs,
    fill_value: fillFor(filling),
    attributes: {},
  });
  return async (coordinates, signal) => {
    try {
      return (await array.getChunk(coordinates, { signal })) as Chunk;
    } catch (error) {
      signal?.throwIfAborted();
      const cause = rootCause(error);
      if (isFault(cause) || !zarr.isZarritaError(error)) throw cause;
      throw badZarr(
        objects,
        `chunk ${coordinates.join('.')} of "${path}" cannot be decoded (${messageOf(cause)})`,
        { cause },
      );
    }
  };
}
