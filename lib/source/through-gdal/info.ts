// A raster's header from what `gdalinfo -json` prints.
import * as z from 'zod';
import type { DataType } from '../../codec/numbers.ts';
import { Fault } from '../../errors.ts';
import { type GdalOptions, runGdal } from '../gdal.ts';
import { crsOfWkt } from '../raster/georeference.ts';
import { type BandHeader, type Items, parseNodata, type RasterHeader } from '../raster/header.ts';

/** By domain. Those of XML and JSON are not lists of texts, and are of no use here. */
const metadataSchema = z.record(z.string(), z.record(z.string(), z.string()).catch({})).default({});

const bandSchema = z.object({
  type: z.string(),
  block: z.tuple([z.number(), z.number()]),
  description: z.string().optional(),
  colorInterpretation: z.string().optional(),
  noDataValue: z.union([z.number(), z.string()]).optional(),
  scale: z.number().optional(),
  offset: z.number().optional(),
  unit: z.string().optional(),
  categories: z.array(z.string()).optional(),
  mask: z.object({ flags: z.array(z.string()) }).optional(),
  metadata: metadataSchema,
});

const infoSchema = z.object({
  driverShortName: z.string(),
  files: z.array(z.string()).default([]),
  size: z.tuple([z.number(), z.number()]),
  coordinateSystem: z.object({ wkt: z.string() }).optional(),
  geoTransform: z.array(z.number()).optional(),
  gcps: z.unknown().optional(),
  metadata: metadataSchema,
  bands: z.array(bandSchema).default([]),
});
export type GdalInfo = z.infer<typeof infoSchema>;

export async function gdalInfo(path: string, options: GdalOptions, driver?: string): Promise<GdalInfo> {
  const args = [
    '-json',
    '-noct',
    '-norat',
    '-wkt_format',
    'WKT1',
    '-mdd',
    'ENVI',
    ...(driver ? ['-if', driver] : []),
    path,
  ];
  const printed = await runGdal('gdalinfo', args, options);
  // Some drivers print warnings first, and numbers that JSON does not have are printed bare.
  const json = printed
    .slice(printed.search(/^\{/m))
    .replace(/"(?:[^"\\]|\\.)*"|-?\b(?:nan|NaN|inf|Infinity)\b/g, (token) =>
      token[0] === '"' ? token : `"${token}"`,
    );
  try {
    return infoSchema.parse(JSON.parse(json));
  } catch {
    throw new Fault('bad-file', 'The file is damaged: GDAL finds no sound size or place in its header.');
  }
}

/** One type for all bands. */
export function typeOf({ bands, driverShortName }: GdalInfo): DataType {
  const [{ type, metadata, noDataValue }] = bands;
  if (bands.some((band) => band.type.startsWith('C')))
    throw new Fault('bad-file', 'The file holds complex numbers. Save their amplitude with gdal_calc.');
  if (bands.some((band) => band.type !== type) || type === 'Float16') return 'float64';
  if (type === 'Byte') return metadata.IMAGE_STRUCTURE?.PIXELTYPE === 'SIGNEDBYTE' ? 'int8' : 'uint8';
  // A BIL header with no PIXELTYPE means unsigned. WorldClim's have none, and their nodata value shows the sign.
  const isSigned = driverShortName === 'EHdr' && Number(noDataValue) < 0;
  return (isSigned ? type.replace('UInt', 'Int') : type).toLowerCase() as DataType;
}

function itemsOf(metadata: GdalInfo['metadata']): Items {
  return new Map(Object.entries(metadata[''] ?? {}));
}

export function headerOf(info: GdalInfo): RasterHeader {
  const bands = info.bands.map(
    (band): BandHeader => ({
      items: itemsOf(band.metadata),
      description: band.description || undefined,
      // A transparent colour marks a cell only where all the bands have it, and is read as a mask.
      nodata: info.metadata['']?.NODATA_VALUES ? undefined : parseNodata(band.noDataValue?.toString()),
      isNodataFixed: band.noDataValue !== undefined,
      scale: band.scale,
      offset: band.offset,
      units: band.unit || undefined,
      color: band.colorInterpretation?.toLowerCase(),
      hasCategories: band.categories?.some(Boolean),
    }),
  );
  // These are what drivers give for an image that is not placed.
  const isUnplaced = ['0,1,0,0,0,1', '0,1,0,0,0,-1'].includes(String(info.geoTransform));
  return {
    width: info.size[0],
    height: info.size[1],
    dataType: typeOf(info),
    transform: isUnplaced && !info.coordinateSystem?.wkt ? undefined : info.geoTransform,
    hasControlPoints: info.gcps !== undefined,
    crs: async () => crsOfWkt(info.coordinateSystem?.wkt),
    items: itemsOf(info.metadata),
    bands,
  };
}
