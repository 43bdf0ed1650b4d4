import { damaged } from '../binary/byte-file.ts';
import { Cursor } from '../binary/cursor.ts';
import { type Hdf5File, verifyChecksum } from './file.ts';

// HDF5 1.10 lists the chunks of a dataset with at most one unlimited dimension in an array on disk: a fixed array
// (VII.C) or an extensible array (VII.D).

type Visit = (entry: Cursor, index: number) => void;

const CHECKSUM_BYTES = 4;

/** A block past its signature, version, client and header address, with `bodyBytes` checked. */
function blockAt(file: Hdf5File, address: number, signature: string, bodyBytes: number): Cursor {
  const length = 6 + file.offsetBytes + bodyBytes;
  const block = file.at(address, length + CHECKSUM_BYTES, signature).skip(2 + file.offsetBytes);
  verifyChecksum(block, length);
  return block;
}

function isSet(bitmap: Buffer, bit: number): boolean {
  return (bitmap[bit >> 3] & (128 >> (bit & 7))) > 0;
}

class Entries {
  readonly #file: Hdf5File;
  readonly #entryBytes: number;
  readonly #perPage: number;
  readonly #visit: Visit;

  constructor(file: Hdf5File, entryBytes: number, pageBits: number, visit: Visit) {
    if (entryBytes < file.offsetBytes) throw damaged('its index of chunks is not valid');
    this.#file = file;
    this.#entryBytes = entryBytes;
    this.#perPage = 2 ** pageBits;
    this.#visit = visit;
  }

  /** None where so many entries lie in their block itself. */
  pagesFor(count: number): number {
    return count > this.#perPage ? Math.ceil(count / this.#perPage) : 0;
  }

  inline(cursor: Cursor, first: number, count: number): void {
    for (let i = 0; i < count; i++)
      this.#visit(new Cursor(cursor.take(this.#entryBytes), 'little'), first + i);
  }

  /** The entries of a data block at `address`, read up to where they or their pages begin. */
  ofBlock(
    address: number,
    block: Cursor,
    first: number,
    count: number,
    isWritten: (page: number) => boolean,
  ): void {
    const pages = this.pagesFor(count);
    if (pages === 0) this.inline(block, first, count);
    const pageBytes = this.#perPage * this.#entryBytes + CHECKSUM_BYTES;
    for (let page = 0; page < pages; page++) {
      if (!isWritten(page)) continue;
      const held = Math.min(this.#perPage, count - page * this.#perPage);
      const cursor = this.#file.at(address + block.at + CHECKSUM_BYTES + page * pageBytes, pageBytes);
      verifyChecksum(cursor, held * this.#entryBytes);
      this.inline(cursor, first + page * this.#perPage, held);
    }
  }
}

export function walkFixedArray(file: Hdf5File, address: number, visit: Visit): void {
  const head = file.at(address, 32, 'FAHD').skip(2);
  const [entryBytes, pageBits, count, data] = [
    head.uint(1),
    head.uint(1),
    file.length(head),
    file.address(head),
  ];
  verifyChecksum(head, head.at);
  if (data === undefined) return;
  const entries = new Entries(file, entryBytes, pageBits, visit);
  const bitmapBytes = Math.ceil(entries.pagesFor(count) / 8);
  const block = blockAt(file, data, 'FADB', bitmapBytes || count * entryBytes);
  const bitmap = block.take(bitmapBytes);
  entries.ofBlock(data, block, 0, count, (page) => isSet(bitmap, page));
}

/** Its data blocks come in tiers, each with either twice as many or twice as long ones as the last. */
export function walkExtensibleArray(file: Hdf5File, address: number, visit: Visit): void {
  const head = file.at(address, 80, 'EAHD').skip(2);
  const [entryBytes, indexBits, inIndex, leastEntries, leastBlocks, pageBits] = head.list(6, () =>
    head.uint(1),
  );
  const root = file.address(head.skip(6 * file.lengthBytes));
  verifyChecksum(head, head.at);
  if (root === undefined) return;
  const entries = new Entries(file, entryBytes, pageBits, visit);
  const tiers = 1 + indexBits - Math.log2(leastEntries);
  const directTiers = 2 * Math.log2(leastBlocks);
  if (![tiers, directTiers].every(Number.isInteger)) throw damaged('its index of chunks is not valid');
  const pointers = 2 * (leastBlocks - 1) + tiers - directTiers;
  const index = blockAt(file, root, 'EAIB', inIndex * entryBytes + pointers * file.offsetBytes);
  entries.inline(index, 0, inIndex);
  const positionBytes = Math.ceil(indexBits / 8);

  const walkTier = (list: Cursor, first: number, blocks: number, count: number): void => {
    const pages = entries.pagesFor(count);
    const bitmap = list.take(list === index ? 0 : blocks * Math.ceil(pages / 8));
    for (let i = 0; i < blocks; i++) {
      const data = file.address(list);
      if (data === undefined) continue;
      const block = blockAt(file, data, 'EADB', positionBytes + (pages ? 0 : count * entryBytes));
      const isWritten = (page: number): boolean => list === index || isSet(bitmap, i * pages + page);
      entries.ofBlock(data, block.skip(positionBytes), first + i * count, count, isWritten);
    }
  };
  for (let tier = 0, first = inIndex; tier < tiers; tier++) {
    const [blocks, count] = [2 ** (tier >> 1), leastEntries * 2 ** ((tier + 1) >> 1)];
    const secondary = tier < directTiers ? undefined : file.address(index);
    if (tier < directTiers) walkTier(index, first, blocks, count);
    else if (secondary !== undefined) {
      const listBytes = blocks * (Math.ceil(entries.pagesFor(count) / 8) + file.offsetBytes);
      const list = blockAt(file, secondary, 'EASB', positionBytes + listBytes).skip(positionBytes);
      walkTier(list, first, blocks, count);
    }
    first += blocks * count;
  }
}
