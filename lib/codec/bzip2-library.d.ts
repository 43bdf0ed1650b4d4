// unbzip2-stream has no types for its block decoder.
declare module 'unbzip2-stream/lib/bit_iterator.js' {
  export type BitReader = ((bits: number | null) => number) & { bytesRead: number };
  export default function bitIterator(nextPiece: () => Uint8Array): BitReader;
}

declare module 'unbzip2-stream/lib/bzip2.js' {
  import type { BitReader } from 'unbzip2-stream/lib/bit_iterator.js';

  const bzip2: {
    /** Reads a stream's header, and gives its block size in units of 100,000 bytes. */
    header(bits: BitReader): number;
    /** Decodes one block, and gives the stream's checksum so far, or null at the stream's end. */
    decompress(
      bits: BitReader,
      write: (byte: number) => void,
      work: Int32Array,
      workLength: number,
      checksum: number,
    ): number | null;
  };
  export default bzip2;
}
