import { basename } from 'node:path';
import { missingList } from '../../cube/packing.ts';
import { isClassCodes } from '../../source/traits.ts';
import type { Raster, RasterBand } from '../read/raster.ts';
import type { SearchSettings } from '../request.ts';
import type { Match, StatedBand } from './match.ts';

export interface NamedBand extends RasterBand {
  name: string;
  /** Whether the name is only a position or the end of a file name, which unlike bands may share. */
  guessed: boolean;
}

export interface NamedRaster extends Raster {
  bands: NamedBand[];
}

export interface Scene extends Match {
  rasters: NamedRaster[];
}

/** `B01` of `MCD43A4.A2017001.h19v04_B01.TIF`: the rest of the name differs between scenes. */
function endOfName(key: string): string {
  return basename(key)
    .replace(/\.[^.]*$/, '')
    .split(/[_.]/)
    .at(-1) as string;
}

/** Sentinel-2's scene classes, the quality bands of Landsat, HLS, MODIS and Planet, and their like. */
const CODE_BAND =
  /(^|[^a-z])(scl|b?qa|qc|qf|c?fmask|udm2?|masks?|class(es)?|reliability|pixelqa|quality)(?![a-z])/i;

export function isCodeBandName(name: string): boolean {
  return CODE_BAND.test(name);
}

function asStated(
  band: RasterBand,
  { scale = 1, offset = 0, nodata, units, classes }: StatedBand = {},
): RasterBand {
  const { missing = [], ...own } = band.packing;
  const packing = {
    ...own,
    ...((scale !== 1 || offset !== 0) && { scale, offset, float32: undefined }),
    missing: missingList([...missing.map(Number), ...(nodata === undefined ? [] : [nodata])]),
  };
  return { ...band, packing, units: units ?? band.units, classes: classes ?? band.classes };
}

/** A band that is scaled, as Landsat's ST_QA is, holds a quantity whatever it is called. */
function holdsCodes({ classes, packing, units }: RasterBand, names: readonly string[]): true | undefined {
  const byName = names.some((name) => isCodeBandName(name) || isClassCodes({ name, units }));
  return classes || (byName && (packing.scale ?? 1) === 1) || undefined;
}

export function namingOf(
  settings: SearchSettings,
  { values }: Match,
): NonNullable<SearchSettings['bandNames']> {
  return settings.bandNames ?? (values.band === undefined ? 'description' : 'filename');
}

export function nameBands(match: Match, rasters: readonly Raster[], settings: SearchSettings): Scene {
  const naming = namingOf(settings, match);
  const count = rasters.reduce((sum, { bands }) => sum + bands.length, 0);
  const taken = new Set<string>();
  const named = (own: RasterBand): NamedBand => {
    const position = taken.size + 1;
    const stated = match.stated?.[position - 1];
    const band = asStated(own, stated);
    const fromFile = (match.values.band ?? endOfName(match.key)) + (count > 1 ? `_${position}` : '');
    const byKey = (match.stated?.length === count || count === 1) && stated?.name;
    const given = naming === 'filename' ? byKey || fromFile : band[naming];
    let name = given || `band_${position}`;
    while (taken.has(name)) name += `_${position}`;
    taken.add(name);
    const classes = holdsCodes(band, [name, match.values.band ?? name]);
    return {
      ...band,
      name,
      classes,
      guessed: naming === 'filename' ? match.values.band === undefined : !given,
    };
  };
  return { ...match, rasters: rasters.map((raster) => ({ ...raster, bands: raster.bands.map(named) })) };
}
