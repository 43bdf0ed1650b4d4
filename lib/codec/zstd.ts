// Zstandard (RFC 8878): Node's own where it has one, and WebAssembly builds on Node 20.
import * as zlib from 'node:zlib';

/** Decodes one frame into `into`, and gives the decoded length. It throws if the frame does not fit. */
export type ZstdDecoder = (frame: Uint8Array, into: Uint8Array) => number;

const LEVEL = 1;
/** The releases of Node in which `reusedDecoder` has been tried. */
const KNOWN_STREAM_INTERNALS = [24];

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

export async function compressZstd(bytes: Uint8Array): Promise<Uint8Array> {
  if (!hasOwnZstd) {
    const { default: Zstd } = await import('numcodecs/zstd');
    return Zstd.fromConfig({ id: 'zstd', level: LEVEL }).encode(bytes);
  }
  const params = { [zlib.constants.ZSTD_c_compressionLevel]: LEVEL };
  return zlib.zstdCompressSync(bytes, { params, chunkSize: bytes.length + 128 });
}

const plainDecoder: ZstdDecoder = (frame, into) => {
  const bytes = zlib.zstdDecompressSync(frame, { chunkSize: into.length + 64, maxOutputLength: into.length });
  into.set(bytes);
  return bytes.length;
};

interface StreamInternals {
  _handle: {
    writeSync(flush: 0, from: Uint8Array, at: 0, count: number, into: Uint8Array, to: 0, room: number): void;
  };
  _writeState: [roomLeft: number, inputLeft: number];
}

/**
 * `zstdDecompressSync` makes a stream, a context and a buffer for each call, which takes as long as decoding a small
 * frame does. This keeps one stream, and calls the method behind that function.
 */
function reusedDecoder(): ZstdDecoder {
  let stream: (zlib.ZstdDecompress & StreamInternals) | undefined;
  return (frame, into) => {
    stream ??= zlib.createZstdDecompress().on('error', () => undefined) as NonNullable<typeof stream>;
    stream._handle.writeSync(0, frame, 0, frame.length, into, 0, into.length);
    if (!stream.destroyed && stream._writeState[0] === 0 && stream._writeState[1] === 0) return into.length;
    // The context may be part of the way through a frame. The public function says what is wrong.
    stream.destroy();
    stream = undefined;
    return plainDecoder(frame, into);
  };
}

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
  const isKnown = KNOWN_STREAM_INTERNALS.includes(Number.parseInt(process.versions.node, 10));
  decoder ??= hasOwnZstd ? Promise.resolve(isKnown ? reusedDecoder() : plainDecoder) : webAssemblyDecoder();
  return decoder;
}
