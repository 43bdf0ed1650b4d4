import { type Rectangle, split, wholeGrid } from './block.ts';

export interface Size {
  width: number;
  height: number;
}

/** A grid that is cut into segments, each of which is one file. */
export interface Segmented extends Size {
  segmentWidth: number;
  segmentHeight: number;
}

/** Row by row. */
export function segmentRectangles(layout: Segmented): Rectangle[] {
  return [...split(wholeGrid(layout), layout.segmentWidth, layout.segmentHeight)];
}

export function segmentAt(
  { width, segmentWidth, segmentHeight }: Segmented,
  row: number,
  column: number,
): number {
  return (
    Math.floor(row / segmentHeight) * Math.ceil(width / segmentWidth) + Math.floor(column / segmentWidth)
  );
}

export function segmentRectangle(
  { width, height, segmentWidth, segmentHeight }: Segmented,
  segment: number,
): Rectangle {
  const across = Math.ceil(width / segmentWidth);
  const [row, column] = [Math.floor(segment / across) * segmentHeight, (segment % across) * segmentWidth];
  return {
    row,
    rows: Math.min(segmentHeight, height - row),
    column,
    columns: Math.min(segmentWidth, width - column),
  };
}
