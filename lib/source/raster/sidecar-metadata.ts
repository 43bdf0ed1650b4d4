// What is kept beside a raster in `.aux.xml` (GDAL's PAMDataset, which ArcGIS and QGIS write too) and in the
// `.aux.json` of R's terra. As in GDAL, it overrides what the raster itself says.
import type { XmlElement } from '@rgrove/parse-xml';
import * as z from 'zod';
import { Fault, messageOf } from '../../errors.ts';
import { sidecarsWith } from '../sidecars.ts';
import { chooseCrs } from './georeference.ts';
import {
  type BandHeader,
  firstSidecar,
  type Items,
  numbersInItem,
  parseNodata,
  type RasterHeader,
  type SidecarReader,
} from './header.ts';

function damagedSidecar(name: string, cause: string): Fault {
  return new Fault('bad-file', `The sidecar "${name}" is damaged (${cause}). Copy it again, or remove it.`);
}

function childrenOf(element: XmlElement | undefined, name: string): XmlElement[] {
  return (element?.children ?? []).filter((node): node is XmlElement => 'name' in node && node.name === name);
}

function textAt(element: XmlElement, ...path: string[]): string | undefined {
  const found = path.reduce((parents, name) => parents.flatMap((one) => childrenOf(one, name)), [element]);
  return found[0]?.text.trim() || undefined;
}

function withItems(own: Items, element: XmlElement): Items {
  const items = childrenOf(element, 'Metadata')
    .filter(({ attributes }) => !attributes.domain)
    .flatMap((metadata) => childrenOf(metadata, 'MDI'));
  return new Map([...own, ...items.map((item) => [item.attributes.key, item.text.trim()] as const)]);
}

function nodataOf(band: XmlElement): number | undefined {
  // GDAL adds the exact bits of a value that its text would round.
  const bits = childrenOf(band, 'NoDataValue')[0]?.attributes.le_hex_equiv ?? '';
  if (/^[\da-f]{16}$/i.test(bits)) return Buffer.from(bits, 'hex').readDoubleLE();
  return parseNodata(textAt(band, 'NoDataValue'));
}

function withPamBand(own: BandHeader, band: XmlElement | undefined): BandHeader {
  if (!band) return own;
  const [scale, offset] = ['Scale', 'Offset'].map((name) => textAt(band, name));
  const isThematic = childrenOf(band, 'GDALRasterAttributeTable').some((table) =>
    childrenOf(table, 'FieldDefn').some((field) => textAt(field, 'Usage') === RAT_CLASS_NAME),
  );
  return {
    items: withItems(own.items, band),
    description: textAt(band, 'Description') ?? own.description,
    nodata: own.isNodataFixed ? own.nodata : (nodataOf(band) ?? own.nodata),
    scale: scale ? Number(scale) : own.scale,
    offset: offset ? Number(offset) : own.offset,
    units: textAt(band, 'UnitType') ?? own.units,
    color: textAt(band, 'ColorInterp')?.toLowerCase() ?? own.color,
    hasCategories: own.hasCategories || isThematic || childrenOf(band, 'CategoryNames').length > 0,
  };
}

/** GDAL's GFU_Name: the column of a raster attribute table that names the classes. */
const RAT_CLASS_NAME = '2';

async function withPam(own: RasterHeader, name: string, xml: string): Promise<RasterHeader> {
  const { parseXml } = await import('@rgrove/parse-xml');
  let root: XmlElement;
  try {
    root = parseXml(xml).root as XmlElement;
  } catch (error) {
    throw damagedSidecar(name, messageOf(error).split('\n')[0]);
  }
  const bands = new Map(
    childrenOf(root, 'PAMRasterBand').map((band) => [Number(band.attributes.band), band]),
  );
  const stated = numbersInItem(textAt(root, 'GeoTransform'));
  const transform = stated.length === 6 ? stated : own.transform;
  const crs = textAt(root, 'SRS') ?? textAt(root, 'Metadata', 'GeodataXform', 'SpatialReference', 'WKT');
  return {
    ...own,
    transform,
    crs: async () => chooseCrs(await own.crs(), crs, transform),
    items: withItems(own.items, root),
    bands: own.bands.map((band, i) => withPamBand(band, bands.get(i + 1))),
  };
}

const texts = z.union([z.string().transform((text) => [text]), z.array(z.coerce.string())]).optional();
const terraSchema = z.object({ time: texts, timestep: z.string().optional(), unit: texts });

/** Restated as the items that later versions of terra write into the raster. */
function withTerra(own: RasterHeader, name: string, json: string): RasterHeader {
  let terra: z.infer<typeof terraSchema>;
  try {
    terra = terraSchema.parse(JSON.parse(json));
  } catch {
    throw damagedSidecar(name, 'it is not the JSON that terra writes');
  }
  const perBand = (item: string, values: string[] = [], i: number): [string, string][] =>
    values.length === own.bands.length && values[i] ? [[item, values[i]]] : [];
  const times = terra.timestep === 'raw' ? [] : terra.time;
  const bands = own.bands.map((band, i) => ({
    ...band,
    items: new Map([...perBand('DATE_TIME', times, i), ...perBand('UNIT', terra.unit, i), ...band.items]),
  }));
  return { ...own, bands };
}

export async function withSidecarMetadata(
  own: RasterHeader,
  name: string,
  read: SidecarReader,
): Promise<RasterHeader> {
  const [pam, terra] = await Promise.all(
    ['.aux.xml', '.aux.json'].map((ending) => firstSidecar(sidecarsWith(name, ending), read)),
  );
  const header = pam?.text ? await withPam(own, pam.name, pam.text) : own;
  return terra?.text ? withTerra(header, terra.name, terra.text) : header;
}
