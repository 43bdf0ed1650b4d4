import type { Variable } from '../../catalog/dataset.ts';
import { Fault } from '../../errors.ts';
import { DAY_MS, dateOf } from '../../time/calendar.ts';
import type { SeriesParameters } from '../request/parameters.ts';
import { movingAverage } from './moving-average.ts';
import { anomalies, normalsOf, zScores } from './normals.ts';
import { periodsOf, reducePeriods } from './periods.ts';
import { lengthOf, type Timeline, type Times, timelineOf, wholeAxis } from './timeline.ts';

export interface Treated {
  values: Float64Array;
  /** How many steps went into each period, or values into each normal. */
  steps?: Float64Array;
}

/** What is done to a series over time, in this order: periods, normals, a moving average. */
export interface Treatment {
  /** The steps to read. */
  timeline: Timeline;
  /** Other steps to read, where normals come from another time. */
  reference?: Timeline;
  /** The answer's times. */
  times: Times;
  /** Whether each value is in the variable's own precision. */
  keepsPrecision: boolean;
  apply(values: Float64Array, reference?: Float64Array): Treated;
}

const MONTH_NUMBERS = wholeAxis({
  kind: 'numbers',
  units: 'month',
  values: Array.from({ length: 12 }, (_, i) => i + 1),
});

function checkCombination(parameters: SeriesParameters, { name, time }: Variable): void {
  const needs = {
    reducer: 'period',
    reference: 'transform',
    baseline: 'transform',
    align: 'window',
  } as const;
  for (const [given, needed] of Object.entries(needs)) {
    if (parameters[given as keyof typeof needs] !== undefined && parameters[needed] === undefined) {
      throw new Fault('bad-request', `${given} has no effect without ${needed}.`);
    }
  }
  const { period, transform, baseline, window } = parameters;
  const dated = period
    ? 'period'
    : transform === 'normals'
      ? 'transform=normals'
      : baseline === 'month' && 'baseline=month';
  if (dated && time.kind !== 'dates') {
    throw new Fault(
      'bad-request',
      `${dated} needs dates, and the steps of "${name}" are ${time.kind}. Its dataset.json can date them.`,
    );
  }
  if (transform === 'normals' && (period === 'year' || baseline === 'all' || window)) {
    throw new Fault(
      'bad-request',
      'Normals are monthly means, and do not go with period=year, baseline=all or window.',
    );
  }
}

function referenceOf(variables: readonly Variable[], reference: string): Timeline {
  const ends = reference.split('/').map((end) => (['', '..'].includes(end.trim()) ? undefined : end));
  if (ends.length > 2)
    throw new Fault('bad-request', `reference is start/end, such as 1991/2020, and not "${reference}".`);
  try {
    return timelineOf(variables, ends[0], ends.at(-1));
  } catch (error) {
    if (!(error instanceof Fault)) throw error;
    throw new Fault(error.code, `The reference, start/end, is wrong. ${error.message}`);
  }
}

function byPeriod(
  { axis, range }: Times,
  { period, reducer = 'mean' }: SeriesParameters,
): { times: Times; reduce(values: Float64Array): Treated } {
  if (!period || axis.kind !== 'dates') return { times: { axis, range }, reduce: (values) => ({ values }) };
  const periods = periodsOf(axis.calendar, axis.values.slice(range.start, range.end) as number[], period);
  return {
    times: wholeAxis({ ...axis, values: periods.starts }),
    reduce: (values) => reducePeriods(values, periods, reducer),
  };
}

function seasonsOf({ axis, range }: Times, baseline: 'month' | 'all'): Uint8Array {
  const seasons = new Uint8Array(lengthOf(range));
  if (baseline === 'all' || axis.kind !== 'dates') return seasons;
  const monthOf = (instant: number): number => dateOf(axis.calendar, Math.floor(instant / DAY_MS)).month - 1;
  return seasons.map((_, step) => monthOf(axis.values[range.start + step] as number));
}

export function treatmentOf(variables: readonly Variable[], parameters: SeriesParameters): Treatment {
  checkCombination(parameters, variables[0]);
  const { start, end, reducer, transform, baseline = 'month', window, align = 'center' } = parameters;
  const asked = timelineOf(variables, start, end);
  const named = parameters.reference === undefined ? undefined : referenceOf(variables, parameters.reference);
  const [timeline, reference] = transform === 'normals' ? [named ?? asked] : [asked, named];
  const main = byPeriod(timeline, parameters);
  const base = reference ? byPeriod(reference, parameters) : main;
  const seasons = transform && seasonsOf(main.times, baseline);
  const baseSeasons = reference ? seasonsOf(base.times, baseline) : seasons;
  if (window && window > lengthOf(main.times.range)) {
    throw new Fault(
      'bad-request',
      `The window of ${window} is longer than the series, which has ${lengthOf(main.times.range)} values.`,
    );
  }
  return {
    timeline,
    reference,
    times: transform === 'normals' ? MONTH_NUMBERS : main.times,
    keepsPrecision: reducer !== 'sum' && !transform,
    apply(raw, rawReference) {
      let { values, steps } = main.reduce(raw);
      if (seasons && baseSeasons) {
        const normals = normalsOf(rawReference ? base.reduce(rawReference).values : values, baseSeasons);
        if (transform === 'normals') return { values: normals.mean, steps: normals.count };
        values = (transform === 'anomaly' ? anomalies : zScores)(values, seasons, normals);
      }
      return { values: window ? movingAverage(values, window, align) : values, steps };
    },
  };
}
