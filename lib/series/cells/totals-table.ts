import type { Needs, Totals } from '../../cube/totals.ts';

/** One place's running totals, each by step. Those that are not needed are empty. */
export type StepTotals = Pick<
  Totals,
  'count' | 'sum' | 'weight' | 'pivot' | 'first' | 'second' | 'min' | 'max'
>;

type Group = 'sums' | 'moments' | 'extremes';

/** Each group's fields as they begin, in the order that totals.as has them. */
const EMPTY: Record<Group, number[]> = {
  sums: [0, 0],
  moments: [0, Number.NaN, 0, 0],
  extremes: [Infinity, -Infinity],
};
const NONE = new Float64Array();

/** The running totals of many places in one array, which a kernel can fill and a thread can hand over whole. */
export class TotalsTable {
  readonly needs: Needs;
  readonly steps: number;
  /** The distance between fields. A kernel may touch one step more than there are. */
  readonly depth: number;
  readonly length: number;
  numbers: Float64Array = NONE;
  readonly #fields: number[] = [];
  readonly #firstField: Record<Group, number> = { sums: 0, moments: 0, extremes: 0 };

  constructor(places: number, steps: number, needs: Needs) {
    this.needs = needs;
    this.steps = steps;
    this.depth = steps + 1;
    for (const group of ['sums', 'moments', 'extremes'] as const) {
      this.#firstField[group] = this.#fields.length;
      if (needs[group]) this.#fields.push(...EMPTY[group]);
    }
    this.length = places * this.#fields.length * this.depth;
  }

  /** Writes the table as it is before any cell is added. */
  empty(into: Float64Array): void {
    for (let field = 0; field * this.depth < this.length; field++)
      into.fill(this.#fields[field % this.#fields.length], field * this.depth, (field + 1) * this.depth);
  }

  startOf(place: number, group: Group): number {
    return (place * this.#fields.length + this.#firstField[group]) * this.depth;
  }

  of(place: number): StepTotals {
    const fields = (group: Group): Float64Array[] =>
      EMPTY[group].map((_, field) => {
        const start = this.startOf(place, group) + field * this.depth;
        return this.needs[group] ? this.numbers.subarray(start, start + this.steps) : NONE;
      });
    const [[count, sum], [weight, pivot, first, second], [min, max]] = [
      fields('sums'),
      fields('moments'),
      fields('extremes'),
    ];
    return { count, sum, weight, pivot, first, second, min, max };
  }

  add(place: number, other: StepTotals): void {
    addTotals(this.of(place), other);
  }
}

/** Adds the totals of other cells at the same steps. */
export function addTotals(into: StepTotals, other: StepTotals): void {
  for (let at = 0; at < other.count.length; at++) {
    into.count[at] += other.count[at];
    into.sum[at] += other.sum[at];
  }
  for (let at = 0; at < other.weight.length; at++) {
    const weight = other.weight[at];
    if (!(weight > 0)) continue;
    if (into.weight[at] === 0) into.pivot[at] = other.pivot[at];
    const shift = other.pivot[at] - into.pivot[at];
    into.weight[at] += weight;
    into.second[at] += other.second[at] + shift * (2 * other.first[at] + weight * shift);
    into.first[at] += other.first[at] + weight * shift;
  }
  for (let at = 0; at < other.min.length; at++) {
    if (other.min[at] < into.min[at]) into.min[at] = other.min[at];
    if (other.max[at] > into.max[at]) into.max[at] = other.max[at];
  }
}
