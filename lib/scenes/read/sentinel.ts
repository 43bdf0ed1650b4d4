// Since processing baseline 04.00, of January 2022, Sentinel-2's stored reflectances have 1000 added. Some
// archives take it off, some state it as an offset, and some do neither, so an index can be wrong in silence.
import type { Warning } from '../../warnings.ts';
import type { Match, StatedBand } from '../search/match.ts';

const OFFSET_NOT_STATED = {
  code: 'offset-not-stated',
  message:
    'Some scenes are of Sentinel-2 baseline 04.00 or later, whose stored reflectances have 1000 added, and state no offset. Subtract it in --expression, for those dates only.',
};
const OFFSET_IN_DOUBT = {
  code: 'offset-in-doubt',
  message:
    'Some items give an offset, and also say that it was applied already (earthsearch:boa_offset_applied). It is applied as given. If dark cells come out near -0.1, add 0.1 to each band in --expression.',
};

/** A band as ESA names it, such as T29RKH_20200219T112111_B04_10m.jp2. */
const ESA_BAND = /T\d\d[A-Z]{3}_\d{8}T\d{6}_(B\d[\dA]|SCL)(_\d\dm)?\.jp2$/;

/** ESA's files declare no nodata value. Its product specification keeps 0 for that. */
export function esaConventions(key: string): Pick<Match, 'stated' | 'warnings'> {
  const band = ESA_BAND.exec(key)?.[1];
  if (!band) return {};
  const isShifted = band !== 'SCL' && /_MSIL(1C|2A)_\w+_N0[4-9]\d\d_/.test(key);
  return { stated: [{ nodata: 0 }], warnings: isShifted ? [OFFSET_NOT_STATED] : [] };
}

/** For one asset of a STAC item with these properties. */
export function offsetWarnings(properties: Record<string, unknown>, bands: readonly StatedBand[]): Warning[] {
  const hasOffset = bands.some(({ offset }) => offset);
  if (properties['earthsearch:boa_offset_applied'] === true) return hasOffset ? [OFFSET_IN_DOUBT] : [];
  const isReflectance = bands.some(({ name }) => /^(B\d[\dA]?|red|green|blue|nir|swir)/i.test(name ?? ''));
  return !hasOffset && isReflectance && Number(properties['s2:processing_baseline']) >= 4
    ? [OFFSET_NOT_STATED]
    : [];
}
