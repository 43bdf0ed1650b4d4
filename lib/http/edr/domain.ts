import type { GridSpec } from '../../grid/spec.ts';
import type { QueryType } from './query-types.ts';
import type { Sites } from './sites.ts';

/** How a coverage lays out its cells: along x and y axes, or as a list of points. */
export interface Layout {
  axes?: { x: number[]; y: number[] };
  size: number;
  /** Where the site with this index goes. */
  slotOf(site: number): number;
}

function distinct(values: readonly number[]): number[] {
  return [...new Set(values)].sort((a, b) => a - b);
}

/** Axes are used where the cells' centres line up in the answer's CRS. Nothing is resampled. */
export function layoutOf(type: QueryType, { cells, centers }: Sites, { kind, width }: GridSpec): Layout {
  const list = { size: cells.length, slotOf: (site: number) => site };
  if (cells.length > 1 && (type === 'position' || (kind !== 'affine' && kind !== 'rectilinear'))) return list;
  const [x, y] = [0, 1].map((axis) => distinct(centers.map((center) => center[axis])));
  const columns = new Set(cells.map((cell) => cell % width)).size;
  const rows = new Set(cells.map((cell) => Math.floor(cell / width))).size;
  if (x.length !== columns || y.length !== rows) return list;
  const [across, up] = [x, y].map((values) => new Map(values.map((value, index) => [value, index])));
  return {
    axes: { x, y },
    size: columns * rows,
    slotOf: (site) =>
      (up.get(centers[site][1]) as number) * columns + (across.get(centers[site][0]) as number),
  };
}
