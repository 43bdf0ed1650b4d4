import { Fault, isFault, messageOf } from '../../errors.ts';
import { type Crs, crsCode, LON_LAT, lonLat, resolveCrs } from '../../grid/crs.ts';
import { type ArrayFile, type ArrayInfo, lastPart, numberAttributes, textAttribute } from '../arrays.ts';
import { arraysNamedBy } from './coordinates.ts';

export interface Mapping {
  text: string;
  crs: Crs;
  /** The variable that gave it. */
  array?: ArrayInfo;
}

/** Reads a parameter under the first of its names that the mapping has. */
interface Parameters {
  optional(...names: string[]): number | undefined;
  required(...names: string[]): number;
  parallels: number[];
  text(name: string): string | undefined;
}

type Terms = Record<string, string | number | undefined>;

const ORIGIN_LATITUDE = 'latitude_of_projection_origin';
const MERIDIAN = ['longitude_of_central_meridian', 'longitude_of_projection_origin'];
const SCALE = ['scale_factor_at_projection_origin', 'scale_factor_at_central_meridian'];

function centred(proj: string): (given: Parameters) => Terms {
  return (given) => ({
    proj,
    lat_0: given.required(ORIGIN_LATITUDE),
    lon_0: given.required(...MERIDIAN),
    k_0: given.optional(...SCALE),
  });
}

function conic(proj: string): (given: Parameters) => Terms {
  return (given) => {
    const first = given.required('standard_parallel', 'standard_parallel_1');
    const lat_2 = given.parallels[1] ?? given.optional('standard_parallel_2') ?? first;
    const lat_0 =
      lat_2 === first ? (given.optional(ORIGIN_LATITUDE) ?? first) : given.required(ORIGIN_LATITUDE);
    return {
      proj,
      lat_1: first,
      lat_2,
      lat_0,
      lon_0: given.required(...MERIDIAN),
      k_0: given.optional(...SCALE),
    };
  };
}

function cylindrical(proj: string): (given: Parameters) => Terms {
  return (given) => {
    const lat_ts = given.optional('standard_parallel');
    return {
      proj,
      lon_0: given.required(...MERIDIAN),
      lat_ts,
      k_0: lat_ts === undefined ? given.optional(...SCALE) : undefined,
    };
  };
}

/** CF's grid mappings as PROJ terms. */
const MAPPINGS: Record<string, (given: Parameters) => Terms> = {
  latitude_longitude: () => ({ proj: 'longlat' }),
  rotated_latitude_longitude: (given) => ({
    proj: 'ob_tran',
    o_proj: 'longlat',
    o_lat_p: given.required('grid_north_pole_latitude'),
    o_lon_p: given.optional('north_pole_grid_longitude') ?? 0,
    lon_0: given.required('grid_north_pole_longitude') + 180,
  }),
  albers_conical_equal_area: conic('aea'),
  lambert_conformal_conic: conic('lcc'),
  azimuthal_equidistant: centred('aeqd'),
  lambert_azimuthal_equal_area: centred('laea'),
  orthographic: centred('ortho'),
  stereographic: centred('stere'),
  oblique_stereographic: centred('sterea'),
  transverse_mercator: centred('tmerc'),
  lambert_cylindrical_equal_area: cylindrical('cea'),
  mercator: cylindrical('merc'),
  sinusoidal: (given) => ({ proj: 'sinu', lon_0: given.optional(...MERIDIAN) ?? 0 }),
  vertical_perspective: (given) => ({
    ...centred('nsper')(given),
    h: given.required('perspective_point_height'),
  }),
  polar_stereographic(given) {
    const lat_ts = given.optional('standard_parallel', 'latitude_of_true_scale');
    return {
      proj: 'stere',
      lat_0: (lat_ts ?? given.required(ORIGIN_LATITUDE)) < 0 ? -90 : 90,
      lon_0: given.required('straight_vertical_longitude_from_pole', ...MERIDIAN),
      lat_ts,
      k_0: lat_ts === undefined ? given.required(...SCALE) : undefined,
    };
  },
  oblique_mercator: (given) => ({
    proj: 'omerc',
    lat_0: given.required(ORIGIN_LATITUDE),
    lonc: given.required(...MERIDIAN),
    alpha: given.required('azimuth_of_central_line'),
    gamma: given.optional('rectified_grid_angle'),
    k_0: given.optional(...SCALE),
  }),
  geostationary(given) {
    const fixed = given.text('fixed_angle_axis');
    const sweep = given.text('sweep_angle_axis') ?? (fixed && (fixed === 'x' ? 'y' : 'x'));
    if (!sweep) throw new Fault('bad-file', 'it lacks sweep_angle_axis');
    return {
      proj: 'geos',
      lon_0: given.required(...MERIDIAN),
      h: given.required('perspective_point_height'),
      sweep,
    };
  },
  universal_transverse_mercator(given) {
    const zone = given.required('utm_zone_number');
    return { proj: 'utm', zone: Math.abs(zone), south: zone < 0 ? '' : undefined };
  },
};

function parametersOf(array: ArrayInfo): Parameters {
  const numbers = (name: string): number[] => {
    const text = textAttribute(array, name);
    const values =
      text === undefined ? numberAttributes(array, name) : (text.match(/[^\s,]+/g) ?? []).map(Number);
    return values.filter(Number.isFinite);
  };
  const optional = (...names: string[]): number | undefined => names.flatMap(numbers)[0];
  return {
    optional,
    required(...names) {
      const value = optional(...names);
      if (value === undefined) throw new Fault('bad-file', `it lacks ${names[0]}`);
      return value;
    },
    parallels: numbers('standard_parallel'),
    text: (name) => textAttribute(array, name)?.trim().toLowerCase(),
  };
}

/** No planet's radius is this small in metres, and no false origin this large in kilometres. */
const LARGEST_KILOMETRES = 50_000;

function projString(array: ArrayInfo, name: string, axisMetres: number): string {
  if (!Object.hasOwn(MAPPINGS, name)) throw new Fault('bad-file', `${name} is not a projection that we know`);
  const given = parametersOf(array);
  const terms = MAPPINGS[name](given);
  const [a, b] = [['semi_major_axis', 'earth_radius'], ['semi_minor_axis']].map((names) => {
    const length = given.optional(...names);
    return length && length * (length < LARGEST_KILOMETRES ? 1000 : 1);
  });
  const [x_0, y_0] = ['false_easting', 'false_northing'].map((key) => {
    const offset = given.optional(key);
    return offset
      ? offset * (axisMetres >= 1000 && Math.abs(offset) > LARGEST_KILOMETRES ? 1 : axisMetres)
      : undefined;
  });
  const projected = terms.proj !== 'longlat' && terms.proj !== 'ob_tran';
  const all: Terms = {
    ...terms,
    ...(projected && { x_0, y_0, to_meter: axisMetres === 1 ? undefined : axisMetres }),
    ...(a
      ? { a, ...(b ? { b } : { rf: given.optional('inverse_flattening') || undefined }) }
      : { ellps: 'WGS84' }),
    pm: given.optional('longitude_of_prime_meridian') || undefined,
    towgs84:
      [array.attributes.towgs84 ?? []]
        .flat()
        .join()
        .replace(/[\s,]+/g, ',') || undefined,
  };
  const present = Object.entries(all).filter(([, value]) => value !== undefined);
  return present.map(([key, value]) => `+${key}${value === '' ? '' : `=${value}`}`).join(' ');
}

const WKT_ATTRIBUTES = ['crs_wkt', 'spatial_ref', 'esri_pe_string'];
const OTHER_ATTRIBUTES = /^(?:proj4(?:text|_?string|_params)?|proj_?string|epsg(?:_code)?|srid|crs)$/i;

function looseSpellings(attributes: ArrayInfo['attributes']): string[] {
  const values = Object.entries(attributes).filter(
    ([name]) => WKT_ATTRIBUTES.includes(name) || OTHER_ATTRIBUTES.test(name),
  );
  return values.map(([, value]) => String(value)).filter((text) => crsCode(text) || /proj=|\[/.test(text));
}

/** A CRS under its shortest name. */
export async function mappingOfText(text: string): Promise<Mapping> {
  const crs = await resolveCrs(text);
  if (crs === lonLat) return { text: LON_LAT, crs };
  const id = /(?:AUTHORITY|ID)\["EPSG",\s*"?(\d+)"?\]\s*\]\s*$/.exec(text)?.[1];
  const code = crsCode(id ?? text);
  const coded = code && (await resolveCrs(code).catch(() => undefined));
  return { text: coded && coded.key === crs.key ? code : text, crs };
}

function isMapping({ attributes, shape }: ArrayInfo): boolean {
  const described = attributes.grid_mapping_name !== undefined || looseSpellings(attributes).length > 0;
  return described && shape.every((length) => length <= 1);
}

/** The variables that may hold an array's CRS: those that it names, or else the file's only one. */
export function mappingArrays(file: ArrayFile, array: ArrayInfo): ArrayInfo[] {
  const named = ['grid_mapping', 'coordinates'].flatMap((attribute) =>
    arraysNamedBy(file, array, attribute).filter(isMapping),
  );
  const all = named.length > 0 ? [] : file.arrays.filter(isMapping);
  return all.length === 1 ? all : [...new Set(named)];
}

/** The way out of a CRS that cannot be used. A projection that we lack would be refused as a setting too. */
export function crsAdvice(cause: string): string {
  return /its projection, .* is not supported/.test(cause)
    ? 'Reproject the file first, with gdalwarp or CDO.'
    : 'Set "crs" in dataset.json.';
}

/**
 * The CRS of a variable's axes, which are `axisMetres` long each, or nothing if the file does not say.
 * Throws a `bad-file` fault if it says something that cannot be used.
 */
export async function gridMapping(
  file: ArrayFile,
  array: ArrayInfo,
  axisMetres = 1,
): Promise<Mapping | undefined> {
  const holders = mappingArrays(file, array);
  const found: Mapping[] = [];
  let failure: string | undefined;
  for (const holder of [...holders, undefined]) {
    const name = holder && textAttribute(holder, 'grid_mapping_name')?.trim().toLowerCase();
    const wkt = WKT_ATTRIBUTES.flatMap((key) => (holder && textAttribute(holder, key)) || []).filter((text) =>
      text.includes('['),
    );
    const others = holder
      ? looseSpellings(holder.attributes)
      : [array, file].flatMap(({ attributes }) => looseSpellings(attributes));
    const spellings = [
      ...wkt,
      ...(holder && name ? [() => projString(holder, name, axisMetres)] : []),
      ...others,
    ];
    for (const spelling of spellings) {
      try {
        found.push({
          ...(await mappingOfText(typeof spelling === 'string' ? spelling : spelling())),
          array: holder,
        });
        break;
      } catch (error) {
        if (!isFault(error)) throw error;
        const cause = messageOf(error.cause ?? error);
        failure ??= `Its ${holder ? `grid mapping "${lastPart(holder.path)}"` : 'CRS'} cannot be used: ${cause}`;
      }
    }
    if (found.length > 0 && holder === holders.at(-1)) break;
  }
  const mapping = found.find(({ crs }) => crs !== lonLat) ?? found[0];
  const named = textAttribute(array, 'grid_mapping');
  if (!mapping && named)
    failure ??= `Its grid mapping "${named}" is not in the file, or says nothing of a CRS`;
  if (!mapping && failure) throw new Fault('bad-file', `${failure}. ${crsAdvice(failure)}`);
  return mapping;
}
