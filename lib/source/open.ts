import { Fault, isFault } from '../errors.ts';
import { openMembers } from './archive/source.ts';
import { unpack } from './archive/unpack.ts';
import type { ArrayFile } from './arrays.ts';
import { openArraySource } from './cf/source.ts';
import { withSharedTimes } from './cf/station-series.ts';
import { detectFormat } from './detect.ts';
import { withHdfConventions } from './hdf/conventions.ts';
import { openHdf4 } from './hdf4/arrays.ts';
import { openHdf5 } from './hdf5/arrays.ts';
import { openNetcdf3 } from './netcdf3/arrays.ts';
import type { Source, SourceRequest } from './source.ts';

/** A NetCDF, HDF or Zarr file as plain arrays. */
export async function openArrays(request: SourceRequest): Promise<ArrayFile> {
  switch (await detectFormat(request)) {
    case 'netcdf3':
      return openNetcdf3(request.path);
    case 'hdf5':
      return withHdfConventions(await openHdf5(request), request.options);
    case 'hdf4':
      return withHdfConventions(await openHdf4(request), request.options);
    case 'zarr':
      return (await import('./zarr/arrays.ts')).openZarrArrays(request);
    default:
      throw new Fault('bad-file', `"${request.name}" is not NetCDF, HDF or Zarr.`);
  }
}

async function openFile(request: SourceRequest): Promise<Source> {
  try {
    const format = await detectFormat(request);
    if (format === 'tiff') return await (await import('./geotiff/source.ts')).openGeoTiff(request);
    if (format === 'grib') return await (await import('./grib/source.ts')).openGrib(request);
    const file = await withSharedTimes(await openArrays(request), request.options);
    return await openArraySource(file, request);
  } catch (error) {
    if (isFault(error)) error.message = error.message.replace(/^The file(?= )/, () => `"${request.name}"`);
    throw error;
  }
}

/** Describes a file's variables, reading no more than its metadata and coordinates once it is unpacked. */
export async function openSource(request: SourceRequest): Promise<Source> {
  const files = await unpack(request);
  return files.length === 1 ? openFile({ ...request, ...files[0] }) : openMembers(files, request, openFile);
}
