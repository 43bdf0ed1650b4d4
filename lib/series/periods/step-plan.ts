import type { Variable } from '../../catalog/dataset.ts';
import { Fault } from '../../errors.ts';
import { compareValues, type StepRange, type TimeAxis, type TimeValue } from '../../time/axis.ts';
import { monthFilter, type Period, type PeriodRange, parseMonths, periodRanges } from '../../time/periods.ts';
import { memoised, ownIntervals, stepMiddles } from '../../time/step-times.ts';
import { type TimeZone, timeZoneNamed } from '../../time/zones.ts';
import { boundsBetween, isAscending, stepsWithin } from './steps.ts';
import { lengthOf, type Times, wholeAxis } from './timeline.ts';

/** The parameters that choose steps and group them. */
export interface StepChoice {
  start?: TimeValue;
  end?: TimeValue;
  months?: string | number | readonly (string | number)[];
  period?: Period;
  yearStart?: number;
  timeZone?: string;
}

/** Which of one variable's steps go into an answer, and how. It may hold none. */
export interface StepPlan {
  /** The steps to read. */
  steps: StepRange;
  /** The steps that are kept, in the order of time and counted from `steps.start`. Absent if that is all of them. */
  kept?: Int32Array;
  /** With a period: those that hold a step. `from` and `to` count among the kept steps. */
  periods?: PeriodRange[];
  /** The time of each period, or else of each kept step. */
  times: Times;
}

/** The zone that a request names, for this axis. */
export function zoneOf(time: TimeAxis, { timeZone }: Pick<StepChoice, 'timeZone'>): TimeZone | undefined {
  return timeZone === undefined || time.kind !== 'dates' ? undefined : timeZoneNamed(timeZone, time.calendar);
}

export function needDates(parameter: string, { name, time }: Variable): void {
  if (time.kind === 'dates') return;
  throw new Fault(
    'bad-request',
    `${parameter} needs dates, and the steps of "${name}" are ${time.kind}. Its dataset.json can date them.`,
  );
}

function checkChoice(variable: Variable, { period, months, yearStart, timeZone }: StepChoice): void {
  if (period && period !== 'all') needDates('period', variable);
  if (months !== undefined) needDates('months', variable);
  if (timeZone !== undefined) needDates('timeZone', variable);
  if (yearStart !== undefined && period !== 'year')
    throw new Fault('bad-request', 'yearStart has no effect without period=year.');
}

/** The kept steps' places on the variable's own axis. */
export function keptSteps({ steps, kept }: Pick<StepPlan, 'steps' | 'kept'>): Int32Array {
  return (kept ?? new Int32Array(lengthOf(steps)).map((_, step) => step)).map((step) => steps.start + step);
}

/** The kept steps' entries of a list that has one for each step that was read. */
export function keptValues(values: Float64Array, { kept }: StepPlan): Float64Array {
  if (!kept) return values;
  const picked = new Float64Array(kept.length);
  for (let i = 0; i < kept.length; i++) picked[i] = values[kept[i]];
  return picked;
}

const asFloats = memoised((values: readonly number[]) => Float64Array.from(values));

/** The steps from `start` to `end` and in `months`, by where they lie on `axis`. */
function chooseSteps(
  variable: Variable,
  axis: TimeAxis,
  { start, end, months }: StepChoice,
  zone: TimeZone | undefined,
): Pick<StepPlan, 'steps' | 'kept'> {
  const bounds = boundsBetween(variable.time, start, end, zone);
  const steps = stepsWithin(axis, bounds);
  if (lengthOf(steps) <= 0) return { steps: { start: 0, end: 0 } };
  if (months === undefined && isAscending(axis)) return { steps };
  const { time } = variable;
  const inMonths =
    months !== undefined && time.kind === 'dates' && monthFilter({ ...time, zone }, parseMonths(months));
  const [places, middles] = [axis.values as readonly number[], stepMiddles(variable)];
  const kept = keptSteps({ steps }).filter(
    (step) =>
      places[step] >= bounds.low && places[step] <= bounds.high && (!inMonths || inMonths(middles[step])),
  );
  if (kept.length === 0) return { steps: { start: 0, end: 0 } };
  const first = kept[0];
  const range = { start: first, end: kept[kept.length - 1] + 1 };
  if (!isAscending(axis)) kept.sort((a, b) => compareValues(places[a], places[b]));
  return { steps: range, kept: kept.map((step) => step - first) };
}

/** The period `all`, which runs from the first step's start to the last one's end and has the first step's time. */
function wholePeriod({ time, intervals }: Variable, chosen: Pick<StepPlan, 'steps' | 'kept'>): StepPlan {
  const { steps, kept } = chosen;
  const count = kept?.length ?? lengthOf(steps);
  const [first, last] = [0, count - 1].map((index) => steps.start + (kept?.[index] ?? index));
  const own = intervals && ownIntervals(intervals);
  const [start, end] = [own?.starts[first] ?? time.values[first], own?.ends[last] ?? time.values[last]].map(
    Number,
  );
  const times = wholeAxis({ ...time, values: [time.values[first]] });
  return { ...chosen, periods: [{ start, end, from: 0, to: count }], times };
}

/**
 * Chooses and groups a variable's steps. A step lies at the middle of its interval, though `start` and `end` go by
 * its own time unless there is a period, or `byMiddle` is set.
 */
export function planSteps(
  variable: Variable,
  choice: StepChoice,
  byMiddle = Boolean(choice.period),
): StepPlan {
  checkChoice(variable, choice);
  const { time } = variable;
  const { period, yearStart } = choice;
  const zone = zoneOf(time, choice);
  const axis = byMiddle && variable.intervals ? { ...time, values: stepMiddles(variable) } : time;
  const chosen = chooseSteps(variable, axis, choice, zone);
  const { steps, kept } = chosen;
  if (lengthOf(steps) === 0)
    return { steps, periods: period && [], times: wholeAxis({ ...time, values: [] }) };
  if (period === 'all') return wholePeriod(variable, chosen);
  if (!period || time.kind !== 'dates') {
    if (!kept) return { steps, times: { axis: time, range: steps } };
    const values = Array.from(kept, (step) => time.values[steps.start + step]);
    return { ...chosen, times: wholeAxis({ ...time, values }) };
  }
  const read = asFloats(axis.values as readonly number[]).subarray(steps.start, steps.end);
  const instants = kept ? Float64Array.from(kept, (step) => read[step]) : read;
  const periods = periodRanges({ calendar: time.calendar, period, yearStart, zone }, instants);
  return { ...chosen, periods, times: wholeAxis({ ...time, values: periods.map(({ start }) => start) }) };
}
