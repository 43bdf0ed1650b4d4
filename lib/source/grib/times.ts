import { addMonths, DAY_MS, dateExists, dateOf, dayNumber } from '../../time/calendar.ts';
import { damaged } from '../binary/byte-file.ts';

export const HOUR_MS = 3_600_000;

/** Code table 4 of GRIB 1, and 4.4 of GRIB 2. */
const UNIT_HOURS: Record<number, number | undefined> = { 0: 1 / 60, 1: 1, 2: 24, 10: 3, 11: 6, 12: 12 };
const EDITION_UNIT_HOURS: Record<number, typeof UNIT_HOURS> = {
  1: { 13: 1 / 4, 14: 1 / 2, 254: 1 / 3600 },
  2: { 13: 1 / 3600 },
};
const UNIT_MONTHS: Record<number, number | undefined> = { 3: 1, 4: 12, 5: 120, 6: 360, 7: 1200 };

export function isDate([year, month, day, hour, minute]: number[]): boolean {
  return dateExists('standard', { year, month, day }) && hour <= 24 && minute <= 59;
}

export function monthAround(instant: number): { start: number; end: number } {
  const { year, month } = dateOf('standard', Math.floor(instant / DAY_MS));
  const start = instantOf([year, month, 1, 0, 0]);
  return { start, end: addMonths('standard', start, 1) };
}

export function instantOf(parts: number[]): number {
  const [year, month, day, hour, minute, second = 0] = parts;
  if (!isDate(parts)) throw damaged(`a message is dated ${year}-${month}-${day} ${hour}:${minute}`);
  return dayNumber('standard', { year, month, day }) * DAY_MS + ((hour * 60 + minute) * 60 + second) * 1000;
}

/** `count` of one of GRIB's units of time after an instant. */
export function later(instant: number, count: number, unit: number, edition: 1 | 2): number {
  const [hours, months] = [UNIT_HOURS[unit] ?? EDITION_UNIT_HOURS[edition][unit], UNIT_MONTHS[unit]];
  if (count === 0) return instant;
  if (hours && Math.abs(count * hours) < 1e9) return instant + Math.round(count * hours * HOUR_MS);
  if (months && Math.abs(count * months) < 1e6) return addMonths('standard', instant, count * months);
  throw damaged(`a message has a step of ${count} in the unit of time ${unit}`);
}
