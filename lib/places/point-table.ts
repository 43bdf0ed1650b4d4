import { basename } from 'node:path';
import { Fault, listNames } from '../errors.ts';
import { openArchive } from './archive.ts';
import { readSibling, readUserFile, splitLayer, startsWith } from './files.ts';
import { pointsOf, type TablePoint } from './table-points.ts';
import { findTable, type Table } from './table-rows.ts';
import { decodeText } from './text.ts';
import { chooseLayer, readSheets } from './through-gdal.ts';

export type { TablePoint };

function labelledBy(table: Table, column: string, name: string): Table {
  const label = table.names.findIndex((one) => one.trim().toLowerCase() === column.toLowerCase());
  if (label >= 0) return { ...table, header: { ...table.header, label } };
  throw new Fault('bad-request', `${name} has no column "${column}". It has: ${listNames(table.names)}.`);
}

export function parsePointTable(text: string, name: string, label?: string): TablePoint[] {
  const table = findTable(text, name);
  if (table) return pointsOf(label === undefined ? table : labelledBy(table, label, name), name);
  const lines = text.split('\n');
  const first = lines.findIndex((line) => line.trim());
  if (first < 0) throw new Fault('bad-file', `${name} is empty.`);
  const hint = /^\s*[{<]/.test(text) ? ' For GeoJSON or KML, use --shape.' : '';
  throw new Fault(
    'bad-file',
    `${name} has no header that names the coordinates, so their order is unknown. Row ${first + 1} is ${JSON.stringify(lines[first].slice(0, 80))}. Name two columns lon and lat, or x and y.${hint}`,
  );
}

async function fromWorkbook(
  bytes: Buffer,
  name: string,
  wanted?: string,
  label?: string,
): Promise<TablePoint[]> {
  const { names } = await openArchive(bytes, name);
  const extension = names.includes('xl/workbook.xml')
    ? '.xlsx'
    : names.includes('content.xml')
      ? '.ods'
      : undefined;
  if (!extension)
    throw new Fault(
      'bad-file',
      `${name} is a zip archive, not a table. For a zipped shapefile, use --shape.`,
    );
  const sheets = await readSheets(bytes, name, extension);
  const tables = [...sheets].filter(([, text]) => findTable(text, name)).map(([sheet]) => sheet);
  const sheet = tables.length > 0 ? chooseLayer(tables, wanted, name) : [...sheets.keys()][0];
  return parsePointTable(sheets.get(sheet) ?? '', name, label);
}

/** Reads labelled points from delimited text or a workbook, however it was saved. `label` names their column. */
export async function readPointTable(path: string, label?: string): Promise<TablePoint[]> {
  const { file, layer } = splitLayer(path);
  const name = basename(file);
  const bytes = await readUserFile(file);
  if (startsWith(bytes, 'PK\x03\x04')) return fromWorkbook(bytes, name, layer, label);
  if (startsWith(bytes, '\xd0\xcf\x11\xe0'))
    throw new Fault('bad-file', `${name} is an old or protected Excel workbook. Save it as .xlsx or CSV.`);
  return parsePointTable(decodeText(bytes, name, (await readSibling(file, '.cpg'))?.toString()), name, label);
}
