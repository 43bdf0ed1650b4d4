import type { CellSpan, CoveredSpan, Point } from '../grid.ts';
import type { Pacer } from '../pacer.ts';
import type { Boundary } from '../shape/boundary.ts';
import type { Segments } from '../shape/segments.ts';
import type { Frame } from './frame.ts';

// Everything here is in a frame's unit squares, clipped to the grid, and works only along the outline.

/** Turns a stretch of a frame's row into the span of stored cells. */
export type SpanOf = (row: number, column: number, length: number) => CellSpan;

/** What the sides of a boundary add to the cells of one row that they pass through. */
class RowSums {
  /** By column, counted from the first that the boundary reaches. */
  readonly #areas: Float64Array;
  readonly #heights: Float64Array;
  readonly #isTouched: Uint8Array;
  readonly #touched: Int32Array;
  readonly #first: number;
  #count = 0;

  constructor(first: number, last: number) {
    const length = last - first + 2;
    this.#first = first;
    this.#areas = new Float64Array(length);
    this.#heights = new Float64Array(length);
    this.#isTouched = new Uint8Array(length);
    this.#touched = new Int32Array(length);
  }

  /** Adds the part of a side that runs between two x within the row. `rise` is its height, with its sign. */
  add(left: number, right: number, rise: number): void {
    let column = Math.floor(left);
    do {
      const from = Math.max(left, column);
      const to = Math.min(right, column + 1);
      const height = rise * (right > left ? (to - from) / (right - left) : 1);
      const at = column - this.#first;
      if (!this.#isTouched[at]) this.#touched[this.#count++] = at;
      this.#isTouched[at] = 1;
      this.#areas[at] += height * (column + 1 - (from + to) / 2);
      this.#heights[at] += height;
    } while (++column < right);
  }

  /** Gives the row's covered stretches from left to right, and is then ready for the next row. */
  finish(width: number, visit: (column: number, length: number, fraction: number) => void): number {
    const touched = this.#touched.subarray(0, this.#count).sort();
    let carried = 0;
    let next = 0;
    for (let i = 0; i < touched.length; i++) {
      const at = touched[i];
      const column = at + this.#first;
      visit(next, Math.min(column, width) - next, carried);
      if (column < width) visit(column, 1, carried + this.#areas[at]);
      carried += this.#heights[at];
      next = column + 1;
      this.#areas[at] = 0;
      this.#heights[at] = 0;
      this.#isTouched[at] = 0;
    }
    this.#count = 0;
    return touched.length;
  }
}

/**
 * The share of each cell inside a boundary. A side adds the area beyond it to the cells that it passes
 * through, and its whole height to every later cell in the row; the sides where the region ends take it back.
 */
export async function areaFractions(
  boundary: Boundary,
  width: number,
  spanOf: SpanOf,
  pacer: Pacer,
): Promise<CoveredSpan[]> {
  if (boundary.length === 0) return [];
  let [west, top, east, bottom] = [Infinity, Infinity, 0, 0];
  for (let i = 0; i < boundary.length; i += 5) {
    west = Math.min(west, boundary[i], boundary[i + 2]);
    east = Math.max(east, boundary[i], boundary[i + 2]);
    top = Math.min(top, Math.floor(boundary[i + 1]));
    bottom = Math.max(bottom, boundary[i + 3]);
  }
  // The sides that begin in each row, as linked lists of their offsets.
  const firstSide = new Int32Array(Math.floor(bottom) - top + 1).fill(-1);
  const nextSide = new Int32Array(boundary.length / 5);
  for (let i = boundary.length - 5; i >= 0; i -= 5) {
    nextSide[i / 5] = firstSide[Math.floor(boundary[i + 1]) - top];
    firstSide[Math.floor(boundary[i + 1]) - top] = i;
  }
  // Rounding can put a point of a side just outside the boundary's box.
  const sums = new RowSums(Math.floor(west) - 1, Math.floor(east) + 1);
  const spans: CoveredSpan[] = [];
  const active: number[] = [];
  let row = top;
  const addSpan = (column: number, length: number, fraction: number): void => {
    if (length > 0 && fraction > 0)
      spans.push({ start: spanOf(row, column, length).start, length, fraction });
  };
  for (; row < bottom; row++) {
    for (let i = firstSide[row - top]; i >= 0; i = nextSide[i / 5]) active.push(i);
    let kept = 0;
    for (const i of active) {
      const x0 = boundary[i];
      const y0 = boundary[i + 1];
      const y1 = boundary[i + 3];
      const slope = (boundary[i + 2] - x0) / (y1 - y0);
      const from = Math.max(y0, row);
      const to = Math.min(y1, row + 1);
      const a = x0 + (from - y0) * slope;
      const b = to === y1 ? boundary[i + 2] : x0 + (to - y0) * slope;
      sums.add(Math.max(0, Math.min(a, b)), Math.max(0, a, b), boundary[i + 4] * (to - from));
      if (y1 > row + 1) active[kept++] = i;
    }
    const work = active.length + sums.finish(width, addSpan);
    active.length = kept;
    if (pacer.due(work)) await pacer.pause();
  }
  return spans;
}

/** More than any grid has columns. */
const ROW = 2 ** 26;

/** The first cell whose centre is at or after a position. */
function firstCenterFrom(position: number, centers: ArrayLike<number> | undefined): number {
  const cell = Math.floor(position);
  return position <= (centers?.[cell] ?? cell + 0.5) ? cell : cell + 1;
}

/** The cells whose centres are inside an area. It owns the centres on its west and north edges. */
export async function centerSpans(
  area: Segments,
  { centers: [us, vs] }: Frame,
  spanOf: SpanOf,
  pacer: Pacer,
): Promise<CellSpan[]> {
  // Where the outline crosses each row of centres, as row × ROW + column. Inside and outside take turns at these.
  const crossings: number[] = [];
  for (let i = 0; i < area.length; i += 4) {
    const [top, bottom] = area[i + 1] < area[i + 3] ? [i, i + 2] : [i + 2, i];
    const [x0, y0, x1, y1] = [area[top], area[top + 1], area[bottom], area[bottom + 1]];
    const [first, end] = [firstCenterFrom(y0, vs), firstCenterFrom(y1, vs)];
    for (let row = first; row < end; row++) {
      const x = x0 + (((vs?.[row] ?? row + 0.5) - y0) * (x1 - x0)) / (y1 - y0);
      crossings.push(row * ROW + firstCenterFrom(x - 1e-10, us));
    }
    if (pacer.due(1 + end - first)) await pacer.pause();
  }
  const sorted = Float64Array.from(crossings).sort();
  const spans: CellSpan[] = [];
  for (let i = 0; i + 1 < sorted.length; ) {
    const row = Math.floor(sorted[i] / ROW);
    const isPair = sorted[i + 1] < (row + 1) * ROW;
    if (isPair && sorted[i + 1] > sorted[i])
      spans.push(spanOf(row, sorted[i] - row * ROW, sorted[i + 1] - sorted[i]));
    i += isPair ? 2 : 1;
  }
  return spans;
}

/** Visits the piece of a segment in each cell that it passes through. Along an edge, that is the edge's owner. */
export function walk(
  from: Point,
  to: Point,
  visit: (row: number, column: number, from: Point, to: Point) => void,
): void {
  const shares = [1];
  for (const axis of [0, 1]) {
    const end = Math.max(from[axis], to[axis]);
    for (let edge = Math.floor(Math.min(from[axis], to[axis])) + 1; edge < end; edge++) {
      shares.push((edge - from[axis]) / (to[axis] - from[axis]));
    }
  }
  let start = from;
  for (const share of shares.sort((a, b) => a - b)) {
    const end: Point = [from[0] + share * (to[0] - from[0]), from[1] + share * (to[1] - from[1])];
    visit(Math.floor((start[1] + end[1]) / 2), Math.floor((start[0] + end[0]) / 2), start, end);
    start = end;
  }
}
