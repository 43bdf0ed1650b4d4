import type { Geometry } from 'geojson';
import { Fault, isFault } from '../errors.ts';
import { type Crs, EARTH_RADIUS, lonLat, pointMap, RADIANS, resolveCrs, wrapLongitude } from './crs.ts';
import { type Footprint, footprintOf, geographicBox, windowOf } from './footprint.ts';
import type { Box, Point, RequestCrs } from './grid.ts';
import type { Pacer } from './pacer.ts';
import { type Reprojection, reprojectArea, reprojectLines } from './shape/reproject.ts';
import {
  boundsOf,
  clip,
  copiesOver,
  type Segments,
  sidesOfBox,
  sidesOfConvexRing,
} from './shape/segments.ts';
import { dissolvedLines, type Shape, shapeOf } from './shape/shape.ts';

/** How far a reprojected edge may stray, in cells. */
const TOLERANCE = 2e-5;
const SMALLEST_TOLERANCE_METRES = 0.002;
const FARTHEST_TURNS = 2;

type Kind = 'area' | 'lines';

function checkRange(crs: Crs | undefined, [x, y]: Point, isNative: boolean): void {
  if (!crs?.period) return;
  // A grid's own extent may pass a pole by half a cell.
  const offGlobe = crs.angular && !isNative && Math.abs(y) > 90 + 1e-6;
  if (!offGlobe && Math.abs(x) <= FARTHEST_TURNS * crs.period) return;
  if (!crs.angular)
    throw new Fault('bad-request', `The x coordinate ${x} lies more than twice round the globe.`);
  const cause = offGlobe ? `Latitude ${y} is outside -90 to 90` : `Longitude ${x} is outside -720 to 720`;
  const remedy =
    Math.abs(x) <= 90 && Math.abs(y) <= 360
      ? `Longitude comes first: if the two are swapped, use ${y},${x}.`
      : 'If the coordinates are projected, name their CRS with crs.';
  throw new Fault('bad-request', `${cause}. ${remedy}`);
}

/** The coordinates in which a grid's cells are drawn. It brings requests into them. */
export class Plane {
  /** Absent where the grid names no CRS, or one that cannot be computed. */
  readonly crs: Crs | undefined;
  /** Holds every cell. */
  readonly box: Box;
  readonly #cellSize: number;
  readonly #whyNoCrs: string;
  #footprint: Footprint | undefined;

  private constructor(crs: Crs | string, box: Box, cellSize: number) {
    this.crs = typeof crs === 'string' ? undefined : crs;
    this.#whyNoCrs = typeof crs === 'string' ? crs : '';
    this.box = box;
    this.#cellSize = cellSize;
  }

  /** `cellSize` is the side of a small cell: it sets how closely reprojected edges are followed. */
  static async open(crs: string | undefined, box: Box, cellSize: number): Promise<Plane> {
    if (crs === undefined) return new Plane('The dataset names no CRS.', box, cellSize);
    try {
      return new Plane(await resolveCrs(crs), box, cellSize);
    } catch (error) {
      if (!isFault(error)) throw error;
      return new Plane(
        `The dataset's CRS is at fault. ${error.message.replace(/ Give an EPSG.*/s, '')}`,
        box,
        cellSize,
      );
    }
  }

  #knownCrs(): Crs {
    if (this.crs) return this.crs;
    throw new Fault(
      'bad-request',
      `${this.#whyNoCrs} Give coordinates in its own system with crs=native, or set "crs" in its dataset.json.`,
    );
  }

  /** The request's CRS; the plane's own, known or not, for `native`. */
  async #crsOf(request: RequestCrs): Promise<Crs | undefined> {
    if (request === 'native') return this.crs;
    this.#knownCrs();
    return request === undefined ? lonLat : resolveCrs(request);
  }

  #footprintIn(crs: Crs): Footprint | undefined {
    const [west, south, east, north] = this.box;
    const box: Box = crs.angular ? [west, Math.max(-90, south), east, Math.min(90, north)] : this.box;
    this.#footprint ??= crs === lonLat ? { box, ragged: false } : footprintOf(crs, box);
    return this.#footprint;
  }

  extent(): { native: Box; geographic?: Box } {
    const footprint = this.crs && this.#footprintIn(this.crs);
    return { native: this.box, geographic: footprint && geographicBox(footprint.box) };
  }

  /** Points in the plane; `undefined` for one that it cannot show. Where x repeats, in any of its turns. */
  async points(points: readonly Point[], request: RequestCrs): Promise<(Point | undefined)[]> {
    if (points.length === 0) return [];
    const from = await this.#crsOf(request);
    for (const point of points) checkRange(from, point, request === 'native');
    return from && this.crs ? points.map(pointMap(from, this.crs)) : [...points];
  }

  /** Longitude within −180…180, and latitude. NaN for a point off the Earth. */
  toLonLat(point: Point): Point {
    const [x, y] = this.#knownCrs().toLonLat(point) ?? [Number.NaN, Number.NaN];
    return [Math.abs(x) > 180 ? wrapLongitude(x) : x, y];
  }

  /** The length of a segment that is straight in the plane: in metres, or in its own units if it has no CRS. */
  length(from: Point, to: Point): number {
    const a = this.crs?.toLonLat(from);
    const b = this.crs?.toLonLat(to);
    if (!a || !b) return Math.hypot(to[0] - from[0], to[1] - from[1]) * (this.crs?.metresPerUnit ?? 1);
    const east = (b[0] - a[0]) * RADIANS;
    const north = (b[1] - a[1]) * RADIANS;
    if (this.crs !== lonLat) {
      const haversine =
        Math.sin(north / 2) ** 2 +
        Math.cos(a[1] * RADIANS) * Math.cos(b[1] * RADIANS) * Math.sin(east / 2) ** 2;
      return 2 * EARTH_RADIUS * Math.asin(Math.sqrt(haversine));
    }
    // Simpson's rule along the segment. `Math.hypot` would take most of a long line's time.
    const speed = (t: number): number =>
      Math.sqrt(north ** 2 + (east * Math.cos(a[1] * RADIANS + t * north)) ** 2);
    return (EARTH_RADIUS * (speed(0) + 4 * speed(0.5) + speed(1))) / 6;
  }

  /** The steps that take segments from a CRS into the plane. Each may cut them into several. */
  #route(from: Crs, to: Crs, pacer: Pacer): (segments: Segments, kind: Kind) => Promise<Segments[]> {
    const metres = Math.max(SMALLEST_TOLERANCE_METRES, TOLERANCE * this.#cellSize * to.metresPerUnit);
    const outward: Reprojection = {
      map: from.toLonLat,
      back: from.fromLonLat,
      fromDegrees: from.angular,
      toDegrees: true,
      tolerance: metres / lonLat.metresPerUnit,
      pacer,
    };
    const inward: Reprojection = {
      map: to.project,
      back: to.toLonLat,
      fromDegrees: true,
      toDegrees: to.angular,
      tolerance: metres / to.metresPerUnit,
      focus: to.period ? undefined : this.box,
      pacer,
    };
    const footprint = this.#footprintIn(to);
    return async (segments, kind) => {
      const reproject = kind === 'area' ? reprojectArea : reprojectLines;
      const geographic = from === lonLat ? segments : await reproject(segments, outward);
      if (to === lonLat) return [geographic];
      if (!footprint) return [];
      // Far from its grid a projection may fold or tear, so the shape is first cut down to the grid's surroundings.
      const window = windowOf(to, footprint);
      const sides = [...sidesOfBox(window), ...sidesOfConvexRing(to.horizon ?? [])];
      const parts: Segments[] = [];
      for (const copy of copiesOver(geographic, window, 360))
        parts.push(await reproject(clip(copy, sides, kind), inward));
      return parts;
    };
  }

  /**
   * Geometries in the plane, their edges bent as the reprojection bends them, and repeated wherever x
   * repeats within the box. Parts may reach beyond the box. Outlines come only if asked for, and
   * only where the geometries are in the plane's own CRS.
   */
  async shape(
    geometries: readonly Geometry[],
    request: RequestCrs,
    pacer: Pacer,
    withOutlines = false,
  ): Promise<Shape> {
    const from = await this.#crsOf(request);
    if (!from?.angular && geometries.some(({ bbox }) => bbox?.length === 4 && bbox[0] > bbox[2])) {
      throw new Fault(
        'bad-request',
        "The box's west is greater than its east, which only longitudes may be.",
      );
    }
    const { areas, outlines, lines, points } = shapeOf(geometries);
    for (const segments of [...areas, ...lines]) {
      const [west, south, east, north] = boundsOf(segments);
      checkRange(from, [west, south], request === 'native');
      checkRange(from, [east, north], request === 'native');
    }
    const route =
      from && this.crs && from.key !== this.crs.key ? this.#route(from, this.crs, pacer) : undefined;
    const bring = async (parts: Segments[], kind: Kind): Promise<Segments[]> => {
      const brought: Segments[] = [];
      for (const part of parts) {
        for (const segments of route ? await route(part, kind) : [part]) {
          brought.push(...copiesOver(segments, this.box, this.crs?.period));
        }
        if (pacer.due(part.length)) await pacer.pause();
      }
      return brought;
    };
    return {
      areas: await bring(areas, 'area'),
      outlines: withOutlines && !route ? await bring(outlines, 'lines') : [],
      lines: lines.length > 0 ? await bring([dissolvedLines(lines)], 'lines') : [],
      points: (await this.points(points, request)).filter((point) => point !== undefined),
    };
  }
}
