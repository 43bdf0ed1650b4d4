/** For each season (a calendar month from 0, or the one season of a whole record), over its values that are not missing. */
export interface Normals {
  count: Float64Array;
  mean: Float64Array;
  /** Of the population. */
  std: Float64Array;
}

const MONTHS = 12;

/** Welford's method, which gives a constant series a deviation of exactly 0. */
export function normalsOf(values: Float64Array, seasons: Uint8Array): Normals {
  const [count, mean, squares] = Array.from({ length: 3 }, () => new Float64Array(MONTHS));
  values.forEach((value, step) => {
    if (Number.isNaN(value)) return;
    const season = seasons[step];
    const change = value - mean[season];
    mean[season] += change / ++count[season];
    squares[season] += change * (value - mean[season]);
  });
  return {
    count,
    mean: mean.map((value, season) => (count[season] > 0 ? value : Number.NaN)),
    std: squares.map((sum, season) => Math.sqrt(sum / count[season])),
  };
}

export function anomalies(values: Float64Array, seasons: Uint8Array, { mean }: Normals): Float64Array {
  return values.map((value, step) => value - mean[seasons[step]]);
}

/** Missing where the reference does not vary. */
export function zScores(values: Float64Array, seasons: Uint8Array, { mean, std }: Normals): Float64Array {
  return values.map((value, step) => (value - mean[seasons[step]]) / (std[seasons[step]] || Number.NaN));
}
