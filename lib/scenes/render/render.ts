import { writeFile } from 'node:fs/promises';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { mapLimited } from '../../concurrency.ts';
import { overlap, type Rectangle, split } from '../../cube/block.ts';
import { reduceImages } from '../../export/composite.ts';
import { encode } from '../../export/encoding.ts';
import { type Planes, readPlane, wholeOf, writePlane } from '../../export/planes.ts';
import type { Hooks } from '../../export/request.ts';
import { withScratch } from '../../scratch.ts';
import type { PlacedRaster, PlacedScene, Recipe } from '../plan.ts';
import { withSceneFile } from '../scene-file.ts';
import type { Archive } from '../search/archive.ts';
import { blame } from '../search/search.ts';
import type { OutputBand } from './output-bands.ts';
import { warpRaster } from './warp.ts';

export interface RenderLimits {
  /** Warped scenes on disk, for one window of the output. */
  windowBytes?: number;
  /** All dates in memory, for one strip of a window. */
  stripBytes?: number;
}

const WINDOW_BYTES = 1024 ** 3;
const STRIP_BYTES = 32 * 1024 ** 2;
const LARGEST_WINDOW = 4096;
const SMALLEST_WINDOW = 16;
const WARPS_AT_ONCE = Math.min(4, availableParallelism());

/** A raster on the cells of one window. */
interface Warped {
  raster: PlacedRaster;
  area: Rectangle;
  planes: Planes;
}

/** The largest squares in which the scenes, warped, stay within the budget. */
function windowsOf({ grid }: Recipe, scenes: readonly PlacedScene[], budget: number): Rectangle[] {
  const rasters = scenes.flatMap((scene) => scene.rasters);
  const bytesIn = (window: Rectangle): number =>
    rasters.reduce((bytes, { area, bands }) => {
      const shared = overlap(area, window);
      return bytes + (shared ? shared.rows * shared.columns * bands.length * 8 : 0);
    }, 0);
  for (let side = LARGEST_WINDOW; ; side /= 2) {
    const windows = [...split(wholeOf(grid), side, side)];
    if (side <= SMALLEST_WINDOW || windows.every((window) => bytesIn(window) <= budget)) return windows;
  }
}

async function warpScene(
  archive: Archive,
  recipe: Recipe,
  scene: PlacedScene,
  window: Rectangle,
  stem: string,
  signal?: AbortSignal,
): Promise<Warped[]> {
  const rasters = scene.rasters.filter(({ area }) => overlap(area, window));
  if (rasters.length === 0) return [];
  return withSceneFile(archive, scene, signal, (file) =>
    mapLimited(rasters, 1, async (raster, index) => {
      const area = overlap(raster.area, window) as Rectangle;
      return { raster, area, planes: await warpRaster(file, raster, recipe, area, `${stem}-${index}`) };
    }),
  ).catch((error) => Promise.reject(blame(archive.base + scene.key, error)));
}

/** One band of a strip, each raster laid over those before it wherever it has data. Nothing if none reaches it. */
function stitch(layers: readonly Warped[], { name, unpack }: OutputBand, strip: Rectangle): Float64Array[] {
  let image: Float64Array | undefined;
  for (const { raster, area, planes } of layers) {
    const plane = raster.bands.findIndex((band) => band.name === name);
    const shared = overlap(area, strip);
    if (plane < 0 || !shared) continue;
    const { scale = 1, offset = 0 } = unpack ? raster.bands[plane] : {};
    const within = { ...shared, row: shared.row - area.row, column: shared.column - area.column };
    const values = readPlane(planes, plane, within);
    image ??= new Float64Array(strip.rows * strip.columns).fill(Number.NaN);
    for (let row = 0, from = 0; row < shared.rows; row++) {
      const to = (shared.row - strip.row + row) * strip.columns + shared.column - strip.column;
      for (let column = 0; column < shared.columns; column++, from++)
        if (!Number.isNaN(values[from])) image[to + column] = values[from] * scale + offset;
    }
  }
  return image ? [image] : [];
}

/** Makes one image, a plane for each band, in `scratch`. Memory holds one strip, however large the image. */
export async function renderImage(
  archive: Archive,
  recipe: Recipe,
  scenes: readonly PlacedScene[],
  scratch: string,
  { onProgress, signal, windowBytes = WINDOW_BYTES, stripBytes = STRIP_BYTES }: Hooks & RenderLimits,
): Promise<Planes> {
  const { grid, bands, encoding, reducer } = recipe;
  const output = {
    path: join(scratch, 'image.raw'),
    type: encoding.type,
    width: grid.width,
    height: grid.height,
  };
  await writeFile(output.path, '');
  const windows = windowsOf(recipe, scenes, windowBytes);
  let done = 0;
  for (const window of windows) {
    await withScratch(async (folder) => {
      const warped = await mapLimited(scenes, WARPS_AT_ONCE, async (scene, index) => {
        const layers = await warpScene(archive, recipe, scene, window, join(folder, String(index)), signal);
        onProgress?.(++done, windows.length * scenes.length);
        return layers;
      });
      // Scenes of one time are stitched first, so that a cell where they overlap counts once in a mean or sum.
      const dates = new Map<number | undefined, Warped[]>();
      for (const [index, { time }] of scenes.entries()) {
        const date = reducer === 'mosaic' ? undefined : time;
        dates.set(date, [...(dates.get(date) ?? []), ...warped[index]]);
      }
      const rows = Math.max(1, Math.floor(stripBytes / (8 * (dates.size + 1) * window.columns)));
      for (const strip of split(window, window.columns, rows)) {
        signal?.throwIfAborted();
        for (const [plane, band] of bands.entries()) {
          const images = [...dates.values()].flatMap((layers) => stitch(layers, band, strip));
          writePlane(
            output,
            plane,
            strip,
            encode(reduceImages(reducer, images, strip.rows * strip.columns), encoding),
          );
        }
      }
    });
  }
  return output;
}
