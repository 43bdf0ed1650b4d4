/**
 * The mean of each window of steps; missing unless the whole window is there. A centred window of even length
 * reaches one step further back than forward, as in pandas.
 *
 * Any window is the tail of one block of that length and the head of the next. Unlike a running total, which
 * subtracts what leaves, adding those two keeps one huge value from spoiling every later mean.
 */
export function movingAverage(
  values: Float64Array,
  window: number,
  align: 'center' | 'trailing',
): Float64Array {
  const means = new Float64Array(values.length).fill(Number.NaN);
  const tails = values.slice();
  for (let step = values.length - 2; step >= 0; step--)
    if ((step + 1) % window > 0) tails[step] += tails[step + 1];
  const ahead = align === 'center' ? Math.floor((window - 1) / 2) : 0;
  let head = 0;
  for (let last = 0; last < values.length; last++) {
    head = (last + 1) % window === 0 ? 0 : head + values[last];
    if (last >= window - 1) means[last - ahead] = (tails[last - window + 1] + head) / window;
  }
  return means;
}
