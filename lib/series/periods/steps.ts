import { Fault, listNames } from '../../errors.ts';
import { type StepRange, type TimeAxis, type TimeValue, timeLabel } from '../../time/axis.ts';
import { parseTimeSpan } from '../../time/iso.ts';
import type { TimeZone } from '../../time/zones.ts';

/** Inclusive bounds on a step's value or, for steps that are names, on its place in the axis. */
export interface Bounds {
  low: number;
  high: number;
}

const ascendingAxes = new WeakMap<readonly TimeValue[], boolean>();

/** Only a file that is read in place can have its steps out of order. */
export function isAscending({ kind, values }: TimeAxis): boolean {
  if (kind === 'names') return true;
  const ascending = ascendingAxes.get(values) ?? values.every((value, i) => i === 0 || values[i - 1] < value);
  ascendingAxes.set(values, ascending);
  return ascending;
}

/** The first and last step as answers show them. */
export function timeExtent(time: TimeAxis): { start: TimeValue; end: TimeValue } {
  const sorted = isAscending(time) ? time.values : (time.values as number[]).toSorted((a, b) => a - b);
  return { start: timeLabel(time, sorted[0]), end: timeLabel(time, sorted[sorted.length - 1]) };
}

export function boundsNamed(time: TimeAxis, asked: TimeValue, zone?: TimeZone): Bounds {
  const text = String(asked).trim();
  if (time.kind === 'names') {
    const index = time.values.indexOf(text);
    if (index >= 0) return { low: index, high: index };
    throw new Fault('bad-request', `No step is called "${text}". There are: ${listNames(time.values)}.`);
  }
  if (time.kind === 'numbers') {
    const number = text === '' ? Number.NaN : Number(text);
    if (Number.isFinite(number)) return { low: number, high: number };
    const { start, end } = timeExtent(time);
    throw new Fault(
      'bad-request',
      `These steps have numbers, not dates: ${start} to ${end}. "${text}" is none.`,
    );
  }
  // Read as a year, 202006 would quietly mean "no bound".
  const span = /^\d{6}$/.test(text) ? undefined : parseTimeSpan(time.calendar, text, zone);
  if (span) return { low: span.start, high: span.end - 1 };
  throw new Fault(
    'bad-request',
    `"${text}" is not a date in the ${time.calendar} calendar. Write 2020, 2020-06, 2020-06-15 or 2020-06-15T12:00:00Z.`,
  );
}

/** Dates that name no offset of their own are in the zone, or else in UTC. */
export function boundsBetween(time: TimeAxis, start?: TimeValue, end?: TimeValue, zone?: TimeZone): Bounds {
  const low = start === undefined ? -Infinity : boundsNamed(time, start, zone).low;
  const high = end === undefined ? Infinity : boundsNamed(time, end, zone).high;
  if (low > high) throw new Fault('bad-request', `The end, ${end}, is before the start, ${start}.`);
  return { low, high };
}

/** The smallest range that holds every step within the bounds. It may be empty. */
export function stepsWithin(time: TimeAxis, { low, high }: Bounds): StepRange {
  const { length } = time.values;
  if (time.kind === 'names') return { start: Math.max(low, 0), end: Math.min(high + 1, length) };
  const values = time.values as readonly number[];
  if (!isAscending(time)) {
    const inside = (value: number): boolean => value >= low && value <= high;
    return { start: Math.max(0, values.findIndex(inside)), end: values.findLastIndex(inside) + 1 };
  }
  const countWhile = (holds: (value: number) => boolean): number => {
    let [from, to] = [0, length];
    while (from < to) {
      const middle = (from + to) >>> 1;
      if (holds(values[middle])) from = middle + 1;
      else to = middle;
    }
    return from;
  };
  return { start: countWhile((value) => value < low), end: countWhile((value) => value <= high) };
}

export function noStepsFault(time: TimeAxis, start?: TimeValue, end?: TimeValue): Fault {
  const extent = timeExtent(time);
  const asked = `${start === undefined ? '' : ` from ${start}`}${end === undefined ? '' : ` up to ${end}`}`;
  return new Fault(
    'outside',
    `There is no step${asked}. The data runs from ${extent.start} to ${extent.end}.`,
  );
}
