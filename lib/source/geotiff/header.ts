// A GeoTIFF's header. Sections are those of OGC GeoTIFF 1.1 (19-008r4).
import { isFault } from '../../errors.ts';
import { resolveCrs } from '../../grid/crs.ts';
import type { RasterHeader } from '../raster/header.ts';
import { bandsOf } from './bands.ts';
import { crsOfKeys, type GeoKeys, namesCrs, statedUnit } from './geokeys.ts';
import { badTiff, type Tiff } from './tiff.ts';

/** GTRasterTypeGeoKey, section 7.2.1: coordinates are those of cells' centres, not of their corners. */
const PIXEL_IS_POINT = 2;

function geoKeysOf(tiff: Tiff): GeoKeys {
  try {
    return tiff.directory.parseGeoKeyDirectory() ?? {};
  } catch {
    throw badTiff(tiff.object, 'its GeoKeys are damaged');
  }
}

/** The raster-to-model tags of section 7.3 as a geotransform, read as GDAL reads them. */
function transformOf(tiff: Tiff, keys: GeoKeys): number[] | undefined {
  const [scale, tie, matrix] = (['ModelPixelScale', 'ModelTiepoint', 'ModelTransformation'] as const).map(
    (tag) => Array.from(tiff.directory.getValue(tag) ?? []),
  );
  let transform: number[];
  if (scale[0] && scale[1] && tie.length >= 6) {
    // GDAL takes a negative scale for a writer's mistake, and the image for north-up all the same.
    const dy = -Math.abs(scale[1]);
    transform = [tie[3] - tie[0] * scale[0], scale[0], 0, tie[4] - tie[1] * dy, 0, dy];
  } else if (matrix.length === 16)
    transform = [matrix[3], matrix[0], matrix[1], matrix[7], matrix[4], matrix[5]];
  else return undefined;
  const [x, xx, xy, y, yx, yy] = transform;
  if (keys.GTRasterTypeGeoKey !== PIXEL_IS_POINT) return transform;
  return [x - (xx * 0.5 + xy * 0.5), xx, xy, y - (yx * 0.5 + yy * 0.5), yx, yy];
}

/** Whether we can compute the CRS, and it has the unit that the keys state, which would override its own. */
async function isSettled(crs: string, unit: number | undefined): Promise<boolean> {
  try {
    const { angular, metresPerUnit } = await resolveCrs(crs);
    return angular || unit === undefined || Math.abs(metresPerUnit / unit - 1) < 1e-9;
  } catch (error) {
    if (isFault(error)) return false;
    throw error;
  }
}

/** `lookUpCrs` is asked for a CRS that the keys alone do not settle. */
export function tiffHeader(tiff: Tiff, lookUpCrs: () => Promise<string | undefined>): RasterHeader {
  const keys = geoKeysOf(tiff);
  const { width, height, dataType } = tiff;
  return {
    width,
    height,
    dataType,
    transform: transformOf(tiff, keys),
    hasControlPoints: tiff.directory.hasTag('ModelTiepoint'),
    async crs() {
      if (!namesCrs(keys)) return undefined;
      const stated = crsOfKeys(keys);
      return stated && (await isSettled(stated, statedUnit(keys))) ? stated : lookUpCrs();
    },
    ...bandsOf(tiff),
  };
}
