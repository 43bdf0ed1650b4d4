// The cells of a mosaic that a shape keeps.
import type { Rectangle } from '../../cube/block.ts';
import type { CellRule } from '../../grid/grid.ts';
import { openRegularGrid } from '../../grid/regular/grid.ts';
import type { Located } from './footprint.ts';
import type { Shape } from './region.ts';

/** For each row that has any, its runs of kept columns: the first, and the one after the last. */
export type Clip = ReadonlyMap<number, readonly (readonly [number, number])[]>;

/** What rounding leaves of an edge that runs along a cell's. */
const SLIVER = 1e-6;

export async function clipOf(
  grid: Located,
  { geometries, crs }: Shape,
  rule: CellRule,
  signal?: AbortSignal,
): Promise<Clip> {
  const { width } = grid;
  const cells = await openRegularGrid({ kind: 'affine', ...grid, transform: [...grid.transform] });
  const rows = new Map<number, [number, number][]>();
  for (const { start, length, fraction } of (await cells.cover(geometries, crs, rule, signal)).spans) {
    if (fraction < SLIVER && length > 1) continue;
    for (let cell = start, end = start + length; cell < end; cell += width - (cell % width)) {
      const [row, column] = [Math.floor(cell / width), cell % width];
      const run: [number, number] = [column, Math.min(width, column + end - cell)];
      if (!rows.get(row)?.push(run)) rows.set(row, [run]);
    }
  }
  return rows;
}

/** The smallest rectangle around the kept cells of an area. Nothing, if it has none. */
export function keptPart(clip: Clip, area: Rectangle): Rectangle | undefined {
  let [top, bottom, left, right] = [Infinity, 0, Infinity, 0];
  for (let row = area.row; row < area.row + area.rows; row++) {
    for (const run of clip.get(row) ?? []) {
      const [from, to] = [Math.max(run[0], area.column), Math.min(run[1], area.column + area.columns)];
      if (from < to)
        [top, bottom, left, right] = [Math.min(top, row), row + 1, Math.min(left, from), Math.max(right, to)];
    }
  }
  return right > 0 ? { row: top, rows: bottom - top, column: left, columns: right - left } : undefined;
}

/** Makes every cell of an area that is not kept missing. */
export function blankOutside(clip: Clip, area: Rectangle, values: Float64Array): void {
  const within = (column: number): number => Math.max(0, Math.min(area.columns, column - area.column));
  for (let row = 0; row < area.rows; row++) {
    const line = values.subarray(row * area.columns, (row + 1) * area.columns);
    let reached = 0;
    for (const [from, to] of clip.get(area.row + row) ?? []) {
      line.fill(Number.NaN, reached, within(from));
      reached = within(to);
    }
    line.fill(Number.NaN, reached);
  }
}
