// The plan of a mosaic. All of it is plain JSON, since a job keeps it in the store between steps.
import { createHash } from 'node:crypto';
import type { Rectangle } from '../cube/block.ts';
import type { Encoding } from '../export/encoding.ts';
import type { BandDescription } from '../export/vrt.ts';
import { withoutSecrets } from '../remote/allow-list.ts';
import type { Traits } from '../source/traits.ts';
import type { TimeSpan } from '../time/iso.ts';
import type { Warning } from '../warnings.ts';
import type { Located } from './geometry/footprint.ts';
import type { MosaicSettings } from './request.ts';
import type { NamedRaster, Scene } from './search/band-names.ts';

export interface OutputBand extends BandDescription {
  /** Whether each scene's scale and offset are applied, because the output cannot carry them. */
  unpack: boolean;
  /** The formula that gives it, as written. */
  formula?: string;
  /** Where there are several reducers: its own, and the band or formula that it reduces. */
  reducer?: string;
  band?: string;
}

/** What a dataset keeps about an output band, besides its numbers. */
export interface BandMeaning {
  traits: Traits;
  warnings: Warning[];
}

/** What all images of a mosaic have in common. */
export interface Recipe
  extends Pick<MosaicSettings, 'format' | 'period' | 'resampling' | 'yearStart' | 'months' | 'timeZone'> {
  grid: Located;
  bands: OutputBand[];
  encoding: Encoding;
  /** Several are joined by commas. */
  reducer: string;
  /** A digest of the shape that clips the images. */
  shape?: string;
  /** For each band. */
  meanings: BandMeaning[];
}

export interface PlacedRaster extends NamedRaster {
  /** The cells of the output that it can reach. */
  area: Rectangle;
  resampling: MosaicSettings['resampling'];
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
  /** The time that a composite covers. */
  interval?: TimeSpan;
  /** For each distinct time of its scenes, where the reducer needs them: see `StepFacts`. */
  facts?: { times: number[]; seconds: number[]; afterGap: number[] };
  /** In time order. Where two overlap at one time, the later lies on top. */
  scenes: PlacedScene[];
}

export function digest(value: unknown): string {
  return createHash('sha256').update(JSON.stringify(value)).digest('hex').slice(0, 24);
}

/** The same for runs whose images belong in one folder. */
export function recipeDigest({ meanings, ...recipe }: Recipe): string {
  return digest(recipe);
}

/** Changes whenever the image would. A signed address changes by the hour, so its query is left out. */
export function fingerprint(recipe: Recipe, { scenes, step, interval, facts }: PlannedImage): string {
  const inputs = scenes.map(({ key, etag, time, rasters, sidecars }) => [
    withoutSecrets(key),
    etag,
    time,
    rasters,
    sidecars,
  ]);
  return digest([recipe, inputs, recipe.format === 'zarr' && step, interval, facts]);
}
