// Which cells of a brick belong to which place, in the form that the kernels take.
import type { Workspace } from '../../../codec/simd/cells/workspace.ts';
import type { Brick } from '../../../cube/cube.ts';
import type { CoveredSpan } from '../../../grid/grid.ts';
import { SpanIndex } from './span-index.ts';

/** A cell's weight in a place, or NaN to leave it out of all but sums and counts. */
export interface WeightOf {
  (place: number, span: CoveredSpan, cell: number, slot: number): number;
  /** Whether the cells of a span that lie in one row all have the same weight. */
  isSameAlongRows?: boolean;
}

/** Consecutive cells of one row of a brick, in one place and of one weight. */
interface Stretch {
  place: number;
  /** Of the first cell in the brick's values. */
  offset: number;
  cells: number;
  slot: number;
  fraction: number;
  weight: number;
}

export interface Members {
  /** For each place that has cells in the brick, the addresses at which its stretches begin and end. */
  places: { place: number; first: number; end: number }[];
  cells: number;
  /** The offsets of the first and the last of those cells. */
  lowest: number;
  highest: number;
}

/** As numbers.as lays a stretch out. */
const STRETCH_BYTES = 32;
/** So that a kernel's sum of 16-bit numbers fits 32 bits. */
const LONGEST_STRETCH = 16_384;
/** A map's tile comes again for every step, so its members are kept, up to a limit. */
const KEPT = { fromCells: 256, bytes: 16 * 2 ** 20 };

export class MemberFinder {
  readonly #space: Workspace;
  readonly #width: number;
  readonly #weightOf: WeightOf | undefined;
  readonly #known: { index: SpanIndex; kept: Map<string, Members> }[] = [];
  #keptBytes = 0;

  /** Without `weightOf`, every weight is 1. */
  constructor(space: Workspace, width: number, weightOf?: WeightOf) {
    this.#space = space;
    this.#width = width;
    this.#weightOf = weightOf;
  }

  /** A function for the bricks of one scan, whose numbers have `size` bytes. Its result lasts until its next call. */
  among(spans: readonly (readonly CoveredSpan[])[], size: number): (brick: Brick) => Members {
    let known = this.#known.find(({ index }) => index.spans.every((own, place) => own === spans[place]));
    if (!known) {
      known = { index: new SpanIndex(spans, this.#width), kept: new Map() };
      this.#known.push(known);
    }
    const { index, kept } = known;
    return (brick) => {
      const { row, rows, column, columns, strides } = brick;
      const key =
        rows * columns >= KEPT.fromCells &&
        `${row} ${rows} ${column} ${columns} ${strides.row} ${strides.column} ${size}`;
      const found = key && kept.get(key);
      if (found) return found;
      const stretches = this.#stretchesOf(brick, index);
      const bytes = stretches.length * STRETCH_BYTES;
      if (!key || this.#keptBytes + bytes > KEPT.bytes)
        return this.#written(stretches, this.#space.scratch('stretches', bytes), strides.column, size);
      this.#keptBytes += bytes + 256;
      const members = this.#written(stretches, this.#space.allocate(bytes), strides.column, size);
      kept.set(key, members);
      return members;
    };
  }

  #stretchesOf({ row, rows, column, columns, strides }: Brick, index: SpanIndex): Stretch[] {
    const { entries } = index;
    const weightOf = this.#weightOf;
    const stretches: Stretch[] = [];
    let mixed = false;
    for (let r = 0; r < rows; r++) {
      const left = (row + r) * this.#width + column;
      const right = left + columns;
      for (let i = index.firstFor(left); i < entries.length && entries[i].start < right; i++) {
        const { start, end, place, span, slot } = entries[i];
        for (let cell = Math.max(start, left), last = Math.min(end, right); cell < last; ) {
          const most = Math.min(last - cell, LONGEST_STRETCH, this.#width - (cell % this.#width));
          const own = slot + cell - start;
          const weight = weightOf ? weightOf(place, span, cell, own) : 1;
          let cells = !weightOf || weightOf.isSameAlongRows ? most : 1;
          while (cells < most && Object.is(weightOf?.(place, span, cell + cells, own + cells), weight))
            cells++;
          const offset = r * strides.row + (cell - left) * strides.column;
          stretches.push({ place, offset, cells, slot: own, fraction: span.fraction, weight });
          mixed ||= place !== stretches[0].place;
          cell += cells;
        }
      }
    }
    return mixed ? stretches.sort((a, b) => a.place - b.place) : stretches;
  }

  #written(stretches: readonly Stretch[], address: number, stride: number, size: number): Members {
    const { integers, numbers } = this.#space;
    const members: Members = { places: [], cells: 0, lowest: Infinity, highest: 0 };
    let current: Members['places'][number] | undefined;
    let at = address;
    for (const { place, offset, cells, slot, fraction, weight } of stretches) {
      if (current?.place !== place) {
        current = { place, first: at, end: at };
        members.places.push(current);
      }
      integers[at / 4] = offset * size;
      integers[at / 4 + 1] = cells;
      integers[at / 4 + 2] = slot;
      numbers[at / 8 + 2] = fraction;
      numbers[at / 8 + 3] = weight;
      at += STRETCH_BYTES;
      current.end = at;
      members.cells += cells;
      members.lowest = Math.min(members.lowest, offset);
      members.highest = Math.max(members.highest, offset + (cells - 1) * stride);
    }
    return members;
  }
}
