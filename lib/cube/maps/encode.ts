import type { DataType, StoredArray } from '../../codec/numbers.ts';
import type { GridSpec } from '../../grid/spec.ts';
import { MemoryStore } from '../../store/memory.ts';
import { wholeGrid } from '../block.ts';
import type { Packing } from '../packing.ts';
import { withWritingSpace } from '../writer.ts';
import { georeferencingOf } from './georeferencing.ts';
import { overviewCount } from './layout.ts';
import type { MapLabels } from './metadata.ts';
import { MapsWriter, TileQueue } from './writer.ts';

export interface Image {
  /** Only an affine grid is georeferenced. */
  grid: GridSpec;
  dataType: DataType;
  /** Row by row. */
  values: StoredArray;
  /** Its first missing code becomes the nodata value. Floats have NaN by default. */
  packing?: Packing;
  labels: MapLabels;
}

/** One image as a COG, written just as the stored maps are. */
export async function encodeCog({
  grid,
  dataType,
  values,
  packing = {},
  labels,
}: Image): Promise<Uint8Array> {
  const store = new MemoryStore();
  const described = { dataType, grid, overviews: overviewCount(grid), packings: [packing], labels };
  return withWritingSpace({ store, prefix: '' }, async (destination, _, room) => {
    const queue = new TileQueue();
    const writer = new MapsWriter(destination, room, queue, {
      ...described,
      georeferencing: await georeferencingOf(grid),
    });
    await writer.add({ ...wholeGrid(grid), layer: 0, step: 0, steps: 1, values });
    await queue.drain();
    return (await store.read(writer.files[0].key))?.bytes as Uint8Array;
  });
}
