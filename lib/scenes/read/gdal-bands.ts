// What GDAL calls a scene's bands. A VRT points at them by these names, and GRIB bands go by GDAL's labels.
import { symlink } from 'node:fs/promises';
import { join } from 'node:path';
import * as z from 'zod';
import { Fault, isFault } from '../../errors.ts';
import type { Placement } from '../../export/vrt.ts';
import { withScratch } from '../../scratch.ts';
import { lastPart } from '../../source/arrays.ts';
import { checkFile } from '../../source/check-file.ts';
import { runGdal } from '../../source/gdal.ts';
import type { Raster, RasterBand } from './raster.ts';
import type { SceneFile } from './scene-file.ts';

const metadata = z.record(z.string(), z.any()).default({});
const infoSchema = z.object({
  size: z.array(z.number()),
  geoTransform: z.array(z.number()).optional(),
  metadata,
  bands: z.array(z.object({ metadata })),
});

const DRIVERS = ['netCDF', 'HDF5', 'HDF5Image', 'HDF4', 'HDF4Image', 'GRIB', 'JP2OpenJPEG', 'PNG', 'MEM'];
/** GDAL reads meaning into quotes and colons in a name, so it sees the scene under this one. */
const PLAIN_NAME = 'the-scene.nc';

/** `around` is what comes before and after the file's path in the name of a subdataset. */
function gdalInfo(
  path: string,
  around: readonly string[],
  signal?: AbortSignal,
): Promise<z.infer<typeof infoSchema>> {
  return withScratch(async (scratch) => {
    await checkFile({ path, name: 'The scene' });
    const link = join(scratch, PLAIN_NAME);
    await symlink(path, link);
    // Corners that lie off the Earth are no error.
    const options = { drivers: DRIVERS, config: { CPL_LOG: '/dev/null' }, signal };
    const output = await runGdal('gdalinfo', ['-json', '-noct', '-norat', around.join(link)], options);
    // The GRIB driver prints warnings before the JSON, and some versions print NaN bare.
    const json = output.slice(output.search(/^\{/m)).replace(/(?<=:\s*)(-?Infinity|NaN)(?=,?$)/gm, 'null');
    return infoSchema.parse(JSON.parse(json.replaceAll(link, PLAIN_NAME)));
  });
}

/** Describes each field by its element and level, as in `TMP_2-HTGL`. */
export async function labelGribBands(path: string, rasters: Raster[], signal?: AbortSignal): Promise<void> {
  const info = await gdalInfo(path, ['', ''], signal).catch((error) =>
    isFault(error, 'bad-file') ? undefined : Promise.reject(error),
  );
  for (const band of rasters.flatMap(({ bands }) => bands)) {
    const items = info?.bands[band.index - 1]?.metadata[''];
    if (items?.GRIB_ELEMENT) band.description = `${items.GRIB_ELEMENT}_${items.GRIB_SHORT_NAME}`;
  }
}

/** The dataset in which GDAL finds a band, and how that lies: GDAL turns some files north up. */
export async function findInGdal(
  { format, path, variables }: SceneFile,
  raster: Raster,
  band: RasterBand,
  signal?: AbortSignal,
): Promise<{ around: string[]; placement: Placement }> {
  const { name, array } = variables[band.at.variable];
  if (!path || !(array || format.startsWith('GRIB'))) return { around: ['', ''], placement: raster };
  const plain = (text: string): string => text.replaceAll('"', '').replaceAll(' ', '_');
  const whole = await gdalInfo(path, ['', ''], signal);
  const subdataset = Object.values<string>(whole.metadata.SUBDATASETS ?? {})
    .map((text) => text.split(PLAIN_NAME))
    .find((parts) => parts.length === 2 && plain(parts[1]).split(/[:/]/).at(-1) === plain(lastPart(name)));
  // GDAL opens a file's only variable as the file itself.
  const around = subdataset ?? ['', ''];
  const { size, geoTransform, bands } = subdataset ? await gdalInfo(path, around, signal) : whole;
  // GDAL misreads the packed angles of HDF-EOS, and does not place HDF-EOS 5 at all.
  const transform = format.startsWith('HDF-EOS') ? raster.transform : geoTransform;
  if (transform && bands.length >= band.index && size[0] === raster.width && size[1] === raster.height)
    return { around, placement: { ...raster, transform } };
  throw new Fault('unsupported', `GDAL cannot place "${name}", so no VRT can show it. Choose COG or Zarr.`);
}
