// What a point has besides its place: a label, a time, and its other columns.
import { Fault, listNames } from '../errors.ts';
import { wordsOf } from './table-header.ts';
import type { Row } from './table-rows.ts';
import { dateOrderOf, readingsOfTime } from './time-text.ts';

export interface PointAttributes {
  label?: string;
  /** In ISO 8601, where a time column was named. */
  time?: string;
  /** The cells that are neither empty nor the place, by the name of their column. */
  columns?: Record<string, string>;
}

/** Columns that the user has named. */
export interface NamedColumns {
  label?: string;
  timeColumn?: string;
}

/** From the surest name for a label's column to the least sure. */
const LABELS = [
  /^label$/,
  /^(name|nom|nombre|nome|naam)$/,
  /^(station|site|place|location|city|point) ?(name|nm)$/,
  /^(station|site|place|location|city|ort)$/,
  /\bname$/,
  /^((station|site|point) ?)?(id|code)$|^(station|site) (no|number)$/,
];
/** Columns that say something of a point, and do not name it. */
const MEASURE =
  /\b(elev(ation)?|alt(itude)?|height|hohe|hoehe|z|dem|masl|depth|level|lev|pressure|date|datetime|time|timestamp|year|month|day|value|weight|area|radius|accuracy|x|y|easting|northing|geometry|geom|wkt)\b/;

function plainText(cell = ''): string {
  return cell
    .replace(/^="(.*)"$/, '$1')
    .replace(/[\u200b\ufeff]/g, '')
    .normalize('NFC')
    .trim();
}

function columnNamed(names: readonly string[], wanted: string, file: string): number {
  const found = [
    names.indexOf(wanted),
    names.findIndex((name) => name.toLowerCase() === plainText(wanted).toLowerCase()),
  ].find((column) => column >= 0);
  if (found !== undefined) return found;
  throw new Fault('bad-request', `${file} has no column "${wanted}". It has: ${listNames(names)}.`);
}

/** A column that is called a name or an id, or else the first that holds no measurement. */
function guessLabel(
  names: readonly string[],
  rows: readonly Row[],
  free: readonly number[],
): number | undefined {
  const words = names.map((name) => wordsOf(name).join(' '));
  const isName = (column: number): boolean =>
    words[column] !== '' &&
    !MEASURE.test(words[column]) &&
    !rows.some(({ cells }) => /^-?\d*[.,]\d+$/.test(cells[column] ?? ''));
  const named = LABELS.flatMap((pattern) => free.filter((column) => pattern.test(words[column])));
  return named[0] ?? free.find(isName);
}

function timesIn(rows: readonly Row[], column: number, title: string, where: (row: Row) => string): string[] {
  const order = dateOrderOf(rows.map(({ cells }) => cells[column] ?? ''));
  return rows.map((row) => {
    const cell = row.cells[column] ?? '';
    const readings = readingsOfTime(cell, order);
    if (readings.length === 1) return readings[0];
    const shown = `${JSON.stringify(cell.slice(0, 60))} in "${title}"`;
    const problem =
      readings.length > 1 ? `${shown} could be ${readings.join(' or ')}` : `${shown} is not a time`;
    throw new Fault(
      'bad-file',
      `${where(row)}: ${cell ? problem : `"${title}" is empty`}. Write times as 2020-06-15 or 2020-06-15T12:30.`,
    );
  });
}

/** The attributes of each row. `placeColumns` hold its place, and `unit` is what messages call a row. */
export function attributesOf(
  table: { names: readonly string[]; rows: readonly Row[]; placeColumns: readonly number[] },
  named: NamedColumns,
  file: string,
  unit: 'row' | 'feature',
): PointAttributes[] {
  const { rows, placeColumns } = table;
  const names = table.names.map((name) => plainText(name));
  const [asked, time] = [named.label, named.timeColumn].map((name) =>
    name === undefined ? undefined : columnNamed(names, name, file),
  );
  const free = [...names.keys()].filter((column) => !placeColumns.includes(column) && column !== time);
  const label = asked ?? guessLabel(names, rows, free);
  const times =
    time === undefined ? [] : timesIn(rows, time, names[time], (row) => `${file}, ${unit} ${row.number}`);
  return rows.map(({ cells }, i) => {
    const others = free
      .map((column) => [names[column], plainText(cells[column])])
      .filter((pair) => pair.every(Boolean));
    const text = label === undefined ? '' : plainText(cells[label]);
    return {
      ...(text && { label: text }),
      ...(time !== undefined && { time: times[i] }),
      ...(others.length > 0 && { columns: Object.fromEntries(others) }),
    };
  });
}
