/** Weights that differ by less than this share are a tie: areas of equal cells differ in their last digits. */
const TIE = 1e-9;

/** Adds each value's weight to a tally. */
export function addToTally(
  tally: Map<number, number>,
  values: Float64Array,
  weights: Float64Array,
): Map<number, number> {
  for (let i = 0; i < values.length; ) {
    // Classes come in long runs, and a look-up is slow.
    const value = values[i];
    let weight = weights[i++];
    while (i < values.length && values[i] === value) weight += weights[i++];
    tally.set(value, (tally.get(value) ?? 0) + weight);
  }
  return tally;
}

/** The value with the most weight, and the smallest of a tie. */
export function mode(values: Float64Array, weights: Float64Array): number {
  const tally = addToTally(new Map(), values, weights);
  let [most, found] = [0, Infinity];
  for (const weight of tally.values()) most = Math.max(most, weight);
  for (const [value, weight] of tally) if (weight >= most * (1 - TIE)) found = Math.min(found, value);
  return found;
}

/** Each value's share of all the weight. */
export function shares(values: Float64Array, weights: Float64Array): Map<number, number> {
  const tally = addToTally(new Map(), values, weights);
  let total = 0;
  for (const weight of tally.values()) total += weight;
  for (const [value, weight] of tally) tally.set(value, weight / total);
  return tally;
}
