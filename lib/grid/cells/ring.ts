import { EARTH_RADIUS, RADIANS, wrapLongitude } from '../crs.ts';
import type { Point } from '../grid.ts';

/** A cell's corners in order, as x, y, x, y…, without the first repeated. */
export type Ring = ArrayLike<number>;

export type Vector = readonly [number, number, number];

export function toVector([longitude, latitude]: Point): Vector {
  const level = Math.cos(latitude * RADIANS);
  return [
    level * Math.cos(longitude * RADIANS),
    level * Math.sin(longitude * RADIANS),
    Math.sin(latitude * RADIANS),
  ];
}

/** The vector need not have length 1. */
export function fromVector([x, y, z]: Vector): Point {
  return [Math.atan2(y, x) / RADIANS, Math.atan2(z, Math.sqrt(x * x + y * y)) / RADIANS];
}

/** An edge that spans less longitude than this is taken as straight in longitude and latitude. */
const STRAIGHT_DEGREES = 2.5;
const PIECE_DEGREES = 1;

function atPole(point: Point): boolean {
  return Math.abs(point[1]) > 90 - 1e-6;
}

/** Adds the points of a great circle after `from` and before `to`. Both cells of an edge get the same ones. */
function addArc(points: Point[], from: Point, to: Point, depth = 0): void {
  const limit = depth === 0 ? STRAIGHT_DEGREES : PIECE_DEGREES;
  if (Math.abs(wrapLongitude(to[0] - from[0])) <= limit || atPole(from) || atPole(to) || depth > 12) return;
  const [a, b] = [toVector(from), toVector(to)];
  const middle = fromVector([a[0] + b[0], a[1] + b[1], a[2] + b[2]]);
  addArc(points, from, middle, depth + 1);
  points.push(middle);
  addArc(points, middle, to, depth + 1);
}

/**
 * A cell of the globe, drawn flat in longitude and latitude near a given longitude: unbroken across the
 * antimeridian, with great circles for its long edges, and reaching up to any pole that it holds.
 */
export function flattenRing(corners: Ring, near: number): number[] {
  const points: Point[] = [];
  for (let i = 0; i < corners.length; i += 2) {
    const next = (i + 2) % corners.length;
    const corner: Point = [corners[i], corners[i + 1]];
    points.push(corner);
    addArc(points, corner, [corners[next], corners[next + 1]]);
  }
  const ring: number[] = [];
  let last = near;
  const add = (longitude: number, latitude: number): void => {
    last = longitude - 360 * Math.round((longitude - last) / 360);
    ring.push(last, latitude);
  };
  for (const [i, point] of points.entries()) {
    if (!atPole(point)) {
      add(point[0], point[1]);
      continue;
    }
    // On the map a corner at a pole is a stretch of its edge, between the meridians that lead to it.
    for (const neighbour of [points.at(i - 1) as Point, points[(i + 1) % points.length]]) {
      if (!atPole(neighbour)) add(neighbour[0], Math.sign(point[1]) * 90);
    }
  }
  const turn = 360 * Math.round((last - ring[0]) / 360);
  const pole = ring[1] < 0 ? -90 : 90;
  if (turn) ring.push(ring[0] + turn, ring[1], ring[0] + turn, pole, ring[0], pole);
  return ring;
}

/** Positive for an anticlockwise ring. */
export function signedArea(ring: Ring): number {
  let twice = 0;
  for (let i = 0, j = ring.length - 2; i < ring.length; j = i, i += 2) {
    twice += (ring[j] + ring[i] - 2 * ring[0]) * (ring[i + 1] - ring[j + 1]);
  }
  return twice / 2;
}

/** ∫ width · cos(latitude) over a band of latitudes in degrees, where the width changes linearly. */
export function widthOnSphere(y0: number, y1: number, width0: number, width1: number): number {
  const middle = ((y0 + y1) / 2) * RADIANS;
  const half = ((y1 - y0) / 2) * RADIANS;
  const thin = Math.abs(half) < 1e-3;
  const even = thin ? 1 - (half * half) / 6 : Math.sin(half) / half;
  const odd = thin ? half / 3 : (Math.sin(half) - half * Math.cos(half)) / (half * half);
  return (
    ((y1 - y0) * ((width0 + width1) * Math.cos(middle) * even - (width1 - width0) * Math.sin(middle) * odd)) /
    2
  );
}

/** In square metres, for a ring that `flattenRing` gave. */
export function areaOnSphere(ring: Ring): number {
  let area = 0;
  for (let i = 0, j = ring.length - 2; i < ring.length; j = i, i += 2) {
    area += widthOnSphere(ring[j + 1], ring[i + 1], ring[j] - ring[0], ring[i] - ring[0]);
  }
  return Math.abs(area) * (EARTH_RADIUS * RADIANS) ** 2;
}

export function ringHolds(ring: Ring, x: number, y: number): boolean {
  let inside = false;
  for (let i = 0, j = ring.length - 2; i < ring.length; j = i, i += 2) {
    if (ring[i + 1] > y === ring[j + 1] > y) continue;
    if (x < ring[i] + ((y - ring[i + 1]) / (ring[j + 1] - ring[i + 1])) * (ring[j] - ring[i]))
      inside = !inside;
  }
  return inside;
}

/** Where a segment meets a ring's edges, as shares of its length. */
export function ringCrossings(ring: Ring, [x, y]: Point, to: Point): number[] {
  const [dx, dy] = [to[0] - x, to[1] - y];
  const shares: number[] = [];
  for (let i = 0, j = ring.length - 2; i < ring.length; j = i, i += 2) {
    const [ex, ey] = [ring[i] - ring[j], ring[i + 1] - ring[j + 1]];
    const along = ((ring[j] - x) * ey - (ring[j + 1] - y) * ex) / (dx * ey - dy * ex);
    const onEdge = ((ring[j] - x) * dy - (ring[j + 1] - y) * dx) / (dx * ey - dy * ex);
    if (along > 0 && along < 1 && onEdge > -1e-9 && onEdge < 1 + 1e-9) shares.push(along);
  }
  return shares;
}

/** Whether a cell's centre lies clearly outside its own ring, as where one scan of a swath folds over the next. */
export function isStray(ring: Ring, [x, y]: Point): boolean {
  if (ringHolds(ring, x, y)) return false;
  // The ring of a cell that holds a pole runs round the globe, from wherever its first corner is.
  if (Array.prototype.some.call(ring, (value, i) => i % 2 && Math.abs(value) === 90)) return false;
  // A centre on the ring's edge is not stray.
  let [meanX, meanY] = [0, 0];
  for (let i = 0; i < ring.length; i += 2)
    [meanX, meanY] = [meanX + (2 * ring[i]) / ring.length, meanY + (2 * ring[i + 1]) / ring.length];
  return !ringHolds(ring, x + (meanX - x) / 100, y + (meanY - y) / 100);
}
