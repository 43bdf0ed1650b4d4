// Times in a table, as people and spreadsheets write them, restated in ISO 8601.
import { MONTH_NAMES } from '../time/strptime.ts';
import { plainNumberText } from './coordinate-text.ts';

export type DateOrder = 'day-first' | 'month-first';

const CLOCK =
  /(?:(?:T|,?\s+)(\d\d?)(?:[:h](\d\d)(?::(\d\d)(?:[.,](\d+))?)?)?\s*([ap]\.?m\.?)?)?\s*(Z|UTC|GMT|(?:UTC|GMT)?[+-]\d\d(?::?\d\d)?)?$/i;
const form = (date: RegExp): RegExp => new RegExp(`^(?:[a-z]{3,9}day,? )?${date.source}${CLOCK.source}`, 'i');
const YEAR_FIRST = form(/(-?\d{4})[-/.](\d\d?)[-/.](\d\d?)/);
const YEAR_LAST = form(/(\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d{4})/);
const DAY_THEN_NAME = form(/(\d\d?)(?:st|nd|rd|th|\.)?[- /]?([a-z]{3,9})\.?,?[- /]?(\d{4})/);
const NAME_THEN_DAY = form(/([a-z]{3,9})\.? (\d\d?)(?:st|nd|rd|th)?,? (\d{4})/);
const COMPACT = /^(\d{4})(\d\d)(\d\d)(?:[T_ ]?(\d\d)(\d\d)?(\d\d)?)?(Z)?$/i;
/** Excel counts days from this one. Five digits from 2 to 6 are the years 1954 to 2091. */
const EXCEL = { epoch: Date.UTC(1899, 11, 30), serial: /^[2-6]\d{4}([.,]\d+)?$/ };

function monthNamed(name: string): number {
  return MONTH_NAMES.findIndex((month) => month.toLowerCase().startsWith(name.toLowerCase())) + 1;
}

/** The dataset's calendar may have a 30 February, so only what no calendar has is refused. */
function iso([year, month, day]: (string | number)[], clock: (string | undefined)[]): string | undefined {
  const [hours, minutes = '00', seconds = '00', fraction, half, zone = ''] = clock;
  const pad = (value: string | number): string => String(Number(value)).padStart(2, '0');
  const isWithin = (value: string | number, low: number, high: number): boolean =>
    +value >= low && +value <= high;
  if (!isWithin(month, 1, 12) || !isWithin(day, 1, 31)) return undefined;
  const date = `${year}-${pad(month)}-${pad(day)}`;
  if (hours === undefined) return /[+-]/.test(zone) ? undefined : date;
  if (!isWithin(hours, 0, half ? 12 : 24) || +minutes > 59 || +seconds > 60) return undefined;
  const hour = half ? (Number(hours) % 12) + (/^p/i.test(half) ? 12 : 0) : hours;
  const [, offset, offsetMinutes = '00'] = /([+-]\d\d):?(\d\d)?/.exec(zone) ?? [];
  const suffix = offset ? `${offset}:${offsetMinutes}` : zone && 'Z';
  return `${date}T${pad(hour)}:${minutes}:${seconds}${Number(fraction) ? `.${fraction}` : ''}${suffix}`;
}

/** Which comes first in a column of dates that end with the year, where the column shows it. */
export function dateOrderOf(cells: readonly string[]): DateOrder | undefined {
  const dates = cells.map(plainNumberText).filter((text) => YEAR_LAST.test(text));
  const parts = dates.map((text) => (YEAR_LAST.exec(text) as RegExpExecArray).slice(1, 3).map(Number));
  const [dayFirst, monthFirst] = [0, 1].map((i) => parts.some((numbers) => numbers[i] > 12));
  if (dayFirst !== monthFirst) return dayFirst ? 'day-first' : 'month-first';
  // Those who write dots put the day first.
  return !dayFirst && dates.length > 0 && dates.every((text) => /^\d+\./.test(text))
    ? 'day-first'
    : undefined;
}

/** Each time that a cell can mean: one, none, or two where the order of day and month is not known. */
export function readingsOfTime(cell: string, order: DateOrder | undefined): string[] {
  const text = plainNumberText(cell).replace(/\s+/g, ' ');
  if (EXCEL.serial.test(text)) {
    const seconds = Math.round(Number(text.replace(',', '.')) * 86_400);
    return [new Date(EXCEL.epoch + 1000 * seconds).toISOString().replace(/(T00:00:00)?\.000Z/, '')];
  }
  // A year, a month, or a step of an axis that holds plain numbers.
  if (/^-?\d{1,5}(\.\d+)?$|^\d{4}-(0[1-9]|1[0-2])$/.test(text)) return [text];
  const readings: (string | undefined)[] = [];
  const when = (pattern: RegExp, read: (parts: string[], rest: string[]) => (string | undefined)[]): void => {
    const match = pattern.exec(text);
    if (match) readings.push(...read(match.slice(1, 4), match.slice(4)));
  };
  when(YEAR_FIRST, (date, clock) => [iso(date, clock)]);
  when(COMPACT, (date, [hour, minute, second, zone]) => [iso(date, [hour, minute, second, '', '', zone])]);
  when(DAY_THEN_NAME, ([day, name, year], clock) => [iso([year, monthNamed(name), day], clock)]);
  when(NAME_THEN_DAY, ([name, day, year], clock) => [iso([year, monthNamed(name), day], clock)]);
  when(YEAR_LAST, ([first, second, year], clock) => [
    order === 'month-first' ? undefined : iso([year, second, first], clock),
    order === 'day-first' ? undefined : iso([year, first, second], clock),
  ]);
  return [...new Set(readings.filter((reading) => reading !== undefined))];
}
