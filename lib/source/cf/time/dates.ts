// Turns a time coordinate into dates: by CF units (section 4.4), or by the other ways in which producers write them.
import { Fault } from '../../../errors.ts';
import { addMonths, type Calendar, calendarNamed, DAY_MS, dayNumber } from '../../../time/calendar.ts';
import { cfTimeDecoder, namesOrigin, timeCounter } from '../../../time/cf-units.ts';
import { guessDate } from '../../../time/guess.ts';
import { parseTimeSpan } from '../../../time/iso.ts';
import { strptime } from '../../../time/strptime.ts';
import { type ArrayFile, type ArrayInfo, lastPart, textAttribute } from '../../arrays.ts';
import type { DatasetOptions } from '../../options.ts';
import { unpackedValues } from '../coordinates.ts';

type Decoder = (value: number) => number;

export interface Dates {
  calendar: Calendar;
  /** NaN for a time that is missing. */
  values: number[];
  /** Reads other numbers in the same units, such as the bounds. */
  decode?: Decoder;
}

function calendarOf(coordinate: ArrayInfo, options: DatasetOptions): Calendar {
  const declared = textAttribute(coordinate, 'calendar') ?? textAttribute(coordinate, 'calendar_type');
  return calendarNamed(options.calendar ?? declared);
}

async function datesInText(
  file: ArrayFile,
  coordinate: ArrayInfo,
  options: DatasetOptions,
): Promise<Dates | undefined> {
  const calendar = calendarOf(coordinate, options);
  const values = (await file.readText(coordinate)).map((text) => {
    // A run that was cut short leaves its last record blank.
    if (!text.trim()) return Number.NaN;
    if (options.timeOriginFormat) return strptime(options.timeOriginFormat, text.trim(), calendar);
    return /^\s*\d{4}-\d/.test(text) ? parseTimeSpan(calendar, text)?.start : guessDate(text, calendar);
  });
  return values.every((value) => value !== undefined) && !values.every(Number.isNaN)
    ? { calendar, values }
    : undefined;
}

/** A coordinate's dates, or nothing where it does not claim to hold any. Throws where its claim cannot be read. */
export async function statedDates(
  file: ArrayFile,
  coordinate: ArrayInfo,
  options: DatasetOptions,
): Promise<Dates | undefined> {
  if (coordinate.dataType === 'string') return datesInText(file, coordinate, options);
  const name = lastPart(coordinate.path);
  const units = options.timeUnits ?? textAttribute(coordinate, 'units') ?? '';
  if (
    !options.timeUnits &&
    (!namesOrigin(units) || (options.calendar ?? coordinate.attributes.calendar) === 'none')
  )
    return undefined;
  const calendar = calendarOf(coordinate, options);
  const decode = cfTimeDecoder(units, calendar, options.timeOriginFormat);
  if (!decode) {
    throw new Fault(
      'bad-file',
      `The units of "${name}" (${units}) give no date in the ${calendar} calendar. Set "timeUnits", such as "days since 2000-01-01", or "timeOriginFormat" or "calendar".`,
    );
  }
  const numbers = await unpackedValues(file, coordinate);
  const values = numbers.map(decode);
  const bad = values.findIndex((value, step) => Number.isNaN(value) && !Number.isNaN(numbers[step]));
  if (bad < 0 && !values.every(Number.isNaN)) return { calendar, values, decode };
  throw new Fault(
    'bad-file',
    `Step ${Math.max(0, bad) + 1} of "${name}" is missing or is no date as "${units}". If the units are wrong, set "timeUnits".`,
  );
}

/** CAMS writes units of "hours" and a long name of "ANALYSIS time from 20200101". Ferret has a `time_origin`. */
function decoderFromWords(coordinate: ArrayInfo, units: string, calendar: Calendar): Decoder | undefined {
  const texts = ['long_name', 'description', 'comment'].flatMap(
    (name) => textAttribute(coordinate, name) ?? [],
  );
  const inWords = texts.flatMap((text) => {
    const [, unit, origin] =
      /(\w+)?\s*\b(?:since|from|after|relative to)\s+(\d.*?)[\s.)]*$/is.exec(text) ?? [];
    // A bare number after "from" may be anything.
    return origin && !/^\d{1,7}$/.test(origin) ? `${units || unit} since ${origin}` : [];
  });
  const apart = ['time_origin', 'base_date', 'reference_date'].flatMap((name) => {
    const origin = textAttribute(coordinate, name);
    return origin ? `${units} since ${origin}` : [];
  });
  return [...apart, ...inWords].map((text) => cfTimeDecoder(text, calendar)).find(Boolean);
}

/** By their number of digits. */
const INTEGER_DATES: Record<number, string | undefined> = {
  6: '%Y%m',
  7: '%Y%j',
  8: '%Y%m%d',
  10: '%Y%m%d%H',
  12: '%Y%m%d%H%M',
  14: '%Y%m%d%H%M%S',
};
const [FIRST_LIKELY_YEAR, LAST_LIKELY_YEAR] = [1700, 2300];

function isLikelyYear(year: number): boolean {
  return year >= FIRST_LIKELY_YEAR && year <= LAST_LIKELY_YEAR;
}

/** Dates such as 20200131. A fraction after a whole date is a part of that day. */
function integerDateDecoder(
  numbers: readonly number[],
  units: string,
  calendar: Calendar,
): Decoder | undefined {
  const isDeclared = /yyyy|%Y/i.test(units);
  const digits = String(Math.floor(numbers[0])).length;
  const pattern = INTEGER_DATES[digits];
  if (!pattern || !(isDeclared || /^(?:1|-|none|date|)$/i.test(units))) return undefined;
  const decode: Decoder = (value) => {
    const text = String(Math.floor(value));
    const fits = text.length === digits && (isDeclared || isLikelyYear(Number(text.slice(0, 4))));
    const start = fits && (digits === 8 || value % 1 === 0) ? strptime(pattern, text, calendar) : undefined;
    return start === undefined ? Number.NaN : start + 1000 * Math.round(((value % 1) * DAY_MS) / 1000);
  };
  return decode;
}

/** Two decimals place a time to within this share of a year. */
const DECIMAL_YEAR_ROUNDING = 0.0051;

/** Years such as 1850.042. Whole years stay numbers, unless their units say that they are dates. */
function decimalYearDecoder(
  numbers: readonly number[],
  words: string,
  units: string,
  calendar: Calendar,
): Decoder | undefined {
  const isDeclared =
    /(?:decimal|fractional)[ _]?(?:year|date)|years?[ _](?:a\.?d\b|c\.?e\b|fraction|decimal)/i.test(words);
  const mayBeYears =
    /^(?:years?|yrs?|a)$/i.test(units) || (/^1?$/.test(units) && (numbers.length > 1 || /year/i.test(words)));
  const hasFraction = numbers.some((value) => value % 1 !== 0);
  if (/\bb\.?p\b|before|\bago\b/i.test(words) || numbers.some((value) => value < 1 || value > 9999))
    return undefined;
  if (!isDeclared && !(mayBeYears && hasFraction && numbers.every(isLikelyYear))) return undefined;
  const startOf = (year: number): number => dayNumber(calendar, { year, month: 1, day: 1 }) * DAY_MS;
  // Monthly data counts twelfths, though months differ: 2000.083 is 1 February, not 31 January.
  const halfMonths = numbers.map((value) => Math.round(value * 24));
  const isMonthly =
    new Set(halfMonths).size === new Set(numbers).size &&
    numbers.every((value, i) => Math.abs(value - halfMonths[i] / 24) < DECIMAL_YEAR_ROUNDING);
  return (value) => {
    if (Number.isNaN(value)) return value;
    const months = Math.round(value * 24) / 2;
    if (isMonthly)
      return (timeCounter('months', startOf(Math.floor(months / 12)), calendar) as Decoder)(months % 12);
    const start = startOf(Math.floor(value));
    return start + 1000 * Math.round(((value % 1) * (addMonths(calendar, start, 12) - start)) / 1000);
  };
}

/** The dates of a time coordinate that has no CF units, where its words or its numbers leave no doubt. */
export async function impliedDates(
  file: ArrayFile,
  coordinate: ArrayInfo,
  options: DatasetOptions,
): Promise<Dates | undefined> {
  if (coordinate.dataType === 'string' || (options.calendar ?? coordinate.attributes.calendar) === 'none')
    return undefined;
  const calendar = calendarOf(coordinate, options);
  const units = textAttribute(coordinate, 'units')?.trim() ?? '';
  const words = `${lastPart(coordinate.path)} ${textAttribute(coordinate, 'long_name') ?? ''} ${units}`;
  const numbers = await unpackedValues(file, coordinate);
  const present = numbers.filter((value) => !Number.isNaN(value));
  if (present.length === 0) return undefined;
  const decode = [
    decoderFromWords(coordinate, units, calendar),
    integerDateDecoder(present, units, calendar),
    decimalYearDecoder(present, words, units, calendar),
  ].find((decoder) => decoder && !present.map(decoder).some(Number.isNaN));
  return decode && { calendar, values: numbers.map(decode), decode };
}
