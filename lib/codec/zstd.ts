// Zstandard (RFC 8878): Node's own where it has one, and WebAssembly builds on Node 20.
import * as zlib from 'node:zlib';
import { reusedStream } from './reused-stream.ts';

/** Decodes one frame into `into`, and gives the decoded length. It throws if the frame does not fit. */
export type ZstdDecoder = (frame: Uint8Array, into: Uint8Array) => number;

const LEVEL = 1;

const hasOwnZstd = typeof zlib.zstdDecompressSync === 'function';

/** The decoded size that a frame states (section 3.1.1.1), or 0 where it states none. */
export function statedZstdSize(frame: Uint8Array): number {
  const descriptor = frame[4];
  const singleSegment = (descriptor >> 5) & 1;
  const width = descriptor >> 6 ? 1 << (descriptor >> 6) : singleSegment;
  const start = 6 - singleSegment + [0, 1, 2, 4][descriptor & 3];
  const size = frame.subarray(start, start + width).reduceRight((sum, byte) => sum * 256 + byte, 0);
  return width === 2 ? size + 256 : size;
}

/** In byte planes a short match is mostly chance, and costs more than its bytes would. */
const SHORTEST_MATCH = 7;
const params = {
  [zlib.constants.ZSTD_c_compressionLevel]: LEVEL,
  [zlib.constants.ZSTD_c_minMatch]: SHORTEST_MATCH,
};
const compressInto = reusedStream(() => zlib.createZstdCompress({ params }), {
  flush: zlib.constants.ZSTD_e_end,
  hasEnded: (roomLeft) => roomLeft > 0,
});
const decompressInto = reusedStream(() => zlib.createZstdDecompress(), {
  flush: zlib.constants.ZSTD_e_continue,
  hasEnded: (roomLeft) => roomLeft === 0,
});

let compressed = new Uint8Array();

/** A frame of the bytes, unless it would be longer than `mostBytes`. The bytes are read before this returns. */
export async function compressZstd(
  bytes: Uint8Array,
  mostBytes: number = Infinity,
): Promise<Uint8Array | undefined> {
  if (!hasOwnZstd) {
    const [copy, { default: Zstd }] = [new Uint8Array(bytes), await import('numcodecs/zstd')];
    const frame = await Zstd.fromConfig({ id: 'zstd', level: LEVEL }).encode(copy);
    return frame.length <= mostBytes ? frame : undefined;
  }
  // More than any frame of these bytes can take, so that a frame always ends within one call.
  if (compressed.length < 2 * bytes.length + 1024) compressed = new Uint8Array(2 * bytes.length + 1024);
  const length = compressInto(bytes, compressed);
  const frame =
    length === undefined ? zlib.zstdCompressSync(bytes, { params }) : compressed.subarray(0, length);
  return frame.length <= mostBytes ? new Uint8Array(frame) : undefined;
}

const ownDecoder: ZstdDecoder = (frame, into) => {
  if (statedZstdSize(frame) === into.length && decompressInto(frame, into) === into.length)
    return into.length;
  const bytes = zlib.zstdDecompressSync(frame, { chunkSize: into.length + 64, maxOutputLength: into.length });
  into.set(bytes);
  return bytes.length;
};

async function webAssemblyDecoder(): Promise<ZstdDecoder> {
  const decoder = new (await import('zstddec')).ZSTDDecoder();
  await decoder.init();
  return (frame, into) => {
    const bytes = decoder.decode(frame, into.length);
    if (bytes.length === 0 || bytes.length > into.length)
      throw new Error('it is not a sound Zstandard frame');
    into.set(bytes);
    return bytes.length;
  };
}

let decoder: Promise<ZstdDecoder> | undefined;

/** A decoder that needs no awaiting once it is loaded, for frames whose checksum has been checked. */
export function loadZstdDecoder(): Promise<ZstdDecoder> {
  decoder ??= hasOwnZstd ? Promise.resolve(ownDecoder) : webAssemblyDecoder();
  return decoder;
}

/** One frame from anywhere, which need not state its size. */
export async function decompressZstd(frame: Uint8Array, mostBytes: number): Promise<Uint8Array> {
  const stated = statedZstdSize(frame);
  if (stated > mostBytes) throw new Error('it expands too far');
  if (hasOwnZstd) {
    const chunkSize = (stated || Math.min(mostBytes, 1024 * 1024)) + 64;
    return zlib.zstdDecompressSync(frame, { chunkSize, maxOutputLength: Math.max(1, mostBytes) });
  }
  const into = new Uint8Array(stated || mostBytes);
  return into.subarray(0, (await loadZstdDecoder())(frame, into));
}
