// The global heap (III.E) holds values of varying length. A fractal heap (III.G) holds links and attributes.
import { damaged } from '../binary/byte-file.ts';
import { Cursor } from '../binary/cursor.ts';
import { lookup3 } from './checksums.ts';
import { type Hdf5File, verifyChecksum } from './file.ts';
import { version2TreeRecords, widthFor } from './trees.ts';

/** A function from heap IDs to the objects of a fractal heap, where many links or attributes are kept. */
export function fractalHeap(file: Hdf5File, address: number): (id: Buffer) => Buffer {
  const { offsetBytes, lengthBytes } = file;
  const head = file.at(address, 256, 'FRHP').skip(3);
  const [filtered, flags, mostManaged] = [head.uint(2), head.uint(1), head.uint(4)];
  if (filtered) throw damaged('its list of names is compressed');
  const hugeTree = file.address(head.skip(lengthBytes));
  const width = head.skip(9 * lengthBytes + offsetBytes).uint(2);
  const [firstSize, mostDirect] = [file.length(head), file.length(head)];
  const placeBytes = Math.ceil(head.uint(2) / 8);
  const [root, rootRows] = [file.address(head.skip(2)), head.uint(2)];
  verifyChecksum(head, head.at);
  const sizeBytes = Math.min(Math.ceil(Math.log2(mostDirect) / 8), widthFor(mostManaged));
  const prefixBytes = 5 + offsetBytes + placeBytes;

  const blocks = new Map<number | undefined, Buffer>();
  const directBlock = (at: number | undefined, size: number): Buffer => {
    const known = blocks.get(at);
    if (known) return known;
    const { bytes } = file.at(at, size, 'FHDB');
    if (flags & 2) {
      const stated = bytes.readUInt32LE(prefixBytes);
      if (lookup3(bytes.fill(0, prefixBytes, prefixBytes + 4)) !== stated)
        throw damaged('its metadata fails a checksum');
    }
    blocks.set(at, bytes);
    return bytes;
  };

  /** Rows of `width` blocks, which double in size from the third row on. */
  const locate = (indirect: number | undefined, place: number): Buffer => {
    let [row, size, rest] = [0, firstSize, place];
    while (rest >= size * width && row < 64) {
      rest -= size * width;
      if (++row > 1) size *= 2;
    }
    const entry = prefixBytes + (row * width + Math.floor(rest / size)) * offsetBytes;
    const child = file.address(file.at((indirect as number) + entry, offsetBytes));
    return size <= mostDirect ? directBlock(child, size).subarray(rest % size) : locate(child, rest % size);
  };

  const huge = (id: Cursor): Buffer => {
    if (id.left >= offsetBytes + lengthBytes) return file.at(file.address(id), file.length(id)).bytes;
    const wanted = id.uint(Math.min(id.left, 8));
    for (const record of version2TreeRecords(file, hugeTree)) {
      const [at, length, key] = [file.address(record), file.length(record), file.length(record)];
      if (key === wanted) return file.at(at, length).bytes;
    }
    throw damaged('a large attribute is missing');
  };

  return (bytes) => {
    const id = new Cursor(bytes, 'little');
    const first = id.uint(1);
    if (first >> 4 === 1) return huge(id);
    if (first >> 4 === 2) return id.take((first & 15) + 1);
    const [place, length] = [id.uint(placeBytes), id.uint(sizeBytes)];
    return (rootRows > 0 ? locate(root, place) : directBlock(root, firstSize).subarray(place)).subarray(
      0,
      length,
    );
  };
}

const collections = new WeakMap<Hdf5File, Map<number, Map<number, Buffer>>>();

function readCollection(file: Hdf5File, address: number): Map<number, Buffer> {
  const cursor = file.at(address, file.length(file.at(address, 16, 'GCOL').skip(4))).skip(16);
  const objects = new Map<number, Buffer>();
  while (cursor.left >= 16) {
    const entry = new Cursor(cursor.take(16), 'little');
    const [index, size] = [entry.uint(2), file.length(entry.skip(6))];
    if (index === 0) break;
    objects.set(index, cursor.take(Math.ceil(size / 8) * 8).subarray(0, size));
  }
  return objects;
}

/** The bytes of the variable-length value at the cursor, from the global heap. */
export function variableLengthValue(file: Hdf5File, cursor: Cursor): Buffer {
  const [length, address, index] = [cursor.uint(4), file.address(cursor), cursor.uint(4)];
  if (length === 0 || !address) return Buffer.alloc(0);
  const known = collections.get(file) ?? new Map<number, Map<number, Buffer>>();
  const objects = known.get(address) ?? readCollection(file, address);
  collections.set(file, known.set(address, objects));
  const value = objects.get(index);
  if (!value) throw damaged('a text is missing from its heap');
  return value;
}
