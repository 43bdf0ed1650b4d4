// The one reader of zip files, for archives, Zarr stores and files of places. Sections are those of PKWARE's
// APPNOTE.TXT. yauzl reads the directory, and refuses absolute names and `..`.
import { open, stat } from 'node:fs/promises';
import { pipeline } from 'node:stream';
import { promisify } from 'node:util';
import { crc32, createInflateRaw, inflateRaw } from 'node:zlib';
import yauzl from 'yauzl';

export interface ZipEntry {
  name: string;
  /** Once unpacked. */
  size: number;
  compressedSize: number;
  /** Whether it is not compressed, so that any part of it can be read. */
  isStored: boolean;
  crc: number;
  headerOffset: number;
}

/** Every failure is a plain Error whose message is a clause, for the caller to word. */
export interface Zip {
  /** Of the whole archive. */
  size: number;
  /** Its files, without folders and the copies that macOS adds. */
  entries: ZipEntry[];
  /** An entry of any size, in pieces. */
  stream(entry: ZipEntry): AsyncIterable<Uint8Array>;
  read(entry: ZipEntry): Promise<Buffer>;
  /** A part of a stored entry. */
  readRange(entry: ZipEntry, offset: number, length: number): Promise<Buffer>;
}

/** Compression methods, section 4.4.5. */
const [STORED, DEFLATED] = [0, 8];
/** The local file header, section 4.3.7. */
const LOCAL_HEADER = { bytes: 30, signature: 0x04034b50, nameLengthAt: 26, extraLengthAt: 28 };
/** The type in a Unix file mode, which is the upper half of the external attributes. */
const UNIX_MODE = { typeMask: 0o170000, symbolicLink: 0o120000 };
const MOST_ENTRIES = 2_000_000;
const PIECE_BYTES = 2 ** 20;
const inflate = promisify(inflateRaw);

export const ZARR_METADATA = /(^|\/)(zarr\.json|\.zgroup|\.zarray|\.zmetadata)$/;

/** An archive may grow to 256 MiB whatever its size, and beyond that only two hundredfold. */
export function largestExpansion(archiveBytes: number): number {
  return Math.max(2 ** 28, 200 * archiveBytes);
}

export function isZip(head: string): boolean {
  return head.startsWith('PK\x03\x04') || head.startsWith('PK\x05\x06');
}

function objectionTo(entry: yauzl.Entry): string | undefined {
  if (((entry.externalFileAttributes >>> 16) & UNIX_MODE.typeMask) === UNIX_MODE.symbolicLink)
    return `${entry.fileName} is a symbolic link`;
  if (entry.isEncrypted()) return 'it is encrypted';
  const isKnown = [STORED, DEFLATED].includes(entry.compressionMethod);
  return isKnown ? undefined : `it uses zip method ${entry.compressionMethod}`;
}

function listEntries(source: string | Buffer): Promise<ZipEntry[]> {
  return new Promise((resolve, reject) => {
    const list = (error: Error | null, zip: yauzl.ZipFile): void => {
      if (error) {
        reject(error);
        return;
      }
      const entries: ZipEntry[] = [];
      const nextUnless = (objection: string | undefined): void => {
        if (objection) {
          zip.close();
          reject(new Error(objection));
        } else zip.readEntry();
      };
      zip.on('error', reject).on('end', () => resolve(entries));
      zip.on('entry', (entry: yauzl.Entry) => {
        if (!/(^|\/)(__MACOSX\/|\._)|\/$/.test(entry.fileName))
          entries.push({
            name: entry.fileName,
            size: entry.uncompressedSize,
            compressedSize: entry.compressedSize,
            isStored: entry.compressionMethod === STORED,
            crc: entry.crc32,
            headerOffset: entry.relativeOffsetOfLocalHeader,
          });
        nextUnless(objectionTo(entry));
      });
      nextUnless(zip.entryCount > MOST_ENTRIES ? `it has over ${MOST_ENTRIES} entries` : undefined);
    };
    if (typeof source === 'string') yauzl.open(source, { lazyEntries: true }, list);
    else yauzl.fromBuffer(source, { lazyEntries: true }, list);
  });
}

/** Up to `length` bytes. The file is not kept open, so a `Zip` needs no closing. */
async function bytesAt(source: string | Buffer, position: number, length: number): Promise<Buffer> {
  if (typeof source !== 'string') return source.subarray(position, position + length);
  const file = await open(source);
  try {
    const { buffer, bytesRead } = await file.read(Buffer.allocUnsafe(length), 0, length, position);
    return buffer.subarray(0, bytesRead);
  } finally {
    await file.close();
  }
}

/** Opens a zip file by its path, or one that is held in memory. */
export async function openZip(source: string | Buffer): Promise<Zip> {
  const size = typeof source === 'string' ? (await stat(source)).size : source.length;
  const entries = await listEntries(source);
  // A zip bomb lists the same bytes under many names.
  if (entries.reduce((bytes, entry) => bytes + entry.compressedSize, 0) > size)
    throw new Error('the entries of the zip overlap');
  const damaged = (entry: ZipEntry): Error => new Error(`${entry.name} is damaged in the zip`);
  const failsChecksum = (entry: ZipEntry): Error => new Error(`${entry.name} fails its checksum`);

  async function readRange(entry: ZipEntry, offset: number, length: number): Promise<Buffer> {
    const header = await bytesAt(source, entry.headerOffset, LOCAL_HEADER.bytes);
    if (header.length < LOCAL_HEADER.bytes || header.readUInt32LE(0) !== LOCAL_HEADER.signature)
      throw damaged(entry);
    const texts =
      header.readUInt16LE(LOCAL_HEADER.nameLengthAt) + header.readUInt16LE(LOCAL_HEADER.extraLengthAt);
    const bytes = await bytesAt(source, entry.headerOffset + LOCAL_HEADER.bytes + texts + offset, length);
    if (bytes.length !== length) throw damaged(entry);
    return bytes;
  }

  async function* storedPieces(entry: ZipEntry): AsyncIterable<Uint8Array> {
    for (let at = 0; at < entry.compressedSize; at += PIECE_BYTES)
      yield readRange(entry, at, Math.min(PIECE_BYTES, entry.compressedSize - at));
  }

  return {
    size,
    entries,
    readRange,
    async *stream(entry) {
      // A failure on either side of the pipeline is met by the loop that reads it.
      const pieces = entry.isStored
        ? storedPieces(entry)
        : pipeline(storedPieces(entry), createInflateRaw({ chunkSize: PIECE_BYTES }), () => undefined);
      let crc = 0;
      for await (const piece of pieces) {
        crc = crc32(piece, crc);
        yield piece;
      }
      if (crc !== entry.crc) throw failsChecksum(entry);
    },
    async read(entry) {
      const raw = await readRange(entry, 0, entry.compressedSize);
      const limits = { maxOutputLength: entry.size + 1 };
      const bytes = entry.isStored ? raw : await inflate(raw, limits).catch(() => undefined);
      if (bytes?.length !== entry.size || crc32(bytes) !== entry.crc) throw damaged(entry);
      return bytes;
    },
  };
}
