import { basename } from 'node:path';
import type { Raster, RasterBand } from '../read/raster.ts';
import type { DiscoverSettings } from '../request.ts';
import type { Match } from './listing.ts';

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

export function namingOf(
  settings: DiscoverSettings,
  { values }: Match,
): NonNullable<DiscoverSettings['bandNames']> {
  return settings.bandNames ?? (values.band === undefined ? 'description' : 'filename');
}

export function nameBands(match: Match, rasters: readonly Raster[], settings: DiscoverSettings): Scene {
  const naming = namingOf(settings, match);
  const count = rasters.reduce((sum, { bands }) => sum + bands.length, 0);
  const taken = new Set<string>();
  const named = (band: RasterBand): NamedBand => {
    const position = taken.size + 1;
    const fromFile = (match.values.band ?? endOfName(match.key)) + (count > 1 ? `_${position}` : '');
    const given = naming === 'filename' ? fromFile : band[naming];
    let name = given || `band_${position}`;
    while (taken.has(name)) name += `_${position}`;
    taken.add(name);
    return { ...band, name, guessed: naming === 'filename' ? match.values.band === undefined : !given };
  };
  return { ...match, rasters: rasters.map((raster) => ({ ...raster, bands: raster.bands.map(named) })) };
}
