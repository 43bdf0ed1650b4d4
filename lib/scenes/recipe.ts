import { createHash } from 'node:crypto';
import type { Rectangle } from '../cube/block.ts';
import type { Encoding } from '../export/encoding.ts';
import type { Period, Reducer } from '../export/request.ts';
import type { Located } from './geometry/footprint.ts';
import type { OutputBand } from './render/output-bands.ts';
import type { MosaicSettings } from './request.ts';
import type { NamedRaster, Scene } from './search/band-names.ts';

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
  /** Whether its cells are only picked, along its own rows and columns, with no warp. */
  aligned: boolean;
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

export function digest(value: unknown): string {
  return createHash('sha256').update(JSON.stringify(value)).digest('hex').slice(0, 24);
}

/** Changes whenever the image would. */
export function fingerprint(recipe: Recipe, { scenes, step }: PlannedImage): string {
  const inputs = scenes.map(({ key, etag, time, rasters, sidecars }) => [key, etag, time, rasters, sidecars]);
  return digest([recipe, inputs, recipe.format === 'zarr' && step]);
}
