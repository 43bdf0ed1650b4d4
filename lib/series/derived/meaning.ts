import type { Variable } from '../../catalog/dataset.ts';
import { memoised } from '../../time/step-times.ts';

// Readers mark what only a file's attributes tell. The rest is told here, from what every dataset has stored.

const DEGREES = /^(°|deg(ree)?s?)([ _]?(t|true|n|north|from[ _]north|clockwise.*))?$/i;
const DIRECTION = /direction|\b(w?dir|wd|mwd|wdir\d+|wd\d+m?|winddir|aspect|azimuth|bearing|heading)\b/;
/** An angle, or a width, that does not go round the compass. */
const NO_DIRECTION = /spread|width|deviation|\bstd|error|uncertaint|variance|shear|difference|bias|\brmse?\b/;

const CLASS_UNITS =
  /^\(?(code[ _]table.*|class(es| number)?|categor(y|ies|ical)|flags?|bit ?(field|mask)s?)\)?$/i;
const CLASS_WORDS =
  /\b(land ?(cover|use)|lulc|lccs|lc type\d?|nlcd|worldcover|class(es|ification)?|categor(y|ies)|flags?|qa|qc|scl|fmask|biome|(soil|vegetation|precipitation|surface|cloud|crop|area) type|type of (high |low )?(vegetation|soil))\b/;
/** A quantity that is about a class. */
const NO_CLASS = /fraction|percent|share|probabilit|confidence|count\b|number of|\barea of/;

/** All that the variable is called, as lower-case words. */
function wordsOf({ name, longName, standardName }: Variable): string {
  return [name, longName, standardName]
    .join(' ; ')
    .toLowerCase()
    .replace(/[_./-]/g, ' ');
}

function isDirection(variable: Variable): boolean {
  const { units = '', standardName = '' } = variable;
  const words = wordsOf(variable);
  if (NO_DIRECTION.test(words)) return false;
  if (units.trim() === '')
    return /_(from|to)_direction$/.test(standardName) || /\bwind ?dir(ection)?\b/.test(words);
  return DEGREES.test(units.trim()) && DIRECTION.test(words);
}

function holdsClasses(variable: Variable): boolean {
  const { units = '', packing } = variable;
  // The mean of a yes or no is the share of yes.
  if (
    /^categorical |binary.mask|yes ?= ?1/.test(`${variable.longName} ${variable.standardName}`.toLowerCase())
  )
    return false;
  if (CLASS_UNITS.test(units.trim())) return true;
  const words = wordsOf(variable);
  const bare = /^(|1|-|~|none|n\/a|unitless|dimensionless)$/i.test(units.trim());
  const whole = !variable.dataType.startsWith('float') && (packing.scale ?? 1) === 1;
  return bare && (whole || /\btype\b/.test(words)) && CLASS_WORDS.test(words) && !NO_CLASS.test(words);
}

/** The variable, with the traits that its names and units tell. */
export const withMeaning = memoised((variable: Variable): Variable => {
  if (variable.traits?.direction || variable.traits?.classes) return variable;
  if (isDirection(variable)) return { ...variable, traits: { ...variable.traits, direction: true } };
  return holdsClasses(variable) ? { ...variable, traits: { ...variable.traits, classes: true } } : variable;
});
