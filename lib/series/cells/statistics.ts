// The table of statistics over cells. To add one, write its function in statistics/ and give it a row.
import { Fault } from '../../errors.ts';
import { quantileNamed } from '../../time/reducers/reducers.ts';
import type { MomentName } from './moments.ts';
import { mode } from './statistics/classes.ts';
import { circularDeviation, circularMean } from './statistics/directions.ts';
import { highest, lowest, mean, standardDeviation } from './statistics/weighted.ts';

/**
 * A statistic of one step. It is given at least one cell, no missing value and only weights above 0, in arrays that
 * it may reorder but not keep. Of a very large place it is given each distinct value once, with all its weight.
 */
export type OfCells = (values: Float64Array, weights: Float64Array) => number;

export interface StatisticRow {
  /** How the variable's unit carries over: as it is, as a difference, as a total, or not at all. */
  unit: 'value' | 'spread' | 'sum' | 'none';
  /** Whether it does arithmetic on the values, which means nothing for class codes. */
  averages: boolean;
  /** All that a new statistic needs. */
  ofCells?: OfCells;
  /** Takes the place of every other way where the values are directions. */
  ofDirections?: OfCells;
  /** The quicker way, where running totals give it. Without `ofCells`, weights do not change it. */
  moment?: MomentName;
  /** From 0 to 1, for a percentile. */
  quantile?: number;
}

const TABLE = {
  mean: { unit: 'value', averages: true, moment: 'mean', ofCells: mean, ofDirections: circularMean },
  min: { unit: 'value', averages: false, moment: 'min', ofCells: lowest },
  max: { unit: 'value', averages: false, moment: 'max', ofCells: highest },
  sum: { unit: 'sum', averages: true, moment: 'sum' },
  std: {
    unit: 'spread',
    averages: true,
    moment: 'std',
    ofCells: standardDeviation,
    ofDirections: circularDeviation,
  },
  count: { unit: 'none', averages: false, moment: 'count' },
  median: { unit: 'value', averages: true, quantile: 0.5 },
  mode: { unit: 'value', averages: false, ofCells: mode },
  // These two give more than one number a step, and have members of their own in a place's result.
  shares: { unit: 'none', averages: false },
  values: { unit: 'value', averages: false },
} satisfies Record<string, StatisticRow>;

/** A percentile is named as it was asked for: `25%` or `p25`. */
export type Statistic = keyof typeof TABLE | `${number}%` | `p${number}`;

const BOX: Statistic[] = ['max', '75%', 'median', 'mean', '25%', 'min'];
const SETS = new Map<string, Statistic[]>([
  ['all', ['mean', 'median', 'max', 'min', 'sum', 'std']],
  ['box', BOX],
  ['boxplot', BOX],
]);
/** Every whole percentile, and the rest. */
const MOST_STATISTICS = 120;

export const STATISTICS_HELP = `${Object.keys(TABLE).join(', ')}, a percentile from p0 to p100 (or 0% to 100%), and the sets all and box`;

function rowOf(name: string): StatisticRow | undefined {
  if (Object.hasOwn(TABLE, name)) return TABLE[name as keyof typeof TABLE];
  const quantile = quantileNamed(name);
  if (quantile === 0 || quantile === 1) return quantile === 0 ? TABLE.min : TABLE.max;
  return quantile === undefined ? undefined : { ...TABLE.median, quantile };
}

export function statisticNamed(name: string): StatisticRow {
  const row = rowOf(name);
  if (row) return row;
  throw new Fault('bad-request', `There is no statistic "${name}". There are: ${STATISTICS_HELP}.`);
}

/** The moment that gives a statistic, if one does. */
export function momentOf(statistic: Statistic): MomentName | undefined {
  return statisticNamed(statistic).moment;
}

/** Names and comma-separated lists of names, with sets spelt out and repeats dropped. */
export function parseStatistics(texts: readonly string[]): Statistic[] {
  const names = texts.join(',').split(',', MOST_STATISTICS + 1);
  if (names.length > MOST_STATISTICS) {
    throw new Fault('too-large', `A request takes up to ${MOST_STATISTICS} statistics.`);
  }
  const statistics = new Set(
    names
      .map((name) => name.trim().toLowerCase())
      .filter(Boolean)
      .flatMap((name) => SETS.get(name) ?? (name as Statistic)),
  );
  statistics.forEach(statisticNamed);
  return statistics.size > 0 ? [...statistics] : ['mean'];
}
