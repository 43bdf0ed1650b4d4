import { bytesPerValue, type DataType } from '../codec/numbers.ts';
import type { GridSpec } from '../grid/spec.ts';
import { withScratch } from '../scratch.ts';
import type { Store } from '../store/store.ts';
import type { StepRange } from '../time/axis.ts';
import type { Block } from './block.ts';
import { Destination } from './files/destination.ts';
import { WaitingRoom } from './files/rechunker.ts';
import { georeferencingOf } from './maps/georeferencing.ts';
import { overviewCount } from './maps/layout.ts';
import type { MapLabels } from './maps/metadata.ts';
import { MapsWriter, TileQueue } from './maps/writer.ts';
import type { Packing } from './packing.ts';
import type { Format2Files } from './run.ts';
import { type Layout, MOST_RUN_STEPS, planLayout } from './series/layout.ts';
import { SeriesWriter } from './series/writer.ts';

/** The folder of a manifest. */
export interface CubeFolder {
  store: Store;
  /** Ends in a slash. */
  prefix: string;
}

export interface CubeInput {
  dataType: DataType;
  grid: GridSpec;
  layers: number;
  steps: StepRange;
  packingOf(layer: number, step: number): Packing;
  /** What the maps of a layer say of themselves. Its `describe` takes a step. */
  labelsOf(layer: number): MapLabels;
  /** The grid's own `cellAreas()`. Without it, area-weighted means cannot use the summaries. */
  cellAreas?: (cell: number) => number;
  /** Every cell of every layer at those steps, exactly once, in any order. */
  blocks: AsyncIterable<Block>;
}

export interface WriteLimits {
  /** `false` stores the series index alone. */
  maps?: boolean;
  stepsPerRun?: number;
  /** Decoded bytes in one file of either layout. */
  segmentBytes?: number;
  windowBytes?: number;
}

export interface WriteProgress {
  /** Called with the decoded bytes that have just been written. */
  onProgress?: (bytes: number) => void;
  signal?: AbortSignal;
}

export interface WrittenRun extends Format2Files {
  layer: number;
  firstStep: number;
}

/** A source that comes a step at a time waits on disk until a run is whole. Merging makes runs deeper later. */
const RUN_BYTES = 4 * 2 ** 30;
const LEAST_FULL_RUN_STEPS = 2048;

export function isList({ kind }: GridSpec): boolean {
  return kind === 'mesh' || kind === 'elements';
}

/** The first step and the layout of each run that `steps` steps are written as. It needs no values. */
export function planRuns(
  dataType: DataType,
  grid: GridSpec,
  steps: number,
  limits: WriteLimits = {},
): { first: number; layout: Layout }[] {
  const { width, height } = grid;
  const fitting = Math.floor(RUN_BYTES / (width * height * bytesPerValue(dataType)));
  const count = Math.ceil(
    steps / (limits.stepsPerRun ?? Math.min(MOST_RUN_STEPS, Math.max(LEAST_FULL_RUN_STEPS, fitting))),
  );
  return Array.from({ length: count }, (_, index) => {
    const [first, end] = [index, index + 1].map((edge) => Math.floor((edge * steps) / count));
    const shape = { dataType, width, height, steps: end - first, isList: isList(grid) };
    return { first, layout: planLayout(shape, limits.segmentBytes) };
  });
}

/** Packings that are alike as one object, which spares the unpacking a rule for each step. */
function shared(packings: readonly Packing[]): Packing[] {
  const result: Packing[] = [];
  packings.forEach((packing, i) => {
    const isAlike =
      i > 0 && (packing === packings[i - 1] || JSON.stringify(packing) === JSON.stringify(packings[i - 1]));
    result.push(isAlike ? result[i - 1] : packing);
  });
  return result;
}

/** Gives `work` a place for new files, and a waiting room for each of the two layouts. */
export function withWritingSpace<T>(
  folder: CubeFolder,
  work: (destination: Destination, series: WaitingRoom, maps: WaitingRoom) => Promise<T>,
): Promise<T> {
  return withScratch(async (scratch) => {
    const destination = new Destination(folder, scratch);
    const [series, maps] = [new WaitingRoom(destination.newPath()), new WaitingRoom(destination.newPath())];
    try {
      return await work(destination, series, maps);
    } finally {
      series.close();
      maps.close();
    }
  });
}

/**
 * Lays out a source's blocks as runs, each with a series index and maps. Each block is read once, and what cannot be
 * written yet waits on disk, so memory stays bounded however large the source is.
 */
export async function writeCube(
  folder: CubeFolder,
  input: CubeInput,
  options: WriteLimits & WriteProgress = {},
): Promise<WrittenRun[]> {
  const { dataType, grid, cellAreas } = input;
  const { windowBytes, segmentBytes: fileBytes, onProgress, signal } = options;
  const plans = planRuns(dataType, grid, input.steps.end - input.steps.start, options);
  // An array with no map, such as a list of stations, has no use for maps.
  const hasMaps = options.maps !== false && grid.kind !== 'elements';
  const georeferencing = hasMaps ? await georeferencingOf(grid) : [];
  const overviews = isList(grid) ? 0 : overviewCount(grid);

  return withWritingSpace(folder, async (destination, seriesRoom, mapsRoom) => {
    const queue = new TileQueue();
    const layers = Array.from({ length: input.layers }, (_, layer) =>
      plans.map(({ first, layout }) => {
        const firstStep = input.steps.start + first;
        const packings = shared(
          Array.from({ length: layout.steps }, (_, band) => input.packingOf(layer, firstStep + band)),
        );
        const series = new SeriesWriter(destination, seriesRoom, {
          layout,
          packings,
          cellAreas,
          hasMaps,
          windowBytes,
          onProgress,
          signal,
        });
        const own = input.labelsOf(layer);
        const labels = { ...own, describe: (band: number) => own.describe(firstStep + band) };
        const described = {
          dataType,
          grid,
          overviews,
          georeferencing,
          packings,
          labels,
          windowBytes,
          fileBytes,
        };
        const maps = hasMaps ? new MapsWriter(destination, mapsRoom, queue, described) : undefined;
        return { layer, firstStep, layout, series, maps };
      }),
    );
    for await (const block of input.blocks) {
      signal?.throwIfAborted();
      for (const { firstStep, layout, series, maps } of layers[block.layer]) {
        const inRun = { ...block, step: block.step - firstStep };
        if (inRun.step >= layout.steps || inRun.step + inRun.steps <= 0) continue;
        await maps?.add(inRun);
        await series.add(inRun);
      }
    }
    await queue.drain();
    return layers.flat().map(({ series, maps, ...run }) => {
      if (!series.isComplete) throw new Error('The source did not give every cell once.');
      return { ...run, segments: series.segments, maps: maps?.files ?? [], range: series.range };
    });
  });
}
