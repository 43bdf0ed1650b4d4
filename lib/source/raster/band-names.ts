import { listNames } from '../../errors.ts';
import { lastPart } from '../arrays.ts';
import { type DatasetOptions, LacksVariables } from '../options.ts';

const NUMBERED = String.raw`(?:S[RT]_|sur_refl_)?B(?:\d{1,2}|8A)|band_?\d{1,3}`;
/** The other layers of Landsat, Sentinel and HLS scenes. Colours are STAC's common names for bands. */
const NAMED =
  'QA_PIXEL|QA_RADSAT|(?:SR|ST)_(?:QA|QA_AEROSOL|CLOUD_QA|ATRAN|CDIST|DRAD|EMIS|EMSD|TRAD|URAD)|BQA|SCL|AOT|WVP|TCI|Fmask|[SV][AZ]A|VV|VH|HH|HV';
const COLORS = String.raw`coastal|blue|green|red|rededge\d|nir(?:0[89])?|swir(?:[12]|16|22)?|lwir\d*`;
const COLOR = new RegExp(`^(${COLORS})$`, 'i');
const AT_END = new RegExp(String.raw`(?:^|[._-])(${NUMBERED}|${NAMED}|${COLORS})(?:_\d\dm)?$`, 'i');
/** Within a name, `B1` is as likely to be a scenario. */
const WITHIN = /[._-]((?:sur_refl_)?B(?:\d\d|8A)|band_?\d{1,3})[._-]/i;

/** A file's name without its folders and extension. */
export function stemOf(fileName: string): string {
  return lastPart(fileName).replace(/\.[a-z]\w*$/i, '');
}

/** The band that a file of one band is named after: `B04` of `T29RKH_20200204_B04_10m.jp2`. */
export function bandSuffix(fileName: string): string | undefined {
  const stem = stemOf(fileName);
  return (AT_END.exec(stem) ?? WITHIN.exec(stem))?.[1];
}

/**
 * The name of a raster's only variable. The first of the settings' `variables` replaces its `own`, unless they
 * name other bands: asking for `B01` must not make a `B02` file a part of it.
 */
export function variableName({ variables = [] }: DatasetOptions, own: string | undefined): string {
  if (own === undefined) return variables[0] ?? 'value';
  const asked = variables.find((name) => `_${own}`.toLowerCase().endsWith(`_${name}`.toLowerCase()));
  if (asked !== undefined || variables.length === 0) return asked ?? own;
  const isBand = (name: string): boolean => bandSuffix(`${name}.tif`) === name;
  // A colour may be the user's word for a numbered band.
  const namesOthers = variables.some((name) => isBand(name) && (COLOR.test(own) || !COLOR.test(name)));
  if (!namesOthers) return variables[0];
  throw new LacksVariables(
    'bad-file',
    `The file has none of the "variables" asked for (${listNames(variables)}). It has: ${own}.`,
  );
}

/** Whether descriptions only count the bands, as `Band 1` and terra's `lyr.1` do. */
export function onlyCountBands(descriptions: readonly string[]): boolean {
  return descriptions.every((text) => /^((band|layer|lyr)[ ._]?)?\d+$/i.test(text));
}

/** Whether descriptions are one word and a running number, such as `prec_1`, other than a sensor's `B1`. */
export function areNumbered(descriptions: readonly string[]): boolean {
  const words = new Set(descriptions.map((text) => text.replace(/\d+/, '')));
  const numbers = descriptions.map((text) => Number(/\d+/.exec(text)?.[0]));
  const isSensor = /^(S[RT]_|sur_refl_)?B\d/.test(descriptions[0]);
  return words.size === 1 && !isSensor && numbers.every((number, i) => number === numbers[0] + i);
}
