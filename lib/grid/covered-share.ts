// How much of a shape lies on a grid: the area of the cells that it covers against its own, or for lines the length.
import type { Geometry } from 'geojson';
import { type Crs, EARTH_RADIUS, LON_LAT, RADIANS } from './crs.ts';
import type { Box, Coverage, Grid, Point, RequestCrs } from './grid.ts';
import { Pacer } from './pacer.ts';
import { Plane } from './plane.ts';
import { unionBoundary } from './shape/boundary.ts';
import { boundsOf, type Segments } from './shape/segments.ts';
import { dissolvedLines, shapeOf } from './shape/shape.ts';
import type { GridSpec } from './spec.ts';

/** A shape is measured on a sphere and some grids on an ellipsoid, so a share this near to 1 is 1. */
const WHOLE = 0.99;
/** A map's scale is taken as even over a strip of this share of the shape's extent. */
const STRIP = 1 / 16;

export interface ShapeOnGrid {
  geometries: readonly Geometry[];
  crs: RequestCrs;
  /** Its cells under the rule `exact`, if they are known already. */
  exact?: Coverage;
  signal?: AbortSignal;
}

/** Square metres on the ground for each square unit of a map, at a point. 0 off the Earth. */
function scaleAt(crs: Crs | undefined, [x, y]: Point): number {
  if (!crs) return 1;
  const step = 100 / crs.metresPerUnit;
  const [a, b, c] = [crs.toLonLat([x, y]), crs.toLonLat([x + step, y]), crs.toLonLat([x, y + step])];
  if (!a || !b || !c) return 0;
  const east = ([longitude]: Point): number => ((longitude - a[0] + 540) % 360) - 180;
  const degrees = Math.abs(east(b) * (c[1] - a[1]) - east(c) * (b[1] - a[1]));
  return (degrees * Math.cos(a[1] * RADIANS) * (EARTH_RADIUS * RADIANS) ** 2) / step ** 2;
}

/** Each side of the shape adds, or takes back, the area between itself and the shape's west. */
async function areaOf(areas: Segments[], crs: Crs | undefined, bounds: Box, pacer: Pacer): Promise<number> {
  const [west, south, east, north] = bounds;
  const scales = new Map<number, number>();
  const scaleOf = (y: number): number => {
    if (crs?.angular) return (EARTH_RADIUS * RADIANS) ** 2 * Math.max(0, Math.cos(y * RADIANS));
    const strip = Math.floor((y - south) / (north - south) / STRIP);
    const middle = south + (strip + 0.5) * STRIP * (north - south);
    const across = (share: number): number => scaleAt(crs, [west + share * (east - west), middle]);
    if (!scales.has(strip)) scales.set(strip, (across(1 / 6) + across(1 / 2) + across(5 / 6)) / 3);
    return scales.get(strip) as number;
  };
  const boundary = await unionBoundary(areas, pacer);
  let area = 0;
  for (let i = 0; i < boundary.length; i += 5) {
    const [x0, y0, x1, y1, sign] = boundary.slice(i, i + 5);
    const pieces = Math.ceil((4 * (y1 - y0)) / (north - south) / STRIP);
    for (let piece = 0.5; piece < pieces; piece++) {
      const [x, y] = [x0 + ((x1 - x0) * piece) / pieces, y0 + ((y1 - y0) * piece) / pieces];
      area -= (sign * (x - west) * (y1 - y0) * scaleOf(y)) / pieces;
    }
  }
  return area;
}

async function coveredArea(grid: Grid, { spans }: Coverage): Promise<number> {
  const areaOfCell = await grid.cellAreas();
  let area = 0;
  for (const { start, length, fraction } of spans) {
    for (let cell = start, cells = 1; cell < start + length; cell += cells) {
      if (grid.oneAreaForEachRow) cells = Math.min(start + length - cell, grid.width - (cell % grid.width));
      area += fraction * cells * areaOfCell(cell);
    }
  }
  return area;
}

async function lengthOf(lines: Segments[], crs: string | undefined, bounds: Box): Promise<number> {
  const plane = await Plane.open(crs, bounds, 1);
  const segments = dissolvedLines(lines);
  let length = 0;
  for (let i = 0; i < segments.length; i += 4)
    length += plane.length([segments[i], segments[i + 1]], [segments[i + 2], segments[i + 3]]);
  return length;
}

/** A regular grid has no holes, so it holds a shape if it holds the rim of the shape's box. */
async function holdsBox(grid: Grid, [west, south, east, north]: Box, crs: RequestCrs): Promise<boolean> {
  const rim = [0, 0.25, 0.5, 0.75, 1].flatMap((share): Point[] => {
    const [x, y] = [west + share * (east - west), south + share * (north - south)];
    return [
      [x, south],
      [x, north],
      [west, y],
      [east, y],
    ];
  });
  // A box that goes far round the globe could leave a regional grid and come back to it between two of the points.
  const isNarrow = crs !== undefined || east - west <= 90;
  return isNarrow && (await grid.locate(rim, crs)).every((cell) => cell !== undefined);
}

/** A shape that is all of one piece cannot leave a regular grid without passing through the cells along its sides. */
function staysWithin({ width, height }: Grid, { geometries, exact }: ShapeOnGrid): boolean {
  const isOnePiece = geometries.length === 1 && ['Polygon', 'LineString'].includes(geometries[0].type);
  if (!isOnePiece || !exact || exact.spans.length === 0) return false;
  return exact.spans.every(({ start, length }) => {
    const column = start % width;
    return start >= width && start < (height - 1) * width && column > 0 && column + length < width;
  });
}

/** From 0 to 1, to three digits. It is 1 on a network, whose lines have no area to cover. */
export async function coveredShare(grid: Grid, spec: GridSpec, shape: ShapeOnGrid): Promise<number> {
  const { geometries, crs, signal } = shape;
  const isRegular = spec.kind === 'affine' || spec.kind === 'rectilinear';
  if (isRegular && staysWithin(grid, shape)) return 1;
  const { areas, lines, points } = shapeOf(geometries);
  const rounded = (share: number): number => (share < WHOLE ? Number(share.toPrecision(3)) : 1);
  if (areas.length + lines.length === 0)
    return rounded(
      (await grid.locate(points, crs)).filter((cell) => cell !== undefined).length / points.length,
    );
  if (spec.kind === 'mesh' && 'reach' in spec.carriers) return 1;
  const bounds = boundsOf([...areas, ...lines].flatMap(boundsOf));
  if (isRegular && (await holdsBox(grid, bounds, crs))) return 1;
  const exact = shape.exact ?? (await grid.cover(geometries, crs, 'exact', signal));
  if (exact.spans.length === 0) return 0;
  const name = crs === 'native' ? grid.crs : (crs ?? LON_LAT);
  if (areas.length === 0) {
    const covered = exact.spans.reduce((sum, { length, weight = 0 }) => sum + length * weight, 0);
    return rounded(covered / (await lengthOf(lines, name, bounds)));
  }
  if (exact.weighting !== 'area') return 0;
  const { crs: known } = await Plane.open(name, bounds, 1);
  return rounded((await coveredArea(grid, exact)) / (await areaOf(areas, known, bounds, new Pacer(signal))));
}
