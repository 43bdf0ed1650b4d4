// The chapters named in this folder are those of the HDF Specification and Developer's Guide for HDF4.
// This file reads the data descriptors of "Basic Structure of HDF Files", and the linked-block and compressed
// elements of "Extended Tags and Special Elements".
import { Fault } from '../../errors.ts';
import { type ByteFile, damaged } from '../binary/byte-file.ts';
import { Cursor } from '../binary/cursor.ts';
import { decompressChunk } from '../binary/slabs.ts';

/** From "Tag Specifications": DFTAG_NULL, LINKED, COMPRESSED, NT, SDD, SD, NDG, VH, VS and VG. */
export const TAG = {
  empty: 1,
  linked: 20,
  compressed: 40,
  numberType: 106,
  dimensions: 701,
  values: 702,
  dataGroup: 720,
  tableHeader: 1962,
  table: 1963,
  group: 1965,
} as const;
/** The first field of a special element: SPECIAL_LINKED, EXT, COMP and CHUNKED. */
export const SPECIAL = { linked: 1, external: 2, compressed: 3, chunked: 5 } as const;

const SPECIAL_BIT = 0x4000;
const NOWHERE = 0xffffffff;
const CODER = { none: 0, runLength: 1, deflate: 4 };

export interface Element {
  tag: number;
  ref: number;
  offset: number;
  length: number;
  /** Whether its bytes only say where and how the real ones are kept. */
  special: boolean;
}

/** An HDF4 file is a list of elements, each known by a tag and a reference number. */
export type Elements = Map<number, Element>;

export function elementOf(elements: Elements, tag: number, ref: number): Element | undefined {
  return elements.get((tag & ~SPECIAL_BIT) * 65536 + ref);
}

/** Refuses a file that ends before its elements do. */
export function readElements(file: ByteFile): Elements {
  const elements: Elements = new Map();
  const blocks = new Set([4]);
  for (const at of blocks) {
    const head = new Cursor(file.read(at, 6), 'big');
    const [count, next] = [head.uint(2), head.uint(4)];
    const list = new Cursor(file.read(at + 6, 12 * count), 'big');
    while (list.left > 0) {
      const [marked, ref, offset, length] = [list.uint(2), list.uint(2), list.uint(4), list.uint(4)];
      if (marked === TAG.empty || offset === NOWHERE || length === NOWHERE) continue;
      file.need(offset + length);
      const tag = marked & ~SPECIAL_BIT;
      if (marked < 0x8000)
        elements.set(tag * 65536 + ref, { tag, ref, offset, length, special: marked !== tag });
    }
    if (next) blocks.add(next);
  }
  return elements;
}

export function specialHeader(file: ByteFile, element: Element): { kind: number; cursor: Cursor } {
  const cursor = new Cursor(file.read(element.offset, element.length), 'big');
  return { kind: cursor.uint(2), cursor };
}

export function isExternal(file: ByteFile, element: Element): boolean {
  return element.special && specialHeader(file, element).kind === SPECIAL.external;
}

/** The rest, n-bit, skipping Huffman and szip, are left to the HDF4 library. */
export function canDecode(coder: number): boolean {
  return Object.values(CODER).includes(coder);
}

/** The bytes of an element that is not compressed. One that grew after it was written is a chain of blocks. */
export function plainBytes(file: ByteFile, elements: Elements, element: Element | undefined): Buffer {
  if (!element) throw damaged('a part that it refers to is missing');
  if (!element.special) return file.read(element.offset, element.length);
  const { kind, cursor } = specialHeader(file, element);
  if (kind === SPECIAL.external)
    throw new Fault('bad-file', 'A part of the file lies in another file, and other files are never read.');
  if (kind !== SPECIAL.linked) throw damaged('a part of it is stored in an unknown way');
  const [length, , perTable] = cursor.list(3, () => cursor.uint(4));
  file.need(length);
  const part = (ref: number): Buffer => {
    const found = elementOf(elements, TAG.linked, ref);
    if (!found) throw damaged('a block of values is missing');
    return file.read(found.offset, found.length);
  };
  const bytes = Buffer.alloc(length);
  let filled = 0;
  const tables = new Set([cursor.uint(2)]);
  for (const ref of tables) {
    const table = new Cursor(part(ref), 'big');
    const next = table.uint(2);
    for (let i = 0; i < perTable && filled < length; i++) filled += part(table.uint(2)).copy(bytes, filled);
    if (next) tables.add(next);
  }
  return bytes.subarray(0, filled);
}

function expandRuns(bytes: Buffer, size: number): Uint8Array {
  const out = Buffer.alloc(size);
  let to = 0;
  for (let from = 0; from < bytes.length && to < size; ) {
    const control = bytes[from++];
    const length = Math.min(size - to, control & 128 ? (control & 127) + 3 : control + 1);
    if (control & 128) out.fill(bytes[from++], to, to + length);
    else from += bytes.copy(out, to, from, from + length);
    to += length;
  }
  return out.subarray(0, to);
}

/** The `size` bytes of an array or a chunk, or nothing where they were never written. */
export async function decodedBytes(
  file: ByteFile,
  elements: Elements,
  element: Element,
  size: number,
): Promise<Uint8Array | undefined> {
  const header = element.special ? specialHeader(file, element) : undefined;
  if (header?.kind !== SPECIAL.compressed) return plainBytes(file, elements, element);
  const { cursor } = header;
  const [length, ref, coder] = [cursor.skip(2).uint(4), cursor.uint(2), cursor.skip(2).uint(2)];
  if (length === 0) return undefined;
  if (!canDecode(coder)) throw damaged('a chunk is not compressed as its array is');
  const bytes = plainBytes(file, elements, elementOf(elements, TAG.compressed, ref));
  return coder === CODER.deflate
    ? decompressChunk('zlib', bytes, size)
    : coder === CODER.runLength
      ? expandRuns(bytes, size)
      : bytes;
}
