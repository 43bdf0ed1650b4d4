import type { CoveredSpan } from '../../grid/grid.ts';
import { type Segmented, segmentAt, segmentRectangle } from '../lattice.ts';
import { pyramid } from './format.ts';

/** A grid's segments, and the size of their finest summarised blocks. */
export interface Blocked extends Segmented {
  blockWidth: number;
  blockHeight: number;
}

/** `block` counts row by row through one level of one segment. */
export interface SummaryBlock {
  segment: number;
  level: number;
  block: number;
}

export interface SummaryPlan {
  blocks: SummaryBlock[];
  /** The cells that no block covers. */
  rest: readonly CoveredSpan[];
}

/** Calls `visit` for each part of a span that lies in one row of one of the finest blocks, at `x` and `y`. */
function eachBlockPart(
  { width, blockWidth, blockHeight }: Blocked,
  span: CoveredSpan,
  visit: (x: number, y: number, cell: number, cells: number) => void,
): void {
  for (let cell = span.start, end = span.start + span.length; cell < end; ) {
    const row = Math.floor(cell / width);
    const [y, rowStart] = [Math.floor(row / blockHeight), row * width];
    const rowEnd = Math.min(end, rowStart + width);
    for (let x = Math.floor((cell - rowStart) / blockWidth); cell < rowEnd; x++) {
      const next = Math.min(rowEnd, rowStart + (x + 1) * blockWidth);
      visit(x, y, cell, next - cell);
      cell = next;
    }
  }
}

/** The finest blocks that hold the spans: from `left` and `top` up to `right` and `bottom`. */
function boundsOf(
  { width, blockWidth, blockHeight }: Blocked,
  spans: readonly CoveredSpan[],
): Record<'left' | 'right' | 'top' | 'bottom', number> {
  let [first, end] = [width, 0];
  for (const { start, length } of spans) {
    const column = start % width;
    first = Math.min(first, column + length > width ? 0 : column);
    end = Math.max(end, Math.min(width, column + length));
  }
  const last = spans[spans.length - 1];
  return {
    left: Math.floor(first / blockWidth),
    right: Math.ceil(end / blockWidth),
    top: Math.floor(spans[0].start / width / blockHeight),
    bottom: Math.ceil((last.start + last.length) / width / blockHeight),
  };
}

/**
 * Splits covered cells into the largest summarised blocks that lie wholly inside, and the rest.
 * `firstLevelOf` gives a segment's finest usable level.
 */
export function planSummaries(
  layout: Blocked,
  firstLevelOf: (segment: number) => number,
  spans: readonly CoveredSpan[],
): SummaryPlan {
  const { width, height, blockWidth, blockHeight, segmentWidth, segmentHeight } = layout;
  const wholeCells = spans.reduce((cells, { length, fraction }) => cells + (fraction === 1 ? length : 0), 0);
  if (wholeCells < Math.min(blockWidth, width) * Math.min(blockHeight, height))
    return { blocks: [], rest: spans };

  const { left, right, top, bottom } = boundsOf(layout, spans);
  const at = (x: number, y: number): number => (y - top) * (right - left) + x - left;
  const covered = new Uint32Array((right - left) * (bottom - top));
  const count = (x: number, y: number, _: number, cells: number): void => {
    covered[at(x, y)] += cells;
  };
  for (const span of spans) if (span.fraction === 1) eachBlockPart(layout, span, count);
  const isWhole = (x: number, y: number): boolean =>
    covered[at(x, y)] ===
    Math.min(blockWidth, width - x * blockWidth) * Math.min(blockHeight, height - y * blockHeight);

  const blocks: SummaryBlock[] = [];
  const used = new Uint8Array(covered.length);
  const planSegment = (segment: number): void => {
    const area = segmentRectangle(layout, segment);
    const [levels, firstLevel] = [pyramid(layout, area), firstLevelOf(segment)];
    const [x0, y0] = [area.column / blockWidth, area.row / blockHeight];
    /** Whether the block is wholly covered. If it is not, this takes those within it that are. */
    const search = (level: number, x: number, y: number): boolean => {
      const [fromX, fromY] = [x0 + (x << level), y0 + (y << level)];
      if (fromX >= right || fromY >= bottom || fromX + (1 << level) <= left || fromY + (1 << level) <= top)
        return false;
      if (level === 0) return isWhole(fromX, fromY);
      const whole: [number, number][] = [];
      let children = 0;
      for (let row = 2 * y; row < Math.min(2 * y + 2, levels[level - 1].down); row++) {
        for (let column = 2 * x; column < Math.min(2 * x + 2, levels[level - 1].across); column++, children++)
          if (search(level - 1, column, row)) whole.push([column, row]);
      }
      if (whole.length === children) return true;
      for (const [column, row] of whole) take(level - 1, column, row);
      return false;
    };
    const take = (level: number, x: number, y: number): void => {
      if (level < firstLevel) return;
      blocks.push({ segment, level, block: y * levels[level].across + x });
      const end = Math.min((x + 1) << level, levels[0].across);
      for (let row = y << level; row < Math.min((y + 1) << level, levels[0].down); row++)
        used.fill(1, at(x0 + (x << level), y0 + row), at(x0 + end, y0 + row));
    };
    if (firstLevel < levels.length && search(levels.length - 1, 0, 0)) take(levels.length - 1, 0, 0);
  };
  const [firstRow, firstColumn] = [top * blockHeight, left * blockWidth];
  for (let row = firstRow - (firstRow % segmentHeight); row < bottom * blockHeight; row += segmentHeight) {
    for (
      let column = firstColumn - (firstColumn % segmentWidth);
      column < right * blockWidth;
      column += segmentWidth
    )
      planSegment(segmentAt(layout, row, column));
  }
  if (blocks.length === 0) return { blocks, rest: spans };

  const rest: CoveredSpan[] = [];
  let [open, fraction]: [CoveredSpan | undefined, number] = [undefined, 1];
  const keep = (x: number, y: number, start: number, length: number): void => {
    if (used[at(x, y)]) open = undefined;
    else if (open) open.length += length;
    else {
      open = { start, length, fraction };
      rest.push(open);
    }
  };
  for (const span of spans) {
    [open, fraction] = [undefined, span.fraction];
    eachBlockPart(layout, span, keep);
  }
  return { blocks, rest };
}
