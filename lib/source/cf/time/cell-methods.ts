// The `cell_methods` attribute: CF conventions, sections 7.3 and 7.4, and appendix E.
import type { StepMethod } from '../../../time/intervals.ts';

const METHODS: Record<string, StepMethod | undefined> = {
  point: 'instant',
  instantaneous: 'instant',
  mean: 'mean',
  average: 'mean',
  averaged: 'mean',
  sum: 'sum',
  accumulated: 'sum',
  accumulation: 'sum',
  maximum: 'extreme',
  minimum: 'extreme',
  max: 'extreme',
  min: 'extreme',
  maximum_absolute_value: 'extreme',
  minimum_absolute_value: 'extreme',
};

const USUAL_TIME_NAMES = /^(?:t|times?\d*|time_\w+|\w+_time)$/i;

/**
 * How the steps cover time. Of several methods the last counts: "time: maximum within days time: mean over days"
 * is a mean. `names` are what the file calls its time, beyond the usual names.
 */
export function timeMethodOf(cellMethods: unknown, names: readonly string[] = []): StepMethod {
  const text = String(cellMethods ?? '').replace(/\([^)]*\)/g, ' ');
  const methods = [...text.matchAll(/((?:\w+\s*:\s*)+)(\w+)(?:\s+over\s+(years))?/g)].filter(([, subjects]) =>
    subjects.split(/[\s:]+/).some((name) => names.includes(name) || USUAL_TIME_NAMES.test(name)),
  );
  // A mean over the years of January's totals is still a January's total.
  const [, , method] = methods.findLast(([, , , years]) => !years) ?? methods.at(-1) ?? [];
  return (Object.hasOwn(METHODS, method?.toLowerCase() ?? '') && METHODS[method.toLowerCase()]) || 'unstated';
}
