import { Fault } from '../../errors.ts';
import { addMonths, DAY_MS } from '../../time/calendar.ts';
import { parseTimeSpan, type TimeSpan } from '../../time/iso.ts';
import type { Request } from '../request.ts';

export const CALENDAR = 'proleptic_gregorian';
const MOST_PERIODS = 100_000;

/** The part of a day, month or year that lies in the request's window. */
export interface Period extends TimeSpan {
  /** The start of the whole day, month or year. */
  date: number;
  partial: boolean;
}

export function spanOf(text: string): TimeSpan {
  const span = /^\s*\d{4}(?!\d)/.test(text) ? parseTimeSpan(CALENDAR, text) : undefined;
  if (span) return span;
  throw new Fault('bad-request', `"${text.slice(0, 40)}" is not a date. Write 2020, 2020-06 or 2020-06-30.`);
}

/** Our end is inclusive and Earth Engine's is not, so the window runs to the end of what `end` names. */
export function windowOf(start: string, end: string): TimeSpan {
  const window = { start: spanOf(start).start, end: spanOf(end).end };
  if (window.start < window.end) return window;
  throw new Fault('bad-request', `The end, ${end}, is before the start, ${start}.`);
}

export function dayOf(instant: number): string {
  return new Date(instant).toISOString().slice(0, 10);
}

export function periodsOf(window: TimeSpan, period: Request['period']): Period[] {
  if (period === 'raw') return [{ ...window, date: window.start, partial: false }];
  const periods: Period[] = [];
  let date = spanOf(dayOf(window.start).slice(0, { day: 10, month: 7, year: 4 }[period])).start;
  while (date < window.end) {
    if (periods.length === MOST_PERIODS)
      throw new Fault(
        'too-large',
        `That is over ${MOST_PERIODS} images. Ask for a shorter time, or a longer period.`,
      );
    const next = period === 'day' ? date + DAY_MS : addMonths(CALENDAR, date, period === 'month' ? 1 : 12);
    const partial = date < window.start || next > window.end;
    periods.push({ date, start: Math.max(date, window.start), end: Math.min(next, window.end), partial });
    date = next;
  }
  return periods;
}
