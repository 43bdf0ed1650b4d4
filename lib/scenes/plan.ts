import { createHash } from 'node:crypto';
import type { Rectangle } from '../cube/block.ts';
import { Fault } from '../errors.ts';
import { dateLabel, groupByPeriod } from '../export/composite.ts';
import type { Encoding } from '../export/encoding.ts';
import type { Hooks, Period, Reducer } from '../export/request.ts';
import type { Located } from './geometry/footprint.ts';
import { targetGrid } from './geometry/target-grid.ts';
import { chooseBands, describeOutput, type OutputBand } from './render/output-bands.ts';
import type { MosaicSettings } from './request.ts';
import type { Archive } from './search/archive.ts';
import type { NamedRaster, Scene } from './search/band-names.ts';
import type { Pattern } from './search/pattern.ts';
import { type SkippedScene, searchScenes } from './search/search.ts';

/** What all images of a mosaic have in common. Like the rest of a plan, it is plain JSON. */
export interface Recipe {
  format: MosaicSettings['format'];
  grid: Located;
  bands: OutputBand[];
  encoding: Encoding;
  period?: Period;
  reducer: Reducer;
  resampling: MosaicSettings['resampling'];
}

export interface PlacedRaster extends NamedRaster {
  /** The cells of the output that it can reach. */
  area: Rectangle;
}

export interface PlacedScene extends Scene {
  rasters: PlacedRaster[];
}

/** One date or period. */
export interface PlannedImage {
  label: string;
  /** Its place among the images. */
  step: number;
  time?: number;
  /** Where two overlap at one time, the later lies on top. */
  scenes: PlacedScene[];
}

export interface Plan {
  recipe: Recipe;
  images: PlannedImage[];
  skipped: SkippedScene[];
}

export function digest(value: unknown): string {
  return createHash('sha256').update(JSON.stringify(value)).digest('hex').slice(0, 24);
}

/** Changes whenever the image would. */
export function fingerprint(recipe: Recipe, { scenes, step }: PlannedImage): string {
  const inputs = scenes.map(({ key, etag, time, rasters }) => [key, etag, time, rasters]);
  return digest([recipe, inputs, recipe.format === 'zarr' && step]);
}

function reducerOf({ period, reducer }: MosaicSettings): Reducer {
  return reducer ?? (period ? 'mean' : 'mosaic');
}

export async function planMosaic(
  archive: Archive,
  pattern: Pattern,
  settings: MosaicSettings,
  hooks: Hooks,
): Promise<Plan> {
  const { format, period, resampling } = settings;
  const reducer = reducerOf(settings);
  if (period && !pattern.dated)
    throw new Fault(
      'bad-request',
      `A period needs date fields, such as %Y%m%d, and ${settings.source} has none.`,
    );
  if (format === 'vrt' && reducer !== 'mosaic')
    throw new Fault(
      'unsupported',
      `A VRT can stitch scenes, but not take their ${reducer}. Choose COG or Zarr.`,
    );
  const found = await searchScenes(archive, pattern, settings, hooks);
  const { names, scenes } = chooseBands(found.scenes, settings);
  const output = describeOutput(names, scenes, reducer, settings);
  const { grid, areaOf } = await targetGrid(
    scenes.flatMap(({ rasters }) => rasters),
    settings,
    hooks.signal,
  );
  const placed = scenes.map((scene) => ({
    ...scene,
    rasters: scene.rasters.flatMap((raster) => {
      const area = areaOf(raster);
      return area ? [{ ...raster, area }] : [];
    }),
  }));
  const images = groupByPeriod(placed, ({ time }) => time ?? 0, period, 'standard').map(
    ({ start, members }, step): PlannedImage =>
      pattern.dated
        ? { label: dateLabel('standard', start, period), step, time: start, scenes: members }
        : { label: 'mosaic', step, scenes: members },
  );
  return { recipe: { format, grid, ...output, period, reducer, resampling }, images, skipped: found.skipped };
}
