// What a raster says of itself, in GDAL's data model: a GeoTIFF and every format that GDAL reads come to this.
import type { DataType } from '../../codec/numbers.ts';

/** Metadata, as names and texts. */
export type Items = ReadonlyMap<string, string>;

export interface BandHeader {
  items: Items;
  description?: string;
  nodata?: number;
  /** Whether the format itself fixes `nodata`. A sidecar then has that of the file that it was made from. */
  isNodataFixed?: boolean;
  scale?: number;
  offset?: number;
  units?: string;
  /** GDAL's colour interpretation, in lower case: `red`, `alpha`, `palette`. */
  color?: string;
  /** Whether the file names the classes that the numbers stand for. */
  hasCategories?: boolean;
}

export interface RasterHeader {
  width: number;
  height: number;
  dataType: DataType;
  /** GDAL's geotransform. */
  transform?: number[];
  /** Whether it has ground control points, which we cannot use in place of a transform. */
  hasControlPoints?: boolean;
  /** May have to start GDAL, so it is only called where the settings give no CRS. */
  crs(): Promise<string | undefined>;
  items: Items;
  bands: BandHeader[];
}

/** The content of a file beside the raster, by its name. Nothing where there is none. */
export type SidecarReader = (fileName: string) => Promise<Uint8Array | undefined>;

/** The first of some sidecars that exists. */
export async function firstSidecar(
  names: readonly string[],
  read: SidecarReader,
): Promise<{ name: string; text: string } | undefined> {
  for (const name of names) {
    const bytes = await read(name);
    const encoding = bytes?.[0] === 0xff && bytes[1] === 0xfe ? 'utf-16le' : 'utf-8';
    if (bytes) return { name, text: new TextDecoder(encoding).decode(bytes).trim() };
  }
  return undefined;
}

/** A band's own item, else its variable's where GDAL made the raster from NetCDF, else the file's. */
export function itemOf(header: RasterHeader, band: BandHeader, ...names: string[]): string | undefined {
  const variable = band.items.get('NETCDF_VARNAME');
  return [
    ...names.map((name) => band.items.get(name)),
    ...names.map((name) => variable && header.items.get(`${variable}#${name}`)),
    ...names.map((name) => header.items.get(name)),
  ].find(Boolean);
}

/** A number as C libraries print it: `-9999`, `nan`, `-inf`, `1.#QNAN`, `-3,4e+38`. */
export function parseNodata(field: string | undefined): number | undefined {
  const text = field?.replaceAll('\0', '').trim();
  if (!text) return undefined;
  if (/nan|#ind/i.test(text)) return Number.NaN;
  if (/inf/i.test(text)) return text.startsWith('-') ? -Infinity : Infinity;
  const value = Number.parseFloat(text.replace(',', '.'));
  return Number.isNaN(value) ? undefined : value;
}

/** The numbers of an item such as `0, 100`, `{0,100}` or `[  0. 100.]`. None if it holds anything else. */
export function numbersInItem(text: string | undefined): number[] {
  const numbers = (text?.split(/[\s,;{}[\]()]+/) ?? []).filter(Boolean).map(Number);
  return numbers.some(Number.isNaN) ? [] : numbers;
}
