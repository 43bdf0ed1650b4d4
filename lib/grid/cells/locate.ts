// Finds the cells that hold points, many at a time.
import { RADIANS } from '../crs.ts';
import type { Box, Point } from '../grid.ts';
import type { Plane } from '../plane.ts';
import type { Outline, Pages } from './pages.ts';
import { isStray, ringHolds, toVector } from './ring.ts';

/** A point on an edge goes to the cell south-east of it, or failing that to any cell that has the edge. */
export const NUDGES = [
  [1, -0.618],
  [-1, -0.618],
  [1, 0.618],
  [-1, 0.618],
];

export interface Search {
  pages: Pages;
  plane: Plane;
  /** A distance far below the size of any cell. */
  nudge: number;
  /**
   * What to do where cells overlap. A mesh's point takes the `first` that holds it, and a swath's the `nearest` centre.
   * In a swath that may be `folded`, that centre's cell may not hold the point, nor even its own centre.
   */
  overlaps: 'first' | 'nearest' | 'folded';
}

/** An outline near a point, and the point's x in the turn of the globe in which the outline is drawn. */
interface Candidate {
  outline: Outline;
  x: number;
}

/** For each point, the outlines within its `reach` in y, and as far on the ground in x. */
async function around(
  { pages, plane, nudge }: Search,
  points: readonly (Point | undefined)[],
  reachOf: (point: number) => number,
  marginOf?: (point: number) => number,
): Promise<Candidate[][]> {
  const [west, , east] = plane.box;
  const period = plane.crs?.period ?? 0;
  const [boxes, owners, xs]: [Box[], number[], number[]] = [[], [], []];
  for (const [i, point] of points.entries()) {
    if (!point) continue;
    const [[x, y], reach] = [point, reachOf(i)];
    const dy = reach + nudge;
    const dx =
      reach && plane.crs?.angular
        ? Math.min(180, dy / Math.cos(Math.min(90, Math.abs(y) + reach) * RADIANS))
        : dy;
    const last = period ? (east + dx - x) / period : 0;
    for (let turn = period ? Math.ceil((west - dx - x) / period) : 0; turn <= last; turn++) {
      const at = x + turn * period;
      boxes.push([at - dx, y - dy, at + dx, y + dy]);
      owners.push(i);
      xs.push(at);
    }
  }
  const candidates = points.map((): Candidate[] => []);
  for (const [box, outlines] of (
    await pages.near(boxes, marginOf && ((box) => marginOf(owners[box])))
  ).entries())
    for (const outline of outlines) candidates[owners[box]].push({ outline, x: xs[box] });
  return candidates;
}

function holdersAmong(candidates: readonly Candidate[], y: number, nudge: number): Candidate[] {
  for (const [dx, dy] of candidates.length > 0 ? NUDGES : []) {
    const holders = candidates.filter(({ outline, x }) =>
      ringHolds(outline.ring, x + dx * nudge, y + dy * nudge),
    );
    if (holders.length > 0) return holders;
  }
  return [];
}

/** From a point to a candidate's centre: in degrees of arc on a globe, and otherwise in the plane's units. */
function distanceTo({ outline: { center }, x }: Candidate, y: number, isGlobe: boolean): number {
  if (!isGlobe) return Math.hypot(center[0] - x, center[1] - y);
  const [a, b] = [toVector(center), toVector([x, y])];
  return (2 * Math.asin(Math.min(1, Math.hypot(a[0] - b[0], a[1] - b[1], a[2] - b[2]) / 2))) / RADIANS;
}

function sideOf({ outline: { box } }: Candidate): number {
  return Math.max(box[2] - box[0], box[3] - box[1]);
}

/** The cell of each point of the plane; `undefined` for a point outside. */
export async function cellsAt(
  search: Search,
  points: readonly (Point | undefined)[],
): Promise<(number | undefined)[]> {
  const isGlobe = search.plane.crs?.angular ?? false;
  const yOf = (point: number): number => (points[point] as Point)[1];
  const nearestOf = (some: readonly Candidate[], point: number): Candidate | undefined => {
    if (some.length < 2 || search.overlaps === 'first') return some[0];
    const distances = some.map((one) => distanceTo(one, yOf(point), isGlobe));
    return some[distances.reduce((best, distance, i) => (distance < distances[best] ? i : best), 0)];
  };
  const holders = (await around(search, points, () => 0)).map((candidates, i) =>
    points[i] ? holdersAmong(candidates, yOf(i), search.nudge) : [],
  );
  const held = holders.map(nearestOf);
  if (search.overlaps !== 'folded') return held.map((holder) => holder?.outline.cell);

  const inside = points.map((point, i) => held[i] && point);
  const near = await around(
    search,
    inside,
    (i) => distanceTo(held[i] as Candidate, yOf(i), isGlobe),
    (i) => 2 * sideOf(held[i] as Candidate),
  );
  const strays = new Map<number, boolean>();
  const strayed = ({ outline: { cell, ring, center } }: Candidate): boolean =>
    strays.get(cell) ?? (strays.set(cell, isStray(ring, center)).get(cell) as boolean);
  return held.map((holder, i) => {
    const isFold = holder && (holders[i].length > 1 || near[i].some(strayed));
    return (isFold ? nearestOf([holder, ...near[i]], i) : holder)?.outline.cell;
  });
}
