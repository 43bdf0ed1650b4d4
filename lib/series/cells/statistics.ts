import type { MomentName } from '../../cube/moments.ts';
import { Fault } from '../../errors.ts';

/** A percentile is named as it was asked for: `25%` or `p25`. */
export type Statistic = MomentName | 'median' | 'values' | `${number}%` | `p${number}`;

const MOMENTS: readonly string[] = ['mean', 'min', 'max', 'sum', 'std', 'count'] satisfies MomentName[];
const BOX: Statistic[] = ['max', '75%', 'median', 'mean', '25%', 'min'];
const SETS = new Map<string, Statistic[]>([
  ['all', ['mean', 'median', 'max', 'min', 'sum', 'std']],
  ['box', BOX],
  ['boxplot', BOX],
]);
const PERCENTILE = /^(?:p(\d{1,3}(?:\.\d{1,20})?)|(\d{1,3}(?:\.\d{1,20})?)%)$/;
/** Every whole percentile, and the rest. */
const MOST_STATISTICS = 120;

/** From 0 to 1, for a statistic that is a percentile. */
export function quantileOf(statistic: string): number | undefined {
  if (statistic === 'median') return 0.5;
  const match = PERCENTILE.exec(statistic);
  const percent = Number(match?.[1] ?? match?.[2]);
  return percent <= 100 ? percent / 100 : undefined;
}

/** The moment that gives a statistic, if one does. */
export function momentOf(statistic: Statistic): MomentName | undefined {
  if (MOMENTS.includes(statistic)) return statistic as MomentName;
  const quantile = quantileOf(statistic);
  return quantile === 0 ? 'min' : quantile === 1 ? 'max' : undefined;
}

function statisticsNamed(name: string): Statistic[] {
  const set = SETS.get(name);
  if (set) return set;
  if (MOMENTS.includes(name) || name === 'values' || quantileOf(name) !== undefined)
    return [name as Statistic];
  throw new Fault(
    'bad-request',
    `There is no statistic "${name}". There are: ${MOMENTS.join(', ')}, median, a percentile from p0 to p100 (or 0% to 100%), values, and the sets all and box.`,
  );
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
      .flatMap(statisticsNamed),
  );
  return statistics.size > 0 ? [...statistics] : ['mean'];
}
