// Format 1 stored a curvilinear grid's corners as its file stated them, junk included. They are mended as they are read.
import { boundsOf } from '../shape/segments.ts';
import { Centers } from './centers.ts';
import { flattenRing } from './ring.ts';

/** How many times its smallest neighbour's area a cell may have before its outline is looked at. */
const SUSPECT_AREA_RATIO = 4;

/**
 * A page's numbers, with new rings for the cells whose corners contradict the centres around them. `width` is the
 * grid's. The cells that were mended are added to `mended`.
 */
export function mendPage(numbers: Float64Array, width: number, mended: Set<number>): Float64Array {
  const cells: { cell: number; center: Float64Array; ring: ArrayLike<number> }[] = [];
  for (let at = 0; at < numbers.length; at += 4 + numbers[at + 1])
    cells.push({
      cell: numbers[at],
      center: numbers.subarray(at + 2, at + 4),
      ring: numbers.subarray(at + 4, at + 4 + numbers[at + 1]),
    });
  const [left, top, right, bottom] = boundsOf(
    cells.flatMap(({ cell }) => [cell % width, Math.floor(cell / width)]),
  );
  const size = { width: right - left + 1, height: bottom - top + 1 };
  const placeOf = (cell: number): [number, number] => [(cell % width) - left, Math.floor(cell / width) - top];
  const [longitudes, latitudes] = [0, 1].map((axis) => {
    const values = new Float64Array(size.width * size.height).fill(Number.NaN);
    for (const { cell, center } of cells)
      values[placeOf(cell)[1] * size.width + placeOf(cell)[0]] = center[axis];
    return values;
  });
  const centers = new Centers({ ...size, longitudes, latitudes });
  const junk = cells.filter(({ cell, ring }) => centers.contradicts(...placeOf(cell), ring));
  for (const one of junk) {
    const ring = flattenRing(centers.ring(...placeOf(one.cell)), one.center[0]);
    if (ring.includes(Number.NaN)) continue;
    one.ring = ring;
    mended.add(one.cell);
  }
  if (junk.length === 0) return numbers;
  return Float64Array.from(
    cells.flatMap(({ cell, center, ring }) => [cell, ring.length, ...center, ...Array.from(ring)]),
  );
}

/** Cells that are far larger than a neighbour, as one with a junk corner is. */
export function suspectCells(areas: Float32Array, width: number): number[] {
  const suspects: number[] = [];
  for (let cell = 0; cell < areas.length; cell++) {
    const most = areas[cell] / SUSPECT_AREA_RATIO;
    const isSmaller = (other: number): boolean => areas[other] > 0 && areas[other] < most;
    if (isSmaller(cell - 1) || isSmaller(cell + 1) || isSmaller(cell - width) || isSmaller(cell + width))
      suspects.push(cell);
  }
  return suspects;
}
