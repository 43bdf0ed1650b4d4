import { CellTotals } from '../codec/simd/cell-totals.ts';
import type { Piece } from './cube.ts';

/** Which running totals a query keeps. */
export interface Needs {
  /** `count` and `sum`. */
  sums: boolean;
  /** A weighted mean, or any standard deviation. */
  moments: boolean;
  spread: boolean;
  extremes: boolean;
}

const MOST_UNSETTLED = 256;

/** Running totals for each step. Moments are summed about a pivot, the step's first value, to stay stable. */
export class Totals {
  readonly needs: Needs;
  readonly count: Float64Array;
  readonly sum: Float64Array;
  readonly weight: Float64Array;
  readonly pivot: Float64Array;
  /** Σ weight × (value − pivot), and the same with the difference squared. */
  readonly first: Float64Array;
  readonly second: Float64Array;
  /** NaN until a value comes. */
  readonly min: Float64Array;
  readonly max: Float64Array;
  /** Pieces of the same steps are totalled apart, in their own order, which is quicker. */
  readonly #unsettled = new Map<Int32Array, CellTotals>();

  constructor(steps: number, needs: Needs) {
    this.needs = needs;
    const array = (needed: boolean): Float64Array => new Float64Array(needed ? steps : 0);
    [this.count, this.sum] = [array(needs.sums), array(needs.sums)];
    [this.weight, this.pivot, this.first, this.second] = [0, 1, 2, 3].map(() => array(needs.moments));
    [this.min, this.max] = [0, 1].map(() => array(needs.extremes).fill(Number.NaN));
  }

  addPiece(
    { cell, cells, positions, values }: Piece,
    fraction: number,
    weightOf: (cell: number) => number,
  ): void {
    let totals = this.#unsettled.get(positions);
    if (!totals) {
      if (this.#unsettled.size >= MOST_UNSETTLED) this.settle();
      totals = new CellTotals(positions.length);
      this.#unsettled.set(positions, totals);
    }
    const onlySums = !this.needs.moments && !this.needs.extremes;
    totals.add(values, cells, fraction, onlySums ? undefined : (index) => weightOf(cell + index));
  }

  /** Makes the pieces that were added count. Call it before reading any total. */
  settle(): void {
    for (const [positions, totals] of this.#unsettled) {
      positions.forEach((at, step) => {
        const { count, sum, min, max, weight, mean, spread } = totals.at(step);
        if (this.needs.sums) {
          this.count[at] += count;
          this.sum[at] += sum;
        }
        if (this.needs.moments && weight > 0) this.addMoments(at, weight, mean, spread);
        if (this.needs.extremes && min <= max) this.addExtremes(at, min, max);
      });
    }
    this.#unsettled.clear();
  }

  /** Adds cells that together have this weight, mean and Σ weight × (value − mean)². */
  addMoments(at: number, weight: number, mean: number, spread: number): void {
    if (this.weight[at] === 0) this.pivot[at] = mean;
    const change = mean - this.pivot[at];
    this.weight[at] += weight;
    this.first[at] += weight * change;
    this.second[at] += spread + weight * change * change;
  }

  addExtremes(at: number, low: number, high: number): void {
    if (!(low >= this.min[at])) this.min[at] = low;
    if (!(high <= this.max[at])) this.max[at] = high;
  }

  mean(at: number): number {
    return this.pivot[at] + this.first[at] / this.weight[at];
  }

  spread(at: number): number {
    return Math.max(0, this.second[at] - this.first[at] ** 2 / this.weight[at]);
  }

  add(other: Totals): void {
    for (let at = 0; at < other.count.length; at++) {
      this.count[at] += other.count[at];
      this.sum[at] += other.sum[at];
    }
    other.weight.forEach((weight, at) => {
      if (weight > 0) this.addMoments(at, weight, other.mean(at), other.spread(at));
    });
    other.min.forEach((low, at) => {
      if (!Number.isNaN(low)) this.addExtremes(at, low, other.max[at]);
    });
  }
}
