import { Fault } from '../../errors.ts';
import { RADIANS } from './model.ts';
import { childOf, childrenOf, descendantOf, parseWktTree, type WktNode } from './wkt-tree.ts';

// proj4 reads WKT too, but it drops the parameters and datums that it does not know. Here they are refused.

export type ProjTerms = Record<string, string | number | undefined>;

export interface CrsLookups {
  termsOfCode(code: string): ProjTerms | undefined;
  termsOfText(text: string): ProjTerms;
  shiftOfDatum(name: string): string | undefined;
}

const PROJECTED = ['PROJCS', 'PROJCRS', 'PROJECTEDCRS'];
const GEOGRAPHIC = ['GEOGCS', 'GEOGCRS', 'GEOGRAPHICCRS', 'GEODCRS', 'GEODETICCRS'];

/** Parameters by their EPSG, GDAL and Esri names. */
const PARAMETERS: [RegExp, string][] = [
  [/^(?:falseeasting|eastingat\w+)$/, 'x_0'],
  [/^(?:falsenorthing|northingat\w+)$/, 'y_0'],
  [/^(?:centralmeridian|longitudeof(?:(?:natural|false)?origin|(?:projection)?cent(?:er|re)))$/, 'lon_0'],
  [/^latitudeof(?:(?:natural|false)?origin|(?:projection)?cent(?:er|re))$/, 'lat_0'],
  [/^(?:standardparallel1|latitudeof(?:1st)?standardparallel)$/, 'lat_1'],
  [/^(?:standardparallel2|latitudeof2ndstandardparallel)$/, 'lat_2'],
  [/^scalefactor/, 'k_0'],
  [/^(?:azimuth|colatitudeofconeaxis)/, 'alpha'],
  [/^(?:rectifiedgridangle|anglefromrectifiedtoskewgrid|xyplanerotation)$/, 'gamma'],
  [/^(?:satellite)?height$/, 'h'],
  [/^(?:olatp|gridnorthpolelatitude)/, 'o_lat_p'],
  [/^(?:olonp|northpolegridlongitude)/, 'o_lon_p'],
  [/^lon0$/, 'lon_0'],
  [/^gridnorthpolelongitude/, 'north_pole_lon'],
  [/^latitudeofthesouthernpole/, 'south_pole_lat'],
  [/^longitudeofthesouthernpole/, 'lon_0'],
  [/^axisrotation/, 'rotation'],
  [/pseudostandardparallel/, 'pseudo_parallel'],
];
const LENGTHS = ['x_0', 'y_0', 'h'];

type Numbers = Record<string, number | undefined>;
type Method = (given: Numbers) => ProjTerms;

function plain(proj: string, fixed: ProjTerms = {}): Method {
  return (given) => ({ ...given, proj, ...fixed });
}

function cylinder(proj: string): Method {
  return ({ lat_1, ...given }) => ({ ...given, proj, lat_ts: lat_1 });
}

const polar: Method = ({ lat_1, lat_0, ...given }) => {
  const parallel = lat_1 ?? lat_0 ?? 90;
  const pole = parallel < 0 ? -90 : 90;
  return { ...given, proj: 'stere', lat_0: pole, lat_ts: parallel === pole ? undefined : parallel };
};

function hotine(fixed: ProjTerms): Method {
  return ({ lon_0, ...given }) => {
    // With its central line running due east, this is the Swiss oblique Mercator.
    const swiss =
      !('no_uoff' in fixed) &&
      [given.alpha, given.gamma ?? 90].every((angle = 0) => Math.abs(angle - 90) < 1e-9);
    if (swiss) return { ...given, proj: 'somerc', lon_0, alpha: undefined, gamma: undefined };
    return { ...given, proj: 'omerc', lonc: lon_0, ...fixed };
  };
}

const ROTATED = { proj: 'ob_tran', o_proj: 'longlat' };

const METHODS: [RegExp, Method][] = [
  [/^(?:transversemercator|gausskruger)$/, plain('tmerc')],
  [/^transversemercatorsouthorientated$/, plain('tmerc', { axis: 'ws' })],
  [
    /^lambert(?:conformalconic|conicconformal)(?:[12]sp)?$/,
    (given) => ({ lat_1: given.lat_0, ...given, proj: 'lcc' }),
  ],
  [/^albers/, plain('aea')],
  [/^equidistantconic$/, plain('eqdc')],
  [/^(?:popularvisualisationpseudomercator|mercatorauxiliarysphere)$/, cylinder('webmerc')],
  [/^mercator(?:[12]sp|variant[ab])?$/, cylinder('merc')],
  [/^(?:(?:lambert)?cylindricalequalarea(?:spherical)?|behrmann)$/, cylinder('cea')],
  [/^(?:equirectangular|equidistantcylindrical(?:spherical)?|platecarree)$/, cylinder('eqc')],
  [/^(?:polarstereographic(?:variant[ab])?|stereographic(?:north|south)pole)$/, polar],
  [/^stereographic$/, plain('stere')],
  [/^(?:oblique|double)stereographic$/, plain('sterea')],
  [/^lambertazimuthalequalarea$/, plain('laea')],
  [/^(?:modified)?azimuthalequidistant$/, plain('aeqd')],
  [/^geostationarysatellite(?:sweepy)?$/, plain('geos')],
  [/^geostationarysatellitesweepx$/, plain('geos', { sweep: 'x' })],
  [/^sinusoidal$/, plain('sinu')],
  [/^mollweide$/, plain('moll')],
  [/^equalearth$/, plain('eqearth')],
  [/^cassini(?:soldner)?$/, plain('cass')],
  [/^(?:american)?polyconic$/, plain('poly')],
  [/^newzealandmapgrid$/, plain('nzmg')],
  [
    /^(?:hotineobliquemercator(?:varianta|azimuthnaturalorigin)?|rectifiedskeworthomorphicnaturalorigin)$/,
    hotine({ no_uoff: '' }),
  ],
  [/^(?:hotineobliquemercator(?:variantb|azimuthcenter)|rectifiedskeworthomorphiccenter)$/, hotine({})],
  [/^projobtranoproj(?:longlat|latlong?|lonlat)$/, (given) => ({ ...given, ...ROTATED })],
  [
    /^polerotationnetcdf/,
    ({ north_pole_lon = 0, ...given }) => ({ ...given, ...ROTATED, lon_0: north_pole_lon + 180 }),
  ],
  [
    /^polerotationgrib/,
    ({ south_pole_lat = -90, rotation = 0, ...given }) => ({
      ...given,
      ...ROTATED,
      o_lat_p: -south_pole_lat,
      o_lon_p: -rotation,
    }),
  ],
];

function refuse(cause: string): never {
  throw new Fault('bad-request', cause);
}

function simplified(name: string | undefined): string {
  return (name ?? '').toLowerCase().replace(/[^a-z0-9]/g, '');
}

/** Metres or radians in the unit that a node, or its first axis, declares. */
function unitOf(node: WktNode | undefined): number | undefined {
  const keywords = ['UNIT', 'LENGTHUNIT', 'ANGLEUNIT', 'SCALEUNIT'];
  const unit = childOf(node, ...keywords) ?? childOf(childOf(node, 'AXIS'), ...keywords);
  return unit && Number(unit.values[1]);
}

function degrees(value: number, unit: number = RADIANS): number {
  return Math.abs(unit / RADIANS - 1) < 1e-6 ? value : (value * unit) / RADIANS;
}

function boundShift(root: WktNode): string | undefined {
  const transformation = childOf(root, 'ABRIDGEDTRANSFORMATION');
  const method = simplified(childOf(transformation, 'METHOD')?.values[0]);
  if (!/^(?:geocentrictranslations|positionvector|coordinateframe)/.test(method)) return undefined;
  const sign = method.startsWith('coordinateframe') ? -1 : 1;
  const terms = childrenOf(transformation, 'PARAMETER').map(({ values }) => Number(values[1]));
  return terms.map((term, i) => (i < 3 ? term : i < 6 ? sign * term : (term - 1) * 1e6)).join();
}

function earthTerms(root: WktNode, crs: WktNode, lookups: CrsLookups): ProjTerms {
  const ellipsoid = descendantOf(crs, 'SPHEROID', 'ELLIPSOID') ?? refuse('its WKT has no ellipsoid');
  const datum = descendantOf(crs, 'DATUM', 'GEODETICDATUM', 'ENSEMBLE');
  const meridian = descendantOf(crs, 'PRIMEM', 'PRIMEMERIDIAN');
  return {
    a: Number(ellipsoid.values[1]) * (unitOf(ellipsoid) ?? 1),
    rf: ellipsoid.values[2],
    // In WKT 1 the meridian has no unit of its own, and GDAL and Esri both write degrees.
    pm: degrees(Number(meridian?.values[1] ?? 0), unitOf(meridian)),
    towgs84:
      childOf(datum, 'TOWGS84')?.values.join() ??
      boundShift(root) ??
      lookups.shiftOfDatum(datum?.values[0] ?? ''),
  };
}

function conversionTerms(crs: WktNode, conversion: WktNode): ProjTerms {
  const name = childOf(conversion, 'METHOD', 'PROJECTION')?.values[0];
  const method = METHODS.find(([pattern]) => pattern.test(simplified(name)))?.[1];
  if (!method) refuse(`its projection, ${name}, is not supported`);
  const angleUnit = unitOf(childOf(crs, 'GEOGCS'));
  const given: Numbers = {};
  for (const parameter of childrenOf(conversion, 'PARAMETER')) {
    const [label, value] = [simplified(parameter.values[0]), Number(parameter.values[1])];
    const key = PARAMETERS.find(([pattern]) => pattern.test(label))?.[1];
    if (!key) {
      if (value !== 0) refuse(`its parameter ${parameter.values[0]} is not supported`);
    } else if (LENGTHS.includes(key)) given[key] = value * (unitOf(parameter) ?? unitOf(crs) ?? 1);
    else
      given[key] =
        key === 'k_0' ? value * (unitOf(parameter) ?? 1) : degrees(value, unitOf(parameter) ?? angleUnit);
  }
  return method(given);
}

/** Axes that point west or south, other than those of a polar map, which both point away from the pole. */
function axisTerm(crs: WktNode): string | undefined {
  const axes = childrenOf(crs, 'AXIS')
    .slice(0, 2)
    .map(({ values }) => values[1]?.[0].toLowerCase())
    .join('');
  return /^(?:w[ns]|[ns]w|es|se)$/.test(axes) ? axes : undefined;
}

/** WKT 1, in GDAL's or Esri's dialect, or WKT 2, as PROJ terms. */
export function termsOfWkt(text: string, lookups: CrsLookups): ProjTerms {
  const root = parseWktTree(text);
  const crs =
    descendantOf(root, ...PROJECTED, ...GEOGRAPHIC) ?? refuse('its WKT is neither geographic nor projected');
  const extension = childOf(crs, 'EXTENSION');
  if (extension?.values[0] === 'PROJ4' && extension.values[1])
    return lookups.termsOfText(extension.values[1]);
  const id = childOf(crs, 'ID', 'AUTHORITY')?.values ?? [];
  const listed = /^(?:EPSG|ESRI)$/.test(id[0]) ? lookups.termsOfCode(`${id[0]}:${id[1]}`) : undefined;
  const projected = PROJECTED.includes(crs.keyword);
  try {
    const earth = earthTerms(root, crs, lookups);
    // The code knows the area of use, and so the datum shift that suits it.
    if (listed && !descendantOf(root, 'TOWGS84', 'ABRIDGEDTRANSFORMATION')) earth.towgs84 = listed.towgs84;
    if (projected) {
      const terms = conversionTerms(crs, childOf(crs, 'CONVERSION') ?? crs);
      return { ...earth, axis: axisTerm(crs), ...terms, to_meter: unitOf(crs) ?? 1 };
    }
    if (degrees(1, unitOf(crs)) !== 1) refuse('its coordinates are not in degrees');
    const rotation = childOf(crs, 'DERIVINGCONVERSION');
    return { ...earth, ...(rotation ? conversionTerms(crs, rotation) : { proj: 'longlat' }) };
  } catch (error) {
    // What the WKT says comes first, as people edit it and leave the old code in.
    if (listed) return listed;
    throw error;
  }
}
