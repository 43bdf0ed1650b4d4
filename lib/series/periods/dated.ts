import { Fault, listNames } from '../../errors.ts';
import type { TimeValue } from '../../time/axis.ts';
import { DAY_MS } from '../../time/calendar.ts';
import { periodAround } from '../../time/periods.ts';
import { isMonthly, medianSpacing, ownIntervals } from '../../time/step-times.ts';
import type { TimeZone } from '../../time/zones.ts';
import type { Warning } from '../../warnings.ts';
import type { AskedPlace } from '../places/asked-places.ts';
import type { SeriesParameters } from '../request/parameters.ts';
import { runningTotalWarnings } from '../warnings/of-values.ts';
import { keptSteps, zoneOf } from './step-plan.ts';
import { boundsNamed } from './steps.ts';
import type { Course } from './treatment.ts';

// Points that each have a time, and want one value.

/** Whether the places are dated. Either all are, or none. */
export function areDated(places: readonly AskedPlace[], { transform }: SeriesParameters): boolean {
  if (places.every(({ time }) => time === undefined)) return false;
  const undated = places.find(({ time }) => time === undefined);
  if (undated) {
    throw new Fault(
      'bad-request',
      `Some points have a time, and "${undated.label}" has none. Give each a time, or ask for the others separately.`,
    );
  }
  if (transform !== 'normals') return true;
  throw new Fault(
    'bad-request',
    'transform=normals has no dates, so it does not go with points that have a time.',
  );
}

/** A map with no date, such as a height. */
function servesEveryTime({ time, traits }: Course['variable']): boolean {
  return Boolean(traits?.timeless) && time.kind !== 'dates';
}

/** A point's time on a course's axis. A date with no time of day stands for its first moment. */
export function instantAsked({ variable }: Course, { label, time }: AskedPlace, zone?: TimeZone): number {
  if (servesEveryTime(variable)) return 0;
  try {
    return boundsNamed(variable.time, time as TimeValue, zone).low;
  } catch (error) {
    if (!(error instanceof Fault)) throw error;
    throw new Fault(error.code, `The time of the point "${label}" is wrong. ${error.message}`);
  }
}

/** How many of the ascending numbers are at most the limit. */
function countUpTo(sorted: ArrayLike<number>, limit: number): number {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (sorted[middle] <= limit) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Finds the step whose interval covers a time, or else the nearest instant within one step; or -1. */
function stepFinder({ variable }: Course): (instant: number) => number {
  const { time, intervals } = variable;
  if (servesEveryTime(variable)) return () => 0;
  if (time.kind === 'names') return (place) => place;
  const stamps = time.values as readonly number[];
  const { starts, ends } = intervals ? ownIntervals(intervals) : { starts: stamps, ends: stamps };
  const order = Int32Array.from(stamps.keys());
  if (ends.some((end, step) => end < ends[step - 1])) order.sort((a, b) => ends[a] - ends[b]);
  const sortedEnds = Float64Array.from(order, (step) => ends[step]);
  const spacing = medianSpacing(stamps) || 0;
  const calendar = time.kind === 'dates' && isMonthly(time) ? time.calendar : undefined;
  const reach = (step: number): number => {
    const month = calendar && periodAround({ calendar, period: 'month' }, stamps[step]);
    return month ? month.end - month.start : spacing;
  };
  return (instant) => {
    const after = countUpTo(sortedEnds, instant);
    const [before, next] = [order[after - 1], order[after]];
    if (next !== undefined && starts[next] <= instant) return next;
    // The last of some steps that are stamped at their end still answers for its own stamp.
    if (stamps[before] === instant) return before;
    const away = (step: number): number => Math.abs(stamps[step] - instant);
    const instants = [before, next].filter((step) => step !== undefined && starts[step] === ends[step]);
    const [nearest] = instants.sort((a, b) => away(a) - away(b));
    return nearest !== undefined && away(nearest) <= reach(nearest) ? nearest : -1;
  };
}

/** A function from a time to the place, among a course's own values, of its period or step; or -1. */
export function placeFinder(course: Course, { period }: SeriesParameters): (instant: number) => number {
  const { periods } = course.plan;
  if (period === 'all') return () => (periods?.length ?? 0) - 1;
  if (periods) {
    const starts = periods.map(({ start }) => start);
    return (instant) => {
      const place = countUpTo(starts, instant) - 1;
      return place >= 0 && instant < periods[place].end ? place : -1;
    };
  }
  const stepAt = stepFinder(course);
  const places = new Int32Array(course.variable.time.values.length).fill(-1);
  keptSteps(course.plan).forEach((step, place) => {
    places[step] = place;
  });
  return (instant) => places[stepAt(instant)] ?? -1;
}

/** Names the points that no step answers, and those whose nearest instant is of another day or month than theirs. */
export function datedWarnings(
  course: Course,
  places: readonly AskedPlace[],
  parameters: SeriesParameters,
): Warning[] {
  const { variable, times } = course;
  const { time, name, intervals } = variable;
  const placeAt = placeFinder(course, parameters);
  const found = places.map(({ instant }) => placeAt(instant as number));
  const labels = (some: readonly AskedPlace[]): string => listNames(some.map(({ label }) => `"${label}"`));
  const warnings = parameters.period ? [] : runningTotalWarnings(variable, 'a value at each point');
  const unanswered = places.filter((_, index) => found[index] < 0);
  if (unanswered.length > 0)
    warnings.push({
      code: 'no-step',
      message: `"${name}" has no step at the time of: ${labels(unanswered)}.`,
    });
  if (time.kind !== 'dates' || intervals || parameters.period) return warnings;
  const period = isMonthly(time) ? 'month' : 'day';
  if (period === 'day' && medianSpacing(time.values as readonly number[]) !== DAY_MS) return warnings;
  const rule = { calendar: time.calendar, period, zone: zoneOf(time, parameters) } as const;
  const strays = places.filter(({ instant = 0 }, index) => {
    const stamp =
      found[index] < 0 ? instant : (times.axis.values[times.range.start + found[index]] as number);
    const { start, end } = periodAround(rule, stamp);
    return instant < start || instant >= end;
  });
  if (strays.length === 0) return warnings;
  const message = `"${name}" has no time bounds, so each point takes the nearest step, which is another ${period}'s for: ${labels(strays)}. If each step stands for a whole ${period}, set "stamps" in dataset.json.`;
  return [...warnings, { code: 'nearest-step', message }];
}
