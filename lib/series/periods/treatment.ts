import { Fault } from '../../errors.ts';
import { count } from '../../time/reducers/sums.ts';
import { stepMiddles } from '../../time/step-times.ts';
import type { Warning } from '../../warnings.ts';
import type { StatisticRow } from '../cells/statistics.ts';
import type { DerivedVariable } from '../derived/derived.ts';
import type { SeriesParameters } from '../request/parameters.ts';
import { movingAverage } from './moving-average.ts';
import { anomalies, circularly, normalsOf, type Slots, slotAxis, slotsOf, zScores } from './normals.ts';
import { type Reduction, reductionOf } from './reduction.ts';
import { keptSteps, keptValues, needDates, planSteps, type StepPlan, zoneOf } from './step-plan.ts';
import { alignValues, type Times, wholeAxis } from './timeline.ts';

/** The steps of one variable that go into an answer, under one reducer. */
export interface Course {
  variable: DerivedVariable;
  reducer?: string;
  plan: StepPlan;
  /** Other steps to read, where normals come from another time. */
  reference?: StepPlan;
  /** Of its own values. */
  times: Times;
  /** For each of the answer's times, a place in `times`, or -1. Absent where the two are the same. */
  sources?: Int32Array;
}

export interface Treated {
  values: Float64Array;
  /** How many steps went into each period, or values into each normal. */
  steps?: Float64Array;
}

/** What is done over time to one statistic's series, in this order: months, periods, normals, a moving average. */
export interface Treatment {
  units?: string;
  /** Whether each value is in the variable's own precision. */
  singlePrecision: boolean;
  warnings: Warning[];
  /** Takes a value for each step that was read. */
  apply(values: Float64Array, reference?: Float64Array): Treated;
}

function checkCombination(parameters: SeriesParameters, variable: DerivedVariable): void {
  const needs = { reference: 'transform', baseline: 'transform', align: 'window' } as const;
  for (const [given, needed] of Object.entries(needs)) {
    if (parameters[given as keyof typeof needs] !== undefined && parameters[needed] === undefined)
      throw new Fault('bad-request', `${given} has no effect without ${needed}.`);
  }
  const { period, transform, baseline, window, timeBounds } = parameters;
  if (transform === 'normals') needDates('transform=normals', variable);
  if (baseline && baseline !== 'all') needDates(`baseline=${baseline}`, variable);
  if (
    transform === 'normals' &&
    (period === 'year' || period === 'all' || baseline === 'all' || window || timeBounds)
  ) {
    throw new Fault(
      'bad-request',
      'Normals are means by month or day, and do not go with period=year, period=all, baseline=all, window or timeBounds.',
    );
  }
  if (baseline === 'day' && period === 'week') {
    throw new Fault(
      'bad-request',
      'Weeks begin on other dates each year, so baseline=day has no normal for them. Use period=dekad, or baseline=month.',
    );
  }
}

function referencePlan(variable: DerivedVariable, parameters: SeriesParameters, reference: string): StepPlan {
  const ends = reference.split('/').map((end) => (['', '..'].includes(end.trim()) ? undefined : end));
  if (ends.length > 2)
    throw new Fault('bad-request', `reference is start/end, such as 1991/2020, and not "${reference}".`);
  try {
    return planSteps(variable, { ...parameters, start: ends[0], end: ends.at(-1) }, true);
  } catch (error) {
    if (!(error instanceof Fault)) throw error;
    throw new Fault(error.code, `The reference, start/end, is wrong. ${error.message}`);
  }
}

export function courseOf(
  variable: DerivedVariable,
  reducer: string | undefined,
  parameters: SeriesParameters,
): Course {
  checkCombination(parameters, variable);
  const { transform, baseline = 'month' } = parameters;
  const plan = planSteps(variable, parameters);
  const reference =
    parameters.reference === undefined
      ? undefined
      : referencePlan(variable, parameters, parameters.reference);
  const { time } = variable;
  if (transform !== 'normals' || time.kind !== 'dates')
    return { variable, reducer, plan, reference, times: plan.times };
  return { variable, reducer, plan: reference ?? plan, times: wholeAxis(slotAxis(time.calendar, baseline)) };
}

function slotsIn(variable: DerivedVariable, plan: StepPlan, parameters: SeriesParameters): Slots {
  const { time } = variable;
  const middles = stepMiddles(variable);
  const instants =
    plan.periods?.map(({ start }) => start) ?? Float64Array.from(keptSteps(plan), (step) => middles[step]);
  if (time.kind !== 'dates' || parameters.period === 'all') return slotsOf(instants, 'all', 'standard');
  return slotsOf(instants, parameters.baseline ?? 'month', time.calendar, zoneOf(time, parameters));
}

/** Each period's value from its steps that are not missing, and how many those were. */
function reducePeriods(read: Float64Array, plan: StepPlan, reduction?: Reduction): Treated {
  const values = keptValues(read, plan);
  const { periods } = plan;
  if (!periods || !reduction) return { values };
  const { reduce, facts } = reduction;
  const [reduced, steps] = [new Float64Array(periods.length), new Float64Array(periods.length)];
  periods.forEach(({ from, to }, period) => {
    reduced[period] = reduce(values, from, to, facts);
    steps[period] = count(values, from, to, facts);
  });
  return { values: reduced, steps };
}

/** `unit` says what the statistic over cells has made of the variable's values. */
export function treatmentOf(
  course: Course,
  unit: StatisticRow['unit'],
  parameters: SeriesParameters,
): Treatment {
  const { reducer, plan, reference } = course;
  const { transform, window, align = 'center' } = parameters;
  const traits = unit === 'value' ? course.variable.traits : undefined;
  const variable = { ...course.variable, traits, units: unit === 'none' ? '1' : course.variable.units };
  const reductionFor = (steps?: StepPlan): Reduction | undefined =>
    reducer && steps
      ? reductionOf(reducer, variable, steps, unit === 'none' ? undefined : parameters.units)
      : undefined;
  const [reduction, referenceReduction] = [reductionFor(plan), reductionFor(reference)];
  const keepsValues = !reduction || reduction.gives === 'picked' || reduction.gives === 'between';
  const circular = Boolean(traits?.direction) && keepsValues;
  const slots = transform && slotsIn(variable, plan, parameters);
  const referenceSlots = reference ? slotsIn(variable, reference, parameters) : slots;
  const smooth = (values: Float64Array): Float64Array => movingAverage(values, window as number, align);
  return {
    units: transform === 'zscore' ? '1' : reduction ? reduction.units : variable.units,
    singlePrecision:
      variable.singlePrecision && keepsValues && !transform && (unit === 'value' || unit === 'spread'),
    warnings: reduction?.warnings ?? [],
    apply(read, readReference) {
      let { values, steps } = reducePeriods(read, plan, reduction);
      if (slots && referenceSlots) {
        const base =
          reference && readReference
            ? reducePeriods(readReference, reference, referenceReduction).values
            : values;
        const normals = normalsOf(base, referenceSlots, circular);
        if (transform === 'normals') return { values: normals.mean, steps: normals.count };
        values = anomalies(values, slots, normals.mean, circular);
        if (transform === 'zscore') values = zScores(values, slots, normals);
      }
      values = alignValues(values, course);
      if (window) values = circular && !transform ? circularly(values, smooth) : smooth(values);
      return { values, steps: steps && alignValues(steps, course, 0) };
    },
  };
}
