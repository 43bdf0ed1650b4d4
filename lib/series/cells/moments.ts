// The statistics that running totals give, which need no list of the values and can use summaries.
import type { Needs } from '../../cube/totals.ts';
import type { Coverage } from '../../grid/grid.ts';
import type { StepTotals } from './totals-table.ts';

export type MomentName = 'count' | 'sum' | 'mean' | 'std' | 'min' | 'max';

/** `isPlain` says that every cell's weight is its fraction. */
type Formula = (totals: StepTotals, into: Float64Array, isPlain: boolean) => void;

const FORMULAS: Record<MomentName, Formula> = {
  count: ({ count }, into) => into.set(count),
  sum({ count, sum }, into) {
    for (let at = 0; at < into.length; at++) into[at] = count[at] > 0 ? sum[at] : Number.NaN;
  },
  mean({ count, sum, weight, pivot, first }, into, isPlain) {
    if (isPlain) for (let at = 0; at < into.length; at++) into[at] = sum[at] / count[at];
    else for (let at = 0; at < into.length; at++) into[at] = pivot[at] + first[at] / weight[at];
  },
  std({ weight, first, second }, into) {
    for (let at = 0; at < into.length; at++)
      into[at] = Math.sqrt(Math.max(0, second[at] - first[at] ** 2 / weight[at]) / weight[at]);
  },
  min({ min, max }, into) {
    for (let at = 0; at < into.length; at++) into[at] = min[at] <= max[at] ? min[at] : Number.NaN;
  },
  max({ min, max }, into) {
    for (let at = 0; at < into.length; at++) into[at] = min[at] <= max[at] ? max[at] : Number.NaN;
  },
};

export function isPlain({ weighting }: Coverage, hasWeights: boolean): boolean {
  return weighting === 'equal' && !hasWeights;
}

export function needsOf(
  wanted: readonly MomentName[],
  coverages: readonly Coverage[],
  hasWeights: boolean,
): Needs {
  const has = (...names: MomentName[]): boolean => names.some((name) => wanted.includes(name));
  const plain = coverages.filter((coverage) => isPlain(coverage, hasWeights)).length;
  return {
    sums: has('count', 'sum') || (has('mean') && plain > 0),
    moments: has('std') || (has('mean') && plain < coverages.length),
    spread: has('std'),
    extremes: has('min', 'max'),
  };
}

/** Writes a moment at each of the totals' steps. Where no cell has a value, `count` is 0 and the rest are NaN. */
export function writeMoment(name: MomentName, totals: StepTotals, into: Float64Array, plain: boolean): void {
  FORMULAS[name](totals, into, plain);
}
