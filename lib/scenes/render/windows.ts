import { bytesPerValue } from '../../codec/numbers.ts';
import { overlap, type Rectangle, split } from '../../cube/block.ts';
import { wholeOf } from '../../export/planes.ts';
import { cellAt, type Located, positionOf } from '../geometry/footprint.ts';
import type { PlacedRaster } from '../recipe.ts';

/** For tiles that are picked in process. Where a window costs a start of GDAL or a whole file, fewer are better. */
const TILED_SIDE = 1024;
const LARGEST_SIDE = 4096;
const SMALLEST_SIDE = 16;
/** The bands of one scene are in memory together, even where they then wait on disk. */
const MOST_BYTES_OF_A_SCENE = 64 * 1024 ** 2;

/** The size of the rasters' layers for a window. */
export function bytesIn(rasters: readonly PlacedRaster[], window: Rectangle): number {
  return rasters.reduce((bytes, { area, bands, aligned }) => {
    const { rows = 0, columns = 0 } = overlap(area, window) ?? {};
    return bands.reduce((sum, { type }) => sum + rows * columns * (aligned ? bytesPerValue(type) : 8), bytes);
  }, 0);
}

/** Cuts the grid along the edges of the scenes' tiles where it can, so that each tile is decoded once. */
export function windowsOf(grid: Located, rasters: readonly PlacedRaster[], budget: number): Rectangle[] {
  const model = rasters.find(
    ({ aligned, tile, transform }) =>
      aligned && tile && Math.abs(transform[1] / grid.transform[1] - 1) < 1e-9,
  );
  const [left, top] = model ? cellAt(grid, positionOf(model.transform, 0, 0)).map(Math.round) : [0, 0];
  const isStriped = model?.tile !== undefined && model.tile.columns >= model.width;
  const isPicked = rasters.every(({ aligned, tile }) => aligned && tile);
  for (let side = isPicked ? TILED_SIDE : LARGEST_SIDE; ; side /= 2) {
    const columns = isStriped ? Math.min(grid.width, side * side) : side;
    const rows = Math.floor((side * side) / columns);
    const start = (edge: number, size: number): number => (((edge % size) + size) % size) - size;
    const [column, row] = [isStriped ? 0 : start(left, columns), start(top, rows)];
    const cover = { column, row, columns: grid.width - column, rows: grid.height - row };
    const windows = [...split(cover, columns, rows)].flatMap(
      (window) => overlap(window, wholeOf(grid)) ?? [],
    );
    const fits = (window: Rectangle): boolean =>
      bytesIn(rasters, window) <= budget &&
      rasters.every((raster) => !raster.aligned || bytesIn([raster], window) <= MOST_BYTES_OF_A_SCENE);
    if (side <= SMALLEST_SIDE || windows.every(fits)) return windows;
  }
}
