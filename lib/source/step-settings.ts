// The `stamps` and `accumulation` settings, which give intervals to steps whose file states none.
import type { TimeAxis } from '../time/axis.ts';
import { addMonths, type Calendar, DAY_MS, dateOf, dayNumber } from '../time/calendar.ts';
import type { StepIntervals, StepMethod } from '../time/intervals.ts';
import { timeMethodOf } from './cf/time/cell-methods.ts';
import { type Accumulation, type DatasetOptions, settingFor } from './options.ts';
import type { Source, SourceVariable } from './source.ts';
import { isClassCodes, isDirection, type Traits } from './traits.ts';

type Stamps = NonNullable<DatasetOptions['stamps']>;
type Steps = Pick<SourceVariable, 'time' | 'intervals' | 'traits' | 'attributes'>;

const SHORTEST_MONTH_MS = 27.5 * DAY_MS;
const MEAN_MONTH_MS = 30.44 * DAY_MS;

/** The number of calendar months that a gap between two times stands for, or 0 if it is no whole number of them. */
function monthsIn(gap: number, calendar: Calendar): number {
  const months = Math.round(gap / (calendar === '360_day' ? 30 * DAY_MS : MEAN_MONTH_MS));
  const error = Math.abs(gap - months * (calendar === '360_day' ? 30 * DAY_MS : MEAN_MONTH_MS));
  return gap >= SHORTEST_MONTH_MS && error <= 3 * DAY_MS ? months : 0;
}

/**
 * Each step's length: the gap to the neighbour on the side that it covers. A gap much longer than those on both
 * sides of it is a hole in the record, and the step keeps the length of those around it.
 */
function lengthsOf(sorted: readonly number[], stamps: Stamps): number[] {
  const gaps = sorted.slice(1).map((time, i) => time - sorted[i]);
  const mended = gaps.map((gap, i) => {
    const around = [gaps[i - 1], gaps[i + 1]].filter((other) => other !== undefined);
    return around.length > 0 && gap > 1.5 * Math.max(...around) ? Math.max(...around) : gap;
  });
  return sorted.map((_, i) => {
    const [before, after] = [mended[i - 1] ?? mended[i], mended[i] ?? mended[i - 1]];
    return stamps === 'end' ? before : stamps === 'start' ? after : Math.min(before, after);
  });
}

/** Whole calendar months, where a step is so long. A month's end may be stamped on its last day or the next. */
function monthsAround(time: number, months: number, stamps: Stamps, calendar: Calendar): [number, number] {
  const edge = stamps === 'middle' ? time - (months * MEAN_MONTH_MS) / 2 : time;
  const { year, month } = dateOf(calendar, Math.floor(edge / DAY_MS) + 15);
  const first = dayNumber(calendar, { year, month, day: 1 }) * DAY_MS;
  const anchor = Math.abs(edge - first) <= (stamps === 'middle' ? 3 : 1) * DAY_MS ? first : edge;
  const other = addMonths(calendar, anchor, stamps === 'end' ? -months : months);
  return stamps === 'end' ? [other, anchor] : [anchor, other];
}

function instants({ values }: TimeAxis): StepIntervals {
  return { starts: values as number[], ends: values as number[], methods: values.map(() => 'instant') };
}

/** Gives an interval to each step that is still an instant. One step alone has no length to go by. */
function stamped({ time, intervals, attributes }: Steps, stamps: Stamps): StepIntervals | undefined {
  const stated = timeMethodOf(attributes?.cell_methods);
  if (time.kind !== 'dates' || time.values.length < 2 || stated === 'instant') return intervals;
  const times = time.values as number[];
  const sorted = times.toSorted((a, b) => a - b);
  const lengths = lengthsOf(sorted, stamps);
  // Steps of 28 or 30 days are months only if all the steps are.
  const isMonthly = lengths.every((length) => monthsIn(length, time.calendar) > 0);
  const lengthAt = new Map(sorted.map((value, i) => [value, lengths[i]]));
  const given = intervals ?? instants(time);
  const spans = times.map((value, step) => {
    if (given.methods[step] !== 'instant') return [given.starts[step], given.ends[step]];
    const length = lengthAt.get(value) as number;
    if (isMonthly) return monthsAround(value, monthsIn(length, time.calendar), stamps, time.calendar);
    const start = value - length * { start: 0, middle: 0.5, end: 1 }[stamps];
    return [start, start + length];
  });
  return {
    starts: spans.map(([start]) => start),
    ends: spans.map(([, end]) => end),
    methods: given.methods.map((method) => (method === 'instant' ? stated : method)),
  };
}

function runningTotals(times: readonly number[], startOf: (time: number) => number): StepIntervals {
  return { starts: times.map(startOf), ends: times, methods: times.map((): StepMethod => 'running-total') };
}

function fromFirstStep({ values }: TimeAxis): StepIntervals {
  const first = (values as number[]).reduce((a, b) => Math.min(a, b));
  return runningTotals(values as number[], () => first);
}

/** Totals that a file calls running, and that are not: each covers only the time since the one before it. */
function separateTotals({ starts, ends, methods }: StepIntervals): StepIntervals {
  const sorted = ends.toSorted((a, b) => a - b);
  const previous = new Map(sorted.map((end, i) => [end, sorted[i - 1] ?? -Infinity]));
  const runs = (step: number): boolean => methods[step] === 'running-total';
  return {
    starts: starts.map((start, step) =>
      runs(step) ? Math.max(start, previous.get(ends[step]) as number) : start,
    ),
    ends,
    methods: methods.map((method, step) => (runs(step) ? 'sum' : method)),
  };
}

const NOT_A_TOTAL_UNITS =
  /^(?:k|kelvin|°c|(?:deg(?:ree)?s?)[ _]?\w*|c(?:elsius)?|h?pa|%|\(0 - 1\)|.*(?:\/ ?s|s(?:\*\*|\^)?-[12])|w.*m.*2|m(?:\*\*)?([23]) m(?:\*\*)?-\1|kg kg(?:\*\*)?-1)$/i;
const TOTAL_NAMES = /precip|rain|snowfall|runoff|evapo|^tp$/i;

/** Whether one `accumulation` for the whole dataset is meant for this variable: it is not, for a temperature. */
function mayBeTotal(variable: SourceVariable, othersHint: boolean): boolean {
  const method = variable.intervals?.methods.find((one) => one !== 'instant');
  if (variable.traits?.mayAccumulate || method === 'sum' || method === 'running-total') return true;
  if (method === 'mean' || method === 'extreme' || NOT_A_TOTAL_UNITS.test(variable.units?.trim() ?? ''))
    return false;
  return !othersHint || TOTAL_NAMES.test(variable.name) || TOTAL_NAMES.test(variable.longName ?? '');
}

function settle(
  variable: SourceVariable,
  accumulation: Accumulation | undefined,
  stamps: Stamps | undefined,
): SourceVariable {
  const { mayAccumulate, ...kept } = variable.traits ?? {};
  const traits: Traits = {
    ...kept,
    ...(mayAccumulate && !accumulation && { mayAccumulate }),
    ...(isDirection(variable) && { direction: true }),
    ...(!kept.suspectedFills && isClassCodes(variable) && { classes: true }),
  };
  const { time } = variable;
  let { intervals } = variable;
  if (accumulation === 'run' && time.kind !== 'names') {
    traits.singleRun = true;
    intervals = fromFirstStep(time);
  } else if (accumulation === 'daily' && time.kind === 'dates') {
    // The step at 00 UTC closes the day before.
    intervals = runningTotals(time.values as number[], (end) => (Math.ceil(end / DAY_MS) - 1) * DAY_MS);
  } else if (intervals) {
    if (accumulation === 'none') intervals = separateTotals(intervals);
  } else if (stamps && time.kind === 'dates') {
    traits.stamps = stamps;
    intervals = stamped(variable, stamps);
  }
  return { ...variable, intervals, traits: Object.keys(traits).length > 0 ? traits : undefined };
}

/** Applies `stamps` and `accumulation` to a source of any format, and marks its directions and class codes. */
export function withStepSettings<T extends Pick<Source, 'variables'>>(
  source: T,
  { accumulation, stamps }: DatasetOptions,
): T {
  const anyHints = source.variables.some(({ traits }) => traits?.mayAccumulate);
  const variables = source.variables.map((variable) => {
    const isMeant = typeof accumulation === 'object' || mayBeTotal(variable, anyHints);
    return settle(variable, isMeant ? settingFor(accumulation, variable.name) : undefined, stamps);
  });
  return { ...source, variables };
}

/**
 * A stored variable's intervals, with what only its whole axis can tell: the length of a step that was alone in
 * its file, and the first step of a running total that goes on from file to file.
 */
export function settledIntervals(variable: Steps): StepIntervals | undefined {
  const { time, intervals, traits } = variable;
  if (traits?.singleRun && time.kind !== 'names' && time.values.length > 0) return fromFirstStep(time);
  const lacksSome = !intervals || intervals.methods.includes('instant');
  return traits?.stamps && lacksSome ? stamped(variable, traits.stamps) : intervals;
}
