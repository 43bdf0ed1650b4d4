import { pipeline, type Transform } from 'node:stream';
import { crc32, createGunzip, createInflateRaw } from 'node:zlib';
import { bunzip2 } from '../../codec/bzip2.ts';
import type { ByteFile } from '../binary/byte-file.ts';
import { textOf } from '../binary/cursor.ts';
import type { Wrapper } from '../detect.ts';
import {
  dataStart,
  LOCAL_HEADER_BYTES,
  listEntries,
  STORED,
  ZARR_METADATA,
  type ZipEntry,
} from './zip-entries.ts';

/** One file in an archive. A compressed file has one, with no name. */
export interface Member {
  name?: string;
  bytes(): Iterable<Uint8Array> | AsyncIterable<Uint8Array>;
}

const PIECE_BYTES = 2 ** 20;
const TAR_BLOCK = 512;

function* piecesOf(file: ByteFile, start: number, length: number): Generator<Uint8Array> {
  for (let at = 0; at < length; at += PIECE_BYTES)
    yield file.read(start + at, Math.min(PIECE_BYTES, length - at));
}

/** A failure on either side is met by whoever reads the result. */
function through(pieces: Iterable<Uint8Array>, decoder: Transform): AsyncIterable<Uint8Array> {
  return pipeline(pieces, decoder, () => undefined);
}

async function* zipBytes(file: ByteFile, entry: ZipEntry): AsyncIterable<Uint8Array> {
  const start = dataStart(entry, file.peek(entry.relativeOffsetOfLocalHeader, LOCAL_HEADER_BYTES));
  const stored = piecesOf(file, start ?? Number.NaN, entry.compressedSize);
  const pieces =
    entry.compressionMethod === STORED
      ? stored
      : through(stored, createInflateRaw({ chunkSize: PIECE_BYTES }));
  let crc = 0;
  for await (const piece of pieces) {
    crc = crc32(piece, crc);
    yield piece;
  }
  if (crc !== entry.crc32) throw new Error(`${entry.fileName} fails its checksum`);
}

function* tarMembers(file: ByteFile): Generator<Member> {
  let longName: string | undefined;
  // A whole archive ends with a block of zeros.
  for (let at = 0, head = file.read(0, TAR_BLOCK); head.some(Boolean); head = file.read(at, TAR_BLOCK)) {
    const text = (from: number, length: number): string => textOf(head.subarray(from, from + length));
    const sum = head.reduce((total, byte, i) => total + (i >= 148 && i < 156 ? 32 : byte), 0);
    // From 8 GiB, sizes are binary.
    const size = head[124] & 128 ? head.readUIntBE(130, 6) : Number.parseInt(text(124, 12), 8);
    if (sum !== Number.parseInt(text(148, 8), 8) || !(size >= 0))
      throw new Error('a header fails its checksum');
    const [start, kind] = [at + TAR_BLOCK, text(156, 1) || '0'];
    at = start + Math.ceil(size / TAR_BLOCK) * TAR_BLOCK;
    if (kind === 'L' || kind === 'x') {
      const note = textOf(file.read(start, Math.min(size, PIECE_BYTES)));
      if (note.includes(' GNU.sparse.')) throw new Error('it holds a sparse file');
      longName = kind === 'L' ? note : /^\d+ path=(.*)$/m.exec(note)?.[1];
      continue;
    }
    const folder = text(257, 6) === 'ustar' ? text(345, 155) : '';
    const name = (longName ?? `${folder && `${folder}/`}${text(0, 100)}`).replace(/^(\.\/)+/, '');
    longName = undefined;
    if (/^\/|(^|\/)\.\.(\/|$)/.test(name)) throw new Error(`it names ${name}, which is outside it`);
    if (ZARR_METADATA.test(name)) throw new Error('it holds a Zarr store. Give that as a folder or a zip');
    if (kind === '0') yield { name, bytes: () => piecesOf(file, start, size) };
    else if (kind !== '5' && kind !== 'g') throw new Error(`${name} is a link or a special file`);
  }
}

/** The files in an archive, for as long as it is open. Nothing for a zipped Zarr store, which is read as it is. */
export async function membersOf(
  wrapper: Wrapper,
  file: ByteFile,
  path: string,
): Promise<Iterable<Member> | undefined> {
  const whole = (): Iterable<Uint8Array> => piecesOf(file, 0, file.size);
  if (wrapper === 'gzip')
    return [{ bytes: () => through(whole(), createGunzip({ chunkSize: PIECE_BYTES })) }];
  if (wrapper === 'bzip2') return [{ bytes: () => bunzip2(whole()) }];
  if (wrapper === 'tar') return tarMembers(file);
  const entries = await listEntries(path);
  if (entries.some(({ fileName }) => ZARR_METADATA.test(fileName))) return undefined;
  return entries.map((entry) => ({ name: entry.fileName, bytes: () => zipBytes(file, entry) }));
}
