import { type Crs, crsCode, LON_LAT, lonLat, type PointMap, pointMap } from './crs/model.ts';

export * from './crs/model.ts';

// WGS 84 in two and three dimensions, NAD83, ETRS89 and GDA94: the EPSG shift between them is zero.
const PLAIN_CODES = new Set([LON_LAT, 'EPSG:4979', 'EPSG:4269', 'EPSG:4258', 'EPSG:4283']);

/** Throws a fault for a CRS that is unknown or cannot be computed. Plain longitude and latitude load nothing. */
export async function resolveCrs(text: string): Promise<Crs> {
  if (PLAIN_CODES.has(crsCode(text) ?? '')) return lonLat;
  return (await import('./crs/projection.ts')).loadCrs(text);
}

/** Converts points, x or longitude first. A point that either CRS cannot hold gives `undefined`. */
export async function transformer(from: string, to: string): Promise<PointMap> {
  return pointMap(await resolveCrs(from), await resolveCrs(to));
}
