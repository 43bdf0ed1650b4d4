// How the maps are cut: ordinary COGs with one band a step, and each band in tiles of its own.
import * as z from 'zod';
import type { Size } from '../lattice.ts';

/** Consecutive bands of a run that are consecutive bands of one COG. */
export const mapBandsSchema = z.object({
  /** Relative to the folder of the manifest. */
  key: z.string(),
  bytes: z.number(),
  /** The length and the CRC-32 of the start of the file, which says where every tile lies. */
  header: z.tuple([z.number(), z.number()]),
  overviews: z.number().int(),
  /** The first band, counted from 0 in the run and in the file. */
  band: z.number().int(),
  fileBand: z.number().int(),
  bands: z.number().int().positive(),
});
export type MapBands = z.infer<typeof mapBandsSchema>;

/** The full image or an overview, in which one value stands for `factor` × `factor` cells. */
export interface MapLevel extends Size {
  factor: number;
  tileWidth: number;
  tileHeight: number;
  across: number;
  /** In one band. */
  tiles: number;
}

const TILE_SIDE = 256;
/** TIFF's tiles come in multiples of this. */
const TILE_GRAIN = 16;
const LONGEST_SIDE_WITHOUT_OVERVIEWS = 2048;
/** An overview at a half would add a quarter to the maps, and save little. */
const FIRST_FACTOR = 4;

/** Level 0 is the full image. */
export function mapLevel(grid: Size, level: number): MapLevel {
  const factor = level === 0 ? 1 : FIRST_FACTOR << (level - 1);
  const [width, height] = [Math.ceil(grid.width / factor), Math.ceil(grid.height / factor)];
  const [tileWidth, tileHeight] = [grid.width, grid.height].map((side) =>
    Math.min(TILE_SIDE, Math.ceil(side / TILE_GRAIN) * TILE_GRAIN),
  );
  const across = Math.ceil(width / tileWidth);
  return {
    factor,
    width,
    height,
    tileWidth,
    tileHeight,
    across,
    tiles: across * Math.ceil(height / tileHeight),
  };
}

/** A large grid has overviews down to one that fits a tile. */
export function overviewCount(grid: Size): number {
  if (Math.max(grid.width, grid.height) <= LONGEST_SIDE_WITHOUT_OVERVIEWS) return 0;
  let count = 1;
  while (mapLevel(grid, count).tiles > 1) count++;
  return count;
}

/** The maps of some bands of several runs, for a run that is made of those bands. A band without a map stays so. */
export function mapsOfBands(bands: readonly { maps?: readonly MapBands[]; band: number }[]): MapBands[] {
  const joined: MapBands[] = [];
  let held: MapBands | undefined;
  let heldOf: readonly MapBands[] | undefined;
  bands.forEach(({ maps, band }, newBand) => {
    const holds = (file: MapBands): boolean => band >= file.band && band < file.band + file.bands;
    if (heldOf !== maps || !held || !holds(held)) [held, heldOf] = [maps?.find(holds), maps];
    if (!held) return;
    const [last, fileBand] = [joined.at(-1), held.fileBand + band - held.band];
    const follows =
      last?.key === held.key && last.band + last.bands === newBand && last.fileBand + last.bands === fileBand;
    if (follows) last.bands++;
    else joined.push({ ...held, band: newBand, fileBand, bands: 1 });
  });
  return joined;
}
