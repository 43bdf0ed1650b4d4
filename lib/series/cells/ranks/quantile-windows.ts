/** Values that are neighbours in sorted order. Laid end to end by weight, they reach from `start` to `end`. */
export interface Group {
  start: number;
  end: number;
  low: number;
  high: number;
  mean: number;
  count: number;
}

const GOLDEN = (Math.sqrt(5) - 1) / 2;

/**
 * The quantiles of one step. With the values sorted and laid end to end, each as long as its weight, a quantile
 * is their mean over a window of length Σw² / Σw. Equal weights make that the usual linear interpolation.
 * So only the groups that a window's edge cuts through need sorting; of the others, the mean is enough.
 */
export class QuantileWindows {
  readonly results: number[];
  readonly #starts: number[];
  readonly #length: number;

  constructor(quantiles: readonly number[], weights: number, squaredWeights: number) {
    this.#length = squaredWeights / weights;
    this.#starts = quantiles.map((quantile) => quantile * (weights - this.#length));
    this.results = quantiles.map(() => 0);
  }

  /** Takes a group into the results, unless it must first be split. */
  take({ start, end, low, high, mean }: Group): boolean {
    const starts = this.#starts;
    const length = this.#length;
    if (low !== high) {
      for (const from of starts) {
        if ((from > start && from < end) || (from + length > start && from + length < end)) return false;
      }
    }
    for (let i = 0; i < starts.length; i++) {
      const [from, to] = [starts[i], starts[i] + length];
      if (end <= from || start >= to) continue;
      const share = start <= from && end >= to ? 1 : (Math.min(end, to) - Math.max(start, from)) / length;
      if (share > 0) this.results[i] += share * (low === high ? low : mean);
    }
    return true;
  }

  /** Takes a group whose members are at hand, as pairs of value and weight, by splitting it as quickselect does. */
  takeMembers(pairs: Float64Array, start: number, end: number): void {
    const pending = [{ from: 0, to: pairs.length, start, end }];
    let share = 0;
    for (let part = pending.pop(); part; part = pending.pop()) {
      // Golden-ratio steps follow no pattern that values do, and unlike random pivots give the same digits each time.
      share = (share + GOLDEN) % 1;
      const pivot = pairs[part.from + 2 * Math.floor((share * (part.to - part.from)) / 2)];
      const { less, more, weights, sums } = partition(pairs, part.from, part.to, pivot);
      const first = Math.min(part.start + weights[0], part.end);
      const second = more === part.to ? part.end : Math.min(first + weights[1], part.end);
      this.take({ start: first, end: second, low: pivot, high: pivot, mean: pivot, count: 0 });
      const sides = [
        { from: part.from, to: less, start: part.start, end: first, mean: sums[0] / weights[0] },
        { from: more, to: part.to, start: second, end: part.end, mean: sums[2] / weights[2] },
      ];
      for (const side of sides) {
        const { start, end, mean } = side;
        if (
          side.from === side.to ||
          this.take({ start, end, low: -Infinity, high: Infinity, mean, count: 0 })
        )
          continue;
        pending.push(side);
      }
    }
  }
}

/** Orders pairs as below, at and above the pivot, and gives each third's weight and weighted sum. */
function partition(
  pairs: Float64Array,
  from: number,
  to: number,
  pivot: number,
): { less: number; more: number; weights: number[]; sums: number[] } {
  let less = from;
  let more = to;
  let [weightBelow, weightAt, weightAbove, sumBelow, sumAbove] = [0, 0, 0, 0, 0];
  for (let at = from; at < more; ) {
    const value = pairs[at];
    const weight = pairs[at + 1];
    if (value === pivot) {
      weightAt += weight;
      at += 2;
      continue;
    }
    const other = value < pivot ? less : more - 2;
    pairs[at] = pairs[other];
    pairs[at + 1] = pairs[other + 1];
    pairs[other] = value;
    pairs[other + 1] = weight;
    if (value < pivot) {
      weightBelow += weight;
      sumBelow += weight * value;
      less += 2;
      at += 2;
    } else {
      weightAbove += weight;
      sumAbove += weight * value;
      more -= 2;
    }
  }
  return { less, more, weights: [weightBelow, weightAt, weightAbove], sums: [sumBelow, 0, sumAbove] };
}
