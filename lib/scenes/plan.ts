import { Fault } from '../errors.ts';
import { dateLabel, groupByPeriod } from '../export/composite.ts';
import type { Hooks, Reducer } from '../export/request.ts';
import { targetGrid } from './geometry/target-grid.ts';
import type { PlannedImage, Recipe } from './recipe.ts';
import { isAligned } from './render/nearest.ts';
import { chooseBands, describeOutput } from './render/output-bands.ts';
import type { MosaicSettings } from './request.ts';
import type { Archive } from './search/archive.ts';
import { parsePattern } from './search/pattern.ts';
import { type SkippedScene, searchScenes } from './search/search.ts';

export interface Plan {
  recipe: Recipe;
  images: PlannedImage[];
  skipped: SkippedScene[];
}

function reducerOf({ period, reducer }: MosaicSettings): Reducer {
  return reducer ?? (period ? 'mean' : 'mosaic');
}

export async function planMosaic(archive: Archive, settings: MosaicSettings, hooks: Hooks): Promise<Plan> {
  const { format, period, resampling } = settings;
  const reducer = reducerOf(settings);
  const pattern = parsePattern(settings.source);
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
  const found = await searchScenes(archive, settings, hooks);
  const { names, scenes } = chooseBands(found.scenes, settings);
  const output = describeOutput(names, scenes, reducer, settings);
  const { grid, geographic, areaOf } = await targetGrid(
    scenes.flatMap(({ rasters }) => rasters),
    settings,
    hooks.signal,
  );
  const placed = scenes.map((scene) => ({
    ...scene,
    rasters: scene.rasters.flatMap((raster) => {
      const area = areaOf(raster);
      const aligned = resampling === 'nearest' && isAligned(raster, grid, geographic);
      return area ? [{ ...raster, area, aligned }] : [];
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
