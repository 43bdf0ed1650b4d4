import type { Variable } from '../../catalog/dataset.ts';
import type { Linear } from '../../formula/linear.ts';
import { momentOf, type Statistic, statisticNamed } from '../cells/statistics.ts';
import type { DerivedVariable } from './derived.ts';

// The statistics of `scale × x + offset` follow from those of `x`, which stored summaries give quickly.

/** The variable to read in a derived one's place, if all these statistics follow from its own. */
export function linearBase(
  { linear }: DerivedVariable,
  statistics: readonly Statistic[],
): Variable | undefined {
  // A falling line turns the order of values round, and with it the way that ties are settled.
  const follows = (name: Statistic): boolean =>
    momentOf(name) !== undefined ||
    (Number(linear?.scale) > 0 && statisticNamed(name).quantile !== undefined);
  return linear && statistics.every(follows) ? linear.base : undefined;
}

function sourceOf(name: Statistic, { scale }: Linear): Statistic {
  const moment = momentOf(name);
  return scale < 0 && moment === 'min' ? 'max' : scale < 0 && moment === 'max' ? 'min' : name;
}

/** The statistics to read of the base. */
export function baseStatistics(statistics: readonly Statistic[], line: Linear): Statistic[] {
  const sources = statistics.map((name) => sourceOf(name, line));
  return [...new Set<Statistic>(statistics.includes('sum') ? [...sources, 'count'] : sources)];
}

/** From the base's statistics to the derived variable's. A point has the one statistic `value`. */
export function throughLine(
  ofBase: Record<string, Float64Array>,
  statistics: readonly Statistic[],
  line: Linear,
): Record<string, Float64Array> {
  const { scale, offset } = line;
  if (ofBase.value) return { value: ofBase.value.map((value) => value * scale + offset) };
  const formulas = {
    value: (value: number) => value * scale + offset,
    spread: (value: number) => value * Math.abs(scale),
    sum: (value: number, step: number) => value * scale + offset * ofBase.count[step],
    none: (value: number) => value,
  };
  return Object.fromEntries(
    statistics.map((name) => [name, ofBase[sourceOf(name, line)]?.map(formulas[statisticNamed(name).unit])]),
  );
}
