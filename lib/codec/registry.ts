// Every decompressor that a file format may name. To add one, write its file in this folder and give it a row.

/** Throws a plain error, whose message is a clause, if the bytes are damaged or decode to more than `mostBytes`. */
export type Decompressor = (bytes: Uint8Array, mostBytes: number) => Uint8Array | Promise<Uint8Array>;

/** A decompressor made of one that streams. */
function atOnce(stream: (pieces: Uint8Array[]) => Iterable<Uint8Array>): Decompressor {
  return (bytes, mostBytes) => {
    const blocks: Uint8Array[] = [];
    let length = 0;
    for (const block of stream([bytes])) {
      length += block.length;
      if (length > mostBytes) throw new Error('it expands too far');
      blocks.push(block);
    }
    return Buffer.concat(blocks);
  };
}

/** By the names that Zarr gives them. Each loads when it is first used. */
const DECOMPRESSORS = {
  blosc: async () => (await import('./blosc.ts')).decompressBlosc,
  bz2: async () => atOnce((await import('./bzip2.ts')).bunzip2),
  gzip: async () => (await import('./deflate.ts')).gunzip,
  lz4: async () => (await import('./lz4.ts')).decompressLz4,
  lzf: async () => (await import('./lzf.ts')).decompressLzf,
  zlib: async () => (await import('./deflate.ts')).inflate,
  zstd: async () => (await import('./zstd.ts')).decompressZstd,
} satisfies Record<string, () => Promise<Decompressor>>;

export type Compression = keyof typeof DECOMPRESSORS;

export function isCompression(name: string): name is Compression {
  return Object.hasOwn(DECOMPRESSORS, name);
}

const loaded: Partial<Record<Compression, Decompressor>> = {};

export async function decompress(
  name: Compression,
  bytes: Uint8Array,
  mostBytes: number,
): Promise<Uint8Array> {
  loaded[name] ??= await DECOMPRESSORS[name]();
  return loaded[name](bytes, mostBytes);
}
