import { addMonths, type Calendar, DAY_MS, dateOf, dayNumber } from './calendar.ts';
import { formatInstant } from './iso.ts';

const MINUTE = 60_000;
const FIXED_STEPS = [1, 5, 15, 30, 60, 180, 360, 720, 1440, 2880, 7200, 14_400].map(
  (minutes) => minutes * MINUTE,
);
const MONTH_STEPS = [
  1,
  2,
  3,
  6,
  ...[1, 10, 100, 1000, 10_000].flatMap((years) => [12, 24, 60].map((months) => months * years)),
];

/** Round instants of the dataset's own calendar, at most `most` of them. The browser's dates know only one. */
export function timeTicks(calendar: Calendar, from: number, to: number, most: number): number[] {
  const least = (to - from) / Math.max(1, most);
  const fixed = FIXED_STEPS.find((step) => step >= least);
  const months = MONTH_STEPS.find((step) => step * 30 * DAY_MS >= least) ?? Math.ceil(least / (30 * DAY_MS));
  const years = Math.ceil(months / 12);
  const year = Math.floor(dateOf(calendar, Math.floor(from / DAY_MS)).year / years) * years;
  const first = fixed
    ? Math.floor(from / fixed) * fixed
    : dayNumber(calendar, { year, month: 1, day: 1 }) * DAY_MS;
  const ticks: number[] = [];
  for (
    let i = 0, tick = first;
    tick <= to;
    tick = fixed ? first + ++i * fixed : addMonths(calendar, first, ++i * months)
  ) {
    if (tick >= from) ticks.push(tick);
  }
  return ticks;
}

/** Leaves off the end that all the ticks share: `2001`, `2001-06`, `2001-06-15`, then the time above the date. */
export function tickLabels(calendar: Calendar, ticks: readonly number[]): string[] {
  const texts = ticks.map((tick) => formatInstant(calendar, tick));
  const ending = ['-01-01T00:00:00Z', '-01T00:00:00Z', 'T00:00:00Z'].find((end) =>
    texts.every((text) => text.endsWith(end)),
  );
  return texts.map((text) =>
    ending ? text.slice(0, -ending.length) : text.replace(/(.*)T(\d\d:\d\d).*/, '$2\n$1'),
  );
}
