import type { Reduce } from './reducer.ts';

/** Up to this many values, sorting by insertion beats a call to `sort`. */
const FEW = 24;

let scratch = new Float64Array(1024);

/** Sorts the values that are not missing into `scratch`, and says how many they are. */
function sortPresent(values: Float64Array, from: number, to: number): number {
  if (scratch.length < to - from) scratch = new Float64Array(2 * (to - from));
  const sorted = scratch;
  const few = to - from <= FEW;
  let count = 0;
  for (let step = from; step < to; step++) {
    const value = values[step];
    if (Number.isNaN(value)) continue;
    let at = count++;
    if (few) for (; at > 0 && sorted[at - 1] > value; at--) sorted[at] = sorted[at - 1];
    sorted[at] = value;
  }
  if (!few) sorted.subarray(0, count).sort();
  return count;
}

export const min: Reduce = (values, from, to) => {
  let least = Number.NaN;
  for (let step = from; step < to; step++)
    if (values[step] < least || Number.isNaN(least)) least = values[step];
  return least;
};

export const max: Reduce = (values, from, to) => {
  let most = Number.NaN;
  for (let step = from; step < to; step++) if (values[step] > most || Number.isNaN(most)) most = values[step];
  return most;
};

/** Linear between the two nearest ranks, as in numpy. The quantile is from 0 to 1. */
export function percentile(quantile: number): Reduce {
  return (values, from, to) => {
    const count = sortPresent(values, from, to);
    if (count === 0) return Number.NaN;
    const rank = quantile * (count - 1);
    const [low, high] = [scratch[Math.floor(rank)], scratch[Math.ceil(rank)]];
    const share = rank - Math.floor(rank);
    return low === high ? low : share === 0.5 ? (low + high) / 2 : low + (high - low) * share;
  };
}

/** The commonest value, and the smallest of a tie. */
export const mode: Reduce = (values, from, to) => {
  const count = sortPresent(values, from, to);
  let commonest = Number.NaN;
  let most = 0;
  for (let first = 0, next = 0; first < count; first = next) {
    while (next < count && scratch[next] === scratch[first]) next++;
    if (next - first <= most) continue;
    most = next - first;
    commonest = scratch[first];
  }
  return commonest;
};
