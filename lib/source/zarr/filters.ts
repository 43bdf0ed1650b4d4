import { promisify } from 'node:util';
import { crc32, gunzip, inflate } from 'node:zlib';
import { registry } from 'zarrita';
import { bunzip2 } from '../../codec/bzip2.ts';
import { asNumbers, bytesOf, type DataType, type StoredArray } from '../../codec/numbers.ts';
import { statedZstdSize } from '../../codec/zstd-frame.ts';
import { cast, decodeNumbers, type Element, parseNumpyType, reordered, typeOf } from './elements.ts';
import type { Json } from './hierarchy.ts';

/**
 * Undoes one step from bytes to bytes. zarrita's own versions of these check no checksum, bound no
 * output, and ignore the types and sizes that numcodecs' filters carry.
 */
type Filter = (bytes: Uint8Array, configuration: Json, mostBytes: number) => Uint8Array | Promise<Uint8Array>;

const [inflateAsync, gunzipAsync] = [promisify(inflate), promisify(gunzip)];

const CASTAGNOLI = Uint32Array.from({ length: 256 }, (_, byte) => {
  let crc = byte;
  for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0x82f63b78 : 0);
  return crc;
});

function crc32c(bytes: Uint8Array): number {
  let crc = ~0;
  for (let i = 0; i < bytes.length; i++) crc = CASTAGNOLI[(crc ^ bytes[i]) & 255] ^ (crc >>> 8);
  return ~crc >>> 0;
}

function adler32(bytes: Uint8Array): number {
  let [low, high] = [1, 0];
  for (let i = 0; i < bytes.length; i++) {
    low = (low + bytes[i]) % 65521;
    high = (high + low) % 65521;
  }
  return high * 65536 + low;
}

/** HDF5's: big-endian words, and sums that wrap to 65535 and never to 0. */
function fletcher32(bytes: Uint8Array): number {
  let [low, high] = [0, 0];
  for (let i = 0; i < bytes.length; i += 2) {
    low += (bytes[i] << 8) | (bytes[i + 1] ?? 0);
    if (low > 65535) low -= 65535;
    high += low;
    if (high > 65535) high -= 65535;
  }
  return high * 65536 + low;
}

function uint32At(bytes: Uint8Array, offset: number): number {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length).getUint32(offset, true);
}

function checked(checksum: (bytes: Uint8Array) => number, usualPlace: 'start' | 'end'): Filter {
  return (bytes, { location }) => {
    const first = (location ?? usualPlace) === 'start';
    const data = first ? bytes.subarray(4) : bytes.subarray(0, -4);
    if (checksum(data) !== uint32At(bytes, first ? 0 : data.length)) throw new Error('it fails its checksum');
    return data;
  };
}

/** One of zarrita's WebAssembly codecs. `statedSize` reads the decoded size from the header. */
function compiled(name: string, statedSize: (bytes: Uint8Array) => number): Filter {
  return async (bytes, _configuration, mostBytes) => {
    if (statedSize(bytes) > mostBytes) throw new Error('it expands too far');
    // Blosc trusts the length in its header, and would read whatever follows a cut chunk.
    if (name === 'blosc' && uint32At(bytes, 12) > bytes.length) throw new Error('it is cut short');
    const codec = await registry.get(name)?.();
    return codec?.fromConfig({}, {} as never).decode(bytes as never) as Promise<Uint8Array>;
  };
}

/** A filter between the numbers of two NumPy types. */
function numeric(
  storedKey: string,
  decodedKey: string,
  restore: (values: StoredArray, type: DataType, configuration: Json) => StoredArray,
): Filter {
  return (bytes, configuration) => {
    const [stored, decoded] = [
      configuration[storedKey] ?? configuration[decodedKey],
      configuration[decodedKey],
    ].map(
      // Dates are filtered as the integers that they are.
      (type) => parseNumpyType(String(type).replace(/[Mm]8.*/, 'i8')),
    );
    const usable = (element?: Element): element is Element =>
      element !== undefined && typeOf(element) !== 'string';
    if (!usable(stored) || !usable(decoded) || (decoded.kind === 'f' && decoded.bytes === 2))
      throw new Error('a filter has an unsupported type');
    return reordered(
      decoded,
      bytesOf(restore(decodeNumbers(stored, bytes), typeOf(decoded) as DataType, configuration)),
    );
  };
}

function cumulative(differences: StoredArray, type: DataType): StoredArray {
  const values = cast(differences, type) as Float64Array;
  for (let i = 1; i < values.length; i++) values[i] += values[i - 1];
  return values;
}

function unshuffle(bytes: Uint8Array, { elementsize = 4 }: Json): Uint8Array {
  const size = Number(elementsize);
  if (size <= 1) return bytes;
  const count = Math.floor(bytes.length / size);
  const plain = new Uint8Array(bytes);
  for (let byte = 0; byte < size && count > 0; byte++)
    for (let i = 0; i < count; i++) plain[i * size + byte] = bytes[byte * count + i];
  return plain;
}

function bunzipped(bytes: Uint8Array, _configuration: Json, mostBytes: number): Uint8Array {
  const blocks: Uint8Array[] = [];
  let length = 0;
  for (const block of bunzip2([bytes])) {
    length += block.length;
    if (length > mostBytes) throw new Error('it expands too far');
    blocks.push(block);
  }
  return Buffer.concat(blocks);
}

const FILTERS: Record<string, Filter> = {
  blosc: compiled('blosc', (bytes) => uint32At(bytes, 4)),
  lz4: compiled('lz4', (bytes) => uint32At(bytes, 0)),
  zstd: compiled('zstd', statedZstdSize),
  zlib: (bytes, _, maxOutputLength) => inflateAsync(bytes, { maxOutputLength, chunkSize: 256 * 1024 }),
  gzip: (bytes, _, maxOutputLength) => gunzipAsync(bytes, { maxOutputLength, chunkSize: 256 * 1024 }),
  bz2: bunzipped,
  crc32c: checked(crc32c, 'end'),
  crc32: checked(crc32, 'start'),
  adler32: checked(adler32, 'start'),
  fletcher32: checked(fletcher32, 'end'),
  shuffle: unshuffle,
  bitround: (bytes) => bytes,
  delta: numeric('astype', 'dtype', cumulative),
  quantize: numeric('astype', 'dtype', cast),
  astype: numeric('encode_dtype', 'decode_dtype', cast),
  fixedscaleoffset: numeric('astype', 'dtype', (values, type, { scale, offset }) =>
    cast(
      new Float64Array(asNumbers(values)).map((value) => value / Number(scale) + Number(offset)),
      type,
    ),
  ),
};

/** Filters that version 3 puts before the step to bytes. */
export const ARRAY_FILTERS = ['bitround', 'delta', 'quantize', 'astype', 'fixedscaleoffset'];

export function filterNamed(name: string): Filter | undefined {
  return Object.hasOwn(FILTERS, name) ? FILTERS[name] : undefined;
}
