import type { Calendar } from '../time/calendar.ts';
import { formatInstant } from '../time/iso.ts';
import type { TimeZone } from '../time/zones.ts';
import type { Period } from './request.ts';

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
