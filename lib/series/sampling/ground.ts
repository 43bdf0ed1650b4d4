import geographiclib from 'geographiclib-geodesic';
import type { Polygon } from 'geojson';
import { Fault } from '../../errors.ts';
import { LON_LAT, transformer } from '../../grid/crs.ts';
import type { Grid, Point, RequestCrs } from '../../grid/grid.ts';

// Distances and circles on the WGS 84 ellipsoid.

const { WGS84, LATITUDE, LONGITUDE, LONG_UNROLL, DISTANCE } = geographiclib.Geodesic;
const CORNERS = 128;
const TURN = (2 * Math.PI) / CORNERS;
/** Puts the corners just outside the circle, so that the polygon has the circle's area. */
const WIDENING = Math.sqrt(TURN / Math.sin(TURN));

/** In metres. */
export function groundDistance([x1, y1]: Point, [x2, y2]: Point): number {
  return WGS84.Inverse(y1, x1, y2, x2, DISTANCE).s12 as number;
}

/** A circle that holds at most one pole, in longitude and latitude. */
export function groundCircle(center: Point, metres: number): Polygon {
  const [x, y] = center;
  const pole = y < 0 ? -90 : 90;
  const toPole = groundDistance(center, [x, pole]);
  // Near a pole, an edge that is straight in degrees strays far from the circle.
  const [corners, reach] = toPole < 3 * metres ? [8 * CORNERS, metres] : [CORNERS, metres * WIDENING];
  const ring = Array.from({ length: corners }, (_, corner) => {
    const { lon2, lat2 } = WGS84.Direct(
      y,
      x,
      (360 * (corner + 0.5)) / corners,
      reach,
      LATITUDE | LONGITUDE | LONG_UNROLL,
    );
    return [lon2 as number, lat2 as number];
  });
  if (toPole >= metres) return { type: 'Polygon', coordinates: [[...ring, ring[0]]] };
  // Round a pole, the circle is a band from its outline up to that pole.
  ring.sort((a, b) => a[0] - b[0]);
  const [west, latitude] = ring[0];
  const top = [360, 270, 180, 90, 0].map((east) => [west + east, pole]);
  return { type: 'Polygon', coordinates: [[...ring, [west + 360, latitude], ...top, ring[0]]] };
}

/** A request's points in longitude and latitude. One that its CRS cannot hold is `undefined`. */
export async function lonLatOf(
  grid: Grid,
  points: readonly Point[],
  crs: RequestCrs,
): Promise<readonly (Point | undefined)[]> {
  if (crs === undefined) return points;
  const from = crs === 'native' ? grid.crs : crs;
  if (from !== undefined) return points.map(await transformer(from, LON_LAT));
  throw new Fault(
    'bad-request',
    'A distance on the ground needs a CRS, and the dataset names none. Set "crs" in its dataset.json.',
  );
}
