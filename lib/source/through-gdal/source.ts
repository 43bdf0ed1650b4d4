// The last row of the table of formats: any other raster that GDAL reads.
import { randomUUID } from 'node:crypto';
import { mkdir, readFile, stat, symlink } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { bytesPerValue } from '../../codec/numbers.ts';
import { Fault, isFault } from '../../errors.ts';
import { lastPart } from '../arrays.ts';
import { cutShort, withByteFile } from '../binary/byte-file.ts';
import type { GdalOptions } from '../gdal.ts';
import { type GdalInput, gdalMask, gdalSlab } from '../geotiff/gdal-slabs.ts';
import { sidecarMasks } from '../geotiff/masks.ts';
import { localSidecars, sidecarReader } from '../geotiff/objects.ts';
import { decodedAhead, SLAB_BYTES, slabsOf } from '../geotiff/slabs.ts';
import type { RasterHeader } from '../raster/header.ts';
import { type BandReader, type Raster, rasterVariables } from '../raster/variables.ts';
import { AwaitsSidecar, isArcGrid, sidecarNames, sidecarsWith, worldFileNames } from '../sidecars.ts';
import type { Source, SourceRequest } from '../source.ts';
import { OtherFormat } from '../unknown-files.ts';
import { DRIVERS, driversFor } from './drivers.ts';
import { type GdalInfo, gdalInfo, headerOf } from './info.ts';

const TIMEOUT_SECONDS = 300;
const MOST_VALUES = 2 ** 40;
/** We read these ourselves, the same way for every format. */
const OWN_SIDECARS = /\.(aux\.xml|aux\.json|msk)$/i;

/** By extension, the sidecar without which a file of bare numbers cannot be read. */
const NEEDED_SIDECARS: [extension: RegExp, ending: string][] = [
  [/\.(bil|bip|bsq|flt|dat|img|bin|raw|envi|dem)$|^[^.]*$/i, '.hdr'],
  [/\.rst$/i, '.rdc'],
  [/\.sdat$/i, '.sgrd'],
  [/\.grd$/i, '.gri'],
];

const PICTURES = ['\x89PNG', '\xff\xd8\xff', 'GIF8'];

const TEXT_GRID = {
  start: /^\W*(ncols|nrows|[xy]ll|cellsize|north:|south:|east:|west:|rows:|cols:|proj:|DSAA|general\])/i,
  name: /\.(xyz|dem|gxf|zmap|isg|bil|bip|bsq)$/i,
};

function namesAnotherFile(name: string): Fault {
  return new Fault('bad-file', `"${name}" refers to other files, and other files are never read.`);
}

/** GDAL reads meaning into quotes, colons and XML in a name. Some drivers need the rest: `N46E007.hgt`. */
function plainName(fileName: string): string {
  return fileName.replace(/[^\w.-]/g, '_').slice(-200);
}

/** Links the file and its sidecars into a folder of their own, so that GDAL finds nothing else beside them. */
async function isolate(request: SourceRequest): Promise<{ path: string; sidecars: string[] }> {
  const folder = join(request.scratch, randomUUID());
  await mkdir(folder);
  let path = join(folder, plainName(lastPart(request.name)));
  await symlink(resolve(request.path), path);
  const sidecars: string[] = [];
  for (const name of sidecarNames(request.name).filter((one) => !OWN_SIDECARS.test(one))) {
    const [found, link] = [await request.sidecar?.(name), join(folder, plainName(name))];
    // An archive finds one file under both of a name's spellings.
    if (!found || link === path || sidecars.includes(name.toLowerCase())) continue;
    await symlink(resolve(found), link);
    sidecars.push(name.toLowerCase());
    // ER Mapper's rasters are opened by their header, which may name any file as its data.
    if (!/\.ers$/i.test(name)) continue;
    if (/DataFile/i.test(await readFile(found, 'latin1'))) throw namesAnotherFile(name);
    path = link;
  }
  return { path, sidecars };
}

/** Notes and pictures lie in many archives, and are told from rasters without GDAL, which may not be installed. */
async function refuseOtherKinds(
  { path, name, sidecar }: SourceRequest,
  sidecars: readonly string[],
): Promise<void> {
  const head = await withByteFile(path, (file) => file.peek(0, 4096).toString('latin1'));
  if (PICTURES.some((start) => head.startsWith(start))) {
    const placing = [...worldFileNames(name), ...sidecarsWith(name, '.aux.xml')];
    if ((await Promise.all(placing.map((one) => sidecar?.(one)))).some(Boolean)) return;
    throw new AwaitsSidecar(
      `"${name}" is a picture that does not say where it lies. Add its world file (${placing[0]}) beside it.`,
    );
  }
  const isText = !/[^\s -~\x80-\xff]/.test(head) && /[\n,; ]/.test(head.slice(0, 200));
  // Bytes that are numbers may happen to look like text.
  const hasHeader =
    sidecars.some((one) => !one.endsWith('.prj')) &&
    NEEDED_SIDECARS.some(([extension]) => extension.test(lastPart(name)));
  if (!isText || hasHeader || TEXT_GRID.start.test(head) || TEXT_GRID.name.test(name)) return;
  const isTable = /^.*[,;\t].*\d/s.test(head) && /\b(lon|long|lng|longitude|x)\b/i.test(head.slice(0, 400));
  const advice = 'To ask for the series at its points, give it to --points';
  throw new OtherFormat(
    name,
    isTable ? `a table, not a grid. ${advice}` : 'text, not NetCDF, HDF, GRIB, GeoTIFF or Zarr',
  );
}

function notRecognized(name: string, sidecars: readonly string[]): Fault {
  const ending = NEEDED_SIDECARS.find(([extension]) => extension.test(lastPart(name)))?.[1];
  const needed = isArcGrid(name) ? sidecarNames(name).slice(0, 3) : ending ? sidecarsWith(name, ending) : [];
  const isThere = (one: string): boolean => sidecars.includes(one.toLowerCase());
  const unknown = 'not NetCDF, HDF, GRIB, GeoTIFF or Zarr, nor another raster that GDAL reads';
  if (isArcGrid(name) ? needed.every(isThere) : needed.length === 0 || needed.some(isThere))
    return new OtherFormat(name, unknown);
  const lacking = isArcGrid(name) ? needed.filter((one) => !isThere(one)).join(', ') : needed[0];
  if (/\.(bil|bip|bsq|flt|rst|sdat|grd|adf)$/i.test(name))
    return new AwaitsSidecar(`"${name}" cannot be read without ${lacking}. Add that beside it.`);
  return new AwaitsSidecar(`"${name}" is ${unknown}. If it holds bare numbers, add ${lacking} beside it.`);
}

async function refuseUnsound(
  info: GdalInfo,
  header: RasterHeader,
  { path, name }: SourceRequest,
): Promise<void> {
  const { width, height, bands, dataType } = header;
  if (width * height * bands.length > MOST_VALUES)
    throw new Fault('bad-file', `"${name}" claims ${width} × ${height} cells, which is too many to be real.`);
  // GDAL reads the missing end of an ENVI file as zeros.
  const envi = info.metadata.ENVI;
  if (!envi) return;
  const needed = Number(envi.header_offset ?? 0) + width * height * bands.length * bytesPerValue(dataType);
  const { size } = await stat(path);
  if (size < needed) throw cutShort(size, needed);
}

function bandReader(input: GdalInput, { size: [width, height], bands, metadata }: GdalInfo): BandReader {
  const [tileWidth, tileHeight] = bands[0].block;
  const tileBands = metadata.IMAGE_STRUCTURE?.INTERLEAVE === 'BAND' ? 1 : bands.length;
  // A block as large as the image would make a slab of the whole.
  const tiling = { width, height, tileBands, tileWidth, tileHeight: Math.min(tileHeight, 1024) };
  return (wanted, area) => {
    const cellBytes = bytesPerValue(input.dataType) * Math.min(tileBands, wanted.end - wanted.start);
    return decodedAhead(slabsOf(tiling, wanted, area, cellBytes, SLAB_BYTES), (slab) =>
      gdalSlab(input, slab),
    );
  };
}

export async function openThroughGdal(request: SourceRequest): Promise<Source> {
  const { name, scratch, signal, remote } = request;
  const { path, sidecars } = remote ? { path: remote.gdalPath, sidecars: [] } : await isolate(request);
  await refuseOtherKinds(request, sidecars);
  const gdal: GdalOptions = {
    drivers: [...driversFor(name), 'MEM'],
    sidecars: !remote,
    config: { ...remote?.gdalConfig, GDAL_PAM_ENABLED: 'NO', GDAL_ERROR_ON_LIBJPEG_WARNING: 'TRUE' },
    names: { [path]: name, [`${dirname(path)}/`]: '' },
    purpose: `"${name}", which is not NetCDF, HDF, GRIB, GeoTIFF or Zarr,`,
    timeoutSeconds: TIMEOUT_SECONDS,
    signal,
  };
  const info = await gdalInfo(path, gdal).catch((error) => {
    const isUnknown = isFault(error, 'bad-file') && /not recognized as|unable to open/.test(error.message);
    const lacksPart = isFault(error, 'bad-file') && (isArcGrid(name) || /\.(rst|sdat)$/i.test(name));
    const refusal = notRecognized(name, sidecars);
    throw isUnknown || (lacksPart && refusal instanceof AwaitsSidecar) ? refusal : error;
  });
  if (info.files.some((file) => !`${resolve(file)}/`.startsWith(`${resolve(dirname(path))}/`)))
    throw namesAnotherFile(name);
  const format = DRIVERS[info.driverShortName];
  if (info.bands.length === 0)
    throw new Fault(
      'bad-file',
      `"${name}" (${format}) holds several rasters. Save each with gdal_translate.`,
    );
  const header = headerOf(info);
  await refuseUnsound(info, header, request);
  const args = [
    ...['-if', info.driverShortName, '-co', `NBITS=${8 * bytesPerValue(header.dataType)}`],
    ...(header.dataType === 'float64' ? ['-ot', 'Float64'] : []),
  ];
  // gdal_translate cuts a window through a VRT of its own. With `-if`, it opens nothing as one.
  const drivers = [...(gdal.drivers ?? []), 'VRT', 'GTiff'];
  const { dataType, bands } = header;
  const input = { path, name, scratch, dataType, bands: bands.length, args, gdal: { ...gdal, drivers } };
  const flags = info.bands[0].mask?.flags ?? [];
  const hasOwnMask = flags.includes('PER_DATASET') && !flags.includes('ALPHA');
  const beside = localSidecars(request.sidecar);
  const raster: Raster = {
    header,
    readSidecar: sidecarReader(beside),
    masks: hasOwnMask
      ? [gdalMask({ ...input, dataType: 'uint8', args: args.slice(0, 2) }, 'mask')]
      : await sidecarMasks(name, beside, header),
    bandAsMask: (band) => gdalMask(input, band + 1),
    bandsPerChunk: info.metadata.IMAGE_STRUCTURE?.INTERLEAVE === 'BAND' ? 1 : bands.length,
  };
  // An ArcInfo grid goes by the name of its folder, as the files in that are always called the same.
  const naming = isArcGrid(name) && name.includes('/') ? { ...request, name: dirname(name) } : request;
  return { format, variables: await rasterVariables(raster, bandReader(input, info), naming), skipped: [] };
}
