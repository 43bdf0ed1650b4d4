import { periodsOf } from '../series/periods/periods.ts';
import { addMonths, type Calendar, DAY_MS } from '../time/calendar.ts';
import { formatInstant, type TimeSpan } from '../time/iso.ts';
import type { Period, Reducer } from './request.ts';

/** The steps or scenes that become one image. */
export interface Group<T> extends TimeSpan {
  members: T[];
}

/** Whether each result is one of the inputs, so that it can be stored as they were. */
export function picksAValue(reducer: Reducer): boolean {
  return reducer === 'mosaic' || reducer === 'min' || reducer === 'max';
}

/** Groups in time order, as their members are. Without a period, each instant is a group. */
export function groupByPeriod<T>(
  items: readonly T[],
  timeOf: (item: T) => number,
  period: Period | undefined,
  calendar: Calendar,
): Group<T>[] {
  const sorted = [...items].sort((a, b) => timeOf(a) - timeOf(b));
  if (period === 'raw')
    return [{ start: timeOf(sorted[0]), end: timeOf(sorted[sorted.length - 1]), members: sorted }];
  const groups: Group<T>[] = [];
  if (period) {
    const { starts, ends } = periodsOf(calendar, sorted.map(timeOf), period);
    return starts.map((start, index) => ({
      start,
      end: period === 'day' ? start + DAY_MS : addMonths(calendar, start, period === 'month' ? 1 : 12),
      members: sorted.slice(ends[index - 1] ?? 0, ends[index]),
    }));
  }
  for (const item of sorted) {
    const time = timeOf(item);
    if (groups.at(-1)?.start === time) groups[groups.length - 1].members.push(item);
    else groups.push({ start: time, end: time, members: [item] });
  }
  return groups;
}

/** An image's date in a file name: `2020`, `2020-06`, `2020-06-01` or `2020-06-01T120000`. */
export function dateLabel(calendar: Calendar, instant: number, period: Period | undefined): string {
  const [day, clock] = formatInstant(calendar, instant).slice(0, -1).split('T');
  if (period === 'year' || period === 'month') return day.slice(0, period === 'year' ? -6 : -3);
  return clock === '00:00:00' ? day : `${day}T${clock.replaceAll(':', '')}`;
}

/** One number from the first `count` of `values`, which are in time order, hold no NaN, and may be reordered. */
export function reduce(reducer: Reducer, values: Float64Array, count: number): number {
  if (count === 0) return Number.NaN;
  if (count === 1 || reducer === 'mosaic') return values[count - 1];
  if (reducer === 'median') {
    const sorted = values.subarray(0, count).sort();
    return count % 2 ? sorted[count >> 1] : (sorted[count / 2 - 1] + sorted[count / 2]) / 2;
  }
  let result = values[0];
  if (reducer === 'min') for (let i = 1; i < count; i++) result = Math.min(result, values[i]);
  else if (reducer === 'max') for (let i = 1; i < count; i++) result = Math.max(result, values[i]);
  else for (let i = 1; i < count; i++) result += values[i];
  return reducer === 'mean' ? result / count : result;
}

/** Reduces equal images, in time order, cell by cell. NaN is missing, and takes no part. */
export function reduceImages(reducer: Reducer, images: readonly Float64Array[], cells: number): Float64Array {
  if (images.length === 1) return images[0];
  const result = new Float64Array(cells);
  const present = new Float64Array(images.length);
  for (let cell = 0; cell < cells; cell++) {
    let count = 0;
    for (const image of images) if (!Number.isNaN(image[cell])) present[count++] = image[cell];
    result[cell] = reduce(reducer, present, count);
  }
  return result;
}
