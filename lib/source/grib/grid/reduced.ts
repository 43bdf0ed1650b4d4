import { encodeCells } from '../../../grid/cells/encode.ts';
import { LON_LAT } from '../../../grid/crs.ts';
import { listSize } from '../../../grid/elements.ts';
import type { GridDescription } from '../../../grid/spec.ts';

/** `count` points from `west`, which lie `span` ÷ `divisions` degrees apart. */
export interface ReducedRow {
  count: number;
  west: number;
  span: number;
  divisions: number;
}

/**
 * What the list of row lengths means (code table 3.11). Writers do not all say, so the reading is taken that gives
 * as many points as the message has. Nothing where none does.
 */
export function reducedRows(
  lengths: readonly number[],
  {
    west,
    east,
    resolution,
    isGaussian,
  }: { west: number; east: number; resolution: number; isGaussian: boolean },
  points: number | undefined,
): ReducedRow[] | undefined {
  const span = (east - west + 360) % 360;
  const isGlobal = Math.abs(span - (360 - 360 / Math.max(...lengths))) <= 0.001 + resolution;
  const fits = (rows: ReducedRow[]): boolean =>
    points === undefined || rows.reduce((sum, { count }) => sum + count, 0) === points;
  const whole = lengths.map((count) => ({ count, west, span: 360, divisions: count }));
  if (isGlobal && (west === 0 || fits(whole) || !isGaussian)) return whole;
  // Each length counts the whole circle from Greenwich, of which the row has the points between the two ends.
  const cutOut = (slack: number): ReducedRow[] =>
    lengths.map((divisions) => {
      const first = Math.ceil(((west - slack) * divisions) / 360);
      const count = Math.min(divisions, Math.floor(((west + span + slack) * divisions) / 360) - first + 1);
      return { count, west: (first * 360) / (divisions || 1), span: 360, divisions };
    });
  // Or each row has that many points, from one end to the other.
  const spread = lengths.map((count) => ({ count, west, span, divisions: Math.max(1, count - 1) }));
  return (isGaussian ? [cutOut(1e-9), cutOut(resolution), spread] : [spread, cutOut(1e-9)]).find(fits);
}

/** Rows meet midway between their latitudes, and one that all but reaches a pole reaches it. */
function rowEdges(latitudes: Float64Array): number[] {
  const outer = (own: number, next: number): number => {
    const edge = own + (own - next) / 2;
    return 90 - Math.abs(edge) < 0.4 * Math.abs(own - next) ? 90 * Math.sign(edge) : edge;
  };
  const last = latitudes.length - 1;
  return [
    outer(latitudes[0], latitudes[1]),
    ...latitudes.subarray(1).map((latitude, row) => (latitude + latitudes[row]) / 2),
    outer(latitudes[last], latitudes[last - 1]),
  ];
}

/** A list of cells in rows, with fewer cells towards the poles. */
export async function reducedGrid(
  reduced: readonly ReducedRow[],
  latitudes: Float64Array,
  signal?: AbortSignal,
): Promise<GridDescription> {
  const edges = rowEdges(latitudes);
  const starts = [0];
  for (const { count } of reduced) starts.push(starts[starts.length - 1] + count);
  const rows = new Uint16Array(starts[reduced.length]);
  for (const row of reduced.keys()) rows.fill(row, starts[row], starts[row + 1]);
  const longitude = (cell: number, shift: number): number => {
    const { west, span, divisions } = reduced[rows[cell]];
    return west + ((cell - starts[rows[cell]] + shift) * span) / divisions;
  };
  const { spec, files } = await encodeCells(
    {
      ...listSize(rows.length),
      crs: LON_LAT,
      straight: true,
      center: (cell) => [longitude(cell, 0), latitudes[rows[cell]]],
      corners(cell) {
        if (cell >= rows.length) return undefined;
        const [left, right] = [longitude(cell, -0.5), longitude(cell, 0.5)];
        const [first, second] = [edges[rows[cell]], edges[rows[cell] + 1]];
        const [south, north] = [Math.min(first, second), Math.max(first, second)];
        return [left, south, right, south, right, north, left, north];
      },
    },
    signal,
  );
  return { spec: { kind: 'curvilinear', ...spec }, files };
}
