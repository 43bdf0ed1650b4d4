// What the readers of other people's chunks and tiles have in common.
import type { Block, Rectangle } from '../../cube/block.ts';
import {
  type CellReader,
  type CellsWanted,
  type Decoded,
  type Effort,
  slabsTouched,
} from '../../cube/readers.ts';
import { forEachSpanWithin, unitsTouched } from '../../cube/spans.ts';
import type { CellSpan } from '../../grid/grid.ts';

/** The smallest rectangle round the spans' cells within another. */
export function boundsWithin(spans: readonly CellSpan[], width: number, area: Rectangle): Rectangle {
  let [top, left, bottom, right] = [Infinity, Infinity, 0, 0];
  forEachSpanWithin(spans, width, area, (_, row, column, cells) => {
    [top, bottom] = [Math.min(top, row), row + 1];
    [left, right] = [Math.min(left, column), Math.max(right, column + cells)];
  });
  return { row: top, rows: bottom - top, column: left, columns: right - left };
}

export function effortOf({ spans, bands }: CellsWanted, chunk: CellReader['grain'], width: number): Effort {
  const places = unitsTouched(spans, width, chunk.columns, chunk.rows).reduce(
    (sum, { length }) => sum + length,
    0,
  );
  const parts = places * slabsTouched(bands, chunk.steps).length;
  return { reads: parts, parts, values: parts * chunk.steps * chunk.rows * chunk.columns, inflatedBytes: 0 };
}

export function decodedOf({ row, rows, column, columns, step, steps, values, strides }: Block): Decoded {
  const byDefault = { step: rows * columns, row: columns, column: 1 };
  return { row, rows, column, columns, band: step, bands: steps, values, strides: strides ?? byDefault };
}
