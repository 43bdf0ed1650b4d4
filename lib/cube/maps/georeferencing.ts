// The GeoTIFF fields that place a map: OGC GeoTIFF 1.1 (19-008r4), sections 7.2 to 7.4.
import { isFault } from '../../errors.ts';
import { crsCode, resolveCrs } from '../../grid/crs.ts';
import type { GridSpec } from '../../grid/spec.ts';
import { type Field, shorts } from './header.ts';

const GEO_ASCII_PARAMS = 34737;
const [PROJECTED, GEOGRAPHIC, USER_DEFINED] = [1, 2, 32767];

/** A GeoKeyDirectory of three keys: the model type, "a pixel is an area", and the one that gives the CRS. */
function geoKeys(model: number, crsKey: number[]): Field {
  return [34735, shorts(1, 1, 0, 3, 1024, 0, 1, model, 1025, 0, 1, 1, ...crsKey)];
}

/** Every geographic CRS that has a code can be computed, so one that cannot is projected. */
async function isGeographic(crs: string): Promise<boolean> {
  try {
    return (await resolveCrs(crs)).angular;
  } catch (error) {
    if (isFault(error, 'unsupported', 'bad-request')) return false;
    throw error;
  }
}

/** An ESRI code, or one too large for a GeoKey, as a PROJ string. Nothing for a CRS that we cannot compute. */
async function projStringOf(code: string): Promise<string | undefined> {
  const { crsParameters } = await import('../../grid/crs/parameters.ts');
  try {
    const { projection, terms, a, b, shift, primeMeridian, metresPerUnit, falseOrigin } = crsParameters(code);
    const all = {
      proj: projection,
      ...terms,
      x_0: falseOrigin[0],
      y_0: falseOrigin[1],
      a,
      b,
      pm: primeMeridian,
      to_meter: metresPerUnit,
    };
    return Object.entries(shift ? { ...all, towgs84: shift } : all)
      .map(([name, value]) => `+${name}=${value}`)
      .join(' ');
  } catch (error) {
    if (isFault(error)) return undefined;
    throw error;
  }
}

/** GDAL's own spelling, as WKT, of a CRS that only a PROJ string describes. The string overrides the rest. */
function wktAround(projString: string): string {
  const extension = `EXTENSION["PROJ4","${projString.replaceAll('"', '')}"]`;
  const earth =
    '"unknown",DATUM["unknown",SPHEROID["unknown",6378137,298.257223563]],PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433]';
  if (/(^|\s)\+?proj=(longlat|latlong|lonlat|latlon)\b/.test(projString))
    return `GEOGCS[${earth},${extension}]`;
  return `PROJCS["unknown",GEOGCS[${earth}],PROJECTION["custom_proj4"],UNIT["metre",1],${extension}]`;
}

async function crsFields(crs: string): Promise<Field[]> {
  const [authority, code] = crsCode(crs)?.split(':') ?? [];
  if (authority === 'EPSG' && Number(code) < USER_DEFINED) {
    // GeodeticCRSGeoKey or ProjectedCRSGeoKey.
    const [model, key] = (await isGeographic(crs)) ? [GEOGRAPHIC, 2048] : [PROJECTED, 3072];
    return [geoKeys(model, [key, 0, 1, Number(code)])];
  }
  const text = authority ? await projStringOf(crs) : crs;
  if (text === undefined) return [];
  const wkt = /^\s*\w+\s*\[/.test(text) ? text : wktAround(text);
  // GeoTIFF has no field for WKT, but GDAL and ArcGIS read it from the projected CRS's citation.
  const citation = `ESRI PE String = ${wkt.trim().replaceAll('|', ' ')}|`;
  return [
    geoKeys(USER_DEFINED, [3073, GEO_ASCII_PARAMS, Buffer.byteLength(citation), 0]),
    [GEO_ASCII_PARAMS, citation],
  ];
}

/** Only an affine grid can be placed. The others are stored by row and column. */
export async function georeferencingOf(grid: GridSpec): Promise<Field[]> {
  if (grid.kind !== 'affine') return [];
  const [x, xx, xy, y, yx, yy] = grid.transform;
  const transform: Field[] =
    xy === 0 && yx === 0 && xx > 0 && yy < 0
      ? [
          [33550, Float64Array.of(xx, -yy, 0)], // ModelPixelScale
          [33922, Float64Array.of(0, 0, 0, x, y, 0)], // ModelTiepoint
        ]
      : [[34264, Float64Array.of(xx, xy, 0, x, yx, yy, 0, y, 0, 0, 0, 0, 0, 0, 0, 1)]]; // ModelTransformation
  return [...transform, ...(grid.crs ? await crsFields(grid.crs) : [])];
}
