import { open } from 'node:fs/promises';
import type { DataFile } from '../../../lib/catalog/data-file.ts';

const DATA_NAME =
  /\.(nc[34]?|cdf|h[45]|hdf[45]?|he[245]|gri?b[12]?|g?tiff?|zarr|asc|bil|bip|bsq|jp2|rst|sdat|grd|hgt|sww)(\.gz|\.bz2|\.zip)?$|w001001\.adf$/i;
/** NetCDF-3, HDF5, GRIB and HDF4, whose files often have other endings, or none. */
const SIGNATURES = ['CDF\x01', 'CDF\x02', 'CDF\x05', '\x89HDF', 'GRIB', '\x0e\x03\x13\x01'];
/** A tar has no index, so it is unpacked to see what it holds. */
const LARGEST_TAR_TRIED = 500e6;

export function hasDataName(name: string): boolean {
  return DATA_NAME.test(name);
}

/**
 * A folder of downloads holds much that is no data, which should be neither opened nor complained of. `maybe` is
 * for a file that is worth a try, and whose failure is no news.
 */
export async function looksLikeData(file: DataFile, path: string): Promise<'yes' | 'maybe' | 'no'> {
  if (file.isFolder || hasDataName(file.key)) return 'yes';
  if (/\.(tar(\.gz|\.bz2)?|tgz)$/i.test(file.key)) return file.size <= LARGEST_TAR_TRIED ? 'maybe' : 'no';
  if (/\.zip$/i.test(file.key)) {
    const { openZip, ZARR_METADATA } = await import('../../../lib/source/archive/zip.ts');
    const { entries = [] } = (await openZip(path).catch(() => undefined)) ?? {};
    return entries.some(({ name }) => hasDataName(name) || ZARR_METADATA.test(name)) ? 'yes' : 'no';
  }
  // A picture with a world file is a map, and a shapefile's .prj makes none.
  if (file.sidecars?.some(({ key }) => !/\.prj$/i.test(key))) return 'maybe';
  const handle = await open(path);
  const { buffer } = await handle.read({ buffer: Buffer.alloc(4) }).finally(() => handle.close());
  return SIGNATURES.includes(buffer.toString('latin1')) ? 'yes' : 'no';
}
