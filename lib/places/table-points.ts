import { Fault } from '../errors.ts';
import {
  type Axis,
  type DecimalMark,
  parseDegrees,
  parseGrouped,
  plainNumberText,
} from './coordinate-text.ts';
import { attributesOf, type NamedColumns, type PointAttributes } from './point-attributes.ts';
import { countsBackwards } from './table-header.ts';
import type { Row, Table } from './table-rows.ts';

export interface TablePoint extends PointAttributes {
  longitude: number;
  latitude: number;
}

const AXES: Axis[] = ['longitude', 'latitude'];
const MARKS: DecimalMark[] = ['.', ','];

const TOTAL = /^(grand |sub)?(totals?|sum|summe|gesamt|average|mean):?$/i;

function quote(text: string): string {
  return JSON.stringify(text.slice(0, 60));
}

/** The rows that should be points: not comments, rules, a row of units or formats, or the header once more. */
function dataRows({ header, names, rows }: Table): Row[] {
  return rows.filter(({ cells }, i) => {
    const coordinates = AXES.map((axis) => plainNumberText(cells[header[axis][0]] ?? ''));
    // An RDB file gives each column's width and type, and `16s` is not 16° south.
    if (i === 0 && coordinates.every((text) => /^\d*[sn]$/i.test(text))) return false;
    if (coordinates.every((text) => parseDegrees(text.replace(/[NSEW]/i, ''), 'latitude') !== undefined))
      return true;
    const isUnits = i === 0 && coordinates.every((text) => /^[[(]?(deg|dec|dd|°|m\b)\D*$/i.test(text));
    const isRule = cells.every((cell) => /^[-=:+`]*$/.test(cell));
    return !(isUnits || isRule || cells[0].startsWith('#') || cells.join() === names.join());
  });
}

/** The decimal mark of x and y, where the numbers that can be read only one way agree on it. */
function decimalMark(texts: string[], separator: string): DecimalMark | undefined {
  const shown = MARKS.filter((mark, i) =>
    texts.some(
      (text) => parseGrouped(text, mark) !== undefined && parseGrouped(text, MARKS[1 - i]) === undefined,
    ),
  );
  if (shown.length === 1) return shown[0];
  return shown.length === 0 && separator !== ';' && !texts.some((text) => text.includes(','))
    ? '.'
    : undefined;
}

export function pointsOf(table: Table, name: string, named: NamedColumns): TablePoint[] {
  const { header, names, separator } = table;
  for (const axis of AXES) {
    if (header[axis].length === 1) continue;
    const both = header[axis].map((column) => quote(names[column])).join(' and ');
    throw new Fault(
      'bad-file',
      `${name} has several columns that could be the ${axis}: ${both}. Rename all but one.`,
    );
  }
  const rows = dataRows(table);
  if (rows.length === 0) throw new Fault('bad-file', `${name} has a header but no points below it.`);
  const textOf = (row: Row, axis: Axis): string => plainNumberText(row.cells[header[axis][0]] ?? '');
  const mark = header.degrees
    ? undefined
    : decimalMark(
        rows.flatMap((row) => AXES.map((axis) => textOf(row, axis))),
        separator,
      );
  const backwards = AXES.filter((axis) => header.degrees && countsBackwards(names[header[axis][0]]));
  const usualLength = rows.reduce((least, { cells }) => Math.min(least, cells.length), Infinity);

  const places = rows.map((row) => {
    const refuse: (cause: string) => never = (cause) => {
      throw new Fault('bad-file', `${name}, row ${row.number}: ${cause}`);
    };
    if (row === rows.at(-1) && rows.length > 2 && row.cells.some((cell) => TOTAL.test(cell)))
      refuse('it looks like a total, not a point. Remove it.');
    const filled = row.cells.findLastIndex(Boolean) + 1;
    // A cell that was split may push only empty ones off the end. Padding does that too, but to every row.
    const whole = separator === ',' && AXES.every((axis) => /^-?\d+$/.test(textOf(row, axis)));
    const split =
      filled > names.length || (row.cells.length > names.length && (whole || row.cells.length > usualLength));
    if (split || (separator === ' ' && filled < names.length)) {
      refuse(
        `it has ${row.cells.length} cells, but the header has ${names.length}. Put quotation marks around any cell that holds ${quote(separator)}, or save the table with semicolons.`,
      );
    }
    const [longitude, latitude] = AXES.map((axis) => {
      const [text, column] = [textOf(row, axis), quote(names[header[axis][0]])];
      if (!text) refuse(`${column} is empty. Fill it in, or remove the row.`);
      const readings = header.degrees
        ? []
        : (mark ? [mark] : MARKS).flatMap((m) => parseGrouped(text, m) ?? []);
      if (new Set(readings).size > 1)
        refuse(
          `${quote(text)} in ${column} could be ${readings.join(' or ')}. Write it with no thousands mark and more or fewer than three decimals.`,
        );
      const value = readings[0] ?? parseDegrees(text, axis);
      if (value === undefined || !Number.isFinite(value))
        refuse(`${quote(text)} in ${column} is not a ${axis}.`);
      if (header.degrees && Math.abs(value) > (axis === 'latitude' ? 90 : 360))
        refuse(
          `${quote(text)} in ${column} is beyond the range of a ${axis}. Are the columns swapped? For projected coordinates, name them x and y.`,
        );
      if (!backwards.includes(axis) || /[NSEW]$|^[NSEW]/i.test(text)) return value;
      if (value < 0)
        refuse(`${quote(text)} in ${column} has both a minus sign and a direction. Name the column ${axis}.`);
      return -value;
    });
    return { longitude, latitude };
  });
  const placeColumns = AXES.map((axis) => header[axis][0]);
  const attributes = attributesOf({ names, rows, placeColumns }, named, name, 'row');
  return places.map((place, i) => ({ ...place, ...attributes[i] }));
}
