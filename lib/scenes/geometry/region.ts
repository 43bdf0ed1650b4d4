// The place that a request names, by a box or by polygons in any CRS.
import type { Geometry, Position } from 'geojson';
import { Fault } from '../../errors.ts';
import { LON_LAT, transformer } from '../../grid/crs.ts';
import { parseFeatures } from '../../grid/geometry.ts';
import type { Box } from '../../grid/grid.ts';
import { boxesMeet } from './outline.ts';

export type Polygons = Position[][][];

export interface Shape {
  /** As they were given, in `crs`. That is absent for longitude and latitude. */
  geometries: Geometry[];
  crs?: string;
  /** In longitude and latitude. They may overlap. */
  polygons: Polygons;
}

export interface Region {
  /** Around all of it, in longitude and latitude. */
  box: Box;
  /** One around each polygon: fields that lie far apart need none of the scenes between them. */
  boxes: Box[];
  shape?: Shape;
}

/** About a decimetre. */
const TOLERANCE_DEGREES = 1e-6;

function polygonsIn(geometry: Geometry): Polygons {
  if (geometry.type === 'Polygon') return [geometry.coordinates];
  if (geometry.type === 'MultiPolygon') return geometry.coordinates;
  if (geometry.type === 'GeometryCollection') return geometry.geometries.flatMap(polygonsIn);
  throw new Fault('bad-request', `This needs polygons, and the shape holds a ${geometry.type}.`);
}

/** An edge that is straight in its own CRS bends in degrees, so it is halved until it no longer does. */
async function inDegrees(polygons: Polygons, crs: string): Promise<Polygons> {
  const transform = await transformer(crs, LON_LAT);
  const at = ([x, y]: Position, near?: Position): Position => {
    const point = transform([x, y]);
    if (!point) throw new Fault('bad-request', `The shape's point ${x}, ${y} is outside its CRS.`);
    return [point[0] - (near ? 360 * Math.round((point[0] - near[0]) / 360) : 0), point[1]];
  };
  const ringOf = (ring: Position[], near?: Position): Position[] => {
    const points = [at(ring[0], near)];
    const extend = (from: Position, to: Position, depth: number): void => {
      const middle = [(from[0] + to[0]) / 2, (from[1] + to[1]) / 2];
      const a = points[points.length - 1];
      const [m, b] = [at(middle, a), at(to, a)];
      if (depth > 0 && Math.hypot(m[0] - (a[0] + b[0]) / 2, m[1] - (a[1] + b[1]) / 2) > TOLERANCE_DEGREES) {
        extend(from, middle, depth - 1);
        extend(middle, to, depth - 1);
      } else points.push(b);
    };
    for (let i = 1; i < ring.length; i++) extend(ring[i - 1], ring[i], 10);
    if (Math.abs(points[points.length - 1][0] - points[0][0]) > 180)
      throw new Fault('unsupported', 'The shape goes round a pole. Give it in longitude and latitude.');
    return points;
  };
  return polygons.map(([outline, ...holes]) => {
    const outer = ringOf(outline);
    return [outer, ...holes.map((hole) => ringOf(hole, outer[0]))];
  });
}

/** The narrowest box, which crosses the antimeridian where the widest gap between the polygons is elsewhere. */
export function boxAround(polygons: Polygons): Box {
  let [south, north] = [Infinity, -Infinity];
  const spans = polygons.map(([outline]) => {
    let [west, east] = [Infinity, -Infinity];
    for (const [x, y] of outline)
      [west, east, south, north] = [
        Math.min(west, x),
        Math.max(east, x),
        Math.min(south, y),
        Math.max(north, y),
      ];
    if (west < -360 || east > 360) south = -Infinity;
    const turn = west < -180 ? 360 : west >= 180 ? -360 : 0;
    return [west + turn, east + turn];
  });
  spans.sort((a, b) => a[0] - b[0]);
  const farthest = spans.reduce((most, [, east]) => Math.max(most, east), -Infinity);
  let [west, east] = [spans[0][0], farthest];
  let reached = Math.max(spans[0][1], farthest - 360);
  for (const [from, to] of spans) {
    if (reached + 360 - from < east - west) [west, east] = [from, reached + 360];
    reached = Math.max(reached, to);
  }
  return east - west >= 360
    ? [-180, south, 180, north]
    : [west, south, east > 360 ? east - 360 : east, north];
}

/** `geometry` is GeoJSON or WKT. `shapeCrs` comes before any CRS that it names. */
export async function regionOf({
  bbox,
  geometry,
  shapeCrs,
}: {
  bbox?: Box;
  geometry?: unknown;
  shapeCrs?: string;
}): Promise<Region | undefined> {
  if (geometry === undefined) return bbox && { box: bbox, boxes: [bbox] };
  const { features, crs: named } = parseFeatures(geometry);
  const crs = shapeCrs ?? named;
  const geometries = features.map((feature) => feature.geometry);
  const given = geometries.flatMap(polygonsIn).filter((rings) => rings.length > 0);
  const placed = (crs ?? LON_LAT) === LON_LAT ? given : await inDegrees(given, crs as string);
  const polygons = placed.map((rings) => rings.map((ring) => ring.map(([x, y]) => [x, y])));
  const box = polygons.length > 0 ? boxAround(polygons) : undefined;
  if (!box || !(box[1] >= -90 && box[1] < box[3] && box[3] <= 90 && box[0] !== box[2]))
    throw new Fault(
      'bad-request',
      'The shape has no area in longitude and latitude. If it is projected, give its CRS.',
    );
  const boxes = polygons
    .map((polygon) => boxAround([polygon]))
    .filter((own) => !bbox || boxesMeet(own, bbox));
  if (boxes.length === 0)
    throw new Fault('bad-request', `The shape lies outside the box ${bbox?.join(',')}.`);
  return { box: bbox ?? box, boxes, shape: { geometries, crs, polygons } };
}
