/** What is known of the steps besides their values. Each list is indexed as the values are. */
export interface StepFacts {
  /** How long each step lasts. A reducer that is `timed` needs it. */
  seconds?: Float64Array;
  /** 1 where steps are absent between this step and the one before. */
  afterGap?: Uint8Array;
}

/** One number from the steps `from` up to `to`, which are in time order. NaN is missing. It changes no value. */
export type Reduce = (values: Float64Array, from: number, to: number, facts: StepFacts) => number;

/** A way to make one number from the steps of a period. */
export interface Reducer {
  reduce: Reduce;
  /** Takes the place of `reduce` for directions in degrees. */
  circular?: Reduce;
  /**
   * What the result is: one of the values; a value between them; a distance between values; their sum; their sum
   * over seconds; or a number of steps. Its units and its precision follow from this.
   */
  gives: 'picked' | 'between' | 'spread' | 'sum' | 'integral' | 'count';
  /** From 0 to 1, for a percentile or the median. */
  quantile?: number;
  /** Whether it needs each step's length. */
  timed?: boolean;
  /** Whether it needs to know where steps are absent. */
  consecutive?: boolean;
}
