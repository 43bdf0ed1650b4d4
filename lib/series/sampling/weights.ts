import type { Point } from '../../grid/grid.ts';

// Interpolation weights for a point at the origin, from the positions of the values around it.

/** How far a point may lie outside a shape, as a share of the shape's size, and count as on its edge. */
export const TOLERANCE = 1e-7;

function cross(a: Point, b: Point): number {
  return a[0] * b[1] - a[1] * b[0];
}

/** Where the origin lies in a quadrilateral: (0, 0) at the first corner, (1, 0) at the second, (1, 1) at the third. */
export function placeInQuad([a, b, c, d]: readonly Point[]): Point {
  const side = (from: Point, to: Point): Point => [to[0] - from[0], to[1] - from[1]];
  const [across, down] = [side(a, b), side(a, d)];
  const twist = side(across, side(d, c));
  let [u, v] = [0.5, 0.5];
  // Newton's method, which is exact after one round for a parallelogram.
  for (let round = 0; round < 8; round++) {
    const byU: Point = [across[0] + v * twist[0], across[1] + v * twist[1]];
    const byV: Point = [down[0] + u * twist[0], down[1] + u * twist[1]];
    const miss: Point = [a[0] + u * byU[0] + v * down[0], a[1] + u * byU[1] + v * down[1]];
    [u, v] = [u - cross(miss, byV) / cross(byU, byV), v - cross(byU, miss) / cross(byU, byV)];
  }
  return [u, v];
}

export function bilinearWeights([u, v]: Point): number[] {
  return [(1 - u) * (1 - v), u * (1 - v), u * v, (1 - u) * v];
}

/** Barycentric. All are 0 or more if the origin is inside. */
function triangleWeights([a, b, c]: readonly Point[]): number[] {
  const areas = [cross(b, c), cross(c, a), cross(a, b)];
  return areas.map((area) => area / (areas[0] + areas[1] + areas[2]));
}

/** For the place on a line between two points that is nearest to the origin. */
export function segmentWeights([a, b]: readonly Point[]): number[] {
  const [dx, dy] = [b[0] - a[0], b[1] - a[1]];
  const share = Math.min(1, Math.max(0, -(a[0] * dx + a[1] * dy) / (dx * dx + dy * dy) || 0));
  return [1 - share, share];
}

/**
 * The weights of the Delaunay triangle that holds the origin, with 0 for the other points; or nothing if the origin
 * is outside them all. Of the triangles that hold it, that is the one with the least weighted square of distance.
 */
export function delaunayWeights(points: readonly Point[]): number[] | undefined {
  const squares = points.map(([x, y]) => x * x + y * y);
  let best: { corners: number[]; weights: number[]; cost: number } | undefined;
  for (let i = 0; i < points.length; i++) {
    for (let j = 0; j < i; j++) {
      for (let k = 0; k < j; k++) {
        const weights = triangleWeights([points[i], points[j], points[k]]);
        if (!weights.every((weight) => weight >= -TOLERANCE && weight <= 1 + TOLERANCE)) continue;
        const cost = weights[0] * squares[i] + weights[1] * squares[j] + weights[2] * squares[k];
        if (!best || cost < best.cost) best = { corners: [i, j, k], weights, cost };
      }
    }
  }
  return best && points.map((_, index) => best.weights[best.corners.indexOf(index)] ?? 0);
}
