import { LRUCache } from 'lru-cache';
import proj4, { type Converter } from 'proj4';
import { Fault, isFault } from '../../errors.ts';
import type { Point } from '../grid.ts';
import { type Crs, lonLat, type PointMap, RADIANS, wrapLongitude } from './model.ts';
import { type CrsParameters, crsParameters } from './parameters.ts';

const CYLINDRICAL = ['merc', 'cea', 'eqc', 'mill'];
const EQUAL_AREA = ['aea', 'laea', 'cea', 'sinu', 'moll', 'eqearth'];
/** A point is on the map if it comes back this near. A projection used off its map misses by far more. */
const ROUND_TRIP_METRES = 200;

function converterOf({ projection, terms, a, b, shift, primeMeridian }: CrsParameters): Converter {
  // PROJ, and so every file made with it, draws the equirectangular map on a sphere. proj4's Swiss map needs `rf`.
  const earth = a === b || projection === 'eqc' ? { a, b: a } : { a, b, rf: a / (a - b) };
  const all = {
    proj: projection,
    ...terms,
    ...earth,
    towgs84: shift?.join(),
    pm: primeMeridian || undefined,
  };
  const text = Object.entries(all)
    .filter(([, value]) => value !== undefined)
    // proj4 takes a standard parallel of 0 for an absent one.
    .map(([key, value]) =>
      value === '' ? `+${key}` : `+${key}=${/^lat_[12]$/.test(key) ? value || 1e-12 : value}`,
    );
  return proj4('EPSG:4326', text.join(' '));
}

function guarded(convert: (point: number[]) => number[]): PointMap {
  return (point) => {
    try {
      const [x, y] = convert([point[0], point[1]]);
      return Number.isFinite(x) && Number.isFinite(y) ? [x, y] : undefined;
    } catch {
      return undefined;
    }
  };
}

/** The false origin, unit and axes are applied here, as proj4 ignores them for some projections. */
function mapsOf(parameters: CrsParameters): { project: PointMap; unproject: PointMap } {
  const {
    falseOrigin: [x0, y0],
    metresPerUnit: unit,
    axes,
  } = parameters;
  const converter = converterOf(parameters);
  const [eastward, northward] = [axes.includes('w') ? -1 : 1, axes.includes('s') ? -1 : 1];
  const swapped = /^[ns]/.test(axes);
  return {
    project: guarded((point) => {
      const [x, y] = converter.forward(point);
      const [east, north] = [(eastward * (x + x0)) / unit, (northward * (y + y0)) / unit];
      return swapped ? [north, east] : [east, north];
    }),
    unproject: guarded((point) => {
      const [east, north] = swapped ? [point[1], point[0]] : point;
      return converter.inverse([eastward * east * unit - x0, northward * north * unit - y0]);
    }),
  };
}

/** Just inside what a geostationary satellite sees. */
function horizonOf({ a, terms }: CrsParameters): Point[] {
  const reach = Math.acos(a / (a + Number(terms.h))) - 0.2 * RADIANS;
  return Array.from({ length: 180 }, (_, i) => {
    const bearing = 2 * i * RADIANS;
    const longitude = Math.atan2(Math.sin(reach) * Math.cos(bearing), Math.cos(reach));
    return [
      Number(terms.lon_0) + longitude / RADIANS,
      Math.asin(Math.sin(reach) * Math.sin(bearing)) / RADIANS,
    ];
  });
}

function build(parameters: CrsParameters): Crs {
  const { projection, terms, shift, primeMeridian, axes } = parameters;
  if (projection === 'longlat' && !shift && !primeMeridian && axes === 'en') return lonLat;
  const angular = projection === 'longlat' || projection === 'ob_tran';
  const metresPerUnit = angular ? lonLat.metresPerUnit : parameters.metresPerUnit;
  const centralMeridian = Number(terms.lon_0 ?? terms.lonc ?? 0) + primeMeridian;
  const { project, unproject } = mapsOf(parameters);
  const eastingAt = (offset: number): number => project([centralMeridian + offset, 0])?.[0] ?? Number.NaN;
  const cylindrical = CYLINDRICAL.includes(projection) && axes === 'en';
  const period = angular ? 360 : cylindrical ? 2 * (eastingAt(90) - eastingAt(-90)) : undefined;
  return {
    key: JSON.stringify(parameters, (_, value) =>
      typeof value === 'number' ? Number(value.toPrecision(10)) : value,
    ),
    angular,
    period,
    centralMeridian,
    metresPerUnit,
    equalArea: EQUAL_AREA.includes(projection),
    rotated: projection === 'ob_tran',
    satelliteHeight: projection === 'geos' ? Number(terms.h) : undefined,
    horizon: projection === 'geos' ? horizonOf(parameters) : undefined,
    project,
    fromLonLat(point) {
      const mapped = project([wrapLongitude(point[0]), point[1]]);
      if (angular) return mapped && [wrapLongitude(mapped[0]), mapped[1]];
      const back = mapped && unproject(mapped);
      if (!back) return undefined;
      const miss = Math.hypot(
        wrapLongitude(back[0] - point[0]) * Math.cos(point[1] * RADIANS),
        back[1] - point[1],
      );
      return miss * lonLat.metresPerUnit < ROUND_TRIP_METRES ? mapped : undefined;
    },
    toLonLat(point) {
      const mapped = unproject(point);
      if (angular) return mapped;
      const back = mapped && Math.abs(mapped[1]) <= 90 + 1e-9 ? project(mapped) : undefined;
      if (!back) return undefined;
      const across = back[0] - point[0];
      const miss = Math.hypot(
        period ? across - period * Math.round(across / period) : across,
        back[1] - point[1],
      );
      return miss * metresPerUnit < ROUND_TRIP_METRES ? mapped : undefined;
    },
  };
}

const loaded = new LRUCache<string, Crs>({ max: 100 });

/** Any spelling of a CRS. Throws a `bad-request` fault rather than give one that would misplace points. */
export function loadCrs(text: string): Crs {
  try {
    const crs = loaded.get(text) ?? build(crsParameters(text));
    loaded.set(text, crs);
    return crs;
  } catch (error) {
    const name = text.length > 60 ? `${text.slice(0, 60)}…` : text;
    const cause = isFault(error) ? error.message : 'its parameters do not make a projection';
    throw new Fault(
      'bad-request',
      `The CRS "${name}" cannot be used: ${cause}. Give an EPSG code, a PROJ string or WKT, or convert the coordinates to longitude and latitude.`,
      { cause: error },
    );
  }
}
