// Places as Earth Engine takes them.
import { type Geom, union } from 'polyclip-ts';
import { LON_LAT } from '../../grid/crs.ts';
import type { Box } from '../../grid/grid.ts';
import { openRegularGrid } from '../../grid/regular/grid.ts';
import { type Located, latticeOf } from '../../scenes/geometry/footprint.ts';
import { boundsOf } from '../../scenes/geometry/outline.ts';
import type { Polygons, Region } from '../../scenes/geometry/region.ts';
import type { Place } from './expression.ts';

/** A box as rectangles within ±180°. */
export function rectanglesOf([west, south, east, north]: Box): Polygons {
  const end = east < west ? east + 360 : east;
  const sides =
    end - west >= 360
      ? [[-180, 180]]
      : [-360, 0, 360].map((turn) => [Math.max(west + turn, -180), Math.min(end + turn, 180)]);
  return sides
    .filter(([w, e]) => w < e)
    .map(([w, e]) => [
      [
        [w, south],
        [e, south],
        [e, north],
        [w, north],
        [w, south],
      ],
    ]);
}

export async function placeOn(grid: Located, { box, shape }: Region): Promise<Place> {
  const [west, south, east, north] =
    grid.crs === LON_LAT
      ? boundsOf(latticeOf(grid, 1))
      : ((await (await openRegularGrid({ kind: 'affine', ...grid, transform: [...grid.transform] })).extent())
          .geographic ?? box);
  const polygons = shape?.polygons;
  return {
    bounds: rectanglesOf([west, Math.max(-90, south), east, Math.min(90, north)]),
    // Under Earth Engine's even-odd rule, an overlap would be a hole.
    clip: polygons && polygons.length > 1 ? union(polygons as Geom) : polygons,
  };
}

/**
 * Filters for `listAssets`, of which an image that meets the box meets one. Parts of at most 90° a side, each with
 * short edges, read alike whether edges are straight or great circles.
 */
export function regionFilters(bbox: Box): string[] {
  const cuts = (from: number, to: number, most: number): number[] => {
    const count = Math.ceil((to - from) / most);
    return Array.from({ length: count + 1 }, (_, i) => Number((from + ((to - from) * i) / count).toFixed(7)));
  };
  return rectanglesOf(bbox).flatMap(([[[west, south], , [east, north]]]) => {
    const [xs, ys] = [cuts(west, east, 90), cuts(south, north, 90)];
    return xs.slice(1).flatMap((e, i) =>
      ys.slice(1).map((n, j) => {
        const along = cuts(xs[i], e, 2);
        const ring = [
          ...along.map((x) => [x, ys[j]]),
          ...along.toReversed().map((x) => [x, n]),
          [xs[i], ys[j]],
        ];
        return `intersects("{'type':'Polygon','coordinates':${JSON.stringify([ring])}}")`;
      }),
    );
  });
}
