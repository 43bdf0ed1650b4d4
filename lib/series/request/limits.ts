import { Fault } from '../../errors.ts';
import { MOST_VERTICES } from '../../grid/geometry-limits.ts';

/** The most that one query may ask for. */
export interface Limits {
  /** Points, or features taken each by itself. */
  places: number;
  /** Of all shapes together. */
  vertices: number;
  /** Variables × places × selections × statistics. */
  series: number;
  /** Combinations of values of other dimensions, over all variables and selections. */
  layers: number;
  /** Runs of cells in all shapes together: about the cells along their outlines. */
  outlineCells: number;
  /** Numbers decoded, as estimated before reading. */
  valuesRead: number;
  /** Numbers in the answer. */
  valuesAnswered: number;
  /** Numbers under the statistic `values`, which are held all at once. */
  valuesListed: number;
  /** Characters in the labels of all series, which a CSV's header holds all at once. */
  labelText: number;
  /** What to do about a query that is too large. */
  advice: string;
}

/** What fits 28 seconds and 512 MB. */
export const REQUEST_LIMITS: Limits = {
  places: 50_000,
  vertices: 300_000,
  series: 200_000,
  layers: 200_000,
  outlineCells: 1_000_000,
  valuesRead: 2e9,
  valuesAnswered: 25e6,
  valuesListed: 10e6,
  labelText: 20e6,
  advice:
    'Ask for fewer places or a shorter time, or run it as a job: POST /jobs with the same parameters and {"type": "series", "dataset": …}.',
};

/** For jobs, the command line and the library. */
export const BATCH_LIMITS: Limits = {
  places: 1_000_000,
  vertices: MOST_VERTICES,
  series: 5_000_000,
  layers: 5_000_000,
  outlineCells: 20_000_000,
  valuesRead: 1e13,
  valuesAnswered: 1e9,
  valuesListed: 100e6,
  labelText: 200e6,
  advice: 'Split it by place or by time.',
};

const COUNTED: Record<Exclude<keyof Limits, 'advice' | 'vertices'>, string> = {
  places: 'has # places',
  series: 'asks for # or more series',
  layers: 'selects # or more layers',
  outlineCells: 'has shapes with # or more cells along their outlines',
  valuesRead: 'would read # or more values (cells × steps)',
  valuesAnswered: 'would answer with # numbers',
  valuesListed: 'would list # cell values',
  labelText: 'has labels of # characters in all',
};

export function checkLimit(limits: Limits, name: keyof typeof COUNTED, count: number): void {
  if (count <= limits[name]) return;
  const [asked, most] = [count, limits[name]].map((number) => Math.round(number).toLocaleString('en'));
  const problem = `The query ${COUNTED[name].replace('#', asked)}, and the limit is ${most}.`;
  throw new Fault('too-large', `${problem} ${limits.advice}`);
}

/** A running total that fails as soon as it passes its limit. */
export function tally(limits: Limits, name: keyof typeof COUNTED): (more: number) => void {
  let total = 0;
  return (more) => {
    total += more;
    checkLimit(limits, name, total);
  };
}
