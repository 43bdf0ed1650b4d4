// Node has no bzip2, in which weather services ship their GRIB files. The library's stream would decode all that
// it is given at once, however far that expands, so its decoder is called for one block at a time.
import bitIterator from 'unbzip2-stream/lib/bit_iterator.js';
import bzip2 from 'unbzip2-stream/lib/bzip2.js';

const BLOCK_SIZE_UNIT = 100_000;

function* decodeStreams(pieces: Iterator<Uint8Array>): Generator<Uint8Array> {
  const take = (): Uint8Array | undefined => {
    for (let next = pieces.next(); !next.done; next = pieces.next()) if (next.value.length) return next.value;
    return undefined;
  };
  let ahead = take();
  let given = 0;
  const bits = bitIterator(() => {
    const piece = ahead;
    if (!piece) throw new RangeError('unexpected end of file');
    given += piece.length;
    ahead = take();
    return piece;
  });
  let output = new Uint8Array(1024);
  let length = 0;
  const write = (byte: number): void => {
    if (length === output.length) output = Buffer.concat([output], 2 * length);
    output[length++] = byte;
  };
  do {
    const work = new Int32Array(bzip2.header(bits) * BLOCK_SIZE_UNIT);
    for (let checksum: number | null = 0; checksum !== null; length = 0) {
      checksum = bzip2.decompress(bits, write, work, work.length, checksum);
      if (length > 0) yield new Uint8Array(output.subarray(0, length));
    }
  } while (ahead || bits.bytesRead < given);
}

/** Decodes one or more bzip2 streams, a block at a time. Throws a RangeError that says what is wrong. */
export function* bunzip2(pieces: Iterable<Uint8Array>): Generator<Uint8Array> {
  try {
    yield* decodeStreams(pieces[Symbol.iterator]());
  } catch (error) {
    const { name, message } = error as Error;
    if (name !== 'Bzip2Error') throw error;
    throw new RangeError(/crc32/.test(message) ? 'it fails its checksum' : 'it is not valid bzip2');
  }
}
