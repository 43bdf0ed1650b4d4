import { randomUUID } from 'node:crypto';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { bytesOf, bytesPerValue, type DataType, viewAs } from '../codec/numbers.ts';
import { type GridSpec, segmentPlacement } from '../grid/spec.ts';
import { withScratch } from '../scratch.ts';
import type { Store } from '../store/store.ts';
import type { StepRange } from '../time/axis.ts';
import { type Block, copyBlock, overlap, type Rectangle, split } from './block.ts';
import { type Layout, mostStepsPerRun, planLayout, segmentRectangles } from './layout.ts';
import type { Packing } from './packing.ts';
import type { RunFiles } from './run.ts';
import { SegmentWriter } from './segment-writer.ts';
import { Spill } from './spill.ts';

/** The most that is turned from the source's order into tiles at once. */
const WINDOW_BYTES = 32 * 1024 * 1024;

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
  /** The grid's own `cellAreas()`. Without it, area-weighted means cannot use the summaries. */
  cellAreas?: (cell: number) => number;
  /** Every cell of every layer at those steps, exactly once, in any order. */
  blocks: AsyncIterable<Block>;
}

export interface WriteLimits {
  /** `false` stores the series index alone. */
  maps?: boolean;
  stepsPerRun?: number;
  segmentBytes?: number;
  windowBytes?: number;
}

export interface WriteProgress {
  /** Called with the decoded bytes that have just been written. */
  onProgress?: (bytes: number) => void;
  signal?: AbortSignal;
}

export interface WrittenRun extends RunFiles {
  layer: number;
  firstStep: number;
}

/** Whole tiles of one run, and the pieces of them that have arrived. */
interface Window extends Rectangle {
  segment: number;
  awaited: number;
  pieces: { block: Omit<Block, 'values'>; offset: number }[];
}

interface RunUnderWay extends WrittenRun {
  /** In the order in which their tiles are written. */
  windows: Window[];
  writer?: SegmentWriter;
}

function planWindows(layout: Layout, windowBytes: number): Window[] {
  const { tileWidth, tileHeight, steps } = layout;
  const tiles = Math.max(
    1,
    Math.floor(windowBytes / (tileWidth * tileHeight * steps * bytesPerValue(layout.dataType))),
  );
  return segmentRectangles(layout).flatMap((area, segment) => {
    const across = Math.min(tiles, Math.ceil(area.columns / tileWidth));
    const parts = [...split(area, across * tileWidth, Math.floor(tiles / across) * tileHeight)];
    return parts.map((part) => ({ ...part, segment, awaited: part.rows * part.columns * steps, pieces: [] }));
  });
}

/**
 * Lays out a source's blocks as runs of seekable COGs, reading each block once. Blocks are cut along
 * window edges and spilled to disk, and a window becomes tiles when its last piece is in, so memory
 * holds one block and one window however large the source is.
 */
export async function writeCube(
  folder: CubeFolder,
  input: CubeInput,
  options: WriteLimits & WriteProgress = {},
): Promise<WrittenRun[]> {
  const { dataType, grid } = input;
  const size = bytesPerValue(dataType);
  const total = input.steps.end - input.steps.start;
  const runCount = Math.ceil(total / (options.stepsPerRun ?? mostStepsPerRun(dataType)));
  const layers: RunUnderWay[][] = Array.from({ length: input.layers }, (_, layer) =>
    Array.from({ length: runCount }, (_, index) => {
      const [from, to] = [index, index + 1].map((edge) => Math.floor((edge * total) / runCount));
      const shape = { dataType, width: grid.width, height: grid.height, steps: to - from };
      const layout = planLayout(shape, options.segmentBytes);
      const windows = planWindows(layout, options.windowBytes ?? WINDOW_BYTES);
      return { layer, firstStep: input.steps.start + from, layout, segments: [], windows };
    }),
  );

  const buffers = [new Uint8Array(), new Uint8Array()];
  const blockIn = (buffer: 0 | 1, shape: Omit<Block, 'values'>): Block => {
    const bytes = shape.rows * shape.columns * shape.steps * size;
    if (buffers[buffer].length < bytes) buffers[buffer] = new Uint8Array(bytes);
    return { ...shape, values: viewAs(dataType, buffers[buffer].subarray(0, bytes)) };
  };

  return withScratch(async (scratch) => {
    const spill = new Spill(join(scratch, 'spill'));

    const encodeNextWindow = async (run: RunUnderWay, lastPiece?: Block): Promise<void> => {
      const { layout } = run;
      const { segment, pieces, row, rows, column, columns } = run.windows.shift() as Window;
      const window = blockIn(0, {
        row,
        rows,
        column,
        columns,
        layer: run.layer,
        step: run.firstStep,
        steps: layout.steps,
      });
      if (lastPiece) copyBlock(lastPiece, window);
      for (const { block, offset } of pieces) {
        const piece = blockIn(1, block);
        spill.take(offset, bytesOf(piece.values));
        copyBlock(piece, window);
      }
      if (!run.writer) {
        const area = segmentRectangles(layout)[segment];
        const placement = segmentPlacement(grid, area.column, area.row);
        run.writer = new SegmentWriter(join(scratch, randomUUID()), {
          layout,
          area,
          placement,
          packings: Array.from({ length: layout.steps }, (_, band) =>
            input.packingOf(run.layer, run.firstStep + band),
          ),
          cellAreas: input.cellAreas,
        });
      }
      await run.writer.add(window);
      if (run.windows[0]?.segment !== segment) {
        const key = `segments/${randomUUID()}.tif`;
        run.segments.push({ key, ...(await run.writer.finish()) });
        await folder.store.write(
          folder.prefix + key,
          { file: run.writer.path },
          { contentType: 'image/tiff' },
        );
        await rm(run.writer.path);
        run.writer = undefined;
      }
      options.onProgress?.(window.values.byteLength);
      options.signal?.throwIfAborted();
    };

    const addToRun = async (run: RunUnderWay, block: Block): Promise<void> => {
      const step = Math.max(block.step, run.firstStep);
      const steps = Math.min(block.step + block.steps, run.firstStep + run.layout.steps) - step;
      if (steps <= 0) return;
      for (const window of [...run.windows]) {
        const area = overlap(window, block);
        if (!area) continue;
        window.awaited -= area.rows * area.columns * steps;
        if (window.awaited === 0 && window === run.windows[0]) await encodeNextWindow(run, block);
        else {
          const shape = { ...area, layer: run.layer, step, steps };
          const piece = blockIn(1, shape);
          copyBlock(block, piece);
          window.pieces.push({ block: shape, offset: spill.put(bytesOf(piece.values)) });
        }
      }
      while (run.windows[0]?.awaited === 0) await encodeNextWindow(run);
    };

    try {
      for await (const block of input.blocks) {
        options.signal?.throwIfAborted();
        for (const run of layers[block.layer]) await addToRun(run, block);
      }
    } finally {
      spill.close();
    }
    const runs = layers.flat();
    if (runs.some((run) => run.windows.length > 0))
      throw new Error('The source did not give every cell once.');
    return runs.map(({ layer, firstStep, layout, segments }) => ({ layer, firstStep, layout, segments }));
  });
}
