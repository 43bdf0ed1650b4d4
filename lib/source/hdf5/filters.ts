import { damaged } from '../binary/byte-file.ts';
import { inflateChunk } from '../binary/slabs.ts';
import { passesFletcher32 } from './checksums.ts';
import type { Filter } from './dataset.ts';

/** Shuffling puts the first bytes of all values first, then the second bytes, and so on. */
function unshuffle(bytes: Uint8Array, width: number): Uint8Array {
  const count = Math.floor(bytes.length / width);
  const out = new Uint8Array(bytes.length);
  if (width === 4) {
    const words = new Int32Array(out.buffer, 0, count);
    for (let i = 0; i < count; i++)
      words[i] =
        bytes[i] | (bytes[count + i] << 8) | (bytes[2 * count + i] << 16) | (bytes[3 * count + i] << 24);
  } else if (width === 2) {
    const words = new Uint16Array(out.buffer, 0, count);
    for (let i = 0; i < count; i++) words[i] = bytes[i] | (bytes[count + i] << 8);
  } else {
    for (let b = 0; b < width; b++) for (let i = 0; i < count; i++) out[i * width + b] = bytes[b * count + i];
  }
  out.set(bytes.subarray(count * width), count * width);
  return out;
}

/** h5py's fast filter: runs of literal bytes, and copies of earlier output. */
function expandLzf(bytes: Uint8Array, size: number): Uint8Array {
  const out = new Uint8Array(size + 4);
  let to = 0;
  for (let from = 0; from < bytes.length && to < out.length; ) {
    const control = bytes[from++];
    if (control < 32) {
      for (let i = 0; i <= control && from < bytes.length; i++) out[to++] = bytes[from++];
      continue;
    }
    const length = (control >> 5) + (control >> 5 === 7 ? bytes[from++] : 0) + 2;
    const back = ((control & 31) << 8) + bytes[from++] + 1;
    if (!(back <= to)) throw damaged('a chunk of values does not decompress');
    for (let i = 0; i < length; i++, to++) out[to] = out[to - back];
  }
  return out.subarray(0, to);
}

type Decoder = (bytes: Uint8Array, size: number, filter: Filter) => Uint8Array | Promise<Uint8Array>;

/** HDF5's plugins write the same streams as Zarr's codecs. */
function zarrCodec(name: string): Decoder {
  return async (bytes, size) => {
    const { filterNamed } = await import('../zarr/filters.ts');
    try {
      return (await filterNamed(name)?.(bytes, {}, size + 4)) as Uint8Array;
    } catch {
      throw damaged('a chunk of values does not decompress');
    }
  };
}

/** By filter number: those of IV.A.2.l, and from 256 on those that The HDF Group has registered for plugins. */
const DECODERS: Record<number, Decoder | undefined> = {
  1: inflateChunk,
  2: (bytes, _, { parameters: [width] }) => (width > 1 ? unshuffle(bytes, width) : bytes),
  3: (bytes) => {
    if (!passesFletcher32(bytes)) throw damaged('a chunk of values fails its checksum');
    return bytes.subarray(0, -4);
  },
  307: zarrCodec('bz2'),
  32000: expandLzf,
  32001: zarrCodec('blosc'),
  32015: zarrCodec('zstd'),
};

/** Below this are the filters that the HDF5 library has built in, such as szip, n-bit and scale-offset. */
const FIRST_PLUGIN = 256;
const PLUGIN_NAMES: Record<number, string | undefined> = {
  32004: 'LZ4',
  32013: 'ZFP',
};

export function canDecode({ id }: Filter): boolean {
  return id in DECODERS;
}

/** A filter that the HDF5 library has not built in, preferring one that we cannot undo either. */
export function pluginAmong(filters: readonly Filter[]): number | undefined {
  const plugins = filters.filter(({ id }) => id >= FIRST_PLUGIN);
  return (plugins.find((filter) => !canDecode(filter)) ?? plugins[0])?.id;
}

export function lacksFilter(id: number): string {
  return `It is compressed with ${PLUGIN_NAMES[id] ?? `HDF5 filter ${id}`}, for which GDAL has no plugin here. Install one and set HDF5_PLUGIN_PATH, or rewrite the file with "nccopy -F none -d 1".`;
}

/** Undoes the filters, last first, except those that `skipped` has a bit for. */
export async function decodeChunk(
  stored: Uint8Array,
  filters: readonly Filter[],
  skipped: number,
  size: number,
): Promise<Uint8Array> {
  let bytes = stored;
  for (let i = filters.length - 1; i >= 0; i--) {
    if (!(skipped & (1 << i))) bytes = await (DECODERS[filters[i].id] as Decoder)(bytes, size, filters[i]);
  }
  return bytes;
}
