import { addMonths, type Calendar, DAY_MS, dateOf, dayNumber } from '../../time/calendar.ts';
import type { PERIODS, REDUCERS } from '../request/parameters.ts';

export type Period = (typeof PERIODS)[number];
export type Reducer = (typeof REDUCERS)[number];

/** The periods that hold a step: when each begins, and the step after its last. */
export interface Periods {
  starts: number[];
  ends: number[];
}

function periodAround(calendar: Calendar, instant: number, period: Period): { start: number; end: number } {
  const day = Math.floor(instant / DAY_MS);
  if (period === 'day') return { start: day * DAY_MS, end: (day + 1) * DAY_MS };
  const { year, month } = dateOf(calendar, day);
  const start = dayNumber(calendar, { year, month: period === 'year' ? 1 : month, day: 1 }) * DAY_MS;
  return { start, end: addMonths(calendar, start, period === 'year' ? 12 : 1) };
}

/** Groups ascending instants. */
export function periodsOf(calendar: Calendar, instants: readonly number[], period: Period): Periods {
  const periods: Periods = { starts: [], ends: [] };
  for (let step = 0; step < instants.length; ) {
    const { start, end } = periodAround(calendar, instants[step], period);
    do step++;
    while (instants[step] < end);
    periods.starts.push(start);
    periods.ends.push(step);
  }
  return periods;
}

function median(values: Float64Array, count: number): number {
  // NaN sorts last.
  const sorted = values.toSorted();
  return (sorted[(count - 1) >> 1] + sorted[count >> 1]) / 2;
}

/** Each period's value from its steps that are not missing, and how many those were. */
export function reducePeriods(
  values: Float64Array,
  { ends }: Periods,
  reducer: Reducer,
): { values: Float64Array; steps: Float64Array } {
  const reduced = new Float64Array(ends.length).fill(Number.NaN);
  const steps = new Float64Array(ends.length);
  for (let period = 0, start = 0; period < ends.length; start = ends[period++]) {
    let count = 0;
    let sum = 0;
    let min = Infinity;
    let max = -Infinity;
    for (let step = start; step < ends[period]; step++) {
      const value = values[step];
      if (Number.isNaN(value)) continue;
      count++;
      sum += value;
      if (value < min) min = value;
      if (value > max) max = value;
    }
    steps[period] = count;
    if (count === 0) continue;
    if (reducer === 'median') reduced[period] = median(values.subarray(start, ends[period]), count);
    else if (reducer === 'mean') reduced[period] = min === max ? min : sum / count;
    else reduced[period] = reducer === 'sum' ? sum : reducer === 'min' ? min : max;
  }
  return { values: reduced, steps };
}
