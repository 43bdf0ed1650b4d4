import { heap, kernels, pairedAt, reserve } from './kernels.ts';

const FIELDS = 8;
/** For two steps, in the kernel's order. */
const EMPTY = [0, 0, Infinity, -Infinity, Number.NaN, 0, 0, 0].flatMap((field) => [field, field]);

export interface StepTotals {
  count: number;
  sum: number;
  min: number;
  max: number;
  weight: number;
  /** Weighted, as is the spread, Σ weight × (value − mean)². They mean nothing where the weight is 0. */
  mean: number;
  spread: number;
}

/** For each step, totals over cells of the values that are not NaN. Moments are about the first, to stay stable. */
export class CellTotals {
  readonly #steps: number;
  readonly #table: Float64Array;

  constructor(steps: number) {
    this.#steps = steps;
    this.#table = new Float64Array(EMPTY.length * Math.ceil(steps / 2));
    this.#table.set(EMPTY);
    for (let filled = EMPTY.length; filled < this.#table.length; filled *= 2)
      this.#table.copyWithin(filled, 0, filled);
  }

  /**
   * `values` holds cell after cell. Each cell adds `fraction` to the count, and that share of its value to the sum.
   * Without `weightOf`, only those two are kept.
   */
  add(values: Float64Array, cells: number, fraction: number, weightOf?: (index: number) => number): void {
    const length = cells * this.#steps;
    const [from, table, weights] = reserve(8 * length, this.#table.byteLength, 8 * cells);
    const { numbers } = heap;
    numbers.set(values.subarray(0, length), from / 8);
    numbers.set(this.#table, table / 8);
    if (weightOf) {
      for (let cell = 0; cell < cells; cell++) numbers[weights / 8 + cell] = weightOf(cell);
      kernels.total(from, table, 8 * length, 8 * this.#steps, weights, fraction);
    } else kernels.sum(from, table, 8 * length, 8 * this.#steps, fraction);
    this.#table.set(numbers.subarray(table / 8, table / 8 + this.#table.length));
  }

  at(step: number): StepTotals {
    const table = this.#table;
    const at = pairedAt(step, FIELDS);
    const weight = table[at + 10];
    const shift = table[at + 12] / weight;
    return {
      count: table[at],
      sum: table[at + 2],
      min: table[at + 4],
      max: table[at + 6],
      weight,
      mean: table[at + 8] + shift,
      spread: Math.max(0, table[at + 14] - table[at + 12] * shift),
    };
  }
}
