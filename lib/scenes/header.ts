import * as z from 'zod';
import { inOwnType } from '../cube/packing.ts';
import { Fault, messageOf } from '../errors.ts';
import type { PixelType, Scaling } from '../export/encoding.ts';
import { GDAL_TYPES } from '../export/vrt.ts';
import { runGdal } from '../source/gdal.ts';
import { asEosField, eosFields, hdf5Subdataset } from './eos-fields.ts';
import { type Located, WGS84 } from './geometry/footprint.ts';
import { namesAnotherFile, type SceneFile } from './scene-file.ts';

export interface RasterBand extends Scaling {
  /** From 1, as GDAL counts. */
  index: number;
  description?: string;
  color?: string;
  type: PixelType;
  /** Whether this is a signed byte that GDAL hands out as an unsigned one, as it does before 3.7. */
  wrapped?: boolean;
  /** Absent for NaN too, which is missing anyway. An infinity is text, for JSON. */
  nodata?: number | string;
  /** Of an integer type, the lowest and highest stored numbers that are data. */
  valid?: [number, number];
  /** Whether an alpha band or a mask hides some cells. */
  masked?: boolean;
  units?: string;
}

/** A file's image, or one of its subdatasets. */
export interface Raster extends Located {
  /** What comes before and after the file's path in GDAL's name for a subdataset. */
  subdataset?: [string, string];
  bands: RasterBand[];
}

const metadataSchema = z.record(z.string(), z.unknown()).default({});
const infoSchema = z.object({
  size: z.tuple([z.number(), z.number()]),
  geoTransform: z.array(z.number()).length(6).optional(),
  coordinateSystem: z.object({ wkt: z.string() }).optional(),
  metadata: metadataSchema,
  bands: z.array(
    z.object({
      band: z.number(),
      type: z.string(),
      description: z.string().optional(),
      colorInterpretation: z.string().optional(),
      noDataValue: z.union([z.number(), z.string()]).optional(),
      scale: z.number().optional(),
      offset: z.number().optional(),
      unit: z.string().optional(),
      mask: z.object({ flags: z.array(z.string()) }).optional(),
      metadata: metadataSchema,
    }),
  ),
});
type Info = z.infer<typeof infoSchema>;

const MOST_SUBDATASETS = 500;
/** GDAL's words for a point that a projection cannot reach, which is no fault of the scene. */
export const OUT_OF_REACH =
  /^Reprojection failed|(outside of projection domain|Invalid (latitude|coordinate)|tolerance condition error|exceeded limits)$/i;

function domain({ metadata }: { metadata: Info['metadata'] }, name: string): Record<string, string> {
  return (metadata[name] ?? {}) as Record<string, string>;
}

/** `EPSG:n` where the WKT ends in such a code, so that two spellings of one CRS agree. */
export function shortCrs(wkt: string): string {
  const code = /\bID\["EPSG",(\d+)\]\]$/.exec(wkt.trim())?.[1];
  return code ? `EPSG:${code}` : wkt.replace(/\n\s*/g, '').trim();
}

export function gdalName(path: string, { subdataset }: Pick<Raster, 'subdataset'>): string {
  return subdataset ? subdataset.join(path) : path;
}

function isRounded(scale: number): boolean {
  return Math.abs(scale) < 1e-9 || (Math.abs(scale) < 0.1 && Number(scale.toFixed(11)) !== scale);
}

/** The corners of a full disc lie off the Earth. gdalinfo reports that as an error, and still answers. */
function gdalInfo(args: string[], gdal: SceneFile['gdal']): Promise<string> {
  return runGdal('gdalinfo', args, gdal).catch((error) => {
    if (!OUT_OF_REACH.test(messageOf(error).replace('GDAL failed: ', ''))) throw error;
    return runGdal('gdalinfo', args, { ...gdal, config: { ...gdal.config, CPL_LOG: '/dev/null' } });
  });
}

async function readInfo(name: string, { gdal }: SceneFile): Promise<Info> {
  const output = await gdalInfo(['-json', '-noct', '-norat', '-mdd', 'OVERVIEWS', name], gdal);
  // The GRIB driver prints warnings before the JSON, and some versions print NaN bare.
  const json = output
    .slice(output.search(/^\{/m))
    .replace(/(?<=^\s*"\w+":\s*)(-?Infinity|NaN)(?=,?$)/gm, '"$1"');
  const parsed = infoSchema.safeParse(JSON.parse(json));
  if (!parsed.success) throw new Fault('bad-file', 'Its size, position or scaling is not a number.');
  if (domain(parsed.data, 'OVERVIEWS').OVERVIEW_FILE) throw namesAnotherFile();
  // The JSON has 15 decimal places, too few for a scale such as 1.2345e-14. The text has 15 digits.
  if (parsed.data.bands.some(({ scale }) => scale !== undefined && (scale === 0 || isRounded(scale)))) {
    const text = await gdalInfo(['-nomd', '-noct', '-norat', name], gdal);
    const sections = text.split(/^Band \d+ Block=/m).slice(1);
    for (const [index, band] of parsed.data.bands.entries()) {
      const [, offset, scale] = /^ {2}Offset: (\S+), +Scale: ?(\S+)$/m.exec(sections[index]) ?? [];
      if (scale) Object.assign(band, { offset: Number(offset), scale: Number(scale) });
    }
  }
  return parsed.data;
}

function bandOf(band: Info['bands'][number], count: number, subdatasetName: string | undefined): RasterBand {
  const items = domain(band, '');
  const wrapped = band.type === 'Byte' && domain(band, 'IMAGE_STRUCTURE').PIXELTYPE === 'SIGNEDBYTE';
  const known = (Object.keys(GDAL_TYPES) as PixelType[]).find((name) => GDAL_TYPES[name] === band.type);
  const type = wrapped ? 'int8' : (known ?? (band.type.endsWith('Int64') ? 'float64' : undefined));
  if (!type) throw new Fault('bad-file', `It holds ${band.type} numbers, which cannot be mosaicked.`);
  const nodata = inOwnType(type, Number(band.noDataValue));
  const variable = items.NETCDF_VARNAME ?? subdatasetName;
  const grib = items.GRIB_ELEMENT && `${items.GRIB_ELEMENT}_${items.GRIB_SHORT_NAME}`;
  return {
    index: band.band,
    description: variable
      ? variable + (count > 1 ? `_${band.band}` : '')
      : grib || band.description?.trim() || undefined,
    color: /^(Gray|Undefined|Palette)$/.test(band.colorInterpretation ?? '')
      ? undefined
      : band.colorInterpretation?.toLowerCase(),
    type,
    wrapped: wrapped || undefined,
    nodata: Number.isNaN(nodata) ? undefined : Number.isFinite(nodata) ? nodata : String(nodata),
    masked: band.mask?.flags.includes('PER_DATASET') || undefined,
    scale: band.scale === 1 ? undefined : band.scale,
    offset: band.offset || undefined,
    units: band.unit || items.GRIB_UNIT?.replace(/^\[|\]$/g, '') || undefined,
  };
}

function rasterOf(info: Info, subdataset?: [string, string]): Raster | undefined {
  const { size, geoTransform: transform, coordinateSystem, bands } = info;
  // CF needs no grid mapping for longitude and latitude, and GDAL then names no CRS.
  const degrees = Object.entries(domain(info, '')).some(
    ([key, value]) => key.endsWith('#units') && /^degrees?_?e(ast)?$/i.test(value),
  );
  const onEarth = transform && Math.abs(transform[3]) < 100 && Math.abs(transform[1] * size[0]) < 400;
  const crs = coordinateSystem?.wkt ? shortCrs(coordinateSystem.wkt) : degrees && onEarth && WGS84;
  if (!crs || !transform || transform[1] * transform[5] === transform[2] * transform[4] || bands.length === 0)
    return undefined;
  const name = subdataset?.[1]
    .split(':')
    .at(-1)
    ?.replace(/^["/]+|"$/g, '');
  const described = bands.map((band) => bandOf(band, bands.length, name));
  return { width: size[0], height: size[1], transform, crs, subdataset, bands: described };
}

/** The georeferenced rasters of a scene. Subdatasets that are no maps, such as time bounds, are left out. */
export async function readRasters(file: SceneFile): Promise<Raster[]> {
  const fields = await eosFields(file);
  const placed = (info: Info, subdataset?: [string, string]): Raster | undefined => {
    if (!fields) return rasterOf(info, subdataset);
    const bands = info.bands.map((band) => bandOf(band, info.bands.length, undefined));
    return asEosField({ width: info.size[0], height: info.size[1], subdataset, bands }, fields);
  };
  const info = fields && file.gdal.drivers.includes('HDF5') ? undefined : await readInfo(file.path, file);
  const rasters = info?.bands.length ? [placed(info)] : [];
  // A TIFF's subdatasets are its pages, the first of which has just been read.
  const names = info
    ? Object.entries(info.bands.length > 0 ? {} : domain(info, 'SUBDATASETS'))
        .filter(([key]) => key.endsWith('_NAME'))
        .map(([, name]) => name.split(file.path))
    : (fields ?? []).map(hdf5Subdataset);
  if (names.length > MOST_SUBDATASETS)
    throw new Fault('bad-file', `It has more than ${MOST_SUBDATASETS} subdatasets.`);
  for (const [before, after, ...rest] of names) {
    if (after === undefined || rest.length > 0) throw namesAnotherFile();
    rasters.push(placed(await readInfo(before + file.path + after, file), [before, after]));
  }
  const found = rasters.filter((raster) => raster !== undefined);
  if (found.length === 0)
    throw new Fault(
      'bad-file',
      'It has no evenly spaced grid with a CRS. Files beside it, such as .tfw, are not read.',
    );
  return found;
}
