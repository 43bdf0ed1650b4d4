import { didYouMean, Fault } from '../../errors.ts';
import { circularMean, weightedCircularMean } from './circular.ts';
import { max, min, mode, percentile } from './ranks.ts';
import type { Reducer } from './reducer.ts';
import { latest, longestRun } from './sequences.ts';
import { count, integral, mean, std, sum, weightedMean } from './sums.ts';

/** To add a reducer, write its function in a file of this folder and add a row. */
const REDUCER_TABLE: Record<string, Reducer> = {
  mean: { reduce: mean, circular: circularMean, gives: 'between' },
  'weighted-mean': { reduce: weightedMean, circular: weightedCircularMean, gives: 'between', timed: true },
  median: { reduce: percentile(0.5), quantile: 0.5, gives: 'between' },
  min: { reduce: min, gives: 'picked' },
  max: { reduce: max, gives: 'picked' },
  mode: { reduce: mode, gives: 'picked' },
  mosaic: { reduce: latest, gives: 'picked' },
  sum: { reduce: sum, gives: 'sum' },
  integral: { reduce: integral, gives: 'integral', timed: true },
  std: { reduce: std, gives: 'spread' },
  count: { reduce: count, gives: 'count' },
  'longest-run': { reduce: longestRun, gives: 'count', consecutive: true },
};

/** Besides these there are the percentiles, `p0` to `p100`. */
export const REDUCER_NAMES = Object.keys(REDUCER_TABLE);

const PERCENTILE = /^(?:p(\d{1,3}(?:\.\d{1,20})?)|(\d{1,3}(?:\.\d{1,20})?)%)$/;

/** From 0 to 1, for a name such as `p90` or `90%`. */
export function quantileNamed(name: string): number | undefined {
  const match = PERCENTILE.exec(name);
  const percent = Number(match?.[1] ?? match?.[2]);
  return percent <= 100 ? percent / 100 : undefined;
}

export function isReducerName(name: string): boolean {
  return Object.hasOwn(REDUCER_TABLE, name) || quantileNamed(name) !== undefined;
}

/** The reducer of a name. For directions, its `reduce` is the circular one if it has any. */
export function reducerNamed(name: string, { direction = false } = {}): Reducer {
  const quantile = quantileNamed(name);
  if (quantile !== undefined) return { reduce: percentile(quantile), quantile, gives: 'between' };
  if (!isReducerName(name)) {
    throw new Fault(
      'bad-request',
      `There is no reducer "${name.slice(0, 80)}".${didYouMean(name, REDUCER_NAMES)} There are: ${REDUCER_NAMES.join(', ')}, and percentiles such as p90.`,
    );
  }
  const reducer = REDUCER_TABLE[name];
  return direction && reducer.circular ? { ...reducer, reduce: reducer.circular } : reducer;
}
