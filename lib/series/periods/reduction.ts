import { Fault } from '../../errors.ts';
import type { Reducer, StepFacts } from '../../time/reducers/reducer.ts';
import { reducerNamed } from '../../time/reducers/reducers.ts';
import { isTotal, medianSpacing, ownIntervals, stepMiddles, stepSeconds } from '../../time/step-times.ts';
import { timesSeconds } from '../../units/convert.ts';
import type { Warning } from '../../warnings.ts';
import type { DerivedVariable } from '../derived/derived.ts';
import type { VariableChoice } from '../derived/open.ts';
import { conversionFor } from '../derived/units.ts';
import { reducerWarnings } from '../warnings/of-values.ts';
import { keptSteps, needDates, type StepPlan } from './step-plan.ts';

/** A reducer made ready for the kept steps of one variable. */
export interface Reduction extends Reducer {
  name: string;
  /** For `reduce`, with an entry for each kept step. */
  facts: StepFacts;
  /** Of the result. */
  units?: string;
  warnings: Warning[];
}

/**
 * What a reducer needs of the variable that it is given. Sums, and whatever goes by the steps' lengths, count each
 * hour once, and so take increments. An integral's `units` are those of its result.
 */
export function choiceFor<Choice extends VariableChoice>(
  reducer: string | undefined,
  choice: Choice,
): Choice {
  const { gives, timed } = reducerNamed(reducer ?? 'mean');
  return {
    ...choice,
    increments: Boolean(choice.increments || timed || gives === 'sum'),
    units: gives === 'integral' ? undefined : choice.units,
  };
}

function secondsOf(name: string, variable: DerivedVariable, steps: Int32Array): Float64Array {
  needDates(`reducer=${name}`, variable);
  const seconds = stepSeconds(variable, steps);
  if (!seconds.some(Number.isNaN)) return seconds;
  // A lone step is its own mean, however long it lasts.
  if (reducerNamed(name).gives !== 'integral') return seconds.fill(1);
  throw new Fault(
    'bad-request',
    `reducer=${name} needs to know how long a step lasts, and "${variable.name}" has one step and no time bounds.`,
  );
}

/** Marks the steps before which some are absent: the axis skips them, or `months` has left them out. */
function gapsOf(variable: DerivedVariable, steps: Int32Array): Uint8Array {
  const middles = stepMiddles(variable);
  const own = variable.intervals && ownIntervals(variable.intervals);
  const longest = variable.time.kind === 'names' ? Infinity : 1.5 * medianSpacing(middles);
  return Uint8Array.from(steps, (step, i) => {
    const before = steps[i - 1] ?? step;
    const adjoins = own !== undefined && own.starts[step] <= own.ends[before];
    return Number(step - before > 1 || (!adjoins && middles[step] - middles[before] > longest));
  });
}

function checkNoTotals({ name, intervals }: DerivedVariable, steps: Int32Array): void {
  if (!intervals || !steps.some((step) => isTotal(intervals.methods[step]))) return;
  throw new Fault(
    'bad-request',
    `The steps of "${name}" are totals already, so their integral over time has no meaning. Use reducer=sum.`,
  );
}

/** Takes a variable that was opened under `choiceFor`, and the request's own `units`. */
export function reductionOf(
  name: string,
  variable: DerivedVariable,
  plan: StepPlan,
  units?: string,
): Reduction {
  const reducer = reducerNamed(name, variable.traits);
  const { reduce, gives, timed, consecutive } = reducer;
  const steps = timed || consecutive ? keptSteps(plan) : new Int32Array();
  if (gives === 'integral') checkNoTotals(variable, steps);
  const facts = {
    seconds: timed ? secondsOf(name, variable, steps) : undefined,
    afterGap: consecutive ? gapsOf(variable, steps) : undefined,
  };
  const reduction = { ...reducer, name, facts, warnings: reducerWarnings(variable, name, reducer) };
  if (gives !== 'integral') return { ...reduction, units: gives === 'count' ? '1' : variable.units };
  const own = variable.units && timesSeconds(variable.units);
  if (units === undefined) return { ...reduction, units: own || undefined };
  const { scale, warnings } = conversionFor(variable, own, units);
  return {
    ...reduction,
    units,
    warnings: [...reduction.warnings, ...warnings],
    reduce: (...period) => reduce(...period) * scale,
  };
}
