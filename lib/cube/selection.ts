import type { DataType } from '../codec/numbers.ts';
import type { StepRange } from '../time/axis.ts';
import type { Packing } from './packing.ts';

/** Consecutive bands of a run that answer for consecutive steps of the variable. */
export interface Placement {
  band: number;
  step: number;
  count: number;
}

/** Consecutive bands, from a wanted one to a wanted one. */
export interface Stretch {
  band: number;
  /** For each band, its place in the requested range of steps, or -1 if it is not wanted. */
  positions: Int32Array;
  packings: readonly Packing[];
}

/** The bands of one run that lie in a range of steps. */
export class Selection {
  readonly dataType: DataType;
  /** Ascending and disjoint. */
  readonly bands: StepRange[] = [];
  readonly #placements: Placement[] = [];
  readonly #packings: readonly Packing[];
  readonly #stretches = new Map<number, Stretch | undefined>();

  /** `placements` are in the order of their bands. */
  constructor(
    dataType: DataType,
    placements: readonly Placement[],
    packings: readonly Packing[],
    { start, end }: StepRange,
  ) {
    this.dataType = dataType;
    this.#packings = packings;
    for (const placement of placements) {
      const step = Math.max(start, placement.step);
      const count = Math.min(end, placement.step + placement.count) - step;
      if (count <= 0) continue;
      const band = placement.band + step - placement.step;
      this.#placements.push({ band, step: step - start, count });
      const last = this.bands.at(-1);
      if (last?.end === band) last.end += count;
      else this.bands.push({ start: band, end: band + count });
    }
  }

  /** The wanted part of `count` bands from `first`, if any. Asked again, it gives the same object. */
  within(first: number, count: number): Stretch | undefined {
    const key = first * (this.#packings.length + 1) + count;
    if (!this.#stretches.has(key)) this.#stretches.set(key, this.#cut(first, first + count));
    return this.#stretches.get(key);
  }

  #cut(from: number, to: number): Stretch | undefined {
    const inside = this.#placements.filter(({ band, count }) => band < to && band + count > from);
    if (inside.length === 0) return undefined;
    const last = inside[inside.length - 1];
    const [start, end] = [Math.max(from, inside[0].band), Math.min(to, last.band + last.count)];
    const positions = new Int32Array(end - start).fill(-1);
    for (const { band, step, count } of inside) {
      for (let at = Math.max(start, band); at < Math.min(end, band + count); at++)
        positions[at - start] = step + at - band;
    }
    return { band: start, positions, packings: this.#packings.slice(start, end) };
  }
}
