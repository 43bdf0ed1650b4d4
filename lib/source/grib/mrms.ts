// NOAA's radar mosaics (MRMS) have a discipline of their own, no bitmap, and negative codes for "missing" and for
// "no coverage". The numbers are those of NSSL's table of MRMS products.
import { CENTRE, type Field } from './field.ts';
import { HOUR_MS } from './times.ts';

const DISCIPLINE = 209;
const [LIGHTNING, SEVERE_WEATHER, PRECIPITATION, QUALITY] = [2, 3, 6, 8];
/** Each kind of rain total has a product for each of these periods, with consecutive numbers from 2 to 43. */
const TOTAL_HOURS = [1, 3, 6, 12, 24, 48, 72];

export interface MrmsProduct {
  missing: number[];
  units?: string;
  /** For a total, which its message gives as an instant at the period's end. */
  periodMs?: number;
}

export function mrmsProduct({
  centre,
  code: [discipline, category, number],
}: Field): MrmsProduct | undefined {
  if (centre !== CENTRE.noaaResearch || discipline !== DISCIPLINE) return undefined;
  // Reflectivity, shear and temperature may well be -1 or -3.
  const isNeverNegative =
    category === LIGHTNING ||
    category === PRECIPITATION ||
    (category === SEVERE_WEATHER && number >= 26 && number <= 51) ||
    (category === QUALITY && number !== 8);
  const missing = [...(isNeverNegative ? [-3, -1] : []), -9999, -999, -99];
  if (category !== PRECIPITATION) return { missing };
  if (number === 0 || number === 44) return { missing, units: 'flag' };
  if (number === 1) return { missing, units: 'mm h**-1' };
  if (number > 45) return { missing };
  const hours = number === 45 ? 1 / 4 : TOTAL_HOURS[(number - 2) % TOTAL_HOURS.length];
  return { missing, units: 'mm', periodMs: hours * HOUR_MS };
}
