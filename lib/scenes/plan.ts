import { Fault } from '../errors.ts';
import type { Hooks } from '../export/request.ts';
import { distinctWarnings, type Warning } from '../warnings.ts';
import { targetGrid } from './geometry/target-grid.ts';
import { imagesOf } from './periods.ts';
import { digest, type PlacedRaster, type PlannedImage, type Recipe } from './recipe.ts';
import { chooseBands, parseFormulas, wantedBands } from './render/bands.ts';
import { isAligned } from './render/nearest.ts';
import { describeOutput, resamplingOf } from './render/output-bands.ts';
import type { MosaicSettings } from './request.ts';
import { type Archive, pathOf } from './search/archive.ts';
import { joinBandFiles } from './search/band-files.ts';
import type { NamedRaster } from './search/band-names.ts';
import { type SkippedScene, searchScenes } from './search/search.ts';

export interface Plan {
  recipe: Recipe;
  images: PlannedImage[];
  skipped: SkippedScene[];
  warnings: Warning[];
}

function refuseBeyondVrt({ format, expression, geometry }: MosaicSettings, reducer: string): void {
  const beyond = expression
    ? 'work out a formula'
    : geometry
      ? 'clip them to a shape'
      : reducer !== 'mosaic' && `take their ${reducer}`;
  if (format === 'vrt' && beyond)
    throw new Fault('unsupported', `A VRT can stitch scenes, but not ${beyond}. Choose COG or Zarr.`);
}

export async function planMosaic(archive: Archive, settings: MosaicSettings, hooks: Hooks): Promise<Plan> {
  const { format, period, resampling, yearStart, months, timeZone, geometry } = settings;
  const reducers = settings.reducer ?? [period ? 'mean' : 'mosaic'];
  const reducer = reducers.join();
  refuseBeyondVrt(settings, reducer);
  const formulas = parseFormulas(settings.expression, settings.bands);
  const found = await searchScenes(archive, settings, wantedBands(formulas, settings.bands), hooks);
  const chosen = chooseBands(found.scenes, formulas, settings);
  const joined = joinBandFiles(chosen, wantedBands(formulas, undefined) ?? [], (file) =>
    pathOf(archive, file),
  );
  const { bands, encoding, meanings } = describeOutput(chosen, formulas, reducers, settings);
  const rasters = chosen.flatMap((scene) => scene.rasters);
  const { grid, geographic, areaOf } = await targetGrid(rasters, settings, found.region, hooks.signal);
  // Bands that are resampled in different ways are read apart.
  const place = (raster: NamedRaster): PlacedRaster[] => {
    const area = areaOf(raster);
    const methods = new Set(raster.bands.map((band) => resamplingOf(band, resampling)));
    return [...(area ? methods : [])].map((method) => ({
      ...raster,
      bands: raster.bands.filter((band) => resamplingOf(band, resampling) === method),
      area: area as NonNullable<typeof area>,
      resampling: method,
      aligned: method === 'nearest' && isAligned(raster, grid, geographic),
    }));
  };
  const placed = joined.files.map((scene) => ({ ...scene, rasters: scene.rasters.flatMap(place) }));
  const { images, warnings } = imagesOf(placed, reducers, settings);
  const shape = geometry && digest([geometry, settings.cells]);
  return {
    recipe: {
      format,
      grid,
      bands,
      encoding,
      period,
      reducer,
      resampling,
      yearStart,
      months,
      timeZone,
      shape,
      meanings,
    },
    images,
    skipped: found.skipped,
    warnings: distinctWarnings([
      ...found.warnings,
      ...chosen.flatMap((scene) => scene.warnings ?? []),
      ...joined.warnings,
      ...meanings.flatMap((meaning) => meaning.warnings),
      ...warnings,
    ]),
  };
}
