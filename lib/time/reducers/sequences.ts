import type { Reduce } from './reducer.ts';

/** The newest value that is not missing. */
export const latest: Reduce = (values, from, to) => {
  for (let step = to - 1; step >= from; step--) if (!Number.isNaN(values[step])) return values[step];
  return Number.NaN;
};

/** The most steps in a row that are not 0. A step that is missing, or absent from the axis, ends a run. */
export const longestRun: Reduce = (values, from, to, { afterGap }) => {
  let longest = Number.NaN;
  let run = 0;
  for (let step = from; step < to; step++) {
    const value = values[step];
    if (afterGap?.[step]) run = 0;
    run = value === 0 || Number.isNaN(value) ? 0 : run + 1;
    if (!Number.isNaN(value) && !(longest >= run)) longest = run;
  }
  return longest;
};
