import type { Point } from '../grid.ts';

export const LON_LAT = 'EPSG:4326';

export type PointMap = (point: Point) => Point | undefined;

/** A CRS, always with east before north, and its relation to WGS 84 longitude and latitude. */
export interface Crs {
  /** Equal for two spellings that give the same parameters. */
  key: string;
  /** Whether x and y are degrees on a globe, a rotated one included. */
  angular: boolean;
  /** After how many units x repeats, in a CRS that runs round the globe. */
  period?: number;
  /** The longitude opposite the one along which the map is cut open. */
  centralMeridian: number;
  /** The length of one unit; at the equator, for degrees. */
  metresPerUnit: number;
  equalArea: boolean;
  /** Whether its degrees are counted from another pole. */
  rotated?: boolean;
  /** For a geostationary view, the metres in one radian of scan angle. */
  satelliteHeight?: number;
  /** A convex, anticlockwise ring in longitude and latitude, beyond which nothing is mapped. */
  horizon?: Point[];
  toLonLat: PointMap;
  fromLonLat: PointMap;
  /** `fromLonLat` without the check that the point maps back, for points known to be on the map. */
  project: PointMap;
}

export const EARTH_RADIUS = 6_371_008.8;
export const RADIANS = Math.PI / 180;

const same: PointMap = (point) => point;

export const lonLat: Crs = {
  key: LON_LAT,
  angular: true,
  period: 360,
  centralMeridian: 0,
  metresPerUnit: EARTH_RADIUS * RADIANS,
  equalArea: false,
  toLonLat: same,
  fromLonLat: same,
  project: same,
};

/** Into −180 (inclusive) … 180. */
export function wrapLongitude(longitude: number): number {
  return longitude - 360 * Math.floor((longitude + 180) / 360);
}

/** `EPSG:n` or `ESRI:n` for a code in any of its spellings: bare, URN, OGC URL, CRS84. */
export function crsCode(text: string): string | undefined {
  const name = text.trim();
  if (name.length > 100) return undefined;
  if (/^(?:[\w:/.]*[:/])?CRS:?(?:84h?|83)$|^WGS[ _]?(?:19)?84$/i.test(name)) return LON_LAT;
  const [, authority = 'EPSG', code] =
    /^(?:(?:\+?init=|urn:[\w-]+:def:crs:|https?:\/\/www\.opengis\.net\/def\/crs\/)?(EPSG|ESRI)(?:[:/][\d.]*)?[:/ ] ?)?(\d+)(?:\+\d+)?(?: \+\w+(?:=crs)?)*$/i.exec(
      name,
    ) ?? [];
  return code === undefined ? undefined : `${authority.toUpperCase()}:${Number(code)}`;
}

export function pointMap(from: Crs, to: Crs): PointMap {
  if (from.key === to.key) return same;
  return (point) => {
    const between = from.toLonLat(point);
    return between && to.fromLonLat(between);
  };
}
