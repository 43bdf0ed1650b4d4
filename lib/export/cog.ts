import { randomUUID } from 'node:crypto';
import { rm, writeFile } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { bytesPerValue } from '../codec/numbers.ts';
import { Fault } from '../errors.ts';
import { runGdal } from '../source/gdal.ts';
import type { Store } from '../store/store.ts';
import type { Planes } from './planes.ts';
import {
  type BandDescription,
  bandMetadata,
  element,
  GDAL_TYPES,
  type Placement,
  vrtDataset,
} from './vrt.ts';

/** A folder of a store, which results go to. `prefix` is empty or ends in a slash. */
export interface Destination {
  store: Store;
  prefix: string;
}

export interface CogImage {
  planes: Planes;
  /** The plane of the first band. The others follow it. */
  firstPlane: number;
  placement: Placement;
  bands: readonly BandDescription[];
  nodata?: number;
  metadata: Record<string, string | undefined>;
  /** Whether to look at the result for its CRS, which GDAL drops silently where GeoTIFF cannot hold it. */
  checkCrs?: boolean;
}

const DRIVERS = ['VRT', 'GTiff', 'COG', 'MEM'];
const CREATION = [
  'COMPRESS=DEFLATE',
  'PREDICTOR=YES',
  'BIGTIFF=IF_SAFER',
  'OVERVIEW_RESAMPLING=NEAREST',
  'NUM_THREADS=ALL_CPUS',
];

export function notACog(reason: string): Fault {
  return new Fault('unsupported', `A COG cannot hold this grid: ${reason}. Choose NetCDF or Zarr instead.`);
}

export async function writeCog(
  { store, prefix }: Destination,
  name: string,
  { planes, firstPlane, placement, bands, nodata, metadata, checkCrs }: CogImage,
  signal?: AbortSignal,
): Promise<void> {
  const size = bytesPerValue(planes.type);
  const items = Object.entries(metadata).map(([key, value]) => element('MDI', value, `key="${key}"`));
  const rawBands = bands.map((band, index) =>
    [
      `<VRTRasterBand dataType="${GDAL_TYPES[planes.type]}" band="${index + 1}" subClass="VRTRawRasterBand">`,
      bandMetadata(band, nodata),
      element('SourceFilename', basename(planes.path), 'relativeToVRT="1"'),
      element('ImageOffset', (firstPlane + index) * planes.width * planes.height * size),
      element('PixelOffset', size),
      element('LineOffset', planes.width * size),
      '<ByteOrder>LSB</ByteOrder></VRTRasterBand>',
    ].join(''),
  );
  const stem = join(dirname(planes.path), randomUUID());
  const [vrt, cog] = [`${stem}.vrt`, `${stem}.tif`];
  await writeFile(vrt, vrtDataset(placement, [`<Metadata>${items.join('')}</Metadata>`, ...rawBands]));
  const options = CREATION.flatMap((option) => ['-co', option]);
  // GDAL takes a raw file that is far smaller than its bands for a hoax; ours start at an offset.
  const settings = { drivers: DRIVERS, config: { RAW_CHECK_FILE_SIZE: 'NO' }, signal };
  await runGdal('gdal_translate', ['-q', '-of', 'COG', ...options, vrt, cog], settings);
  // Corners that lie off the Earth are no error.
  const quiet = { ...settings, config: { CPL_LOG: '/dev/null' } };
  if (checkCrs && !(await runGdal('gdalinfo', ['-json', cog], quiet)).includes('"coordinateSystem"'))
    throw notACog('GeoTIFF has no way to write its CRS');
  await store.write(prefix + name, { file: cog }, { contentType: 'image/tiff' });
  await Promise.all([rm(vrt), rm(cog)]);
}
