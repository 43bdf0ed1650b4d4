import { Fault } from '../errors.ts';
import { addMonths, type Calendar, DAY_MS, dateOf, dayNumber } from './calendar.ts';
import type { TimeSpan } from './iso.ts';
import { instantOf, localTime, type TimeZone } from './zones.ts';

/** From a day's number to the first day of its period, and the first day of the next. */
type DaysAround = (calendar: Calendar, day: number, yearStart: number) => [first: number, next: number];

/** The weekday of 1970-01-01, from Monday as 0. Model calendars have no real weeks, so these are cftime's. */
const FIRST_WEEKDAY: Record<Calendar, number> = {
  standard: 3,
  proleptic_gregorian: 3,
  julian: 2,
  noleap: (1970 * 365) % 7,
  all_leap: (1970 * 366) % 7,
  '360_day': (1970 * 360) % 7,
};

function modulo(value: number, divisor: number): number {
  return ((value % divisor) + divisor) % divisor;
}

/** The run of `length` months around a day, where one such run begins in `firstMonth`. */
function monthsAround(calendar: Calendar, day: number, length: number, firstMonth: number): [number, number] {
  const date = dateOf(calendar, day);
  const monthStart = dayNumber(calendar, { ...date, day: 1 }) * DAY_MS;
  const start = addMonths(calendar, monthStart, -modulo(date.month - firstMonth, length));
  return [start / DAY_MS, addMonths(calendar, start, length) / DAY_MS];
}

/** To add a period, add a row. */
const PERIOD_TABLE = {
  day: (_, day) => [day, day + 1],
  week: (calendar, day) => {
    const monday = day - modulo(day + FIRST_WEEKDAY[calendar], 7);
    return [monday, monday + 7];
  },
  /** Days 1 to 10, 11 to 20, and the rest of the month. */
  dekad: (calendar, day) => {
    const [first, next] = monthsAround(calendar, day, 1, 1);
    const start = first + 10 * Math.min(2, Math.floor((day - first) / 10));
    return [start, start === first + 20 ? next : start + 10];
  },
  month: (calendar, day) => monthsAround(calendar, day, 1, 1),
  season: (calendar, day) => monthsAround(calendar, day, 3, 12),
  year: (calendar, day, yearStart) => monthsAround(calendar, day, 12, yearStart),
  all: () => [-Infinity, Infinity],
} satisfies Record<string, DaysAround>;

export type Period = keyof typeof PERIOD_TABLE;
export const PERIODS = Object.keys(PERIOD_TABLE) as [Period, ...Period[]];

/** How time is cut into periods. */
export interface PeriodRule {
  calendar: Calendar;
  period: Period;
  /** The month, from 1, in which a year begins. */
  yearStart?: number;
  /** Days begin at this zone's midnight, and not at UTC's. */
  zone?: TimeZone;
}

/** The period that holds an instant. `all` has no start and no end. */
export function periodAround(
  { calendar, period, yearStart = 1, zone }: PeriodRule,
  instant: number,
): TimeSpan {
  const day = Math.floor(localTime(zone, instant) / DAY_MS);
  const [start, end] = PERIOD_TABLE[period](calendar, day, yearStart).map((edge) =>
    Number.isFinite(edge) ? instantOf(zone, edge * DAY_MS) : edge,
  );
  // Clocks that go back just after midnight show yesterday's date again, when today has begun.
  return instant < end
    ? { start, end }
    : periodAround({ calendar, period, yearStart, zone }, end + 3 * 3_600_000);
}

/** Every period that meets a window, whole and in order. `all` is the window itself. */
export function* periodsIn(rule: PeriodRule, window: TimeSpan): Generator<TimeSpan> {
  for (let instant = window.start; instant < window.end; ) {
    const span = rule.period === 'all' ? window : periodAround(rule, instant);
    yield span;
    instant = span.end;
  }
}

/** A period that holds something. */
export interface PeriodGroup<Item> extends TimeSpan {
  members: Item[];
}

/** A period, with the instants in it as a range of their list. */
export interface PeriodRange extends TimeSpan {
  from: number;
  to: number;
}

/** The periods that hold any of the ascending instants. `all` runs from the first of them to the last. */
export function periodRanges(rule: PeriodRule, instants: ArrayLike<number>): PeriodRange[] {
  const { length } = instants;
  if (rule.period === 'all' && length > 0)
    return [{ start: instants[0], end: instants[length - 1], from: 0, to: length }];
  const ranges: PeriodRange[] = [];
  for (let from = 0, to = 0; from < length; from = to) {
    const { start, end } = periodAround(rule, instants[from]);
    do to++;
    while (to < length && instants[to] < end);
    ranges.push({ start, end, from, to });
  }
  return ranges;
}

/** Sorts steps, scenes or anything else with a time into periods. For steps, that time is `stepMiddles`. */
export function groupByPeriod<Item>(
  rule: PeriodRule,
  items: readonly Item[],
  timeOf: (item: Item) => number,
): PeriodGroup<Item>[] {
  const sorted = items.toSorted((a, b) => timeOf(a) - timeOf(b));
  return periodRanges(rule, sorted.map(timeOf)).map(({ start, end, from, to }) => ({
    start,
    end,
    members: sorted.slice(from, to),
  }));
}

/** Months from 1 to 12, from `6,7,8` or a list. */
export function parseMonths(given: string | number | readonly (string | number)[]): number[] {
  const texts = [given].flat().join(',').split(',', 100);
  const months = texts.map(Number);
  const wrong = months.findIndex((month) => !Number.isInteger(month) || month < 1 || month > 12);
  if (wrong < 0) return [...new Set(months)];
  throw new Fault(
    'bad-request',
    `months lists numbers from 1 to 12, such as 6,7,8, and not "${texts[wrong].slice(0, 40)}".`,
  );
}

/** A test of whether an instant lies in one of the months. It is quickest on instants in order. */
export function monthFilter(
  { calendar, zone }: Pick<PeriodRule, 'calendar' | 'zone'>,
  months: readonly number[],
): (instant: number) => boolean {
  let span: TimeSpan = { start: 0, end: 0 };
  let kept = false;
  return (instant) => {
    if (instant < span.start || instant >= span.end) {
      span = periodAround({ calendar, zone, period: 'month' }, instant);
      kept = months.includes(dateOf(calendar, Math.floor(localTime(zone, span.start) / DAY_MS)).month);
    }
    return kept;
  };
}
