import { basename } from 'node:path';
import { Fault } from '../errors.ts';
import { LON_LAT, transformer } from '../grid/crs.ts';
import { openArchive } from './archive.ts';
import { readSibling, readUserFile, splitLayer, startsWith } from './files.ts';
import { parseGeometryTable } from './geometry-table.ts';
import { attributesOf, type NamedColumns } from './point-attributes.ts';
import { isShapefilePart, type PlaceFileOptions, type Shapes, shapesFromBytes } from './shape-file.ts';
import { pointsOf, type TablePoint } from './table-points.ts';
import { findTable } from './table-rows.ts';
import { decodeText } from './text.ts';
import { chooseLayer, readSheets } from './through-gdal.ts';

export type { TablePoint };

export interface PointOptions extends PlaceFileOptions, NamedColumns {
  /** The CRS that the user gives. Without one, points in a CRS that their file names become longitude and latitude. */
  crs?: string;
}

/** JSON, KML or bare WKT. */
const SHAPE_TEXT = /^\s*(\{\s*["'/]|\[\s*\{|\/[/*]|<[?\w]|(SRID=\d+;\s*)?(MULTI)?POINT\s*[ZM]*\s*\()/i;

export function parsePointTable(text: string, name: string, columns: NamedColumns = {}): TablePoint[] {
  const table = findTable(text, name);
  if (table) return pointsOf(table, name, columns);
  const lines = text.split('\n');
  const first = lines.findIndex((line) => line.trim());
  if (first < 0) throw new Fault('bad-file', `${name} is empty.`);
  throw new Fault(
    'bad-file',
    `${name} has no header that names the coordinates, so their order is unknown. Row ${first + 1} is ${JSON.stringify(lines[first].slice(0, 80))}. Name two columns lon and lat, or x and y.`,
  );
}

async function fromShapes(
  { features, crs }: Shapes,
  name: string,
  options: PointOptions,
): Promise<TablePoint[]> {
  const toLonLat = crs && !options.crs ? await transformer(crs, LON_LAT) : undefined;
  const names = [...new Set(features.flatMap(({ properties }) => Object.keys(properties)))];
  const textOf = (value: unknown): string =>
    typeof value === 'object' && value ? JSON.stringify(value) : String(value ?? '');
  const rows = features.map(({ properties }, i) => ({
    number: i + 1,
    cells: names.map((attribute) => textOf(properties[attribute])),
  }));
  const attributes = attributesOf({ names, rows, placeColumns: [] }, options, name, 'feature');
  return features.map(({ geometry }, i) => {
    const refusal = (cause: string): Fault => new Fault('bad-file', `${name}, feature ${i + 1}: ${cause}`);
    const positions =
      geometry.type === 'Point'
        ? [geometry.coordinates]
        : geometry.type === 'MultiPoint'
          ? geometry.coordinates
          : [];
    if (positions.length !== 1)
      throw refusal(`it is a ${geometry.type}, not one point. For such shapes, use --shape.`);
    const [[x, y]] = positions;
    const point = toLonLat ? toLonLat([x, y]) : [x, y];
    if (!point) throw refusal(`${x}, ${y} is no place in the file's CRS.`);
    return { longitude: point[0], latitude: point[1], ...attributes[i] };
  });
}

async function fromText(text: string, name: string, options: PointOptions): Promise<TablePoint[]> {
  const shapes = findTable(text, name) ? undefined : parseGeometryTable(text, name);
  return shapes ? fromShapes(shapes, name, options) : parsePointTable(text, name, options);
}

async function fromZip(bytes: Buffer, name: string, options: PointOptions): Promise<TablePoint[]> {
  const archive = await openArchive(bytes, name, options.largestBytes);
  const { names } = archive;
  const extension = names.includes('xl/workbook.xml') ? '.xlsx' : names.includes('content.xml') && '.ods';
  if (extension) {
    const sheets = await readSheets(bytes, name, extension);
    const tables = [...sheets.keys()].filter((sheet) => {
      const text = sheets.get(sheet) as string;
      return findTable(text, name) ?? parseGeometryTable(text, name);
    });
    const sheet = tables.length > 0 ? chooseLayer(tables, options.layer, name) : [...sheets.keys()][0];
    return fromText(sheets.get(sheet) ?? '', name, options);
  }
  const tables = names.filter((member) => /\.(csv|tsv|rdb)$/i.test(member));
  if (tables.length === 0 || names.some((member) => /\.shp$/i.test(member)))
    return fromShapes(await shapesFromBytes(bytes, name, options), name, options);
  const member = chooseLayer(tables, options.layer, name);
  return fromText(decodeText((await archive.read(member)) as Buffer, member), member, options);
}

/** Labelled points from delimited text, a workbook, or any file of shapes that holds only points. */
export async function pointsFromBytes(
  bytes: Buffer,
  name: string,
  options: PointOptions = {},
): Promise<TablePoint[]> {
  if (startsWith(bytes, 'PK\x03\x04')) return fromZip(bytes, name, options);
  if (startsWith(bytes, '\xd0\xcf\x11\xe0'))
    throw new Fault('bad-file', `${name} is an old or protected Excel workbook. Save it as .xlsx or CSV.`);
  const isBinary =
    isShapefilePart(name) || startsWith(bytes, 'SQLite format 3') || startsWith(bytes, '<?xml');
  const text = isBinary ? undefined : decodeText(bytes, name, (await options.sibling?.('.cpg'))?.toString());
  if (text !== undefined && !SHAPE_TEXT.test(text.replaceAll('\x1e', '')))
    return fromText(text, name, options);
  return fromShapes(await shapesFromBytes(bytes, name, options), name, options);
}

export async function readPoints(path: string, options: PointOptions = {}): Promise<TablePoint[]> {
  const { file, layer } = splitLayer(path);
  const sibling = (extension: string): Promise<Buffer | undefined> => readSibling(file, extension);
  return pointsFromBytes(await readUserFile(file), basename(file), { layer, sibling, ...options });
}
