import * as z from 'zod';

/** What a variable's numbers mean, where only its file could tell. Names and units say the rest. */
export const traitsSchema = z.object({
  /** The numbers are class codes or flags, so their mean is no quantity. */
  classes: z.literal(true).optional(),
  /** The numbers are directions in degrees, so they take a circular mean. */
  direction: z.literal(true).optional(),
  /** The variable had no time dimension in its file, so it holds for every step. */
  timeless: z.literal(true).optional(),
  /** The file hints that the steps are running totals, and `accumulation` does not say. */
  mayAccumulate: z.literal(true).optional(),
  /** The `stamps` setting. Files of one step get their intervals from it once the whole axis is known. */
  stamps: z.enum(['start', 'middle', 'end']).optional(),
  /** `accumulation` is `run`: the running total goes on from file to file. */
  singleRun: z.literal(true).optional(),
  /** Values, after unpacking, that look like codes for "missing" and that the file does not declare. */
  suspectedFills: z.array(z.number()).optional(),
});
export type Traits = z.infer<typeof traitsSchema>;

/** What every format says of a variable, in words. */
export interface VariableWords {
  name: string;
  longName?: string;
  standardName?: string;
  units?: string;
  attributes?: Record<string, string | number | undefined>;
  traits?: Traits;
}

function shortName({ name }: VariableWords): string {
  return name.slice(name.lastIndexOf('/') + 1);
}

/** All of a variable's names as lower-case words, so that `windDirection` and `wind_direction` read alike. */
function wordsOf(variable: VariableWords): string {
  return [shortName(variable), variable.longName, variable.standardName, variable.attributes?.description]
    .join(' ')
    .replace(/([a-z])([A-Z\d])/g, '$1 $2')
    .replace(/[^a-z\d]+/gi, ' ')
    .toLowerCase();
}

const ANGLE_UNITS =
  /^(?:(?:arc_?|angular_)?deg(?:ree)?s?|°)(?:[ _.(]*(?:t|true|n|north|(?:clockwise )?from (?:true )?north|clockwise)\)?)?$/i;
const DIRECTION_WORDS =
  /\b(?:directions?|dir|azimuth|bearing|heading|aspect|wd|w?dir\d*m?|wi?nd ?dir\d*m?|dd|mwd|md(?:ww|ts)|dirpw|vmdr|drct)\b/;
/** These are in degrees too, but are sizes of an angle, which do not wrap. */
const NOT_A_DIRECTION =
  /\b(?:spread(?:ing)?|width|deviation|std|stdev|error|uncertainty|variance|difference|bias|shear|zenith|latitude)\b/;

/** Whether the numbers are compass directions in degrees, where 350 and 10 average to 0. */
export function isDirection(variable: VariableWords): boolean {
  if (variable.traits?.direction) return true;
  const [units, words] = [variable.units?.trim() ?? '', wordsOf(variable)];
  // CF gives every direction in degrees, so its name is enough where the unit is left out.
  const isAngle = units
    ? ANGLE_UNITS.test(units)
    : /_(?:from|to)_direction$/.test(variable.standardName ?? '');
  return isAngle && DIRECTION_WORDS.test(words) && !NOT_A_DIRECTION.test(words);
}

const CLASS_UNITS =
  /^\(?(?:class(?:es)?(?: number| flag)?|categor(?:y|ies|ical)|flags?|bit[ _]?(?:field|flags?|mask)s?|code[ _]table.*)\)?$/i;
const NO_UNITS = /^(?:1|-|~|none|n\/?a|no ?units?|unitless|dimensionless|numeric|index|)$/i;
const CLASS_WORDS =
  /\b(?:land ?(?:cover|use)|lulc|lccs|(?:soil|vegetation|cloud|surface|crop|precipitation|ice|area) (?:types?|categor(?:y|ies)|class(?:es)?)|type of (?:low |high )?(?:vegetation|precipitation)|classification|flags?|qa|qc|quality (?:level|control|assurance)|lu index|ivgtyp|isltyp)\b/;
const QUANTITY_WORDS =
  /\b(?:fractions?|frac|percent(?:age)?|share|probability|confidence|count|number of|qa value|score|change)\b/;

/** Whether a variable has a unit of measure, and so is a quantity even if some of its values are flags. */
export function hasPhysicalUnits({ units = '' }: Pick<VariableWords, 'units'>): boolean {
  return !NO_UNITS.test(units.trim()) && !CLASS_UNITS.test(units.trim());
}

/** Whether the numbers are class codes or flags, of which a mean is no quantity. */
export function isClassCodes(variable: VariableWords): boolean {
  if (variable.traits?.classes) return true;
  if (hasPhysicalUnits(variable)) return false;
  const { flag_values, flag_masks, flag_meanings } = variable.attributes ?? {};
  if (CLASS_UNITS.test(variable.units?.trim() ?? '')) return true;
  const words = wordsOf(variable);
  if (QUANTITY_WORDS.test(words)) return false;
  return (flag_values ?? flag_masks ?? flag_meanings) !== undefined || CLASS_WORDS.test(words);
}
