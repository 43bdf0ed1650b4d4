import type { Coordinate } from '../../catalog/records/record.ts';
import type { TimeValue } from '../../time/axis.ts';
import type { Warning } from '../../warnings.ts';
import type { CellLists } from '../cells/cell-lists.ts';
import type { TimeBounds } from '../periods/answer-times.ts';

/** What an answer says of a series, besides its numbers. output/answer.ts describes each member. */
export interface SeriesHead {
  variable: string;
  units?: string;
  label: string;
  select?: Record<string, Coordinate>;
  statistic: string;
  class?: number;
  reducer?: string;
  cells: number;
  outside?: true;
  covered?: number;
  distance?: number;
  time?: TimeValue;
  step?: TimeValue;
  timeBounds?: TimeBounds;
}

/** A series on its way to a writer. Jobs store it between their steps, so it is plain data. */
export interface Series {
  head: SeriesHead;
  /** Whether the label is needed to tell what the series is of. */
  named: boolean;
  singlePrecision: boolean;
  /** NaN is missing. */
  values: Float64Array | CellLists;
  steps?: Float64Array;
  /** For a dated point: its place among the request's points, and what tells this series from its others. */
  point?: { index: number; choices: string };
}

export interface ReadBatch {
  series: Series[];
  /** Those that only reading could tell. */
  warnings: Warning[];
}
