import { basename, extname } from 'node:path';
import { Fault, isFault, listNames } from '../errors.ts';
import { type Feature, parseFeatures } from '../grid/geometry.ts';
import { openArchive } from './archive.ts';
import { readEsriShapefile } from './esri-shapefile.ts';
import { readSibling, readUserFile, splitLayer, startsWith, withExtension } from './files.ts';
import { parseGeometryTable } from './geometry-table.ts';
import { parseLenientJson } from './json.ts';
import { decodeText } from './text.ts';
import { chooseLayer, readGeoPackage, readKml } from './through-gdal.ts';

export interface Shapes {
  features: Feature[];
  /** Absent where the file names none. */
  crs?: string;
}

export interface PlaceFileOptions {
  /** A layer, a KML folder or a sheet. */
  layer?: string;
  /** The file of the same name with another extension, such as a shapefile's `.dbf`. */
  sibling?: (extension: string) => Promise<Buffer | undefined>;
  /** What a file in a zip archive may unpack to. */
  largestBytes?: number;
}

/** The same checks and limits as for a shape in a request. */
function checked(input: unknown, name: string): Shapes {
  try {
    return parseFeatures(input);
  } catch (error) {
    throw isFault(error) ? new Fault(error.code, `${name}: ${error.message}`) : error;
  }
}

async function fromShapefile(
  name: string,
  part: (extension: string) => Promise<Buffer | undefined>,
): Promise<Shapes> {
  const { features, crs } = await readEsriShapefile(name, part);
  const collection = {
    type: 'FeatureCollection',
    features: features.map((f) => ({ type: 'Feature', ...f })),
  };
  return { ...checked(collection, name), crs };
}

function parseJson(text: string, name: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    // Either a feature on each line, or JSON that someone edited by hand.
  }
  try {
    const lines = text.split('\n').filter((line) => line.trim());
    return { type: 'FeatureCollection', features: lines.map((line) => JSON.parse(line)) };
  } catch {
    return parseLenientJson(text, name);
  }
}

const WKT_START = /^(?=[ \t]*(?:SRID=\d+;\s*)?(?:MULTI)?(?:POINT|LINESTRING|POLYGON|GEOMETRYCOLLECTION)\b)/im;

/** One geometry, which may run over many lines, or one on each line. */
function fromWkt(text: string, name: string): Shapes {
  const pieces: { text: string; row: number }[] = [];
  let [depth, row] = [0, 1];
  for (const piece of text.split(WKT_START)) {
    if (depth > 0) pieces[pieces.length - 1].text += piece;
    else if (piece.trim()) pieces.push({ text: piece, row });
    depth += piece.split('(').length - piece.split(')').length;
    row += piece.split('\n').length - 1;
  }
  const all = pieces.map((piece) => checked(piece.text.trim(), `${name}, row ${piece.row}`));
  const other = all.findIndex(({ crs }) => crs !== all[0].crs);
  if (other >= 0)
    throw new Fault('bad-file', `${name}, row ${pieces[other].row}, has another SRID than the first.`);
  return { features: all.flatMap(({ features }) => features), crs: all[0].crs };
}

async function fromText(bytes: Buffer, name: string, layer?: string, codePage?: string): Promise<Shapes> {
  const declared = /^<\?xml[^>]*encoding=["'](?!utf)([\w-]+)/i.exec(bytes.toString('latin1', 0, 200))?.[1];
  // A GeoJSON text sequence starts each line with a record separator.
  const text = decodeText(bytes, name, declared ?? codePage).replaceAll('\x1e', '');
  if (/^\s*</.test(text) && /<(\w+:)?kml[\s>]/.test(text))
    return { ...checked(await readKml(text, name, layer), name), crs: 'EPSG:4326' };
  if (/^\s*[{[/]/.test(text)) {
    const json = parseJson(text, name);
    return checked(Array.isArray(json) ? { type: 'FeatureCollection', features: json } : json, name);
  }
  const table = parseGeometryTable(text, name);
  if (table) return table;
  const wkt = text.replace(/^#.*$/gm, '');
  if (WKT_START.test(wkt)) return fromWkt(wkt, name);
  throw new Fault(
    'bad-file',
    `${name} is not GeoJSON, WKT, a shapefile, a GeoPackage, KML or KMZ. For a table of points, use --points.`,
  );
}

async function fromBytes(bytes: Buffer, name: string, layer?: string, codePage?: string): Promise<Shapes> {
  if (!startsWith(bytes, 'SQLite format 3')) return fromText(bytes, name, layer, codePage);
  const { collection, crs } = await readGeoPackage(bytes, name, layer);
  return { ...checked(collection, name), crs };
}

async function fromZip(
  bytes: Buffer,
  name: string,
  { layer, largestBytes }: PlaceFileOptions,
): Promise<Shapes> {
  const archive = await openArchive(bytes, name, largestBytes);
  const [members] = [/\.shp$/i, /^doc\.kml$/i, /\.(gpkg|kml|geojson|wkt)$/i, /\.json$/i]
    .map((pattern) => archive.names.filter((member) => pattern.test(member)))
    .filter((found) => found.length > 0);
  if (!members)
    throw new Fault('bad-file', `${name} holds no shapes. Its files are: ${listNames(archive.names)}.`);
  const isShapefile = /\.shp$/i.test(members[0]);
  if (members.length === 1 && !isShapefile)
    return fromBytes((await archive.read(members[0])) as Buffer, name, layer);
  const layers = members.map((member) => withExtension(member, ''));
  const member = members[layers.indexOf(chooseLayer(layers, layer, name))];
  if (!isShapefile) return fromBytes((await archive.read(member)) as Buffer, basename(member));
  return fromShapefile(basename(member), (extension) => archive.read(withExtension(member, extension)));
}

export function isShapefilePart(name: string): boolean {
  return /^\.(shp|shx|dbf|prj)$/i.test(extname(name));
}

/** Reads GeoJSON, WKT, a table with a column of shapes, a shapefile, a GeoPackage or KML, zipped or not. */
export async function shapesFromBytes(
  bytes: Buffer,
  name: string,
  options: PlaceFileOptions = {},
): Promise<Shapes> {
  const { layer, sibling } = options;
  const part = async (extension: string): Promise<Buffer | undefined> =>
    extension === extname(name).toLowerCase() ? bytes : sibling?.(extension);
  let shapes: Shapes;
  if (startsWith(bytes, 'PK')) shapes = await fromZip(bytes, name, options);
  else if (isShapefilePart(name)) shapes = await fromShapefile(name, part);
  else shapes = await fromBytes(bytes, name, layer, (await part('.cpg'))?.toString());
  if (shapes.features.length === 0) throw new Fault('bad-file', `${name} holds no shapes.`);
  return shapes;
}

export async function readShapeFile(path: string): Promise<Shapes> {
  const { file, layer } = splitLayer(path);
  const sibling = (extension: string): Promise<Buffer | undefined> => readSibling(file, extension);
  return shapesFromBytes(await readUserFile(file), basename(file), { layer, sibling });
}
