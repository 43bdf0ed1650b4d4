import type { Calendar } from '../time/calendar.ts';
import { formatInstant, type TimeSpan } from '../time/iso.ts';
import { groupByPeriod as groupByRule } from '../time/periods.ts';
import { reducePlanes } from '../time/reducers/planes.ts';
import { reducerNamed } from '../time/reducers/reducers.ts';
import type { TimeZone } from '../time/zones.ts';
import type { Period, Reducer } from './request.ts';

/** A request's period under the name that series have for it. */
export function seriesPeriod(period: Period | undefined): Exclude<Period, 'raw'> | undefined {
  return period === 'raw' ? 'all' : period;
}

/** An image's date in a file name: `2020`, `2020-06`, `2020-06-01` or `2020-06-01T120000`. */
export function dateLabel(
  calendar: Calendar,
  instant: number,
  period: Period | undefined,
  zone?: TimeZone,
): string {
  // Without a period the same local time could occur twice, so those names stay in UTC.
  const text = formatInstant(calendar, instant, period && zone);
  const [day, clock] = text.replace(/(Z|[+-][\d:]+)$/, '').split('T');
  if (period === 'year' && day.endsWith('-01-01')) return day.slice(0, -6);
  if (period === 'year' || period === 'season' || period === 'month') return day.slice(0, -3);
  return clock === '00:00:00' ? day : `${day}T${clock.replaceAll(':', '')}`;
}

/** Whether each result is one of the inputs, so that it can be stored as they were. */
export function picksAValue(reducer: Reducer): boolean {
  return reducerNamed(reducer).gives === 'picked';
}

/** Groups in time order, as their members are. Without a period, each instant is a group. */
export function groupByPeriod<T>(
  items: readonly T[],
  timeOf: (item: T) => number,
  asked: Period | undefined,
  calendar: Calendar,
): (TimeSpan & { members: T[] })[] {
  const period = seriesPeriod(asked);
  if (period) return groupByRule({ calendar, period }, items, timeOf);
  const times = [...new Set(items.map(timeOf))].sort((a, b) => a - b);
  return times.map((time) => ({
    start: time,
    end: time,
    members: items.filter((item) => timeOf(item) === time),
  }));
}

export function reduceImages(reducer: Reducer, images: readonly Float64Array[], cells: number): Float64Array {
  return reducePlanes(reducerNamed(reducer), images, cells);
}
