import type { Compression } from '../../codec/registry.ts';
import { unshuffle } from '../../codec/shuffle.ts';
import { damaged } from '../binary/byte-file.ts';
import { decompressChunk } from '../binary/slabs.ts';
import { passesFletcher32 } from './checksums.ts';
import type { Filter } from './dataset.ts';

type Decoder = (bytes: Uint8Array, size: number, filter: Filter) => Uint8Array | Promise<Uint8Array>;

const decompressing =
  (name: Compression): Decoder =>
  (bytes, size) =>
    decompressChunk(name, bytes, size);

/** By filter number: those of IV.A.2.l, and from 256 on those that The HDF Group has registered for plugins. */
const DECODERS: Record<number, Decoder | undefined> = {
  1: decompressing('zlib'),
  2: (bytes, _, { parameters: [width] }) => unshuffle(bytes, width),
  3: (bytes) => {
    if (!passesFletcher32(bytes)) throw damaged('a chunk of values fails its checksum');
    return bytes.subarray(0, -4);
  },
  307: decompressing('bz2'),
  32000: decompressing('lzf'),
  32001: decompressing('blosc'),
  32015: decompressing('zstd'),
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
