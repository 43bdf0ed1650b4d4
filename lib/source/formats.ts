// The table of formats. To add one, write its reader in a file of its own and give it a row here, above GDAL's.
// Readers load when they are first used.
import { stat } from 'node:fs/promises';
import { Fault } from '../errors.ts';
import type { ArrayFile } from './arrays.ts';
import { type ByteFile, withByteFile } from './binary/byte-file.ts';
import { withHdfConventions } from './hdf/conventions.ts';
import { findSuperblock } from './hdf5/file.ts';
import type { Source, SourceRequest } from './source.ts';
import { compressorOf, kindOfOtherFile, OtherFormat } from './unknown-files.ts';

export type Format = {
  name: string;
  /** `head` is the file's first 4,096 bytes, a character for each. A file's name plays no part. */
  recognizes(head: string, file: ByteFile): boolean;
  /** Whether its times stand even where `fileNamePattern` dates the file otherwise. */
  keepsOwnTimes?: true;
} & (
  | { open(request: SourceRequest): Promise<Source> }
  /** For a format of named arrays, which are then read by the CF conventions. */
  | { openArrays(request: SourceRequest): Promise<ArrayFile> }
);

const HEAD_BYTES = 4096;

function startsWith(...signatures: string[]): Format['recognizes'] {
  return (head) => signatures.some((signature) => head.startsWith(signature));
}

/** Headings and indexes may come before the first message, whose eighth byte is its edition. */
function holdsGribMessage(file: ByteFile): boolean {
  const text = file.peek(0, 2 ** 16).toString('latin1');
  return [...text.matchAll(/GRIB(?=...(.))/gs)].some(([, edition]) => '\x01\x02'.includes(edition));
}

/** A folder, or a zip that was not unpacked because it holds a store. */
const ZARR: Format = {
  name: 'Zarr',
  recognizes: startsWith('PK\x03\x04', 'PK\x05\x06'),
  openArrays: async (request) => (await import('./zarr/arrays.ts')).openZarrArrays(request),
};

/** The first row that recognizes a file opens it. */
export const FORMATS: readonly Format[] = [
  {
    name: 'NetCDF-3',
    recognizes: startsWith('CDF\x01', 'CDF\x02', 'CDF\x05'),
    openArrays: async ({ path }) => (await import('./netcdf3/arrays.ts')).openNetcdf3(path),
  },
  {
    name: 'HDF4',
    recognizes: startsWith('\x0e\x03\x13\x01'),
    openArrays: async (request) =>
      withHdfConventions(await (await import('./hdf4/arrays.ts')).openHdf4(request), request.options),
  },
  {
    name: 'GeoTIFF',
    recognizes: startsWith('II*\0', 'MM\0*', 'II+\0', 'MM\0+'),
    open: async (request) => (await import('./geotiff/source.ts')).openGeoTiff(request),
  },
  ZARR,
  {
    name: 'HDF5',
    recognizes: (_head, file) => findSuperblock(file) !== undefined,
    openArrays: async (request) =>
      withHdfConventions(await (await import('./hdf5/arrays.ts')).openHdf5(request), request.options),
  },
  {
    name: 'GRIB',
    keepsOwnTimes: true,
    recognizes: (_head, file) => holdsGribMessage(file),
    open: async (request) => (await import('./grib/source.ts')).openGrib(request),
  },
  {
    name: 'GDAL',
    recognizes: (head) => kindOfOtherFile(head) === undefined,
    open: async (request) => (await import('./through-gdal/source.ts')).openThroughGdal(request),
  },
];

/** Tells a file's format by its content, or says what it is instead. */
export async function formatOf({ path, name }: Pick<SourceRequest, 'path' | 'name'>): Promise<Format> {
  const entry = await stat(path).catch((error: NodeJS.ErrnoException) => {
    throw error.code === 'ENOENT' ? new Fault('not-found', `"${name}" does not exist.`) : error;
  });
  if (entry.isDirectory()) return ZARR;
  if (!entry.isFile()) throw new Fault('bad-file', `"${name}" is not a regular file.`);
  if (entry.size === 0) throw new OtherFormat(name, 'empty');
  return withByteFile(path, (file) => {
    const head = file.peek(0, HEAD_BYTES).toString('latin1');
    // What is packed may show through, and be taken for a format that need not begin at the start.
    const compressor = compressorOf(head);
    if (compressor) throw new OtherFormat(name, `packed with ${compressor}. Unpack it first`);
    const format = FORMATS.find((row) => row.recognizes(head, file));
    if (format) return format;
    throw new OtherFormat(name, kindOfOtherFile(head) as string);
  });
}

/** A NetCDF, HDF or Zarr file as plain arrays. */
export async function openArrays(request: SourceRequest): Promise<ArrayFile> {
  const format = await formatOf(request);
  if ('openArrays' in format) return format.openArrays(request);
  throw new Fault('bad-file', `"${request.name}" is not NetCDF, HDF or Zarr.`);
}
