import type { CoveredSpan } from '../../../grid/grid.ts';

/** A span, or the part of it in one row. */
export interface Entry {
  start: number;
  end: number;
  place: number;
  span: CoveredSpan;
  /** The first cell's number among the cells of all the places, counted place after place. */
  slot: number;
}

/** Finds the places that hold a range of cells. The places may overlap. */
export class SpanIndex {
  readonly spans: readonly (readonly CoveredSpan[])[];
  /** By their first cell. */
  readonly entries: Entry[] = [];
  /** For each entry, the furthest end of it and of all before it. */
  readonly #reach: Float64Array;

  constructor(spans: readonly (readonly CoveredSpan[])[], width: number) {
    this.spans = spans;
    let slot = 0;
    spans.forEach((own, place) => {
      for (const span of own) {
        const last = span.start + span.length;
        for (let start = span.start; start < last; ) {
          // One long span would otherwise lie in the way of every search among other places' short ones.
          const end = spans.length > 1 ? Math.min(last, start - (start % width) + width) : last;
          this.entries.push({ start, end, place, span, slot });
          slot += end - start;
          start = end;
        }
      }
    });
    if (spans.length > 1) this.entries.sort((a, b) => a.start - b.start);
    this.#reach = new Float64Array(this.entries.length);
    for (let i = 0, reach = 0; i < this.entries.length; i++) {
      reach = Math.max(reach, this.entries[i].end);
      this.#reach[i] = reach;
    }
  }

  /** No entry before this one holds `cell` or any later cell. */
  firstFor(cell: number): number {
    const reach = this.#reach;
    let low = 0;
    for (let high = reach.length; low < high; ) {
      const middle = (low + high) >> 1;
      if (reach[middle] <= cell) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
