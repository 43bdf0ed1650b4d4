import * as z from 'zod';
import { bytesPerValue, DATA_TYPES } from '../../codec/numbers.ts';
import type { Rectangle } from '../block.ts';

const count = z.number().int().positive();

/** How format 1 cut a run of steps into segments (one COG each), tiles, and flush units of a few tile rows. */
const layoutSchema = z.object({
  dataType: z.enum(DATA_TYPES),
  width: count,
  height: count,
  steps: count,
  tileWidth: count,
  tileHeight: count,
  unitRows: count,
  segmentWidth: count,
  segmentHeight: count,
});
export type Layout = z.infer<typeof layoutSchema>;

const segmentSchema = z.object({
  /** Relative to the folder of the manifest. */
  key: z.string(),
  bytes: z.number(),
  indexOffset: z.number(),
  summaries: z
    .object({
      indexOffset: z.number(),
      /** The finest level that is kept: blocks of 2^level tiles a side. */
      firstLevel: z.number(),
      /** Whether the area-weighted groups hold anything. */
      weighted: z.boolean(),
    })
    .optional(),
});

/** Up to a few thousand steps of one layer over the whole grid, as pixel-interleaved COGs with one band a step. */
export const format1FilesSchema = z.object({ layout: layoutSchema, segments: z.array(segmentSchema) });
export type Format1Files = z.infer<typeof format1FilesSchema>;

export function tileCount(layout: Layout, area: Rectangle): number {
  return Math.ceil(area.columns / layout.tileWidth) * Math.ceil(area.rows / layout.tileHeight);
}

export function unitsPerTile(layout: Layout): number {
  return layout.tileHeight / layout.unitRows;
}

export function rowBytes(layout: Layout): number {
  return layout.tileWidth * layout.steps * bytesPerValue(layout.dataType);
}

export function unitBytes(layout: Layout): number {
  return rowBytes(layout) * layout.unitRows;
}

/** The segment that holds a cell, and the cell's tile and flush unit within that segment. */
export function placeOf(
  layout: Layout,
  row: number,
  column: number,
): { segment: number; tile: number; unit: number } {
  const { segmentWidth, segmentHeight, tileWidth, tileHeight } = layout;
  const across = Math.floor(column / segmentWidth);
  const segment = Math.floor(row / segmentHeight) * Math.ceil(layout.width / segmentWidth) + across;
  const tilesAcross = Math.ceil(Math.min(segmentWidth, layout.width - across * segmentWidth) / tileWidth);
  const tile =
    Math.floor((row % segmentHeight) / tileHeight) * tilesAcross +
    Math.floor((column % segmentWidth) / tileWidth);
  return {
    segment,
    tile,
    unit: tile * unitsPerTile(layout) + Math.floor((row % tileHeight) / layout.unitRows),
  };
}
