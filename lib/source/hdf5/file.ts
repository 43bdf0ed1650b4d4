// Section numbers in this folder are those of the HDF5 File Format Specification, version 3.0.
// This file reads the superblock (II.A), which says how wide addresses are and where the root group is.
import { Fault } from '../../errors.ts';
import { type ByteFile, damaged } from '../binary/byte-file.ts';
import { Cursor } from '../binary/cursor.ts';
import { lookup3 } from './checksums.ts';

const SIGNATURE = Buffer.from('\x89HDF\r\n\x1a\n', 'latin1');

/** Where the superblock is: at the start, or after a user block of 512, 1024, 2048… bytes. */
export function findSuperblock(file: ByteFile): number | undefined {
  for (let at = 0; at < file.size; at = Math.max(512, at * 2))
    if (file.peek(at, 8).equals(SIGNATURE)) return at;
  return undefined;
}

/** An open HDF5 file, and the widths of the fields in its structures. */
export class Hdf5File {
  readonly bytes: ByteFile;
  /** Addresses count from here. */
  readonly base: number;
  readonly offsetBytes: number;
  readonly lengthBytes: number;
  readonly root: number;
  /** The object that holds settings of the whole file. */
  readonly extension: number | undefined;
  /** Structures that point at each other in a ring would be read for ever. */
  #allowance: number;

  constructor(bytes: ByteFile) {
    this.bytes = bytes;
    this.base = findSuperblock(bytes) ?? Number.NaN;
    this.#allowance = 2 ** 24 + 16 * bytes.size;
    bytes.need(this.base + 48);
    const cursor = new Cursor(bytes.peek(this.base, 256), 'little');
    const version = cursor.skip(8).uint(1);
    if (version > 3)
      throw new Fault(
        'bad-file',
        `The file is in a version of HDF5 (superblock ${version}) that is not supported.`,
      );
    this.offsetBytes = cursor.skip(version < 2 ? 4 : 0).uint(1);
    this.lengthBytes = cursor.uint(1);
    if (![this.offsetBytes, this.lengthBytes].every((width) => [2, 4, 8].includes(width)))
      throw damaged('its superblock is not valid');
    const statedBase = cursor.skip([9, 13, 1, 1][version]).uint(this.offsetBytes);
    const extension = this.address(cursor);
    this.extension = version < 2 ? undefined : extension;
    bytes.need(cursor.uint(this.offsetBytes) - statedBase + this.base);
    if (version < 2 && this.address(cursor) !== undefined)
      throw new Fault(
        'bad-file',
        'The file is one part of an HDF5 file that is kept in several. Join them with h5repart.',
      );
    this.root = cursor.skip(version < 2 ? this.offsetBytes : 0).uint(this.offsetBytes);
  }

  /** Nothing for the address of all ones, which means "not there". */
  address(cursor: Cursor): number | undefined {
    const value = cursor.uint(this.offsetBytes);
    return value >= 256 ** this.offsetBytes - 1 ? undefined : value;
  }

  length(cursor: Cursor): number {
    return cursor.uint(this.lengthBytes);
  }

  /** Up to `length` bytes of a structure, past its signature if it has one. */
  at(address: number | undefined, length: number, signature = ''): Cursor {
    const cursor = new Cursor(this.bytes.peek(this.base + (address ?? Number.NaN), length), 'little');
    this.#allowance -= Math.max(256, cursor.left);
    if (this.#allowance < 0) throw damaged('its structures refer to each other without end');
    if (cursor.text(signature.length) !== signature)
      throw damaged(`a structure (${signature}) is not where it should be`);
    return cursor;
  }
}

/** Checks the first `length` bytes against the four that follow them. */
export function verifyChecksum({ bytes }: Cursor, length: number): void {
  if (lookup3(bytes.subarray(0, length)) !== bytes.readUInt32LE(length))
    throw damaged('its metadata fails a checksum');
}
