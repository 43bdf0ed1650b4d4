// Reads values in each of the three layouts of IV.A.2.i: compact, contiguous and chunked.
import { release } from '../../codec/buffers.ts';
import { type Slab, sizeOf } from '../arrays.ts';
import { type Chunk, readChunkedSlab, readPlainSlab, stridesOf } from '../binary/slabs.ts';
import { type ChunkIndex, readChunkIndex } from './chunk-index.ts';
import type { Dataset } from './dataset.ts';
import type { Hdf5File } from './file.ts';
import { canDecode, decodeChunk, lacksFilter, pluginAmong } from './filters.ts';

/** The filter's number in IV.A.2.l. */
const SHUFFLE = 2;

const chunkIndexes = new WeakMap<Dataset, ChunkIndex>();

/** Whether only the HDF5 library, through GDAL, can read the values. */
export function needsGdal({ filters, type }: Dataset): boolean {
  return !filters.every(canDecode) || (type.kind === 'number' && type.encoding === 'unusual');
}

/** Where GDAL may be unable to read the values either: what to say if it is. */
export function doubtAboutGdal(dataset: Dataset): string | undefined {
  const { filters, type } = dataset;
  const plugin = needsGdal(dataset) && pluginAmong(filters);
  if (plugin) return lacksFilter(plugin);
  return type.kind === 'number' && type.encoding === 'unusual'
    ? `Its numbers are of an unusual ${type.size}-byte type (like ${type.dataType}), which GDAL cannot read here. Rewrite them as ${type.dataType}.`
    : undefined;
}

/** The stored bytes of a slab. */
export async function readStored(file: Hdf5File, dataset: Dataset, slab: Slab): Promise<Uint8Array> {
  const { layout, type, shape, fill, filters } = dataset;
  if (layout.kind === 'elsewhere') throw new Error('Values in other files are never read.');
  if (layout.kind === 'compact')
    return readChunkedSlab({ shape, load: () => new Uint8Array(layout.bytes) }, slab, type.size);
  if (layout.kind === 'contiguous') {
    if (layout.address === undefined) return Buffer.alloc(sizeOf(slab.count) * type.size, fill ?? 0);
    return readPlainSlab(
      file.bytes,
      { start: file.base + layout.address, strides: stridesOf(shape, type.size) },
      slab,
      type.size,
    );
  }
  const index = chunkIndexes.get(dataset) ?? readChunkIndex(file, dataset, layout);
  chunkIndexes.set(dataset, index);
  const wanted = sizeOf(slab.count.map((length, d) => Math.min(length, layout.chunks[d])));
  const [first, ...rest] = filters;
  const leavesPlanes =
    first?.id === SHUFFLE &&
    first.parameters[0] === type.size &&
    pluginAmong(rest) === undefined &&
    8 * wanted < sizeOf(layout.chunks);
  const load = async (place: number[]): Promise<Chunk | undefined> => {
    // A variable that netCDF pads along an unlimited dimension is asked for chunks beyond its own shape.
    const entry = place.every((i, d) => i * layout.chunks[d] < shape[d]) ? index(place) : undefined;
    if (!entry) return undefined;
    const stored = file.bytes.read(file.base + entry.address, entry.size);
    if (layout.plainEdges && place.some((i, d) => (i + 1) * layout.chunks[d] > shape[d])) return stored;
    const size = sizeOf(layout.chunks) * type.size;
    if (!leavesPlanes || entry.skipped) return decodeChunk(stored, filters, entry.skipped, size);
    const planes = await decodeChunk(stored, rest, 0, size);
    if (planes.buffer !== stored.buffer) release(stored);
    return { planes };
  };
  return readChunkedSlab({ shape: layout.chunks, fill, load }, slab, type.size);
}
