// The time that each step covers: CF conventions, sections 7.1 (bounds) and 7.4 (climatologies).
import { addMonths, type Calendar, DAY_MS } from '../../../time/calendar.ts';
import type { StepIntervals, StepMethod } from '../../../time/intervals.ts';
import type { Warning } from '../../../warnings.ts';
import { type ArrayFile, type ArrayInfo, lastPart, sizeOf } from '../../arrays.ts';
import { arraysNamedBy, namedArray } from '../coordinates.ts';

export type Bounds = readonly [start: number, end: number];

const LONGEST_YEAR_MS = 366 * DAY_MS;

/** The array of a time coordinate's bounds. Tools that cut files often drop the attribute and keep the array. */
export function timeBoundsOf(file: ArrayFile, coordinate: ArrayInfo): ArrayInfo | undefined {
  const named = ['climatology', 'bounds'].flatMap((attribute) => arraysNamedBy(file, coordinate, attribute));
  const usual = ['bnds', 'bounds', 'bound'].flatMap(
    (suffix) => namedArray(file, coordinate, `${lastPart(coordinate.path)}_${suffix}`) ?? [],
  );
  return [...named, ...usual].find(
    ({ shape, dataType, unreadable }) =>
      dataType &&
      dataType !== 'string' &&
      !unreadable &&
      shape.at(-1) === 2 &&
      sizeOf(shape) === 2 * sizeOf(coordinate.shape),
  );
}

/** How far a time lies outside its bounds. */
function distanceFrom([start, end]: Bounds, time: number): number {
  return Math.max(0, start - time, time - end);
}

/**
 * A climatology's bounds run from the first January's start to the last January's end. This gives one January:
 * that nearest the step's own time. Bounds within a year are left as they are.
 */
function withinOneYear([start, end]: Bounds, time: number, calendar: Calendar): Bounds {
  const yearsOn = (instant: number, years: number): number => addMonths(calendar, instant, 12 * years);
  let years = Math.max(0, Math.floor((end - start) / LONGEST_YEAR_MS) - 1);
  while (yearsOn(end, -years - 1) > start) years++;
  const inYear = (year: number): Bounds => [yearsOn(start, year), yearsOn(end, year - years)];
  const guess = Math.floor(((time - start) / (yearsOn(start, 400) - start)) * 400);
  return [guess, guess - 1, guess + 1]
    .map(inYear)
    .reduce((best, other) => (distanceFrom(other, time) < distanceFrom(best, time) ? other : best));
}

/** The same for a mean daily cycle, whose bounds run from 06:00 on the first day to 07:00 on the last. */
function withinOneDay([start, end]: Bounds, time: number): Bounds {
  const length = (end - start) % DAY_MS;
  if (length === 0) return [start, end];
  const first = start + DAY_MS * Math.round((time - start - length / 2) / DAY_MS);
  return [first, first + length];
}

/** `cdo ymonmean` and its kin write a climatology's bounds as ordinary ones: each spans years, and all begin in one. */
function looksLikeClimatology(bounds: readonly Bounds[]): boolean {
  const starts = bounds.map(([start]) => start).sort((a, b) => a - b);
  const spread = starts[starts.length - 1] - starts[0];
  return (
    spread > 0 && spread < LONGEST_YEAR_MS && bounds.every(([start, end]) => end - start > LONGEST_YEAR_MS)
  );
}

export interface StatedSteps {
  times: readonly number[];
  /** NaN where the file's are missing. */
  bounds: readonly Bounds[];
  method: StepMethod;
  calendar: Calendar;
  /** Whether the bounds were named by a `climatology` attribute. */
  isClimatology: boolean;
  cellMethods: string;
}

const STALE_BOUNDS: Warning = {
  code: 'time-bounds-ignored',
  message:
    'The time bounds do not hold their times, so they were ignored and each step counts as an instant. If the steps are means or totals, set "stamps" to where their times lie.',
};

/** The steps' intervals. Nothing where all are instants, or where the bounds cannot be the steps' own. */
export function intervalsOf(stated: StatedSteps): { intervals?: StepIntervals; warning?: Warning } {
  const { times, method, calendar, cellMethods } = stated;
  if (method === 'instant') return {};
  let bounds = stated.bounds.map(
    ([a, b], step): Bounds =>
      Number.isNaN(a + b) ? [times[step], times[step]] : [Math.min(a, b), Math.max(a, b)],
  );
  if (stated.isClimatology || /over\s+years/.test(cellMethods) || looksLikeClimatology(bounds)) {
    const isLong = ([start, end]: Bounds): boolean => end - start > LONGEST_YEAR_MS;
    bounds = bounds.map((one, step) =>
      Number.isNaN(times[step]) || (!isLong(one) && distanceFrom(one, times[step]) === 0)
        ? one
        : withinOneYear(one, times[step], calendar),
    );
    if (/over\s+days/.test(cellMethods) && stated.isClimatology)
      bounds = bounds.map((one, step) => withinOneDay(one, times[step]));
    // Bounds that are only the first and last years' times say nothing of the season.
    if (
      bounds.length > 1 &&
      bounds.every(([start, end]) => end - start >= 360 * DAY_MS) &&
      times[1] - times[0] < 360 * DAY_MS
    )
      return {};
  }
  if (bounds.every(([start, end]) => start === end)) return {};
  // A tool that shifts the times, or changes their units, often leaves the bounds as they were.
  if (bounds.some((one, step) => distanceFrom(one, times[step]) > Math.max(1000, (one[1] - one[0]) / 2)))
    return { warning: STALE_BOUNDS };

  const endsByStart = new Map<number, Set<number>>();
  for (const [start, end] of method === 'sum' ? bounds : [])
    endsByStart.set(start, (endsByStart.get(start) ?? new Set<number>()).add(end));
  const methods = bounds.map(([start, end]): StepMethod => {
    if ((endsByStart.get(start)?.size ?? 0) > 1) return 'running-total';
    return start === end ? 'instant' : method;
  });
  return {
    intervals: { starts: bounds.map(([start]) => start), ends: bounds.map(([, end]) => end), methods },
  };
}
