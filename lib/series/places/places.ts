import type { Geometry } from 'geojson';
import type { Variable } from '../../catalog/dataset.ts';
import type { CellRule, CellSpan, Coverage, Grid, Point, RequestCrs } from '../../grid/grid.ts';
import { pacer } from '../pace.ts';

/** A place whose cells are known. A point outside the grid has no cell. */
export type Located = { cell: number | undefined } | { coverage: Coverage };

export type Place = { point: Point } | { shape: readonly Geometry[] | 'all' };

export interface Locating {
  crs?: RequestCrs;
  cells: CellRule;
  signal?: AbortSignal;
  /** Sees each shape's cells as they are found, and may throw to stop. */
  onCoverage?(coverage: Coverage): void;
}

/** Equal for variables that are known to share their cells. Only these specs say all there is to say of a grid. */
export function gridKeyOf({ gridSpec, version, name }: Variable): string {
  return gridSpec.kind === 'affine' || gridSpec.kind === 'rectilinear'
    ? JSON.stringify(gridSpec)
    : `${name} ${version}`;
}

export function cellCount({ spans }: Coverage): number {
  return spans.reduce((count, { length }) => count + length, 0);
}

export function cellsOf({ spans }: { spans: readonly CellSpan[] }): number[] {
  return spans.flatMap(({ start, length }) => Array.from({ length }, (_, i) => start + i));
}

/** Whole cells, each counted once and equally. */
export function coverageOfCells(cells: Iterable<number>): Coverage {
  const spans: Coverage['spans'] = [];
  for (const cell of Float64Array.from(cells).sort()) {
    const last = spans.at(-1);
    if (!last || cell > last.start + last.length) spans.push({ start: cell, length: 1, fraction: 1 });
    else last.length = cell - last.start + 1;
  }
  return { spans, weighting: 'equal' };
}

/** Finds the places' cells, which reads no data, so that a query's cost can be known first. */
export async function locatePlaces(
  grid: Grid,
  places: readonly (Place | Located)[],
  { crs, cells, signal, onCoverage }: Locating,
): Promise<Located[]> {
  const points = places.flatMap((place) => ('point' in place ? [place.point] : []));
  const found = points.length > 0 ? await grid.locate(points, crs) : [];
  const pause = pacer(signal);
  const located: Located[] = [];
  let next = 0;
  for (const place of places) {
    if ('point' in place) located.push({ cell: found[next++] });
    else if ('shape' in place) {
      const coverage = await grid.cover(place.shape, crs, cells, signal);
      onCoverage?.(coverage);
      located.push({ coverage });
      await pause();
    } else located.push(place);
  }
  return located;
}
