import type { Variable } from '../../catalog/dataset.ts';
import type { Reducer } from '../../time/reducers/reducer.ts';
import { incrementsOfTotals, isTotal } from '../../time/step-times.ts';
import type { Warning } from '../../warnings.ts';
import type { DerivedVariable } from '../derived/derived.ts';

// Warnings about arithmetic that does not suit what a variable's numbers mean.

const AMOUNTS =
  /^(lwe_thickness_of_|thickness_of_)?\w*(precipitation|rainfall|snowfall|runoff|evaporation)_amount$/;

/** `what` is the arithmetic, in the request's words; `instead` is what suits classes. */
export function classWarnings({ name, traits }: Variable, what: string, instead: string): Warning[] {
  if (!traits?.classes) return [];
  const message = `"${name}" holds class codes or flags, so ${what} gives a number that may be no class at all. Use ${instead}, or count one class with expression.`;
  return [{ code: 'mean-of-classes', message }];
}

export function directionWarnings({ name, traits }: Variable, what: string): Warning[] {
  if (!traits?.direction) return [];
  const message = `"${name}" is a direction, and ${what} takes 359° and 1° to be far apart. The mean goes round the circle: use that.`;
  return [{ code: 'direction', message }];
}

export function angleWarnings({ name, angle }: DerivedVariable, what: string): Warning[] {
  if (!angle) return [];
  const message = `"${name}" is an angle from atan2, and ${what} takes its two ends to be far apart. Average its two parts first, and take atan2 of the results.`;
  return [{ code: 'direction', message }];
}

export function accumulationWarning(name: string, consequence: string): Warning {
  return {
    code: 'accumulation',
    message: `"${name}" may be a running total, and its file does not say. ${consequence} Set "accumulation" in dataset.json: {"accumulation": "daily"} if it starts anew each day, as ERA5-Land does; "run" if it runs from the first step; or "none". Stored files must then be ingested again.`,
  };
}

/** For arithmetic on totals that overlap. */
export function runningTotalWarnings({ name, intervals }: Variable, what: string): Warning[] {
  if (!intervals || !incrementsOfTotals(intervals)?.earlier.some((step) => step >= 0)) return [];
  const message = `The steps of "${name}" are running or overlapping totals, so ${what} mixes totals of different lengths. For each step's own share, use increments=true.`;
  return [{ code: 'running-total', message }];
}

export function reducerWarnings(
  variable: Variable,
  reducerName: string,
  { gives, circular }: Reducer,
): Warning[] {
  const { name, traits, standardName = '', intervals } = variable;
  const what = `reducer=${reducerName}`;
  if (gives === 'picked' || gives === 'count') return [];
  const warnings = [
    ...classWarnings(variable, what, 'reducer=mode'),
    ...(circular ? [] : directionWarnings(variable, what)),
    ...angleWarnings(variable, what),
    ...runningTotalWarnings(variable, what),
  ];
  if (traits?.mayAccumulate)
    warnings.push(accumulationWarning(name, `If it is, ${what} counts the same hours many times.`));
  if (gives === 'integral' && AMOUNTS.test(standardName) && !intervals?.methods.some(isTotal)) {
    const message = `"${name}" is an amount and not a rate, so its integral over time is no total. Use reducer=sum.`;
    warnings.push({ code: 'integral-of-amount', message });
  }
  return warnings;
}
