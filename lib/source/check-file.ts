import { Fault, listNames } from '../errors.ts';
import { withByteFile } from './binary/byte-file.ts';
import { formatOf } from './formats.ts';
import { scanFields } from './grib/scan.ts';
import { isExternal, readElements } from './hdf4/elements.ts';
import { outsideReferences, readContents } from './hdf5/contents.ts';
import { Hdf5File } from './hdf5/file.ts';
import { readNetcdfHeader } from './netcdf3/header.ts';

/**
 * For a local file that is to be handed to GDAL whole. Refuses NetCDF, HDF or GRIB that is cut short, which
 * GDAL may read as zeros, or that would make it open another file.
 */
export async function checkFile(request: { path: string; name: string }): Promise<void> {
  const { name: format } = await formatOf(request);
  if (format === 'GDAL') throw new Fault('bad-file', `"${request.name}" is not NetCDF, HDF or GRIB.`);
  await withByteFile(request.path, (file) => {
    if (format === 'NetCDF-3') readNetcdfHeader(file);
    if (format === 'GRIB') scanFields(file);
    const outside = format === 'HDF5' ? outsideReferences(readContents(new Hdf5File(file))) : [];
    if (format === 'HDF4' && [...readElements(file).values()].some((element) => isExternal(file, element)))
      outside.push('an external element');
    if (outside.length > 0)
      throw new Fault(
        'bad-file',
        `"${request.name}" refers to other files (${listNames(outside)}), and other files are never read.`,
      );
  });
}
