import * as z from 'zod';
import { bytesPerValue, DATA_TYPES, type DataType } from '../codec/numbers.ts';
import { type Rectangle, split } from './block.ts';

const count = z.number().int().positive();

/** How a run of steps is cut into segments (one COG each), tiles, and flush units of a few tile rows. */
export const layoutSchema = z.object({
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

/** TIFF tiles come in multiples of this. */
const TILE_GRAIN = 16;
const LARGEST_TILE_SIDE = 256;
const TILE_BYTES = 1024 * 1024;
const UNIT_BYTES = 64 * 1024;
const SEGMENT_BYTES = 2 ** 30;

/** As deep as a run gets: one row of its narrowest tile is then at most 128 KB, or 256 KB of 64-bit values. */
export function mostStepsPerRun(type: DataType): number {
  return bytesPerValue(type) <= 2 ? 4096 : 2048;
}

function powerOfTwoWithin(value: number, low: number, high: number): number {
  return Math.max(low, Math.min(high, 2 ** Math.floor(Math.log2(value))));
}

/** The tile follows the depth, so that a flush unit holds about `UNIT_BYTES` however many steps there are. */
export function planLayout(
  shape: Pick<Layout, 'dataType' | 'width' | 'height' | 'steps'>,
  segmentBytes: number = SEGMENT_BYTES,
): Layout {
  const { dataType, width, height, steps } = shape;
  const cellBytes = steps * bytesPerValue(dataType);
  const enough = (cells: number): number => Math.max(TILE_GRAIN, 2 ** Math.ceil(Math.log2(cells)));
  const side = powerOfTwoWithin(Math.sqrt(TILE_BYTES / cellBytes), TILE_GRAIN, LARGEST_TILE_SIDE);
  const tileWidth = Math.min(side, enough(width));
  // A narrow raster, such as a mesh's, gets tall tiles of the same size.
  const tileHeight = Math.min((side * side) / tileWidth, enough(height));
  const unitRows = powerOfTwoWithin(UNIT_BYTES / (tileWidth * cellBytes), 1, tileHeight);
  const tiles = Math.max(1, Math.floor(segmentBytes / (tileWidth * tileHeight * cellBytes)));
  const across = Math.min(tiles, Math.ceil(width / tileWidth));
  const down = Math.min(Math.floor(tiles / across), Math.ceil(height / tileHeight));
  const segment = { segmentWidth: across * tileWidth, segmentHeight: down * tileHeight };
  return { dataType, width, height, steps, tileWidth, tileHeight, unitRows, ...segment };
}

export function segmentRectangles(layout: Layout): Rectangle[] {
  const whole = { row: 0, rows: layout.height, column: 0, columns: layout.width };
  return [...split(whole, layout.segmentWidth, layout.segmentHeight)];
}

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
