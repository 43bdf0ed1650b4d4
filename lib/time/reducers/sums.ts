import type { Reduce } from './reducer.ts';

export const count: Reduce = (values, from, to) => {
  let steps = 0;
  for (let step = from; step < to; step++) if (!Number.isNaN(values[step])) steps++;
  return steps;
};

export const sum: Reduce = (values, from, to) => {
  let total = 0;
  let steps = 0;
  for (let step = from; step < to; step++) {
    if (Number.isNaN(values[step])) continue;
    total += values[step];
    steps++;
  }
  return steps > 0 ? total : Number.NaN;
};

/** Equal values give that very value, which their sum divided by their count may miss by a digit. */
export const mean: Reduce = (values, from, to) => {
  let total = 0;
  let steps = 0;
  let last = Number.NaN;
  let changes = 0;
  for (let step = from; step < to; step++) {
    const value = values[step];
    if (Number.isNaN(value)) continue;
    if (value !== last) changes++;
    last = value;
    total += value;
    steps++;
  }
  return changes > 1 ? total / steps : last;
};

/** Of the population. */
export const std: Reduce = (values, from, to, facts) => {
  const centre = mean(values, from, to, facts);
  let squares = 0;
  let steps = 0;
  for (let step = from; step < to; step++) {
    if (Number.isNaN(values[step])) continue;
    squares += (values[step] - centre) ** 2;
    steps++;
  }
  return Math.sqrt(squares / steps);
};

function overTime(result: (total: number, duration: number) => number): Reduce {
  return (values, from, to, { seconds }) => {
    if (!seconds) throw new Error("This reducer needs each step's length.");
    let total = 0;
    let duration = 0;
    for (let step = from; step < to; step++) {
      if (Number.isNaN(values[step])) continue;
      total += values[step] * seconds[step];
      duration += seconds[step];
    }
    return duration > 0 ? result(total, duration) : Number.NaN;
  };
}

export const weightedMean = overTime((total, duration) => total / duration);
export const integral = overTime((total) => total);
