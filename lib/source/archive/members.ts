import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import type { ByteFile } from '../binary/byte-file.ts';
import { isZip, openZip, ZARR_METADATA } from './zip.ts';

/** One file in an archive. A compressed file has one, with no name. Its bytes last until the next is taken. */
export interface Member {
  name?: string;
  bytes(): Iterable<Uint8Array> | AsyncIterable<Uint8Array>;
}

type Members = Iterable<Member> | AsyncIterable<Member>;

/** A way of packing files. */
export interface Packer {
  name: string;
  recognizes(head: string): boolean;
  /** For as long as the file is open. Nothing for a zipped Zarr store, which is read as it is. */
  members(file: ByteFile, path: string): Promise<Members | undefined>;
}

const PIECE_BYTES = 2 ** 20;
/** POSIX's ustar format: an archive is blocks of this size, and each header has `ustar` at this byte. */
const TAR = { blockBytes: 512, magicAt: 257 };

function* piecesOf(file: ByteFile): Generator<Uint8Array> {
  for (let at = 0; at < file.size; at += PIECE_BYTES) yield file.peek(at, PIECE_BYTES);
}

async function* tarMembers(file: ByteFile): AsyncIterable<Member> {
  // The library takes an archive that is cut between two files for a whole one, which ends with a block of zeros.
  const lastBlock = file.peek(Math.max(0, file.size - TAR.blockBytes), TAR.blockBytes);
  if (file.size % TAR.blockBytes !== 0 || lastBlock.some(Boolean)) throw new Error('unexpected end of file');
  const extractor = (await import('tar-stream')).extract();
  // A failure on either side of the pipeline is met by the loop that reads it.
  pipeline(Readable.from(piecesOf(file)), extractor as never, () => undefined);
  for await (const entry of extractor) {
    const { type, pax } = entry.header;
    const name = entry.header.name.replace(/^(\.\/)+/, '');
    if (Object.keys(pax ?? {}).some((key) => key.startsWith('GNU.sparse.')))
      throw new Error('it holds a sparse file');
    if (/^\/|(^|\/)\.\.(\/|$)/.test(name)) throw new Error(`it names ${name}, which is outside it`);
    if (ZARR_METADATA.test(name)) throw new Error('it holds a Zarr store. Give that as a folder or a zip');
    if (type === 'file') yield { name, bytes: () => entry as AsyncIterable<Uint8Array> };
    else if (type !== 'directory') throw new Error(`${name} is a link or a special file`);
    entry.resume();
  }
}

const PACKERS: Packer[] = [
  {
    name: 'gzip',
    recognizes: (head) => head.startsWith('\x1f\x8b\x08'),
    members: async (file) => [
      { bytes: () => pipeline(piecesOf(file), createGunzip({ chunkSize: PIECE_BYTES }), () => undefined) },
    ],
  },
  {
    name: 'bzip2',
    recognizes: (head) => /^BZh[1-9](1AY&SY|.rE8P)/s.test(head),
    async members(file) {
      const { bunzip2 } = await import('../../codec/bzip2.ts');
      return [{ bytes: () => bunzip2(piecesOf(file)) }];
    },
  },
  {
    name: 'zip',
    recognizes: isZip,
    async members(_file, path) {
      const zip = await openZip(path);
      if (zip.entries.some(({ name }) => ZARR_METADATA.test(name))) return undefined;
      return zip.entries.map((entry) => ({ name: entry.name, bytes: () => zip.stream(entry) }));
    },
  },
  {
    name: 'tar',
    // The version that follows the magic tells it from the same letters in a NetCDF's attributes.
    recognizes: (head) => ['ustar\x0000', 'ustar  \0'].some((magic) => head.startsWith(magic, TAR.magicAt)),
    members: async (file) => tarMembers(file),
  },
];

/** What a file is packed with, if anything. */
export function packerOf(file: ByteFile): Packer | undefined {
  const head = file.peek(0, TAR.blockBytes).toString('latin1');
  return PACKERS.find((packer) => packer.recognizes(head));
}
