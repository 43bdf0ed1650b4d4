import { addMonths, type Calendar, DAY_MS } from './calendar.ts';
import { parseTimeSpan } from './iso.ts';
import { MONTH_NAMES, strptime } from './strptime.ts';

const UNIT_MS: [RegExp, number][] = [
  [/^(nanoseconds?|ns)$/, 1e-6],
  [/^(microseconds?|microsecs?|us)$/, 1e-3],
  [/^(milliseconds?|millisecs?|msecs?|ms)$/, 1],
  [/^(seconds?|secs?|s)$/, 1000],
  [/^(minutes?|mins?)$/, 60_000],
  [/^(hours?|hrs?|h)$/, 3_600_000],
  [/^(days?|d)$/, DAY_MS],
  [/^weeks?$/, 7 * DAY_MS],
  [/^common_years?$/, 365 * DAY_MS],
];

/** Beyond this, about 270,000 years from 1970, a double no longer counts every millisecond. */
const FARTHEST_MS = 8.64e15;

/** The length of a unit of time that always has the same length. */
function unitMilliseconds(unit: string): number | undefined {
  return UNIT_MS.find(([pattern]) => pattern.test(unit.trim().toLowerCase()))?.[1];
}

/** A function from a number of `unit`s after `origin` to an instant, which is NaN where it is out of reach. */
export function timeCounter(
  unit: string,
  origin: number,
  calendar: Calendar,
): ((value: number) => number) | undefined {
  const ms = unitMilliseconds(unit);
  if (ms !== undefined)
    return (value) => (Math.abs(value * ms) < FARTHEST_MS ? origin + Math.round(value * ms) : Number.NaN);
  const months = /^(calendar_)?(months?|mons?)$/i.test(unit)
    ? 1
    : /^(calendar_)?(years?|yrs?)$/i.test(unit)
      ? 12
      : 0;
  if (!months) return undefined;
  // Producers mean calendar months and years, not the fixed fraction of a tropical year in UDUNITS.
  return (value) => {
    if (!(Math.abs(value * months * 31 * DAY_MS) < FARTHEST_MS)) return Number.NaN;
    const whole = Math.floor(value * months + 1e-9);
    const start = addMonths(calendar, origin, whole);
    return start + Math.round((value * months - whole) * (addMonths(calendar, origin, whole + 1) - start));
  };
}

/** CDO's absolute axis: 20200131.5 is noon on 31 January. After a month or a year, CDO reads no fraction. */
function absoluteDecoder(units: string, calendar: Calendar): ((value: number) => number) | undefined {
  const [, unit, pattern] = /^(day|month|year) as (%Y(?:%m(?:%d)?)?)(?:\.%f)?$/.exec(units.trim()) ?? [];
  if (!pattern) return undefined;
  return (value) => {
    const start = strptime(pattern, String(Math.floor(value)).padStart(pattern.length + 2, '0'), calendar);
    if (start === undefined) return Number.NaN;
    return unit === 'day' ? (timeCounter(unit, start, calendar)?.(value % 1) as number) : start;
  };
}

/** Whether units claim to give dates, readable or not. */
export function namesOrigin(units: string | undefined): units is string {
  return /^\s*\w+\s+((since|after|from)\s|as %Y)/i.test(units ?? '');
}

/** A function from the numbers of a CF time axis to instants, or nothing if `units` name no readable origin. */
export function cfTimeDecoder(
  units: string,
  calendar: Calendar,
  originFormat?: string,
): ((value: number) => number) | undefined {
  const match = /^\s*(\w+)\s+(?:since|after|from)\s+(\S.*)$/is.exec(units);
  if (!match) return absoluteDecoder(units, calendar);
  // ADCIRC copies the origin from its input file, with the comment after it.
  const text = match[2].split('!')[0].trim();
  const origin = originFormat ? strptime(originFormat, text, calendar) : originOf(text, calendar);
  return origin === undefined ? undefined : timeCounter(match[1], origin, calendar);
}

/** A date whose month is named, as in Ferret's 15-JAN-1901, in the order of ISO 8601. */
function numbered(year: string, monthName: string, day: string): string | undefined {
  const month = MONTH_NAMES.findIndex((name) => name.toLowerCase().startsWith(monthName.toLowerCase()));
  return month < 0 ? undefined : `${year}-${month + 1}-${day} `;
}

function originOf(text: string, calendar: Calendar): number | undefined {
  const compact = /^(\d{4})(\d\d)(\d\d)(?:[T ]?(\d\d)(\d\d)(\d\d)?)?(?=$|[TZ ])/;
  const dashed = text
    // 3Di writes its date twice.
    .replace(/^(\d{4}-\d\d-\d\d) (?=\1)/, '')
    .replace(/\s*\((UTC|GMT)\)$/i, ' $1')
    .replace(
      /^(\d\d?)[-/ ]?([a-z]{3,9})[-/ ]?(\d{4})[:;]?/i,
      (all, d, month, y) => numbered(y, month, d) ?? all,
    )
    .replace(/^([a-z]{3,9})\.? (\d\d?),? (\d{4})/i, (all, month, d, y) => numbered(y, month, d) ?? all)
    .replace(compact, (_, y, m, d, h, min, s = '00') => `${y}-${m}-${d}${h ? ` ${h}:${min}:${s}` : ''}`)
    .replace(/^(\d{4})\/(\d\d?)\/(\d\d?)/, '$1-$2-$3');
  // 01-02-03 and 202001 could each be read in several ways.
  if (/^(0\d-\d\d-\d\d|[1-3]\d-\d\d-\d\d|\d{5,})(?![\d-])/.test(dashed)) return undefined;
  return parseTimeSpan(calendar, dashed)?.start;
}
