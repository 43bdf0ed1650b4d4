import type { Box, Point } from '../../grid/grid.ts';

export function boundsOf(points: Iterable<Point>): Box {
  let [west, south, east, north] = [Infinity, Infinity, -Infinity, -Infinity];
  for (const [x, y] of points) {
    [west, east] = [Math.min(west, x), Math.max(east, x)];
    [south, north] = [Math.min(south, y), Math.max(north, y)];
  }
  return [west, south, east, north];
}

/** A box across the antimeridian, with its east beyond 180°. */
export function unwrapped([west, south, east, north]: Box): Box {
  return [west, south, east < west ? east + 360 : east, north];
}

/** The same place, within 180° of a longitude. */
export function near(longitude: number, [x, y]: Point): Point {
  return Math.abs(x - longitude) <= 180 ? [x, y] : [x - 360 * Math.round((x - longitude) / 360), y];
}

/** Whether a ring and a box share some area, by clipping the ring to each side in turn. */
function shareArea(ring: readonly Point[], box: Box): boolean {
  let points = ring;
  for (const [side, limit] of box.entries()) {
    const depth = (point: Point): number => (point[side % 2] - limit) * (side < 2 ? 1 : -1);
    points = points.flatMap((a, index, all): Point[] => {
      const b = all[(index + 1) % all.length];
      const share = depth(a) / (depth(a) - depth(b));
      const crossing: Point = [a[0] + share * (b[0] - a[0]), a[1] + share * (b[1] - a[1])];
      return [...(depth(a) >= 0 ? [a] : []), ...(depth(a) * depth(b) < 0 ? [crossing] : [])];
    });
  }
  const twiceArea = points.reduce((sum, [x, y], index) => {
    const [nextX, nextY] = points[(index + 1) % points.length];
    return sum + (x - box[0]) * (nextY - box[1]) - (nextX - box[0]) * (y - box[1]);
  }, 0);
  // In square degrees: what rounding leaves of an edge that only touches.
  return Math.abs(twiceArea) > 1e-13;
}

/** Whether a ring of longitudes and latitudes overlaps a box, in any of their spellings. */
export function ringMeetsBox(ring: readonly Point[], box: Box): boolean {
  const [west, south, east, north] = unwrapped(box);
  const bounds = boundsOf(ring);
  if (bounds[1] >= north || bounds[3] <= south) return false;
  return [0, -360, 360].some(
    (turn) =>
      bounds[0] < east + turn &&
      bounds[2] > west + turn &&
      shareArea(ring, [west + turn, south, east + turn, north]),
  );
}

/** Whether two boxes of longitudes and latitudes overlap or touch, in any of their spellings. */
export function boxesMeet(a: Box, b: Box): boolean {
  const [[west, south, east, north], other] = [unwrapped(a), unwrapped(b)];
  return (
    south <= other[3] &&
    north >= other[1] &&
    [0, -360, 360].some((turn) => west <= other[2] + turn && east >= other[0] + turn)
  );
}
