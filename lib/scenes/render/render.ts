import { mkdir, rm, writeFile } from 'node:fs/promises';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { cached, mapLimited } from '../../concurrency.ts';
import { overlap, type Rectangle, split } from '../../cube/block.ts';
import { FillFinder } from '../../cube/suspected-fills.ts';
import { encode } from '../../export/encoding.ts';
import { type Planes, writePlane } from '../../export/planes.ts';
import type { Hooks } from '../../export/request.ts';
import type { Warning } from '../../warnings.ts';
import { blankOutside, type Clip, keptPart } from '../geometry/clip.ts';
import { partOf } from '../geometry/footprint.ts';
import { withSceneFile } from '../read/scene-file.ts';
import type { PlacedRaster, PlacedScene, PlannedImage, Recipe } from '../recipe.ts';
import type { Archive } from '../search/archive.ts';
import { blame } from '../search/search.ts';
import { compositor } from './composite.ts';
import { type Layer, LayerMemory, numbersIn, withoutScaling } from './layer.ts';
import { pickNearest } from './nearest.ts';
import { cellsUnder, warpRaster } from './warp.ts';
import { bytesIn, windowsOf } from './windows.ts';

export interface RenderLimits {
  /** The scenes' layers for one window of the output. */
  windowBytes?: number;
  /** All dates as doubles, for one strip of a window. */
  stripBytes?: number;
}

export type RenderOptions = Hooks & RenderLimits & { clip?: Clip };

const WINDOW_BYTES = 1024 ** 3;
/** A window's layers wait on disk if they are larger than this. */
const MEMORY_BYTES = 160 * 1024 ** 2;
/** Small enough for the processor's cache to help. */
const STRIP_BYTES = 1024 ** 2;
/** Tiles are fetched and inflated off this thread, so many can be under way. Any other file takes a core or the disk. */
const TILED_FILES_AT_ONCE = 12;
const OTHER_FILES_AT_ONCE = Math.min(4, availableParallelism());

async function onDisk(layer: Layer, path: string): Promise<Layer> {
  const { area, type, numbers } = layer;
  if ('planes' in numbers) return layer;
  await writeFile(path, numbers);
  return { ...layer, numbers: { planes: { path, type, width: area.columns, height: area.rows }, plane: 0 } };
}

/** Reads what a window needs of each scene, onto the window's cells. Files go into `folder`. */
function readWindow(
  archive: Archive,
  { grid }: Recipe,
  scenes: readonly PlacedScene[],
  window: Rectangle,
  { folder, memory }: { folder: string; memory: LayerMemory },
  signal?: AbortSignal,
): Promise<Layer[][]> {
  const spills =
    bytesIn(
      scenes.flatMap(({ rasters }) => rasters),
      window,
    ) > MEMORY_BYTES;
  // An archive repeats a few tiles many times, and each look-up starts GDAL.
  const lookUps = new Map<string, Promise<Rectangle | undefined>>();
  const layersOf = async (scene: PlacedScene, raster: PlacedRaster, stem: string): Promise<Layer[]> => {
    const area = overlap(raster.area, window);
    if (!area) return [];
    if (raster.aligned) {
      const layers = await withSceneFile(archive, scene, signal, (file) =>
        pickNearest(file, raster, grid, area, memory),
      );
      return spills ? Promise.all(layers.map((layer, band) => onDisk(layer, `${stem}-${band}`))) : layers;
    }
    const place = JSON.stringify([raster.width, raster.height, raster.transform, raster.crs]);
    const cells = await cached(lookUps, place, () => cellsUnder(raster, partOf(grid, area), signal));
    if (!cells) return [];
    return withSceneFile(archive, scene, signal, (file) =>
      warpRaster(file, raster, { grid, resampling: raster.resampling, cells, area }, stem, signal),
    );
  };
  const areTiled =
    !spills && scenes.every(({ rasters }) => rasters.every(({ aligned, tile }) => aligned && tile));
  return mapLimited(scenes, areTiled ? TILED_FILES_AT_ONCE : OTHER_FILES_AT_ONCE, (scene, i) =>
    mapLimited(scene.rasters, 1, (raster, j) => layersOf(scene, raster, join(folder, `${i}-${j}`))).then(
      (layers) => layers.flat(),
      (error) => Promise.reject(blame(archive, scene, error)),
    ),
  );
}

/** Watches the bands that declare no nodata value for one such as -9999, which a mean would hide. */
function fillWatcher(rasters: readonly PlacedRaster[]): { watch(layer: Layer): void; warnings(): Warning[] } {
  const undeclared = rasters
    .flatMap(({ bands }) => bands)
    .filter(({ packing, classes }) => !packing.missing?.length && !classes);
  const finders = new Map(undeclared.map(({ name }) => [name, new FillFinder()]));
  return {
    watch: (layer) =>
      finders.get(layer.name)?.add(numbersIn(layer, layer.area), layer.type, withoutScaling(layer.packing)),
    warnings: () =>
      [...finders].flatMap(([name, finder]) => {
        const fills = finder.suspects({ name }).map((fill) => Number(fill.toPrecision(7)));
        const message = `The scenes' "${name}" holds ${fills.join(' and ')}, which looks like a code for "missing" that they do not declare, and counts as data. To mask it, add --source-nodata=${fills[0]}.`;
        return fills.length > 0 ? [{ code: 'suspected-fill', message }] : [];
      }),
  };
}

/** Makes one image, a plane for each band, in `scratch`. Memory holds two windows, however large the image. */
export async function renderImage(
  archive: Archive,
  recipe: Recipe,
  image: PlannedImage,
  scratch: string,
  { onProgress, signal, clip, windowBytes = WINDOW_BYTES, stripBytes = STRIP_BYTES }: RenderOptions,
): Promise<{ planes: Planes; warnings: Warning[] }> {
  const { grid, bands, encoding } = recipe;
  const { scenes } = image;
  const planes = {
    path: join(scratch, 'image.raw'),
    type: encoding.type,
    width: grid.width,
    height: grid.height,
  };
  await writeFile(planes.path, '');
  const rasters = scenes.flatMap((scene) => scene.rasters);
  const windows = windowsOf(grid, rasters, windowBytes);
  const dates = image.facts?.times ?? [...new Set(scenes.map(({ time }) => time))];
  const fills = fillWatcher(rasters);
  const largest = windows.reduce((most, window) => Math.max(most, bytesIn(rasters, window)), 0);
  const memories = (largest <= MEMORY_BYTES ? [largest, largest] : [0]).map(
    (bytes) => new LayerMemory(bytes),
  );

  const read = async (index: number): Promise<{ kept?: Rectangle; layers: Layer[][] }> => {
    const kept = clip ? keptPart(clip, windows[index]) : windows[index];
    const [folder, memory] = [
      join(scratch, `window-${index % memories.length}`),
      memories[index % memories.length],
    ];
    await rm(folder, { recursive: true, force: true });
    await mkdir(folder);
    memory.clear();
    return {
      kept,
      layers: kept ? await readWindow(archive, recipe, scenes, kept, { folder, memory }, signal) : [],
    };
  };

  const reduce = async (area: Rectangle, layers: Layer[][]): Promise<void> => {
    for (const layer of layers.flat()) fills.watch(layer);
    const composite = compositor(recipe, image, layers, dates);
    const rows = Math.ceil(stripBytes / (8 * (dates.length + bands.length) * area.columns));
    for (const strip of split(area, area.columns, rows)) {
      for (const [plane, values] of composite(strip).entries()) {
        if (clip) blankOutside(clip, strip, values);
        writePlane(planes, plane, strip, encode(values, encoding));
      }
      await nextTurn();
      signal?.throwIfAborted();
    }
  };

  let ahead: ReturnType<typeof read> | undefined;
  try {
    for (const [index, window] of windows.entries()) {
      const { kept, layers } = await (ahead ?? read(index));
      // While this window is reduced, the next is read, and inflated on other threads. Its failure is met in its turn.
      ahead = memories.length > 1 && index + 1 < windows.length ? read(index + 1) : undefined;
      ahead?.catch(() => undefined);
      if (!kept || kept.rows * kept.columns < window.rows * window.columns) {
        const blank = encode(new Float64Array(window.rows * window.columns).fill(Number.NaN), encoding);
        for (const plane of bands.keys()) writePlane(planes, plane, window, blank);
      }
      if (kept) await reduce(kept, layers);
      onProgress?.(index + 1, windows.length);
    }
  } finally {
    await ahead?.catch(() => undefined);
  }
  return { planes, warnings: fills.warnings() };
}
