import { bytesPerValue, isFloat } from '../codec/numbers.ts';
import { inOwnType } from '../cube/packing.ts';
import { Fault, isFault } from '../errors.ts';
import { type ArrayInfo, lastPart, textAttribute } from '../source/arrays.ts';
import { cfPacking } from '../source/cf/packing.ts';
import type { Raster, RasterBand } from './header.ts';
import type { SceneFile } from './scene-file.ts';

/**
 * The fields of an HDF-EOS file, or nothing for any other. GDAL reads their numbers well, but takes MODIS's
 * divisors for factors, ignores valid ranges, misreads packed angles, and does not place HDF-EOS 5 at all.
 */
export async function eosFields({ path, scratch, gdal }: SceneFile): Promise<ArrayInfo[] | undefined> {
  if (!gdal.drivers.some((driver) => driver.startsWith('HDF'))) return undefined;
  const { openArrays } = await import('../source/open.ts');
  const file = await openArrays({ path, name: 'The scene', options: {}, scratch, signal: gdal.signal }).catch(
    // Only for HDF4 would GDAL go on alone, and be wrong.
    (error) =>
      isFault(error, 'bad-file') && !gdal.drivers.includes('HDF4') ? undefined : Promise.reject(error),
  );
  const isLeftToGdal = file?.format === 'HDF-EOS 5' && !file.arrays.some(({ place }) => place);
  if (!file?.format.startsWith('HDF-EOS') || isLeftToGdal) return undefined;
  return file.arrays.filter(({ place, unreadable }) => place && !unreadable);
}

/** GDAL's name for a field of an HDF-EOS 5 file. */
export function hdf5Subdataset({ path }: ArrayInfo): [string, string] {
  return ['HDF5:"', `":/${path.replaceAll(' ', '_')}`];
}

function asStated(band: RasterBand, field: ArrayInfo, count: number): RasterBand {
  const { scale, offset, missing = [], validMin, validMax } = cfPacking(field, {});
  // GDAL goes by the grid's description, and would read the wrong bytes.
  if (field.dataType !== 'string' && bytesPerValue(field.dataType ?? band.type) !== bytesPerValue(band.type))
    throw new Fault(
      'bad-file',
      `Its field "${lastPart(field.path)}" is not of the type that its grid gives it.`,
    );
  const wrapped = field.dataType === 'int8' && (band.wrapped || band.type === 'uint8');
  const type = wrapped ? 'int8' : band.type;
  const nodata = inOwnType(type, Number(missing[0]));
  const isBounded = !isFloat(type) && (validMin ?? validMax) !== undefined;
  return {
    index: band.index,
    description: lastPart(field.path) + (count > 1 ? `_${band.index}` : ''),
    type,
    wrapped: wrapped || undefined,
    nodata: Number.isFinite(nodata) ? nodata : undefined,
    valid: isBounded ? [validMin ?? -(2 ** 33), validMax ?? 2 ** 33] : undefined,
    scale,
    offset,
    units: textAttribute(field, 'units'),
  };
}

/** What GDAL found, placed and described as ingest would. Nothing if it is none of the fields. */
export function asEosField(
  { width, height, subdataset, bands }: Omit<Raster, 'transform' | 'crs'>,
  fields: readonly ArrayInfo[],
): Raster | undefined {
  // GDAL opens a file's only field as the file itself.
  const isNamed = ({ path }: ArrayInfo): boolean =>
    subdataset
      ? subdataset[1].split(/[:/]/).at(-1)?.replaceAll('"', '').replaceAll(' ', '_') ===
        lastPart(path).replaceAll(' ', '_')
      : fields.length === 1;
  for (const field of fields.filter(isNamed)) {
    const { grid, x, y } = field.place as NonNullable<ArrayInfo['place']>;
    const { spec } = grid;
    const [across, down] = [field.shape[Math.max(x, y)], field.shape[Math.min(x, y)]];
    if (spec.kind !== 'affine' || !spec.crs || across !== width || down !== height) continue;
    const [west, dx, , north, , dy] = spec.transform;
    const transform = x > y ? [...spec.transform] : [west, 0, dx, north, dy, 0];
    const stated = bands.map((band) => asStated(band, field, bands.length));
    return { width, height, transform, crs: spec.crs, subdataset, bands: stated };
  }
  return undefined;
}
