// Where a raster's cells lie: by its own header, or else by the world file and the `.prj` beside it.
import { Fault, isFault } from '../../errors.ts';
import { LON_LAT, transformer } from '../../grid/crs.ts';
import type { GridDescription } from '../../grid/spec.ts';
import { AwaitsSidecar, sidecarsWith, worldFileNames } from '../sidecars.ts';
import type { SourceRequest } from '../source.ts';
import { firstSidecar, type RasterHeader, type SidecarReader } from './header.ts';

const IN_DEGREES = /PRIMEM\["Greenwich",\s*0(\.0*)?[,\]].*UNIT\["degree"/is;
const COMMON_DATUMS: [RegExp, string][] = [
  [/^GEOGCS\["[^"]*",\s*DATUM\["(D_)?WGS[_ ]?(19)?84"/i, LON_LAT],
  [/^GEOGCS\["[^"]*",\s*DATUM\["(D_North_American_1983|North_American_Datum_1983)"/i, 'EPSG:4269'],
];

/** WKT on one line. Nothing for a local system, which is nowhere on the Earth. */
export function plainWkt(wkt: string | undefined): string | undefined {
  const text = wkt?.replace(/\r?\n\s*/g, '').trim();
  return text && !/^(LOCAL_CS|ENGCRS)/.test(text) ? text : undefined;
}

/** The same, but the commonest systems go by their codes. */
export function crsOfWkt(wkt: string | undefined): string | undefined {
  const text = plainWkt(wkt);
  return (
    (text && IN_DEGREES.test(text) && COMMON_DATUMS.find(([pattern]) => pattern.test(text))?.[1]) || text
  );
}

/** A sidecar's CRS wins, unless it only spells the raster's own in another way, as ArcGIS's often does. */
export async function chooseCrs(
  own: string | undefined,
  sidecarWkt: string | undefined,
  transform: readonly number[] | undefined,
): Promise<string | undefined> {
  const stated = crsOfWkt(sidecarWkt);
  if (!own || !stated || !transform) return stated ?? own;
  const [x, xx, xy, y, yx, yy] = transform;
  const convert = await transformer(own, stated).catch((error) =>
    isFault(error) ? undefined : Promise.reject(error),
  );
  const moved = convert?.([x, y]);
  const isSame =
    !convert || (moved && Math.hypot(moved[0] - x, moved[1] - y) < Math.hypot(xx, xy, yx, yy) / 100);
  return isSame ? own : stated;
}

/** Esri's world file: the four terms of the matrix, column by column, then the centre of the first cell. */
async function worldTransform(name: string, read: SidecarReader): Promise<number[] | undefined> {
  const file = await firstSidecar(worldFileNames(name), read);
  if (!file) return undefined;
  // ArcGIS writes decimal commas where Windows is set to them.
  const numbers = file.text.split(/\s+/, 6).map((text) => Number(text.replace(',', '.')));
  if (numbers.length < 6 || !numbers.every(Number.isFinite))
    throw new Fault('bad-file', `The world file "${file.name}" does not hold six numbers.`);
  const [xx, yx, xy, yy, x, y] = numbers;
  return [x - (xx + xy) / 2, xx, xy, y - (yx + yy) / 2, yx, yy];
}

async function prjCrs(name: string, read: SidecarReader): Promise<string | undefined> {
  const file = await firstSidecar(sidecarsWith(name, '.prj'), read);
  if (!file?.text || /^(\w+\s*\[|\+proj|EPSG:)/i.test(file.text)) return crsOfWkt(file?.text);
  throw new Fault('bad-file', `"${file.name}" does not hold WKT. Set "crs", such as "EPSG:32633".`);
}

export async function rasterGrid(
  header: RasterHeader,
  { name, options }: Pick<SourceRequest, 'name' | 'options'>,
  read: SidecarReader,
): Promise<GridDescription> {
  const transform = header.transform ?? (await worldTransform(name, read));
  if (!transform && header.hasControlPoints)
    throw new Fault('bad-file', `"${name}" is placed by control points only. Run gdalwarp on it first.`);
  if (!transform)
    throw new AwaitsSidecar(
      `"${name}" does not say where its cells lie. Add its world file (${worldFileNames(name)[0]}) beside it, or give it a geotransform with gdal_translate.`,
    );
  const [, xx, xy, , yx, yy] = transform;
  if (!transform.every(Number.isFinite) || xx * yy === xy * yx)
    throw new Fault('bad-file', `The cells of "${name}" have no size.`);
  const crs = options.crs ?? (await header.crs()) ?? (await prjCrs(name, read));
  return { spec: { kind: 'affine', width: header.width, height: header.height, crs, transform } };
}
