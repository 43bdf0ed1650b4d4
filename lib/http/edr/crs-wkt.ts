// A CRS as WKT 1 (OGC 01-009, section 7), with the names that GDAL gives projections and their parameters.
import { isFault } from '../../errors.ts';
import { type CrsParameters, crsParameters } from '../../grid/crs/parameters.ts';
import { crsCode } from '../../grid/crs.ts';

type Terms = CrsParameters['terms'];
/** A projection's name, and for each of its parameters the PROJ term that holds it. */
type Method = [name: string, parameters: Record<string, string>];

const ORIGIN = { latitude_of_origin: 'lat_0', central_meridian: 'lon_0' };
const SCALED = { ...ORIGIN, scale_factor: 'k_0' };
const CENTRE = { latitude_of_center: 'lat_0', longitude_of_center: 'lon_0' };
const PARALLELS = { standard_parallel_1: 'lat_1', standard_parallel_2: 'lat_2' };
const CYLINDER = { standard_parallel_1: 'lat_ts', central_meridian: 'lon_0' };

const METHODS: Record<string, ((terms: Terms) => Method | undefined) | undefined> = {
  tmerc: () => ['Transverse_Mercator', SCALED],
  lcc: ({ lat_0, lat_1, lat_2, k_0 }) => {
    if (lat_0 === lat_1 && lat_1 === lat_2) return ['Lambert_Conformal_Conic_1SP', SCALED];
    return k_0 === 1 ? ['Lambert_Conformal_Conic_2SP', { ...ORIGIN, ...PARALLELS }] : undefined;
  },
  aea: () => ['Albers_Conic_Equal_Area', { ...CENTRE, ...PARALLELS }],
  eqdc: () => ['Equidistant_Conic', { ...CENTRE, ...PARALLELS }],
  merc: ({ lat_ts }) => (lat_ts ? ['Mercator_2SP', CYLINDER] : ['Mercator_1SP', SCALED]),
  cea: () => ['Cylindrical_Equal_Area', CYLINDER],
  eqc: () => ['Equirectangular', { ...CYLINDER, ...ORIGIN }],
  stere: ({ lat_0, lat_ts }) =>
    Math.abs(Number(lat_0)) === 90
      ? ['Polar_Stereographic', lat_ts ? { ...ORIGIN, latitude_of_origin: 'lat_ts' } : SCALED]
      : ['Stereographic', SCALED],
  sterea: () => ['Oblique_Stereographic', SCALED],
  laea: () => ['Lambert_Azimuthal_Equal_Area', CENTRE],
  aeqd: () => ['Azimuthal_Equidistant', CENTRE],
  sinu: () => ['Sinusoidal', { longitude_of_center: 'lon_0' }],
  moll: () => ['Mollweide', { central_meridian: 'lon_0' }],
  cass: () => ['Cassini_Soldner', ORIGIN],
  poly: () => ['Polyconic', ORIGIN],
};

const DEGREE = 'UNIT["degree",0.0174532925199433]';
const WGS84 = 'DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257223563]]';

function quoted(text: string): string {
  return `"${text.replaceAll('"', '""')}"`;
}

function spheroidOf({ a, b }: CrsParameters): string {
  return `SPHEROID["unknown",${a},${a === b ? 0 : Number((a / (a - b)).toPrecision(13))}]`;
}

/** Only WKT 2 (OGC 18-010r7, section 14) can rotate a pole. The method's name is PROJ's. */
function rotatedPole(name: string, crs: CrsParameters): string {
  const angles = ['o_lat_p', 'o_lon_p', 'lon_0'].map(
    (term) => `PARAMETER["${term}",${crs.terms[term] ?? 0},ANGLE${DEGREE}]`,
  );
  const base = `BASEGEOGCRS["unknown",DATUM["unknown",${spheroidOf(crs)}]]`;
  const rotation = `DERIVINGCONVERSION["Pole rotation",METHOD["PROJ ob_tran o_proj=longlat"],${angles}]`;
  return `GEOGCRS[${name},${base},${rotation},CS[ellipsoidal,2],AXIS["longitude",east],AXIS["latitude",north],ANGLE${DEGREE}]`;
}

function earthOf(crs: CrsParameters): string {
  const { shift, primeMeridian } = crs;
  const datum = `DATUM["unknown",${spheroidOf(crs)}${shift ? `,TOWGS84[${shift}]` : ''}]`;
  return `${datum},PRIMEM[${primeMeridian ? '"unknown"' : '"Greenwich"'},${primeMeridian}],${DEGREE}`;
}

function projStringOf(crs: CrsParameters): string {
  const { projection: proj, terms, a, b, shift, falseOrigin, axes } = crs;
  const plane = { x_0: falseOrigin[0], y_0: falseOrigin[1], to_meter: crs.metresPerUnit };
  const all = { proj, ...terms, ...plane, a, b, pm: crs.primeMeridian, axis: `${axes}u`, towgs84: shift };
  return Object.entries(all)
    .flatMap(([name, value]) => (value === undefined ? [] : value === '' ? `+${name}` : `+${name}=${value}`))
    .join(' ');
}

/** How GDAL writes a CRS for which WKT 1 has no words: the PROJ string overrides the rest. */
function aroundProjString(name: string, text: string, crs?: CrsParameters): string {
  const earth = crs ? earthOf(crs) : `${WGS84},PRIMEM["Greenwich",0],${DEGREE}`;
  return `PROJCS[${name},GEOGCS["unknown",${earth}],PROJECTION["custom_proj4"],${unitOf(crs?.metresPerUnit ?? 1)},EXTENSION["PROJ4",${quoted(text)}]]`;
}

function unitOf(metres: number): string {
  return `UNIT[${metres === 1 ? '"metre"' : '"unknown"'},${metres}]`;
}

function wktOfParameters(name: string, crs: CrsParameters, authority: string): string {
  const { projection, terms, metresPerUnit, falseOrigin, axes } = crs;
  if (projection === 'longlat' && axes === 'en') return `GEOGCS[${name},${earthOf(crs)}${authority}]`;
  if (projection === 'ob_tran') return rotatedPole(name, crs);
  const method = axes === 'en' ? METHODS[projection]?.(terms) : undefined;
  if (!method) return aroundProjString(name, projStringOf(crs), crs);
  const parameters = [
    ...Object.entries(method[1]).map(([parameter, term]) => [parameter, terms[term] ?? 0]),
    ['false_easting', falseOrigin[0] / metresPerUnit],
    ['false_northing', falseOrigin[1] / metresPerUnit],
  ].map(([parameter, value]) => `PARAMETER["${parameter}",${value}]`);
  return `PROJCS[${name},GEOGCS["unknown",${earthOf(crs)}],PROJECTION["${method[0]}"],${parameters},${unitOf(metresPerUnit)}${authority}]`;
}

/** Takes a code, a PROJ string or WKT. A grid with no CRS, or a code that we do not know, gets a local one. */
export function wktOf(crs: string | undefined): string {
  if (crs === undefined) return 'LOCAL_CS["unknown",UNIT["unknown",1]]';
  if (/^\s*\w+\s*\[/.test(crs)) return crs;
  const code = crsCode(crs);
  const name = quoted(code ?? 'unknown');
  const authority = code ? `,AUTHORITY[${code.split(':').map(quoted)}]` : '';
  try {
    return wktOfParameters(name, crsParameters(crs), authority);
  } catch (error) {
    if (!isFault(error)) throw error;
    return code ? `LOCAL_CS[${name},UNIT["unknown",1]${authority}]` : aroundProjString(name, crs);
  }
}
