import type { Calendar } from '../lib/time/calendar.ts';
import { parseTimeSpan } from '../lib/time/iso.ts';

export type TimeLabel = string | number;

/** Times as the API writes them, in ascending order. */
export interface Times {
  calendar: Calendar | null;
  time: readonly TimeLabel[];
}

/** Where a label lies on its axis. Names have no such number. */
function positionOf({ calendar }: Times, label: TimeLabel): number {
  return calendar ? (parseTimeSpan(calendar, String(label))?.start ?? Number.NaN) : Number(label);
}

/** The last of the times that is not after `label`, or -1. */
export function lastUpTo(times: Times, label: TimeLabel): number {
  const position = positionOf(times, label);
  if (Number.isNaN(position)) return times.time.indexOf(label);
  let [from, to] = [0, times.time.length];
  while (from < to) {
    const middle = (from + to) >> 1;
    if (positionOf(times, times.time[middle]) <= position) from = middle + 1;
    else to = middle;
  }
  return from - 1;
}

/** The first of the times that is not before `label`, or the last of all. */
export function firstFrom(times: Times, label: TimeLabel): number {
  const at = lastUpTo(times, label);
  const same = at >= 0 && !(positionOf(times, times.time[at]) < positionOf(times, label));
  return same ? at : Math.min(at + 1, times.time.length - 1);
}
