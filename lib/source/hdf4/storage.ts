// Plain, linked, compressed and chunked values, as "Extended Tags and Special Elements" lays them out.
import { type Slab, sizeOf } from '../arrays.ts';
import { type ByteFile, damaged } from '../binary/byte-file.ts';
import { Cursor } from '../binary/cursor.ts';
import { readChunkedSlab, readPlainSlab, stridesOf } from '../binary/slabs.ts';
import {
  canDecode,
  decodedBytes,
  type Element,
  type Elements,
  elementOf,
  SPECIAL,
  specialHeader,
} from './elements.ts';
import { readTable } from './tables.ts';

/** Where the values of a scientific data set are. */
export interface Storage {
  chunks?: number[];
  /** What was written, which along an unlimited dimension may be more than the description says. */
  byteLength?: number;
  unreadable?: string;
  /** Whether only the HDF4 library, through GDAL, can decode them. */
  needsGdal?: boolean;
  read(file: ByteFile, shape: number[], slab: Slab): Promise<Uint8Array>;
}

function refused(unreadable: string): Storage {
  return { unreadable, read: () => Promise.reject(new Error(unreadable)) };
}

function chunkedStorage(opened: ByteFile, elements: Elements, header: Cursor, valueBytes: number): Storage {
  const compressed = (header.skip(5).uint(4) & 255) === SPECIAL.compressed;
  const table = header.skip(14).uint(2);
  const chunks = header.list(header.skip(4).uint(4), () => header.skip(8).uint(4));
  if (chunks.includes(0)) throw damaged('the shape of a chunk is not valid');
  const fill = header.take(header.uint(4));
  const needsGdal = compressed && !canDecode(header.skip(8).uint(2));
  const index = new Map<string, Element | undefined>();
  const records = new Cursor(readTable(opened, elements, table).records(), 'big');
  while (records.left > 0)
    index.set(
      chunks.map(() => records.uint(4)).join(),
      elementOf(elements, records.uint(2), records.uint(2)),
    );
  const read: Storage['read'] = (file, _, slab) => {
    const load = (place: number[]): Promise<Uint8Array | undefined> | undefined => {
      const element = index.get(place.join());
      return element && decodedBytes(file, elements, element, sizeOf(chunks) * valueBytes);
    };
    return readChunkedSlab({ shape: chunks, fill, load }, slab, valueBytes);
  };
  return { chunks, needsGdal, read };
}

export function storageOf(
  opened: ByteFile,
  elements: Elements,
  element: Element | undefined,
  declared: number[],
  valueBytes: number,
): Storage {
  const unwritten = 'Its values were never written.';
  if (!element) return refused(unwritten);
  if (!element.special) {
    const read: Storage['read'] = async (file, shape, slab) => {
      if (sizeOf(shape) * valueBytes > element.length) throw damaged('an array is shorter than its shape');
      return readPlainSlab(
        file,
        { start: element.offset, strides: stridesOf(shape, valueBytes) },
        slab,
        valueBytes,
      );
    };
    return { byteLength: element.length, read };
  }
  const { kind, cursor } = specialHeader(opened, element);
  if (kind === SPECIAL.chunked) return chunkedStorage(opened, elements, cursor, valueBytes);
  if (kind !== SPECIAL.linked && kind !== SPECIAL.compressed)
    return refused(
      'Its values lie in another file, and other files are never read. Copy them in with hrepack.',
    );
  const byteLength = cursor.skip(kind === SPECIAL.compressed ? 2 : 0).uint(4);
  if (byteLength === 0) return refused(unwritten);
  return {
    byteLength,
    // It is decoded in one piece.
    chunks: declared,
    needsGdal: kind === SPECIAL.compressed && !canDecode(cursor.skip(4).uint(2)),
    read: (file, shape, slab) =>
      readChunkedSlab(
        { shape, load: () => decodedBytes(file, elements, element, sizeOf(shape) * valueBytes) },
        slab,
        valueBytes,
      ),
  };
}
