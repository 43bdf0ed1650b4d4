import type { Group, QuantileWindows } from './quantile-windows.ts';

const [FEWEST_BINS, MOST_BINS] = [8, 4096];
/** Bins fill unevenly, so there are this many times more than would just do. Yet more only miss the cache. */
const SPARE_BINS = 24;

// The numbers of a bin, side by side so that they share a cache line.
const WEIGHT = 0;
const SUM = 1;
const COUNT = 2;
const LOW = 3;
const HIGH = 4;
const BIN = 5;

/** Gathers a group's members in one pass: all of them if they are within its allowance, or else a histogram. */
export class Sieve {
  readonly group: Group;
  readonly #numbers: Float64Array;
  readonly #bins: number;
  #filled = 0;
  weights = 0;
  squaredWeights = 0;

  constructor(group: Group, allowance: number) {
    const wanted = Math.min(Math.ceil((SPARE_BINS * group.count) / allowance), allowance >> 2, MOST_BINS);
    this.group = group;
    this.#bins = group.count <= allowance ? 0 : Math.max(wanted, FEWEST_BINS);
    this.#numbers = new Float64Array(this.#bins * BIN || group.count * 2);
  }

  /** Looks at the values of `cells` cells, which lie `stride` apart from `first` on. */
  add(values: Float64Array, first: number, stride: number, weights: Float64Array, cells: number): void {
    const { low, high } = this.group;
    const numbers = this.#numbers;
    const bins = this.#bins;
    const scale = (bins - 2) / (high - low);
    let total = 0;
    let squares = 0;
    for (let cell = 0, from = first; cell < cells; cell++, from += stride) {
      const value = values[from];
      if (!(value >= low && value <= high && weights[cell] > 0)) continue;
      const weight = weights[cell];
      total += weight;
      squares += weight * weight;
      if (bins === 0) {
        numbers[this.#filled++] = value;
        numbers[this.#filled++] = weight;
        continue;
      }
      // The extremes have bins of their own, so each pass makes progress, and a sea of zeros is settled at once.
      const place = (value - low) * scale;
      const at =
        BIN * (value === low ? 0 : value === high ? bins - 1 : place < bins - 2 ? 1 + (place | 0) : bins - 2);
      const empty = numbers[at + COUNT]++ === 0;
      numbers[at + WEIGHT] += weight;
      numbers[at + SUM] += weight * value;
      if (empty || value < numbers[at + LOW]) numbers[at + LOW] = value;
      if (empty || value > numbers[at + HIGH]) numbers[at + HIGH] = value;
    }
    this.weights += total;
    this.squaredWeights += squares;
  }

  /** Hands what it gathered to the windows, and gives the groups that need another pass. */
  settle(windows: QuantileWindows): Group[] {
    const numbers = this.#numbers;
    const { end: last } = this.group;
    let { start } = this.group;
    if (this.#filled > 0) windows.takeMembers(numbers.subarray(0, this.#filled), start, last);
    const open: Group[] = [];
    for (let at = 0; at < this.#bins * BIN; at += BIN) {
      const [count, low, high] = [numbers[at + COUNT], numbers[at + LOW], numbers[at + HIGH]];
      if (count === 0) continue;
      const end = high === this.group.high ? last : Math.min(start + numbers[at + WEIGHT], last);
      const group = { start, end, low, high, mean: numbers[at + SUM] / numbers[at + WEIGHT], count };
      if (!windows.take(group)) open.push(group);
      start = end;
    }
    return open;
  }
}
