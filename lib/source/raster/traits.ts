import { isFloat } from '../../codec/numbers.ts';
import { hasPhysicalUnits, isClassCodes, isDirection, type Traits, type VariableWords } from '../traits.ts';
import { type BandHeader, itemOf, type RasterHeader } from './header.ts';

/** Maps of classes, by the names that their producers give them. */
const CLASS_PRODUCTS = /(?<![a-z])(nlcd|cdl|corine|clc|worldcover|lc[ _]type|scl|fmask|bqa)(?![a-z])/gi;
/** These are in degrees even where the file gives no unit. */
const SURE_DIRECTION = /(?<![a-z])((wind|wave|current|swell)[ _-]?(from_|to_)?dir(ection)?|wdir)(?![a-z])/i;

/** What a raster's numbers mean. Its variable is mostly called `value`, so `name` is its file's or its band's. */
export function rasterTraits(header: RasterHeader, band: BandHeader, name: string, units?: string): Traits {
  const item = (key: string): string | undefined => itemOf(header, band, key);
  const words: VariableWords = {
    name: name.replace(CLASS_PRODUCTS, ' classification '),
    longName: item('long_name'),
    standardName: item('standard_name'),
    units,
    attributes: { description: band.description, flag_meanings: item('flag_meanings') },
  };
  const areWhole = !isFloat(header.dataType) && (band.scale ?? 1) === 1;
  // A colour table of more than 8 bits, or with a unit, is a ramp for a quantity.
  const hasPalette = band.color === 'palette' && header.dataType === 'uint8' && !hasPhysicalUnits(words);
  const isThematic = band.hasCategories || item('LAYER_TYPE') === 'thematic';
  if (isThematic || (areWhole && (hasPalette || isClassCodes(words)))) return { classes: true };
  const isSure = !units && SURE_DIRECTION.test(`${name} ${band.description}`) && !/sin|cos|rad/i.test(name);
  return isDirection(isSure ? { ...words, units: 'degrees' } : words) ? { direction: true } : {};
}
