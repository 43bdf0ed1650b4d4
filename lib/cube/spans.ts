// Between spans of cells and the rectangles in which cells are stored.
import type { CellSpan } from '../grid/grid.ts';
import type { Rectangle } from './block.ts';

export function spansOf({ row, rows, column, columns }: Rectangle, width: number): CellSpan[] {
  return Array.from({ length: rows }, (_, index) => ({
    start: (row + index) * width + column,
    length: columns,
  }));
}

/** The union of lists of spans, ascending and disjoint. */
export function joinedSpans(lists: readonly (readonly CellSpan[])[]): CellSpan[] {
  const joined: CellSpan[] = [];
  for (const { start, length } of lists.flat().sort((a, b) => a.start - b.start)) {
    const last = joined[joined.length - 1];
    if (last && start <= last.start + last.length)
      last.length = Math.max(last.length, start + length - last.start);
    else joined.push({ start, length });
  }
  return joined;
}

/**
 * Which rectangles of `columns` × `rows` cells the spans touch, in a grid that is `width` cells wide. The rectangles
 * are numbered row by row, and the result is spans of those numbers.
 */
export function unitsTouched(
  lists: readonly (readonly CellSpan[])[],
  width: number,
  columns: number,
  rows: number,
): CellSpan[] {
  const across = Math.ceil(width / columns);
  const touched: CellSpan[] = [];
  let last: CellSpan | undefined;
  for (const spans of lists) {
    for (const span of spans) {
      for (let cell = span.start, end = span.start + span.length; cell < end; ) {
        const row = Math.floor(cell / width);
        const [from, to] = [cell - row * width, Math.min(width, end - row * width)];
        const first = Math.floor(from / columns);
        const [start, length] = [Math.floor(row / rows) * across + first, Math.ceil(to / columns) - first];
        if (last?.start !== start || last.length < length) {
          last = { start, length };
          touched.push(last);
        }
        cell = row * width + to;
      }
    }
  }
  return joinedSpans([touched]);
}

/** Visits the parts of ascending, disjoint spans that lie in a rectangle, row by row. */
export function forEachSpanWithin(
  spans: readonly CellSpan[],
  width: number,
  area: Rectangle,
  visit: (span: number, row: number, column: number, cells: number) => void,
): void {
  let low = 0;
  for (let row = area.row; row < area.row + area.rows; row++) {
    const from = row * width + area.column;
    const to = from + area.columns;
    // A binary search for the first span that ends after `from`.
    for (let high = spans.length; low < high; ) {
      const middle = (low + high) >> 1;
      if (spans[middle].start + spans[middle].length <= from) low = middle + 1;
      else high = middle;
    }
    for (let span = low; span < spans.length && spans[span].start < to; span++) {
      const start = Math.max(from, spans[span].start);
      visit(span, row, start - row * width, Math.min(to, spans[span].start + spans[span].length) - start);
    }
  }
}
