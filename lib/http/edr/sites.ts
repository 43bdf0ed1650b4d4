import type { Geometry } from 'geojson';
import { Fault, listNames } from '../../errors.ts';
import { EARTH_RADIUS, RADIANS } from '../../grid/crs.ts';
import { boxGeometry, parseFeatures } from '../../grid/geometry.ts';
import type { Box, Coverage, Grid, Point } from '../../grid/grid.ts';
import { pacer } from '../../series/pace.ts';
import { cellCount } from '../../series/places/places.ts';
import { REQUEST_LIMITS } from '../../series/request/limits.ts';
import { checkGeometryText } from '../body.ts';
import { boxOf, type EdrParameters, numberOf } from './parameters.ts';
import type { QueryType } from './query-types.ts';
import { METRES_IN } from './vocabulary.ts';

/** The cells that a query selects, and their centres in its CRS. */
export interface Sites {
  cells: number[];
  centers: Point[];
}

export interface Finding {
  grid: Grid;
  crs: undefined | 'native';
  signal: AbortSignal;
}

const MOST_CELLS = 1_100_000;
const MOST_POINTS = 10_000;
/** Each circle's cells are measured by themselves, also where circles overlap. */
const MOST_CELLS_AROUND_CIRCLES = 2 * MOST_CELLS;

export function sameSites(a: Sites, b: Sites): boolean {
  const same = (cell: number, i: number): boolean =>
    cell === b.cells[i] && a.centers[i][0] === b.centers[i][0] && a.centers[i][1] === b.centers[i][1];
  return a === b || (a.cells.length === b.cells.length && a.cells.every(same));
}

function geometryOf(parameters: EdrParameters, types: readonly Geometry['type'][]): Geometry {
  checkGeometryText(parameters.get('coords'));
  const { features, crs } = parseFeatures(parameters.get('coords'), REQUEST_LIMITS.vertices);
  if (features.length === 1 && !crs && types.includes(features[0].geometry.type)) return features[0].geometry;
  throw new Fault(
    'bad-request',
    `coords must be one ${types.map((type) => type.toUpperCase()).join(' or ')} in WKT.`,
  );
}

function positionsOf(geometry: Geometry): Point[] {
  const depth = { Point: 0, MultiPoint: 1, Polygon: 2, MultiPolygon: 3 }[geometry.type as 'Point'];
  return [(geometry as { coordinates: unknown }).coordinates].flat(depth) as Point[];
}

function pointsOf(parameters: EdrParameters): Point[] {
  const points = positionsOf(geometryOf(parameters, ['Point', 'MultiPoint']));
  if (points.length > MOST_POINTS) throw new Fault('too-large', 'coords takes up to 10,000 points.');
  return points;
}

function checkCellCount(count: number): void {
  if (count <= MOST_CELLS) return;
  throw new Fault(
    'too-large',
    'The query selects over 1,100,000 cells. Ask for a smaller area, or run an export job.',
  );
}

function cellsOf(coverage: Coverage): number[] {
  checkCellCount(cellCount(coverage));
  const cells: number[] = [];
  for (const { start, length } of coverage.spans) for (let i = 0; i < length; i++) cells.push(start + i);
  return cells;
}

/** Longitudes come back in the query's own convention, so that an axis across the antimeridian ascends. */
async function sitesAt(
  cells: number[],
  { grid, crs }: Finding,
  longitudeNear: (index: number) => number,
): Promise<Sites> {
  const centers = await grid.centers(cells, crs);
  if (crs) return { cells, centers };
  // In place, as there may be a million.
  centers.forEach(([x, y], index) => {
    const turns = Math.round((longitudeNear(index) - x) / 360);
    if (turns) centers[index] = [x + 360 * turns, y];
  });
  return { cells, centers };
}

async function atPoints(points: readonly Point[], finding: Finding): Promise<Sites> {
  const longitudes = new Map<number, number>();
  (await finding.grid.locate(points, finding.crs)).forEach((cell, index) => {
    if (cell !== undefined) longitudes.set(cell, points[index][0]);
  });
  const near = [...longitudes.values()];
  return sitesAt([...longitudes.keys()], finding, (index) => near[index]);
}

async function inShape(shape: Geometry, finding: Finding): Promise<Sites> {
  const { grid, crs, signal } = finding;
  const centred = await grid.cover([shape], crs, 'center', signal);
  const coverage = centred.spans.length > 0 ? centred : await grid.cover([shape], crs, 'touched', signal);
  const xs = positionsOf(shape).map(([x]) => x);
  const middle =
    (xs.reduce((a, b) => Math.min(a, b), Infinity) + xs.reduce((a, b) => Math.max(a, b), -Infinity)) / 2;
  return sitesAt(cellsOf(coverage), finding, () => middle);
}

/** The angle between two places, in degrees. */
function arcBetween([x1, y1]: Point, [x2, y2]: Point): number {
  const haversine = (degrees: number): number => Math.sin((degrees * RADIANS) / 2) ** 2;
  const h = haversine(y2 - y1) + Math.cos(y1 * RADIANS) * Math.cos(y2 * RADIANS) * haversine(x2 - x1);
  return (2 * Math.asin(Math.min(1, Math.sqrt(h)))) / RADIANS;
}

function boxAround([x, y]: Point, arc: number): Box {
  const holdsPole = Math.abs(y) + arc >= 90;
  const reach = holdsPole ? 180 : Math.asin(Math.sin(arc * RADIANS) / Math.cos(y * RADIANS)) / RADIANS;
  return [x - reach, Math.max(y - arc, -90), x + reach, Math.min(y + arc, 90)];
}

async function inCircles(points: readonly Point[], arc: number, finding: Finding): Promise<Sites> {
  const { grid, crs, signal } = finding;
  if (crs) {
    const wayOut = grid.crs ? 'Leave out crs.' : 'This dataset names no CRS: set "crs" in its dataset.json.';
    throw new Fault('bad-request', `A radius query takes longitude and latitude only. ${wayOut}`);
  }
  const own = await grid.locate(points, undefined);
  const pause = pacer(signal);
  const boxes: Coverage[] = [];
  let around = 0;
  for (const point of points) {
    const box = await grid.cover([boxGeometry(boxAround(point, arc))], undefined, 'touched', signal);
    boxes.push(box);
    around += cellCount(box);
    if (around > MOST_CELLS_AROUND_CIRCLES)
      throw new Fault(
        'too-large',
        'The circles lie over more than 2,200,000 cells. Ask for fewer or smaller ones.',
      );
    await pause();
  }
  const found = new Set<number>();
  for (const [index, point] of points.entries()) {
    await pause();
    const cells = cellsOf(boxes[index]);
    const centers = await grid.centers(cells, undefined);
    const inside = cells.filter((_, i) => arcBetween(point, centers[i]) <= arc);
    for (const cell of inside.length > 0 ? inside : [own[index]]) if (cell !== undefined) found.add(cell);
    checkCellCount(found.size);
  }
  return sitesAt(
    [...found].sort((a, b) => a - b),
    finding,
    () => points[0][0],
  );
}

function arcOf(parameters: EdrParameters): number {
  const metres = METRES_IN.get(String(parameters.get('within-units')).toLowerCase());
  if (!metres) throw new Fault('bad-request', `within-units must be one of: ${listNames(METRES_IN.keys())}.`);
  const within = numberOf(parameters.get('within') as string, 'within');
  if (within <= 0) throw new Fault('bad-request', 'within must be more than 0.');
  return (within * metres) / EARTH_RADIUS / RADIANS;
}

/** Reads a query's place, and gives a function that finds its cells on any grid. */
export function siteFinder(type: QueryType, parameters: EdrParameters): (finding: Finding) => Promise<Sites> {
  if (type === 'position') return atPoints.bind(null, pointsOf(parameters));
  if (type === 'radius') return inCircles.bind(null, pointsOf(parameters), arcOf(parameters));
  if (type === 'area') return inShape.bind(null, geometryOf(parameters, ['Polygon', 'MultiPolygon']));
  return inShape.bind(null, boxGeometry(boxOf(parameters.get('bbox') as string).box));
}
