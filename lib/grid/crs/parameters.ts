import { Fault } from '../../errors.ts';
import { crsCode } from './model.ts';
import table from './table.json' with { type: 'json' };
import { type ProjTerms, termsOfWkt } from './wkt-crs.ts';

/** A CRS with every name resolved and every default filled in. */
export interface CrsParameters {
  projection: string;
  /** The projection's own terms, by their PROJ names. */
  terms: Record<string, number | string>;
  a: number;
  b: number;
  /** The Helmert shift to WGS 84, where there is one. */
  shift?: number[];
  primeMeridian: number;
  metresPerUnit: number;
  falseOrigin: [x: number, y: number];
  /** Where x and y point, such as `en` or `ws`. */
  axes: string;
}

/** The projections whose results in proj4 agree with PROJ's, and the terms that it honours for each. */
const PROJECTIONS: Record<string, string | undefined> = {
  longlat: '',
  ob_tran: 'o_proj o_lat_p o_lon_p lon_0',
  tmerc: 'lat_0 lon_0 k_0',
  lcc: 'lat_0 lon_0 lat_1 lat_2 k_0',
  aea: 'lat_0 lon_0 lat_1 lat_2',
  eqdc: 'lat_0 lon_0 lat_1 lat_2',
  merc: 'lon_0 lat_ts k_0',
  cea: 'lon_0 lat_ts',
  eqc: 'lat_0 lon_0 lat_ts',
  mill: 'lon_0',
  stere: 'lat_0 lon_0 lat_ts k_0',
  sterea: 'lat_0 lon_0 k_0',
  laea: 'lat_0 lon_0',
  aeqd: 'lat_0 lon_0',
  geos: 'lon_0 h sweep',
  sinu: 'lon_0',
  moll: 'lon_0',
  eqearth: 'lon_0',
  cass: 'lat_0 lon_0',
  poly: 'lat_0 lon_0',
  omerc: 'lat_0 lonc alpha gamma k_0 no_uoff',
  somerc: 'lat_0 lon_0 k_0',
  krovak: 'lat_0 lon_0 alpha k_0',
  nzmg: 'lat_0 lon_0',
};

const NEUTRAL: Record<string, number | undefined> = {
  k_0: 1,
  lat_0: 0,
  lon_0: 0,
  lat_ts: 0,
  lat_1: 0,
  lat_2: 0,
};
const WORDS = ['o_proj', 'sweep', 'no_uoff'];
const IGNORED = [
  'no_defs',
  'type',
  'wktext',
  'vunits',
  'vto_meter',
  'geoidgrids',
  'over',
  'lon_wrap',
  'approx',
];
const GENERAL = 'proj a b rf f es e R ellps datum towgs84 nadgrids pm units to_meter x_0 y_0 axis'.split(' ');
const LON_LAT_NAMES = /^(?:longlat|latlong|lonlat|latlon)$/;
const RENAMED_CODES: Record<string, string | undefined> = { 'EPSG:900913': 'EPSG:3857' };
const LONGEST_TEXT = 20_000;

/** PROJ's built-in datums: the ellipsoid, and the datum's name in the table. */
const DATUMS: Record<string, [string, string?] | undefined> = {
  wgs84: ['WGS84'],
  nad83: ['GRS80'],
  nad27: ['clrk66', 'northamericandatum1927'],
  osgb36: ['airy', 'osgb1936'],
  potsdam: ['bessel', 'deutscheshauptdreiecksnetz'],
  ggrs87: ['GRS80', 'greekgeodeticreferencesystem1987'],
  nzgd49: ['intl', 'newzealandgeodeticdatum1949'],
  ire65: ['mod_airy', 'tm65'],
  carthage: ['clrk80ign', 'carthage'],
  hermannskogel: ['bessel', 'militargeographischeinstitut'],
};

function entry<T>(record: Record<string, T | undefined>, key: string): T | undefined {
  return Object.hasOwn(record, key) ? record[key] : undefined;
}

function refuse(cause: string): never {
  throw new Fault('bad-request', cause);
}

function termsOfText(text: string): ProjTerms {
  const terms = text
    .trim()
    .split(/\s+/)
    .map((term) => term.replace(/^\+/, '').split('='));
  return Object.fromEntries(terms.map(([key, value = '']) => [key === 'k' ? 'k_0' : key, value]));
}

function termsOfCode(code: string): ProjTerms | undefined {
  const [authority, number] = (RENAMED_CODES[code] ?? code).split(':');
  const codes: Record<string, Record<string, string>> = table.codes;
  // Esri's codes are often quoted as EPSG's; the two ranges do not overlap.
  const definition = entry(codes[authority], number) ?? entry(codes.ESRI, number);
  if (!definition) return undefined;
  return termsOfText(definition.replace(/^\d+/, (earth) => table.earths[Number(earth)]));
}

function shiftOfDatum(name: string): string | undefined {
  return entry<string>(table.datums, name.toLowerCase().replace(/^d_|[^a-z0-9]/g, ''));
}

function termsOf(text: string): ProjTerms {
  if (text.length > LONGEST_TEXT) refuse('it is too long');
  const code = crsCode(text);
  if (code) return termsOfCode(code) ?? refuse('no map of the Earth that we know has this code');
  if (/^\s*\w+\s*[[(]/.test(text)) return termsOfWkt(text, { termsOfCode, termsOfText, shiftOfDatum });
  if (/(?:^|\s)\+?proj=/.test(text)) return termsOfText(text);
  return refuse('it is not an EPSG code, a PROJ string or WKT');
}

function numberOf(terms: ProjTerms, key: string): number | undefined {
  const value = terms[key];
  if (value === undefined) return undefined;
  return value !== '' && Number.isFinite(Number(value))
    ? Number(value)
    : refuse(`its ${key} is not a plain number`);
}

function earthOf(terms: ProjTerms): Pick<CrsParameters, 'a' | 'b' | 'shift'> {
  const datum =
    terms.datum === undefined
      ? undefined
      : (entry(DATUMS, String(terms.datum).toLowerCase()) ?? refuse(`its datum ${terms.datum} is unknown`));
  const name = String(terms.ellps ?? datum?.[0] ?? 'WGS84');
  const named = entry<number[]>(table.ellipsoids, name) ?? refuse(`its ellipsoid ${name} is unknown`);
  const [radius, major, minor, rf, f, es, e] = ['R', 'a', 'b', 'rf', 'f', 'es', 'e'].map((key) =>
    numberOf(terms, key),
  );
  const a = radius ?? major ?? named[0];
  const squared = es ?? (e === undefined ? undefined : e * e);
  const implied = major !== undefined && !terms.ellps && !datum ? 0 : 1 - named[1] / named[0];
  const flattening = (rf && 1 / rf) ?? f ?? (squared === undefined ? implied : 1 - Math.sqrt(1 - squared));
  const b = radius ?? minor ?? a * (1 - flattening);
  if (!(a > 0 && b > a / 2 && b <= a)) refuse('its ellipsoid has an impossible size');
  const text = terms.towgs84 ?? (datum?.[1] && shiftOfDatum(datum[1]));
  if (terms.nadgrids === '@null') return { a, b };
  if (terms.nadgrids !== undefined && !text) refuse('it needs a datum grid file');
  const shift = text ? String(text).split(',').map(Number) : [0, 0, 0];
  if (![3, 7].includes(shift.length) || !shift.every(Number.isFinite))
    refuse('its towgs84 needs 3 or 7 numbers');
  return { a, b, shift: shift.some((term) => term !== 0) ? [...shift, 0, 0, 0, 0].slice(0, 7) : undefined };
}

/** Spells UTM, UPS and other aliases as the projections that they are. */
function expanded(terms: ProjTerms): ProjTerms {
  const { zone, south, ...rest } = terms;
  const southern = south !== undefined;
  if (terms.proj === 'utm') {
    const number = Number(zone);
    if (!(Number.isInteger(number) && number >= 1 && number <= 60))
      refuse('its UTM zone is not one of 1 to 60');
    return {
      ...rest,
      proj: 'tmerc',
      lat_0: 0,
      lon_0: number * 6 - 183,
      k_0: 0.9996,
      x_0: 5e5,
      y_0: southern ? 1e7 : 0,
    };
  }
  if (terms.proj === 'ups')
    return { ...rest, proj: 'stere', lat_0: southern ? -90 : 90, k_0: 0.994, x_0: 2e6, y_0: 2e6 };
  if (terms.proj === 'webmerc') return { ...terms, proj: 'merc', R: terms.a ?? 6378137, nadgrids: '@null' };
  if (terms.proj === 'etmerc') return { ...terms, proj: 'tmerc' };
  if (terms.proj === 'lcc' && terms.lat_2 === undefined)
    return { lat_0: terms.lat_1, ...terms, lat_2: terms.lat_1 };
  if (terms.proj === 'ob_tran') {
    if (!LON_LAT_NAMES.test(String(terms.o_proj))) refuse('only longitude and latitude can be rotated');
    return { o_lon_p: 0, ...terms, o_proj: 'longlat' };
  }
  return LON_LAT_NAMES.test(String(terms.proj)) ? { ...terms, proj: 'longlat' } : terms;
}

/** Throws a fault with the cause, as a clause, wherever a term would otherwise be ignored or guessed. */
export function crsParameters(text: string): CrsParameters {
  const given = expanded(termsOf(text));
  const projection = String(given.proj);
  const known = (
    entry(PROJECTIONS, projection) ?? refuse(`its projection, ${projection}, is not supported`)
  ).split(' ');
  const terms: CrsParameters['terms'] = {};
  for (const key of Object.keys(given).sort()) {
    if (given[key] === undefined || GENERAL.includes(key) || IGNORED.includes(key)) continue;
    if (known.includes(key)) terms[key] = WORDS.includes(key) ? given[key] : (numberOf(given, key) as number);
    else if (Number(given[key]) !== entry(NEUTRAL, key))
      refuse(`its term ${key} is not supported for ${projection}`);
  }
  for (const key of known) {
    const neutral = entry(NEUTRAL, key);
    if (neutral !== undefined && key !== 'lat_ts') terms[key] ??= neutral;
  }
  const axes = String(given.axis ?? 'en').slice(0, 2);
  if (!/^(?:[ew][ns]|[ns][ew])$/.test(axes)) refuse(`its axes, ${given.axis}, are not supported`);
  const unit = entry<number>(table.units, String(given.units ?? 'm'));
  const angular = projection === 'longlat' || projection === 'ob_tran';
  const metresPerUnit = angular
    ? 1
    : (numberOf(given, 'to_meter') ?? unit ?? refuse(`its unit ${given.units} is unknown`));
  if (!(metresPerUnit > 0)) refuse('its unit has no length');
  return {
    projection,
    terms: Object.fromEntries(Object.entries(terms).sort()),
    ...earthOf(given),
    primeMeridian:
      entry<number>(table.meridians, String(given.pm).toLowerCase()) ?? numberOf(given, 'pm') ?? 0,
    metresPerUnit,
    falseOrigin: [numberOf(given, 'x_0') ?? 0, numberOf(given, 'y_0') ?? 0],
    axes: axes === 'ne' ? 'en' : axes,
  };
}
