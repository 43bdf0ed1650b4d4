// How the series index cuts a run. A unit is a few cells at all the run's steps, and a slab is some consecutive
// steps. A chunk is one unit in one slab, and a segment is a rectangle of units in one file.
import * as z from 'zod';
import { MOST_CHUNK_VALUES } from '../../codec/differences.ts';
import { bytesPerValue, DATA_TYPES, type DataType } from '../../codec/numbers.ts';
import type { Rectangle } from '../block.ts';
import type { Size } from '../lattice.ts';

const count = z.number().int().positive();

export const layoutSchema = z.object({
  dataType: z.enum(DATA_TYPES),
  width: count,
  height: count,
  steps: count,
  slabSteps: count,
  unitWidth: count,
  unitHeight: count,
  /** The finest summaries are of blocks of this many cells. */
  blockWidth: count,
  blockHeight: count,
  segmentWidth: count,
  segmentHeight: count,
});
export type Layout = z.infer<typeof layoutSchema>;

export const segmentSchema = z.object({
  /** Relative to the folder of the manifest. */
  key: z.string(),
  bytes: z.number(),
  /** For each group of summaries, the finest level that is kept. One past the coarsest means that none is. */
  firstLevels: z.array(z.number().int()),
});
export type Segment = z.infer<typeof segmentSchema>;

/** Decoded. One Lambda writes a segment well within its time and disk, and offsets stay within 32 bits. */
export const SEGMENT_BYTES = 2 ** 30;
/** At this depth the smallest segment, one block of 64-bit values, is full. */
export const MOST_RUN_STEPS = 2 ** 21;
const BLOCK_CELLS = 64;
const LARGEST_UNIT_CELLS = 128 * 128;

export interface RunShape extends Size {
  dataType: DataType;
  steps: number;
  /** A mesh or another list, in which only cells that follow each other are sure to be neighbours. */
  isList?: boolean;
}

/** A point fetches a whole unit, so the deeper the run, the fewer cells a unit has. */
function unitCells(steps: number): number {
  if (steps > 65_536) return 1;
  if (steps > 8192) return 4;
  return Math.max(
    16,
    Math.min(LARGEST_UNIT_CELLS, 4 ** Math.floor(Math.log2(MOST_CHUNK_VALUES / steps) / 2)),
  );
}

/** Doubles the sides of `start` in turn, for as long as it holds at most `cells` cells of the grid. */
function grown(start: Size, cells: number, grid: RunShape): Size {
  for (let size = start; ; ) {
    const [canWiden, canHeighten] = [size.width < grid.width, size.height < grid.height];
    const widens = canWiden && (!canHeighten || grid.isList || size.width <= size.height);
    const next = widens ? { ...size, width: 2 * size.width } : { ...size, height: 2 * size.height };
    const held = Math.min(next.width, grid.width) * Math.min(next.height, grid.height);
    if (!(canWiden || canHeighten) || held > cells) return size;
    size = next;
  }
}

export function planLayout(shape: RunShape, segmentBytes: number = SEGMENT_BYTES): Layout {
  const { dataType, width, height, steps } = shape;
  const unit = grown({ width: 1, height: 1 }, unitCells(steps), shape);
  const block = grown(unit, BLOCK_CELLS, shape);
  const segment = grown(block, segmentBytes / (steps * bytesPerValue(dataType)), shape);
  const cells = Math.min(unit.width, width) * Math.min(unit.height, height);
  const slabSteps = Math.ceil(steps / Math.ceil(steps / Math.floor(MOST_CHUNK_VALUES / cells)));
  return {
    ...{ dataType, width, height, steps, slabSteps },
    ...{ unitWidth: unit.width, unitHeight: unit.height, blockWidth: block.width, blockHeight: block.height },
    ...{ segmentWidth: segment.width, segmentHeight: segment.height },
  };
}

export function slabCount({ steps, slabSteps }: Layout): number {
  return Math.ceil(steps / slabSteps);
}

export function stepsInSlab({ steps, slabSteps }: Layout, slab: number): number {
  return Math.min(slabSteps, steps - slab * slabSteps);
}

export function chunkCount(layout: Layout, segment: Rectangle): number {
  return (
    Math.ceil(segment.columns / layout.unitWidth) *
    Math.ceil(segment.rows / layout.unitHeight) *
    slabCount(layout)
  );
}

/** Units lie row by row in their segment, and each has its slabs together, so that a point is one read. */
export function chunkEntry(
  layout: Layout,
  segment: Rectangle,
  row: number,
  column: number,
  slab: number,
): number {
  const { unitWidth, unitHeight } = layout;
  const unit =
    ((row - segment.row) / unitHeight) * Math.ceil(segment.columns / unitWidth) +
    (column - segment.column) / unitWidth;
  return unit * slabCount(layout) + slab;
}
