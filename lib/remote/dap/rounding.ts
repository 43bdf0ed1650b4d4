// A DAP2 server sends values in binary but prints attributes as text, often with C's "%g" and so six digits. The
// lowest float32 then arrives as the fill value -3.40282e+38, which equals none of the cells that hold it.
import type { NumberArray } from '../../codec/numbers.ts';

const FEWEST_DIGITS = 6;
const LARGEST = { float32: 3.4028234663852886e38, float64: Number.MAX_VALUE };
/** A fill value smaller than this may lie among real values, so it is not taken for rounded without a sign of it. */
const FAR_FROM_DATA = 999;

type FloatType = keyof typeof LARGEST;

/** A number as it was printed, and how far the true one may lie from it. */
export interface Printed {
  value: number;
  slack: number;
}

function withinType(value: number, type: FloatType): number {
  const finite = Math.max(-LARGEST[type], Math.min(LARGEST[type], value));
  return type === 'float32' ? Math.fround(finite) : finite;
}

export function parseFloatAttribute(text: string, type: FloatType): Printed {
  if (/^[+-]?inf/i.test(text)) return { value: text.startsWith('-') ? -Infinity : Infinity, slack: 0 };
  // Rounding up can take the largest number past what the type holds.
  const value = withinType(Number(text), type);
  const digits = text.split(/e/i)[0].replace(/\D/g, '').replace(/^0+/, '').length;
  if (!value || (digits < FEWEST_DIGITS && Math.abs(value) < FAR_FROM_DATA)) return { value, slack: 0 };
  const lastPlace = Math.floor(Math.log10(Math.abs(value))) + 1 - Math.max(digits, FEWEST_DIGITS);
  // A little over half, as `value` was itself rounded to its type.
  return { value, slack: 0.5 * 10 ** lastPlace + Math.abs(value - withinType(Number(text), 'float64')) };
}

/** Gives the fill value, as it was printed, to every cell that would be printed the same. */
export function matchPrintedFills(values: NumberArray, fills: readonly Printed[]): void {
  for (const { value, slack } of fills)
    for (let at = 0; slack > 0 && at < values.length; at++)
      if (Math.abs(values[at] - value) <= slack) values[at] = value;
}

/** A valid range's bound, moved outwards (-1 or 1) by what rounding may have taken off it. */
export function widened({ value, slack }: Printed, direction: number, type: FloatType): number {
  return slack === 0 ? value : withinType(value + direction * slack, type);
}
