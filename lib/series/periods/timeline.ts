import type { Variable } from '../../catalog/dataset.ts';
import { Fault } from '../../errors.ts';
import { compareValues, type StepRange, type TimeAxis, type TimeValue } from '../../time/axis.ts';
import type { TimeZone } from '../../time/zones.ts';
import { type CellLists, listAt } from '../cells/cell-lists.ts';
import { boundsBetween, isAscending, noStepsFault, stepsWithin } from './steps.ts';

/** A stretch of an axis. Keeping the whole axis lets its text be cached. */
export interface Times {
  axis: TimeAxis;
  range: StepRange;
  /** Dates are shown by this zone's clocks. */
  zone?: TimeZone;
}

/** The steps to read of one variable and, unless they are the timeline's own, which of them each place takes. */
export interface Track {
  steps: StepRange;
  /** For each place on the timeline, a step counted from `steps.start`, or -1. */
  sources?: Int32Array;
}

/** The times that several variables share in one answer, with a track for each. */
export interface Timeline extends Times {
  tracks: Track[];
}

/** 1582-10-15, from which on the standard and the proleptic Gregorian calendar agree. */
const GREGORIAN_START = Date.UTC(1582, 9, 15);

export function lengthOf({ start, end }: StepRange): number {
  return end - start;
}

export function wholeAxis(axis: TimeAxis): Times {
  return { axis, range: { start: 0, end: axis.values.length } };
}

function kindOf(time: TimeAxis): string {
  if (time.kind === 'names') return 'named steps';
  if (time.kind === 'numbers') return `numbered steps${time.units ? ` (${time.units})` : ''}`;
  const modern =
    time.calendar === 'proleptic_gregorian' && isAscending(time) && Number(time.values[0]) >= GREGORIAN_START;
  return `dates in the ${modern ? 'standard' : time.calendar} calendar`;
}

export function checkAlike([first, ...others]: readonly Variable[]): void {
  const calendarOf = ({ time }: Variable): string | undefined =>
    time.kind === 'dates' ? time.calendar : undefined;
  const odd = others.find(
    (other) =>
      kindOf(other.time) !== kindOf(first.time) &&
      (!calendarOf(first) || calendarOf(other) !== calendarOf(first)),
  );
  if (!odd) return;
  throw new Fault(
    'bad-request',
    `"${first.name}" has ${kindOf(first.time)} and "${odd.name}" has ${kindOf(odd.time)}, so they cannot share a time axis. Ask for each by itself.`,
  );
}

export function sameValues(a: readonly TimeValue[], b: readonly TimeValue[]): boolean {
  return a === b || (a.length === b.length && a.every((value, i) => value === b[i]));
}

export function unionOf(axes: readonly TimeAxis[]): TimeAxis {
  const values = [...new Set(axes.flatMap((axis) => axis.values))].sort(compareValues);
  // Of two Gregorian calendars, the one whose dates may be early decides how all are written.
  const earliest = axes.find((axis) => axis.values.includes(values[0])) as TimeAxis;
  return { ...earliest, values };
}

export function trackOn({ axis, range }: Times, time: TimeAxis): Track {
  if (sameValues(axis.values, time.values)) return { steps: range };
  const stepOf = new Map(time.values.map((value, step) => [value, step]));
  const found = Int32Array.from(
    axis.values.slice(range.start, range.end),
    (value) => stepOf.get(value) ?? -1,
  );
  const end = found.reduce((last, step) => Math.max(last, step + 1), 0);
  const start = found.reduce((first, step) => (step < 0 ? first : Math.min(first, step)), end);
  return { steps: { start, end }, sources: found.map((step) => (step < 0 ? -1 : step - start)) };
}

/** The steps of all the variables, in order. */
export function sharedAxis(variables: readonly Variable[]): TimeAxis {
  checkAlike(variables);
  const axes = variables.map(({ time }) => time);
  const shared = isAscending(axes[0]) && axes.every(({ values }) => sameValues(values, axes[0].values));
  return shared ? axes[0] : unionOf(axes);
}

/** The union of the variables' steps from `start` to `end`. */
export function timelineOf(variables: readonly Variable[], start?: TimeValue, end?: TimeValue): Timeline {
  const axis = sharedAxis(variables);
  const range = stepsWithin(axis, boundsBetween(axis, start, end));
  if (lengthOf(range) <= 0) throw noStepsFault(axis, start, end);
  return { axis, range, tracks: variables.map(({ time }) => trackOn({ axis, range }, time)) };
}

/** A variable's values on the timeline, missing where it has no step. */
export function alignValues(
  values: Float64Array,
  { sources }: Pick<Track, 'sources'>,
  absent = Number.NaN,
): Float64Array {
  return sources ? Float64Array.from(sources, (step) => (step < 0 ? absent : values[step])) : values;
}

export function alignLists(lists: CellLists, { sources }: Pick<Track, 'sources'>): CellLists {
  if (!sources) return lists;
  const values = new Float64Array(lists.values.length);
  let filled = 0;
  const ends = Uint32Array.from(sources, (step) => {
    const list = step < 0 ? [] : listAt(lists, step);
    values.set(list, filled);
    filled += list.length;
    return filled;
  });
  return { values, ends };
}
