import { crc32 } from 'node:zlib';
import { asNumbers, bytesOf, type DataType, type StoredArray } from '../../codec/numbers.ts';
import { decompress, isCompression } from '../../codec/registry.ts';
import { unshuffle } from '../../codec/shuffle.ts';
import { cast, decodeNumbers, type Element, parseNumpyType, reordered, typeOf } from './elements.ts';
import type { Json } from './hierarchy.ts';

/**
 * Undoes one step from bytes to bytes. zarrita's own versions of these check no checksum, bound no
 * output, and ignore the types and sizes that numcodecs' filters carry.
 */
type Filter = (bytes: Uint8Array, configuration: Json, mostBytes: number) => Uint8Array | Promise<Uint8Array>;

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

const FILTERS: Record<string, Filter> = {
  crc32c: checked(crc32c, 'end'),
  crc32: checked(crc32, 'start'),
  adler32: checked(adler32, 'start'),
  fletcher32: checked(fletcher32, 'end'),
  shuffle: (bytes, { elementsize = 4 }) => unshuffle(bytes, Number(elementsize)),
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
  if (isCompression(name)) return (bytes, _, mostBytes) => decompress(name, bytes, mostBytes);
  return Object.hasOwn(FILTERS, name) ? FILTERS[name] : undefined;
}
