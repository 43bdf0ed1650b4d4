import type { StepRange } from './axis.ts';

/**
 * How a step's number covers its interval. `sum` is a total over the interval, which may overlap its neighbours.
 * `running-total` is a total since a start that several steps share. `unstated` has bounds but no method.
 */
export const STEP_METHODS = ['instant', 'mean', 'sum', 'extreme', 'running-total', 'unstated'] as const;
export type StepMethod = (typeof STEP_METHODS)[number];

/**
 * The time that each step covers, in the units of its time axis. Each list has an entry for every step. A step
 * whose file says nothing is an `instant` that starts and ends at its own time.
 */
export interface StepIntervals {
  starts: readonly number[];
  ends: readonly number[];
  methods: readonly StepMethod[];
}

export function sliceIntervals(intervals: StepIntervals, { start, end }: StepRange): StepIntervals {
  return {
    starts: intervals.starts.slice(start, end),
    ends: intervals.ends.slice(start, end),
    methods: intervals.methods.slice(start, end),
  };
}
