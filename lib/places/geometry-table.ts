// A table with a column of shapes: WKT as GeoPandas, QGIS and PostGIS write it, or Earth Engine's GeoJSON.
import { Fault, isFault } from '../errors.ts';
import { type Feature, parseFeatures } from '../grid/geometry.ts';
import { SEPARATORS, splitRows } from './table-rows.ts';

const GEOMETRY_COLUMN = /^(\.geo|(the_|wkt_)?geom(etry)?(_wkt)?|wkt|st_astext|shape|point|location)$/i;
const GEOMETRY_TEXT =
  /(?<![a-z])(MULTI)?(POINT|LINESTRING|POLYGON)\s*(Z|M|ZM)?\s*\(|"type"+:\s*"+(Multi)?(Point|LineString|Polygon)"/i;

/** The rows as features. Nothing for a text that has no such column. */
export function parseGeometryTable(
  text: string,
  name: string,
): { features: Feature[]; crs?: string } | undefined {
  const lines = text.split('\n');
  const firstShape = lines.findIndex((line) => GEOMETRY_TEXT.test(line));
  const namesIn = (line: string, separator: string): string[] =>
    line.split(separator).map((cell) => cell.trim().replace(/^"(.*)"$/, '$1'));
  const separatorOf = (line: string): string | undefined =>
    SEPARATORS.find((one) => one !== ' ' && namesIn(line, one).some((cell) => GEOMETRY_COLUMN.test(cell)));
  const at = lines.slice(0, Math.max(0, firstShape)).findLastIndex(separatorOf);
  if (at < 0) return undefined;
  const [{ cells: names }, ...all] = splitRows(lines.slice(at), separatorOf(lines[at]) as string, at, name);
  const rows = all.filter(
    ({ cells }) => cells.some(Boolean) && !cells[0].startsWith('#') && `${cells}` !== `${names}`,
  );
  const column = names.findIndex(
    (title, i) => GEOMETRY_COLUMN.test(title) && rows.some(({ cells }) => GEOMETRY_TEXT.test(cells[i] ?? '')),
  );
  if (column < 0) return undefined;
  const shapes = rows.map(({ number, cells }) => {
    const refusal = (cause: string): Fault => new Fault('bad-file', `${name}, row ${number}: ${cause}`);
    if (cells.findLastIndex(Boolean) >= names.length)
      throw refusal('it has more cells than the header. Put quotation marks around each shape.');
    if (!cells[column]) throw refusal(`"${names[column]}" is empty. Fill it in, or remove the row.`);
    const properties = Object.fromEntries(
      names.flatMap((title, i) => (i === column ? [] : [[title, cells[i]]])),
    );
    try {
      const { features, crs } = parseFeatures(cells[column]);
      return { features: features.map(({ geometry }) => ({ geometry, properties })), crs };
    } catch (error) {
      throw isFault(error) ? refusal(error.message) : error;
    }
  });
  const other = shapes.findIndex(({ crs }) => crs !== shapes[0].crs);
  if (other >= 0)
    throw new Fault('bad-file', `${name}, row ${rows[other].number}, has another SRID than the first.`);
  return { features: shapes.flatMap(({ features }) => features), crs: shapes[0].crs };
}
