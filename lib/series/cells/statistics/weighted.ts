// Moments from a list of cells. They serve where weights change by step, so that running totals cannot be kept.

export function mean(values: Float64Array, weights: Float64Array): number {
  let [total, change] = [0, 0];
  // Summing about the first value makes the mean of equal values that value, to the last digit.
  for (let i = 0; i < values.length; i++) {
    total += weights[i];
    change += weights[i] * (values[i] - values[0]);
  }
  return values[0] + change / total;
}

export function standardDeviation(values: Float64Array, weights: Float64Array): number {
  const middle = mean(values, weights);
  let [total, squares] = [0, 0];
  for (let i = 0; i < values.length; i++) {
    total += weights[i];
    squares += weights[i] * (values[i] - middle) ** 2;
  }
  return Math.sqrt(squares / total);
}

export function lowest(values: Float64Array): number {
  return values.reduce((a, b) => Math.min(a, b));
}

export function highest(values: Float64Array): number {
  return values.reduce((a, b) => Math.max(a, b));
}
