import { writeFile } from 'node:fs/promises';
import { ARRAY_TYPES, bytesPerValue, type NumberArray, viewAs } from '../../codec/numbers.ts';
import { forEachLimited } from '../../concurrency.ts';
import { type Rectangle, split } from '../../cube/block.ts';
import { isFault } from '../../errors.ts';
import { type Planes, writePlane } from '../../export/planes.ts';
import { LON_LAT } from '../../grid/crs.ts';
import type { Located } from '../../scenes/geometry/footprint.ts';
import type { Client } from '../api/client.ts';
import { npyPixels } from '../api/npy.ts';
import { imageExpression, type Place } from './expression.ts';
import type { Period } from './periods.ts';
import { restGrid } from './pixel-grid.ts';
import { imageBandNames, type Recipe } from './recipe.ts';

/** A third of the 48 MB that a request may give: Earth Engine counts masks too, and small tiles run side by side. */
const TILE_BYTES = 16 * 1024 * 1024;
const SMALLEST_TILE = 128;
/** Well within the 40 requests that a project may have under way. */
export const REQUESTS_AT_ONCE = 8;

export function pixelBytes({ bands, dataType }: Recipe): number {
  return bands.length * bytesPerValue(dataType);
}

export function tilesOf(grid: Located, recipe: Recipe): Rectangle[] {
  const pixels = TILE_BYTES / pixelBytes(recipe);
  const columns = Math.min(grid.width, Math.floor(Math.max(Math.sqrt(pixels), pixels / grid.height)));
  // No tile straddles the antimeridian.
  const toSeam =
    grid.crs === LON_LAT ? Math.floor((180 - grid.transform[0]) / grid.transform[1] + 0.5 + 1e-6) : Infinity;
  const before = Math.max(0, Math.min(grid.width, toSeam));
  return [
    { row: 0, rows: grid.height, column: 0, columns: before },
    { row: 0, rows: grid.height, column: before, columns: grid.width - before },
  ].flatMap((side) => [...split(side, columns, Math.floor(pixels / columns))]);
}

/** Fetches one image, tile by tile, into a plane for each band. */
export async function fetchImage(
  client: Client,
  { grid, place, recipe }: { grid: Located; place: Place; recipe: Recipe },
  period: Period,
  path: string,
  onTile: () => void,
): Promise<Planes> {
  const expression = imageExpression(recipe, period.spans, place);
  const shape = {
    bands: imageBandNames(recipe),
    bytesPerValue: bytesPerValue(recipe.dataType),
  };
  const planes = { path, type: recipe.dataType, width: grid.width, height: grid.height };
  await writeFile(path, '');
  const fetchTile = async (tile: Rectangle): Promise<void> => {
    let answer: Buffer;
    try {
      const body = { expression, fileFormat: 'NPY', grid: restGrid(grid, tile) };
      answer = await client.bytes(`${client.project}/image:computePixels`, body);
    } catch (error) {
      // A deep composite can exhaust Earth Engine's memory or time on a tile that is within the size limit.
      if (!isFault(error, 'too-large') || tile.rows * tile.columns <= SMALLEST_TILE ** 2) throw error;
      for (const quarter of split(tile, Math.ceil(tile.columns / 2), Math.ceil(tile.rows / 2)))
        await fetchTile(quarter);
      return;
    }
    const pixels = viewAs(planes.type, npyPixels(answer, { ...shape, ...tile })) as NumberArray;
    const values = new ARRAY_TYPES[planes.type](tile.rows * tile.columns);
    for (let band = 0, count = recipe.bands.length; band < count; band++) {
      for (let i = 0; i < values.length; i++) values[i] = pixels[i * count + band];
      writePlane(planes, band, tile, values);
    }
  };
  await forEachLimited(tilesOf(grid, recipe), REQUESTS_AT_ONCE, (tile) => fetchTile(tile).then(onTile));
  return planes;
}
