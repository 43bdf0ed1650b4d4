import { addMonths, DAY_MS, dateExists, dateOf, dayNumber } from '../../time/calendar.ts';
import type { TimeSpan } from '../../time/iso.ts';

type Unit = 'year' | 'month' | 'day' | 'dayOfYear' | 'hour' | 'minute' | 'second';

/** What the part of a key that has been read so far says of its date. */
export type DateFields = Partial<Record<Unit, number>>;

/** One strftime field. */
export interface DateField {
  unit: Unit;
  /** The lengths that its text can have. */
  widths: readonly number[];
  read(text: string): number | undefined;
  write(value: number): string;
}

const MONTHS = 'January February March April May June July August September October November December';

function digits(unit: Unit, width: number, low: number, high: number, padded = true): DateField {
  const write = (value: number): string => String(value).padStart(padded ? width : 0, '0');
  return {
    unit,
    widths: padded ? [width] : [3, 2, 1].filter((length) => length <= width),
    read(text) {
      const value = /^\d+$/.test(text) ? Number(text) : -1;
      return value >= low && value <= high && write(value) === text ? value : undefined;
    },
    write,
  };
}

function monthNames(names: string[]): DateField {
  return {
    unit: 'month',
    widths: [...new Set(names.map(({ length }) => length))],
    read: (text) => names.indexOf(text) + 1 || undefined,
    write: (month) => names[month - 1],
  };
}

const twoDigitYear = digits('year', 2, 0, 99);

export const DATE_FIELDS: Record<string, DateField | undefined> = {
  Y: digits('year', 4, 1, 9999),
  y: {
    ...twoDigitYear,
    read(text) {
      const year = twoDigitYear.read(text);
      // POSIX's pivot.
      return year === undefined ? undefined : year + (year < 69 ? 2000 : 1900);
    },
    write: (year) => twoDigitYear.write(year % 100),
  },
  m: digits('month', 2, 1, 12),
  d: digits('day', 2, 1, 31),
  j: digits('dayOfYear', 3, 1, 366),
  H: digits('hour', 2, 0, 23),
  M: digits('minute', 2, 0, 59),
  S: digits('second', 2, 0, 59),
  '-m': digits('month', 2, 1, 12, false),
  '-d': digits('day', 2, 1, 31, false),
  '-j': digits('dayOfYear', 3, 1, 366, false),
  '-H': digits('hour', 2, 0, 23, false),
  B: monthNames(MONTHS.split(' ')),
  b: monthNames(MONTHS.split(' ').map((name) => name.slice(0, 3))),
};

export function fieldsOfDay(days: number): DateFields {
  const date = dateOf('standard', days);
  return { ...date, dayOfYear: days - dayNumber('standard', { year: date.year, month: 1, day: 1 }) + 1 };
}

export function agree(a: DateFields, b: DateFields): boolean {
  return (Object.keys(a) as Unit[]).every((unit) => b[unit] === undefined || b[unit] === a[unit]);
}

/** The period that the fields name: all time while the year is unknown, and nothing for a date that does not exist. */
export function spanOf(fields: DateFields): TimeSpan | undefined {
  const { year, month, day, dayOfYear, hour, minute, second } = fields;
  if (year === undefined) return { start: -Infinity, end: Infinity };
  const date = { year, month: month ?? 1, day: (month && day) || 1 };
  if (!dateExists('standard', date)) return undefined;
  const days = dayOfYear
    ? dayNumber('standard', { year, month: 1, day: 1 }) + dayOfYear - 1
    : dayNumber('standard', date);
  if (dayOfYear && !agree(fields, fieldsOfDay(days))) return undefined;
  let start = days * DAY_MS;
  if (!dayOfYear && !(month && day)) return { start, end: addMonths('standard', start, month ? 1 : 12) };
  let length = DAY_MS;
  for (const [value, ms] of [
    [hour, 3_600_000],
    [minute, 60_000],
    [second, 1000],
  ] as const) {
    if (value === undefined) break;
    start += value * ms;
    length = ms;
  }
  return { start, end: start + length };
}
