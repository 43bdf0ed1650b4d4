// The CRS in a GeoTIFF's keys: OGC GeoTIFF 1.1, sections 7.4 and 7.5. The codes of projection methods are those of
// GeoTIFF 1.0, section 6.3.3.3, and all other codes are EPSG's.
export type GeoKeys = Record<string, unknown>;

const USER_DEFINED = 32767;
const [PROJECTED, GEOGRAPHIC] = [1, 2];
const DEGREE_CODES = [9102, 9122];
const METRES_PER_UNIT: Record<number, number> = { 9001: 1, 9002: 0.3048, 9003: 1200 / 3937, 9036: 1000 };

const GRS80 = '+ellps=GRS80';
/** By the EPSG code of a geographic CRS: those whose shift to WGS 84 is taken to be none. */
const UNSHIFTED: Record<number, string> = {
  4326: '+datum=WGS84',
  4269: GRS80,
  4258: GRS80,
  4283: GRS80,
  4167: GRS80,
  4617: GRS80,
  4674: GRS80,
  4490: GRS80,
};

const ORIGIN = {
  lat_0: ['NatOriginLat', 'FalseOriginLat', 'CenterLat'],
  lon_0: ['NatOriginLong', 'FalseOriginLong', 'CenterLong'],
};
const PARALLELS = { lat_1: ['StdParallel1'], lat_2: ['StdParallel2'] };
const SCALE = { k_0: ['ScaleAtNatOrigin', 'ScaleAtCenter'] };

/** GeoTIFF's coordinate transformation codes: the PROJ method, and the keys in which each parameter may be. */
const METHODS: Record<number, [string, Record<string, string[]>]> = {
  1: ['tmerc', { ...ORIGIN, ...SCALE }],
  7: ['merc', { lon_0: ORIGIN.lon_0, lat_ts: PARALLELS.lat_1, ...SCALE }],
  8: ['lcc', { ...ORIGIN, ...PARALLELS }],
  9: ['lcc', { ...ORIGIN, lat_1: ORIGIN.lat_0, ...SCALE }],
  10: ['laea', ORIGIN],
  11: ['aea', { ...ORIGIN, ...PARALLELS }],
  12: ['aeqd', ORIGIN],
  13: ['eqdc', { ...ORIGIN, ...PARALLELS }],
  14: ['stere', { ...ORIGIN, ...SCALE }],
  15: ['stere', { lat_ts: ORIGIN.lat_0, lon_0: ['StraightVertPoleLong', ...ORIGIN.lon_0], ...SCALE }],
  16: ['sterea', { ...ORIGIN, ...SCALE }],
  24: ['sinu', { lon_0: ORIGIN.lon_0 }],
  28: ['cea', { lon_0: ORIGIN.lon_0, lat_ts: PARALLELS.lat_1 }],
};

function numberIn(keys: GeoKeys, ...names: string[]): number | undefined {
  return names.map((name) => keys[`${name}GeoKey`]).find((value) => typeof value === 'number');
}

function codeIn(keys: GeoKeys, name: string): number | undefined {
  const code = numberIn(keys, name);
  return code && code < USER_DEFINED ? code : undefined;
}

function earthOf(keys: GeoKeys): string | undefined {
  const angles = numberIn(keys, 'GeogAngularUnits');
  const meridian = codeIn(keys, 'GeogPrimeMeridian') ?? 8901;
  if (
    (angles && !DEGREE_CODES.includes(angles)) ||
    meridian !== 8901 ||
    numberIn(keys, 'GeogPrimeMeridianLong')
  )
    return undefined;
  // A datum's code is that of its geographic CRS plus 2000.
  const datum = codeIn(keys, 'GeogGeodeticDatum');
  const named = codeIn(keys, 'GeographicType') ?? (datum && datum - 2000);
  if (named) return UNSHIFTED[named];
  const [a, b, rf] = ['GeogSemiMajorAxis', 'GeogSemiMinorAxis', 'GeogInvFlattening'].map((name) =>
    numberIn(keys, name),
  );
  if (!a || (numberIn(keys, 'GeogLinearUnits') ?? 9001) !== 9001) return undefined;
  const shift = keys.GeogTOWGS84GeoKey
    ? ` +towgs84=${Array.from(keys.GeogTOWGS84GeoKey as ArrayLike<number>)}`
    : '';
  return `+a=${a} ${rf ? `+rf=${rf}` : `+b=${b ?? a}`}${shift}`;
}

function projectionOf(keys: GeoKeys, metres: number): string | undefined {
  const code = codeIn(keys, 'Projection') ?? 0;
  const zone = code % 100;
  if (code > 16000 && code < 16200 && zone >= 1 && zone <= 60)
    return `+proj=utm +zone=${zone}${code > 16100 ? ' +south' : ''}`;
  const transformation = numberIn(keys, 'ProjCoordTrans') ?? 0;
  if (!METHODS[transformation]) return undefined;
  const [method, sources] = METHODS[transformation];
  const given = (...names: string[]): number | undefined =>
    numberIn(keys, ...names.map((name) => `Proj${name}`));
  const parameters = Object.fromEntries(
    Object.entries(sources).map(([name, names]) => [name, given(...names)]),
  );
  if (transformation === 15) {
    parameters.lat_0 = (parameters.lat_ts ?? 90) < 0 ? -90 : 90;
    if (parameters.lat_ts === parameters.lat_0) delete parameters.lat_ts;
  }
  if (parameters.lat_ts !== undefined) delete parameters.k_0;
  for (const name of ['lat_0', 'lon_0']) parameters[name] ??= 0;
  parameters.x_0 = (given('FalseEasting', 'FalseOriginEasting', 'CenterEasting') ?? 0) * metres;
  parameters.y_0 = (given('FalseNorthing', 'FalseOriginNorthing', 'CenterNorthing') ?? 0) * metres;
  const terms = Object.entries(parameters).flatMap(([name, value]) =>
    value === undefined ? [] : ` +${name}=${value}`,
  );
  return `+proj=${method}${terms.join('')}`;
}

/** The length of a projected CRS's unit in metres, if the keys state one; NaN for one that we do not know. */
export function statedUnit(keys: GeoKeys): number | undefined {
  const unit = numberIn(keys, 'ProjLinearUnits');
  if (unit === undefined) return undefined;
  return (unit === USER_DEFINED ? numberIn(keys, 'ProjLinearUnitSize') : METRES_PER_UNIT[unit]) ?? Number.NaN;
}

/** Whether the keys say anything about a CRS. */
export function namesCrs(keys: GeoKeys): boolean {
  const citesOne = /ESRI PE String/.test(`${keys.PCSCitationGeoKey} ${keys.GTCitationGeoKey}`);
  const model = numberIn(keys, 'GTModelType');
  return (
    citesOne ||
    model === PROJECTED ||
    model === GEOGRAPHIC ||
    numberIn(keys, 'ProjectedCSType', 'GeographicType') !== undefined
  );
}

/** The CRS as `EPSG:n` or a PROJ string. Nothing where it takes GDAL's database or judgement to tell. */
export function crsOfKeys(keys: GeoKeys): string | undefined {
  const model = numberIn(keys, 'GTModelType');
  const projected = codeIn(keys, 'ProjectedCSType');

  // Keys beside a code may override its projection.
  if (projected && model !== GEOGRAPHIC)
    return numberIn(keys, 'ProjCoordTrans') ? undefined : `EPSG:${projected}`;
  const earth = earthOf(keys);
  if (model === GEOGRAPHIC) {
    const geographic = codeIn(keys, 'GeographicType');
    return geographic ? `EPSG:${geographic}` : earth && `+proj=longlat ${earth} +no_defs`;
  }
  if (model !== PROJECTED || /ESRI PE String/.test(String(keys.PCSCitationGeoKey))) return undefined;
  const metres = statedUnit(keys) ?? 1;
  const projection = metres && projectionOf(keys, metres);
  if (!projection || !earth) return undefined;
  return `${projection} ${earth} ${metres === 1 ? '+units=m' : `+to_meter=${metres}`} +no_defs`;
}
