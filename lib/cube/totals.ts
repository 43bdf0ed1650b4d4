/** Which running totals a query keeps. */
export interface Needs {
  /** `count` and `sum`. */
  sums: boolean;
  /** A weighted mean, or any standard deviation. */
  moments: boolean;
  spread: boolean;
  extremes: boolean;
}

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

  constructor(steps: number, needs: Needs) {
    this.needs = needs;
    const array = (needed: boolean): Float64Array => new Float64Array(needed ? steps : 0);
    [this.count, this.sum] = [array(needs.sums), array(needs.sums)];
    [this.weight, this.pivot, this.first, this.second] = [0, 1, 2, 3].map(() => array(needs.moments));
    [this.min, this.max] = [0, 1].map(() => array(needs.extremes).fill(Number.NaN));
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
}
