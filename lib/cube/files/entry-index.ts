import { crc32 } from 'node:zlib';
import type { ByteRange } from '../../store/store.ts';

/**
 * A segment's index has an entry for each of its parts: the offset and the checksum, as little-endian 32-bit
 * integers. A last entry marks the end, and a part runs up to the next entry's offset.
 */
const ENTRY_BYTES = 8;
const PAGE_ENTRIES = 16_384;

export interface IndexEntry extends ByteRange {
  checksum: number;
}

export function indexBytes(entries: number): number {
  return (entries + 1) * ENTRY_BYTES;
}

/** Seeded with the entry's number, so that a sound part found at the wrong entry fails too. */
export function entryChecksum(bytes: Uint8Array, entry: number): number {
  // zlib takes an empty buffer as a request for the initial value, and would drop the seed.
  return bytes.length > 0 ? crc32(bytes, entry + 1) : entry + 1;
}

export function putEntry(index: Buffer, entry: number, offset: number, checksum: number): void {
  index.writeUInt32LE(offset, entry * ENTRY_BYTES);
  index.writeUInt32LE(checksum, entry * ENTRY_BYTES + 4);
}

export function pageOf(entry: number): number {
  return Math.floor(entry / PAGE_ENTRIES);
}

/** A page's bytes within the index. It overlaps the next page by the entry that ends its last part. */
export function pageRange(page: number, entries: number): ByteRange {
  const first = page * PAGE_ENTRIES;
  return { offset: first * ENTRY_BYTES, length: indexBytes(Math.min(PAGE_ENTRIES, entries - first)) };
}

/** An entry, from the page that holds it, or nothing where the page cannot be right. */
export function entryIn(page: Uint8Array, entry: number): IndexEntry | undefined {
  const at = (entry % PAGE_ENTRIES) * ENTRY_BYTES;
  if (at + 2 * ENTRY_BYTES > page.length) return undefined;
  const view = new DataView(page.buffer, page.byteOffset + at, 2 * ENTRY_BYTES);
  const offset = view.getUint32(0, true);
  const length = view.getUint32(ENTRY_BYTES, true) - offset;
  return length >= 0 ? { offset, length, checksum: view.getUint32(4, true) } : undefined;
}
