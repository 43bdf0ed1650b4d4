import { CsvError, parse } from 'csv-parse/sync';
import { Fault } from '../errors.ts';
import { type Header, headerFrom } from './table-header.ts';

export interface Row {
  /** Its line in the file, from 1. */
  number: number;
  cells: string[];
}

export interface Table {
  header: Header;
  names: string[];
  rows: Row[];
  separator: string;
}

export const SEPARATORS = ['\t', ';', ',', '|', ' '];
const LINES_ABOVE_HEADER = 200;

function split(text: string, separator: string, linesBefore: number): Row[] {
  const rows: Row[] = [];
  // In columns that are lined up with spaces, a run of them is one separator.
  const source =
    separator === ' '
      ? text.replace(/"[^"\n]*"|[ \t]+/g, (m) => (m[0] === '"' ? m : ' ')).replace(/^ | $/gm, '')
      : text;
  // Blanks around a quoted cell would make its quotes count as text.
  const blanks = separator === '\t' ? ' *' : '[ \\t]*';
  const edge = `[${separator}\\n]`;
  const quoted = new RegExp(`(?<=^|${edge})${blanks}("(?:[^"]|"")*")${blanks}(?=$|${edge})`, 'g');
  parse(separator === ' ' ? source : source.replace(quoted, '$1'), {
    delimiter: separator,
    record_delimiter: '\n',
    relax_column_count: true,
    relax_quotes: true,
    on_record: (cells: string[], { lines }) => {
      rows.push({ number: linesBefore + lines, cells: cells.map((cell) => cell.trim()) });
      return null;
    },
  });
  return rows;
}

/** The rows of some lines of a file, the first of which has `linesBefore` above it. */
export function splitRows(
  lines: readonly string[],
  separator: string,
  linesBefore: number,
  name: string,
): Row[] {
  try {
    return split(lines.join('\n'), separator, linesBefore);
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    const unclosed = lines.findIndex((line) => line.split('"').length % 2 === 0);
    const row = linesBefore + 1 + Math.max(0, unclosed);
    throw new Fault('bad-file', `${name}, row ${row}: a quotation mark is opened and never closed.`);
  }
}

function headerIn(line: string, separator: string): { header: Header; names: string[] } | undefined {
  try {
    const names = split(line.replace(/^#\s*/, ''), separator, 0)[0]?.cells ?? [];
    const header = line.length < 100_000 ? headerFrom(names) : undefined;
    return header && { header, names };
  } catch {
    return undefined;
  }
}

/**
 * Finds the header, and with it the separator. A title such as "Stations, lat, lon" can pass for a header,
 * so the last line that does so before the first row of numbers is taken.
 */
export function findTable(text: string, name: string): Table | undefined {
  const lines = text.split('\n');
  let found: (Omit<Table, 'rows'> & { line: number }) | undefined;
  // USGS begins a file with a comment for each of its sites.
  const comments = Math.max(
    0,
    lines.findIndex((line) => !line.startsWith('#')),
  );
  for (const [line, content] of lines.slice(0, comments + LINES_ABOVE_HEADER).entries()) {
    if (found) {
      const { header, separator } = found;
      const cells = content.trim().split(separator === ' ' ? /\s+/ : separator);
      const numbers = cells.filter((cell) =>
        /^\W*[NSEW]?\W*\d[^a-z]*(e.?\d+|[NSEW])?\W*$/i.test(cell.normalize('NFKC')),
      );
      if (numbers.length >= 2 && cells.length > header.latitude[0]) break;
    }
    for (const separator of SEPARATORS) {
      const candidate = content.includes(separator) ? headerIn(content, separator) : undefined;
      // Neither a sentence nor a row of units below a real header is a better one.
      if (!candidate || (found && separator === ' ' && found.separator !== ' ')) continue;
      if (found && /^degrees?_/i.test(candidate.names[candidate.header.latitude[0]])) break;
      if (found?.names.join() !== candidate.names.join()) found = { ...candidate, separator, line };
      break;
    }
  }
  if (!found) return undefined;
  const rows = splitRows(lines.slice(found.line + 1), found.separator, found.line + 1, name);
  // R's write.table numbers the rows in quotes, in a first column that has no name.
  const { length } = found.names;
  const isNumbered = (row: Row): boolean =>
    row.cells.join('') === '' || (row.cells.length === length + 1 && /^"\d+"/.test(lines[row.number - 1]));
  if (rows.every(isNumbered)) for (const row of rows) row.cells.shift();
  return { ...found, rows: rows.filter(({ cells }) => cells.some((cell) => /[^\s\p{Cf}]/u.test(cell))) };
}
