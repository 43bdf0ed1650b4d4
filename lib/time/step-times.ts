import type { TimeAxis } from './axis.ts';
import { DAY_MS } from './calendar.ts';
import type { StepIntervals, StepMethod } from './intervals.ts';
import { periodAround } from './periods.ts';

/** Steps that are dates or numbers, with their intervals if they have any. A `Variable` is one. */
export interface Steps {
  time: TimeAxis;
  intervals?: StepIntervals;
}

/** What each step adds to the steps before it. */
export interface Increments {
  /** The time that the step alone covers. */
  intervals: StepIntervals;
  /** The step that covers the first part of its interval, and has to be taken from it; or one of the two below. */
  earlier: Int32Array;
}

/** The step's value is all its own. */
export const WHOLE = -1;
/** The step is a moving total, such as the last 24 hours' at every hour, whose own share cannot be known. */
export const REPEATS = -2;

export function isTotal(method: StepMethod): boolean {
  return method === 'sum' || method === 'running-total';
}

/** Axes and intervals never change, and a long one takes milliseconds to go through. */
export function memoised<Key extends object, Value>(compute: (key: Key) => Value): (key: Key) => Value {
  const known = new WeakMap<Key, Value>();
  return (key) => {
    if (!known.has(key)) known.set(key, compute(key));
    return known.get(key) as Value;
  };
}

/** Marks the totals that repeat time which earlier steps have covered, and that no subtraction can mend. */
function markRepeats({ starts, ends, methods }: StepIntervals, earlier: Int32Array): void {
  let covered = -Infinity;
  for (let step = 0; step < starts.length; step++) {
    const length = ends[step] - starts[step];
    // The steps of a climatology all span the same years, yet each stands for other months.
    if (!isTotal(methods[step]) || length > 366 * DAY_MS) continue;
    // Bounds that were stored as float32 may overlap a little.
    if (covered - starts[step] > length / 100 && length > 0) earlier[step] = REPEATS;
    else covered = Math.max(covered, ends[step]);
  }
}

function findIncrements(
  { starts, ends, methods }: StepIntervals,
  applies: (method: StepMethod) => boolean,
): Increments | undefined {
  if (!methods.some(applies)) return undefined;
  const earlier = new Int32Array(starts.length).fill(WHOLE);
  const latestFrom = new Map<number, number>();
  for (let step = 0; step < starts.length; step++) {
    if (!applies(methods[step])) continue;
    const before = latestFrom.get(starts[step]) ?? step;
    if (ends[before] < ends[step] && isTotal(methods[before]) === isTotal(methods[step]))
      earlier[step] = before;
    latestFrom.set(starts[step], step);
  }
  const intervals = {
    starts: starts.map((start, step) => (earlier[step] < 0 ? start : ends[earlier[step]])),
    ends,
    methods: methods.map((method) => (isTotal(method) ? 'sum' : method)),
  };
  markRepeats(intervals, earlier);
  return earlier.some((step) => step !== WHOLE) ? { earlier, intervals } : undefined;
}

/** For totals that share a start, such as hours 0–3 and 0–6. Nothing where no steps are like that. */
export const incrementsOfTotals = memoised((intervals: StepIntervals) => findIncrements(intervals, isTotal));

/** The same for totals and means alike: forecasts also give means over hours 0–3 and 0–6. */
export const incrementsOf = memoised((intervals: StepIntervals) =>
  findIncrements(intervals, (method) => isTotal(method) || method === 'mean'),
);

/** The time that each step stands for: its interval or, for running and overlapping totals, its increment's. */
export function ownIntervals(intervals: StepIntervals): StepIntervals {
  return incrementsOfTotals(intervals)?.intervals ?? intervals;
}

const middlesOf = memoised((intervals: StepIntervals) => {
  const { starts, ends } = ownIntervals(intervals);
  return starts.map((start, step) => (start + ends[step]) / 2);
});

/** Where each step lies, for periods, months and normals. With no intervals, these are the steps' own times. */
export function stepMiddles({ time, intervals }: Steps): readonly number[] {
  return intervals ? middlesOf(intervals) : (time.values as readonly number[]);
}

/** The median time from one step to the next, or NaN for a single step. */
export const medianSpacing = memoised((times: readonly number[]) => {
  const sorted = Float64Array.from(times).sort();
  const gaps = sorted.subarray(1).map((time, step) => time - sorted[step]);
  gaps.sort();
  return (gaps[(gaps.length - 1) >> 1] + gaps[gaps.length >> 1]) / 2;
});

/** Whether the steps are a calendar month apart, give or take where in its month each is stamped. */
export const isMonthly = memoised((time: TimeAxis): boolean => {
  const days = medianSpacing(time.values as readonly number[]) / DAY_MS;
  if (time.kind !== 'dates' || !(days >= 28 && days <= 31)) return false;
  // Steps every 28 or 30 days drift through the months.
  const { calendar } = time;
  const times = time.values as readonly number[];
  const places = times.map((instant) => {
    const { start, end } = periodAround({ calendar, period: 'month' }, instant);
    return { start, day: (instant - start) / DAY_MS, left: (end - instant) / DAY_MS };
  });
  const [first] = places;
  return places.every(
    ({ start, day, left }, step) =>
      start !== places[step - 1]?.start && (Math.abs(day - first.day) <= 2 || left === first.left),
  );
});

/**
 * How many seconds each of these steps lasts. An instant lasts for the median spacing of the whole axis or, in
 * monthly data, for its calendar month. A lone instant has no length, and gives NaN.
 */
export function stepSeconds({ time, intervals }: Steps, steps: ArrayLike<number>): Float64Array {
  const times = time.values as readonly number[];
  const own = intervals && ownIntervals(intervals);
  const spacing = medianSpacing(times);
  const calendar = time.kind === 'dates' && isMonthly(time) ? time.calendar : undefined;
  const seconds = new Float64Array(steps.length);
  for (let i = 0; i < steps.length; i++) {
    const step = steps[i];
    const length = own ? own.ends[step] - own.starts[step] : 0;
    const month =
      length <= 0 && calendar ? periodAround({ calendar, period: 'month' }, times[step]) : undefined;
    seconds[i] = (length > 0 ? length : month ? month.end - month.start : spacing) / 1000;
  }
  return seconds;
}
