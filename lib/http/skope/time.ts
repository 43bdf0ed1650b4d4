import type { FileVariable } from '../../catalog/in-place/variable.ts';
import { Fault } from '../../errors.ts';
import type { StepRange } from '../../time/axis.ts';
import { DAY_MS, dateOf } from '../../time/calendar.ts';
import {
  END_BEFORE_START,
  END_OUTSIDE,
  missingProperty,
  START_OUTSIDE,
  unsupportedValue,
} from './messages.ts';
import { type Fields, parseNumber, parseText } from './values.ts';

export type Resolution = 'index' | 'band' | 'year' | 'month';

/** Times are whole numbers; a month is counted from January of year 0. */
export interface TimeRequest {
  resolution: Resolution;
  zero?: number;
  start?: number;
  end?: number;
}

/** Bands, counted from 0, and the time of band 0. */
export interface TimeRange extends StepRange {
  resolution: Resolution;
  zero: number;
}

const RESOLUTIONS = new Map<string, Resolution>([
  ['index', 'index'],
  ['band', 'band'],
  ['year', 'year'],
  ['years', 'year'],
  ['annual', 'year'],
  ['month', 'month'],
  ['months', 'month'],
  ['monthly', 'month'],
]);
const MONTH = /^(-?\d{1,9})-(0?[1-9]|1[0-2])$/;
const LARGEST_TIME = 1e15;

function parseTime(resolution: Resolution, name: string, value: unknown): number | undefined {
  if (value === undefined) return undefined;
  if (resolution === 'month') {
    const match = MONTH.exec(parseText(name, value).trim());
    if (match) return 12 * Number(match[1]) + Number(match[2]) - 1;
  } else {
    const time = parseNumber(name, value);
    if (Number.isInteger(time) && Math.abs(time) <= LARGEST_TIME) return time;
  }
  throw unsupportedValue(name, value);
}

export function parseTimeRequest(field: Fields): TimeRequest {
  const word = field('timeResolution') ?? 'index';
  const resolution = RESOLUTIONS.get(parseText('timeResolution', word).trim().toLowerCase());
  if (!resolution) throw unsupportedValue('timeResolution', word);
  const [zero, start, end] = ['timeZero', 'start', 'end'].map((name) =>
    parseTime(resolution, name, field(name)),
  );
  return { resolution, zero, start, end };
}

export function timeText(resolution: Resolution, time: number): string {
  if (resolution !== 'month') return String(time);
  const year = Math.floor(time / 12);
  return `${year < 0 ? '-' : ''}${String(Math.abs(year)).padStart(4, '0')}-${String(time - 12 * year + 1).padStart(2, '0')}`;
}

const firstMonths = new WeakMap<FileVariable, number>();

/** The month of the first band, by the dataset's own dates. */
function firstMonth(variable: FileVariable): number {
  const { time, ranks } = variable;
  if (time.kind !== 'dates') throw missingProperty('timeZero');
  const known = firstMonths.get(variable);
  if (known !== undefined) return known;
  const months = time.values.map((_, band) => {
    const { year, month } = dateOf(
      time.calendar,
      Math.floor((time.values[ranks?.[band] ?? band] as number) / DAY_MS),
    );
    return 12 * year + month - 1;
  });
  // Counting on from the first would put wrong months on the others.
  if (months.some((month, band) => month !== months[0] + band))
    throw new Fault(
      'bad-request',
      "The steps of this dataset are not consecutive months. Use timeResolution 'index', or ask /datasets for a series with dates",
    );
  firstMonths.set(variable, months[0]);
  return months[0];
}

export function timeRange({ resolution, ...asked }: TimeRequest, variable: FileVariable): TimeRange {
  const zero = asked.zero ?? (resolution === 'month' ? firstMonth(variable) : resolution === 'index' ? 0 : 1);
  const count = variable.time.values.length;
  const start = (asked.start ?? zero) - zero;
  const last = asked.end === undefined ? count - 1 : Math.min(asked.end - zero, count - 1);
  if (start < 0 || start >= count) throw new Fault('outside', START_OUTSIDE);
  if (last < 0) throw new Fault('outside', END_OUTSIDE);
  if (last < start) throw new Fault('bad-request', END_BEFORE_START);
  return { resolution, zero, start, end: last + 1 };
}
