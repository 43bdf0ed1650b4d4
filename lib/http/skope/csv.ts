import { POWERS, putDecimal, putText } from '../../codec/number-text.ts';
import { type TimeRange, timeText } from './time.ts';

const [MINUS, COMMA] = [45, 44];
/** Four fields of at most 20 characters, and their separators. */
const LONGEST_ROW = 88;
const LARGEST_KEPT_BUFFER = 1024 * 1024;

// Rows are written as bytes: building 2000 of them from strings takes longer than reading the series.
let text = Buffer.allocUnsafe(LONGEST_ROW);

function putInteger(at: number, value: number): number {
  if (Math.abs(value) >= 2 ** 31) return putText(text, at, BigInt(value).toString());
  text[at] = MINUS;
  return putDecimal(text, value < 0 ? at + 1 : at, Math.abs(value), 0);
}

/** Six digits, the first of which stands for 10^exponent. */
function putSignificant(at: number, digits: number, exponent: number): number {
  if (digits === 1e6) return putSignificant(at, 1e5, exponent + 1);
  if (exponent >= -4 && exponent < 6) return putDecimal(text, at, digits, 5 - exponent);
  return putText(
    text,
    putDecimal(text, at, digits, 5),
    `e${exponent < 0 ? '-' : '+'}${String(Math.abs(exponent)).padStart(2, '0')}`,
  );
}

/** Java's `%.6g`. Unlike C's it keeps trailing zeros, and rounds a number's shortest digits half up. */
function putGeneral(start: number, value: number): number {
  text[start] = MINUS;
  const at = value < 0 || Object.is(value, -0) ? start + 1 : start;
  const size = Math.abs(value);
  if (size === 0) return putDecimal(text, at, 0, 5);
  if (size >= 1e-16 && size < 1e6) {
    let decimals = 0;
    while (size * POWERS[decimals] < 1e5) decimals++;
    const scaled = size * POWERS[decimals];
    const digits = Math.floor(scaled + 0.5);
    // The product is off by 1e-10 at most, which matters only next to a tie.
    if (Math.abs(digits - scaled) < 0.499999) return putSignificant(at, digits, 5 - decimals);
  }
  const [mantissa, exponent] = size.toExponential().split('e');
  const seven = Number(mantissa.replace('.', '').padEnd(7, '0').slice(0, 7));
  return putSignificant(at, Math.floor((seven + 5) / 10), Number(exponent));
}

export function formatGeneral(value: number): string {
  return text.toString('latin1', 0, putGeneral(0, value));
}

/** A name that a spreadsheet would split or run is quoted. */
function headerField(name: string): string {
  if (!/^[=+\-@]|[",\r\n]/.test(name)) return ` ${name}`;
  return `"${name.replace(/^[=+\-@]/, "'$&").replaceAll('"', '""')}"`;
}

export interface CsvTable {
  name: string;
  time: TimeRange;
  values: Float64Array;
  bounds?: readonly [lower: Float64Array, upper: Float64Array];
  /** A point's whole numbers print as integers, and a polygon's do not. */
  point: boolean;
}

/** The CSV as a JSON string, quotes included. Its rows need no escapes but their line ends. */
export function csvAsJson({ name, time, values, bounds, point }: CsvTable): string {
  const kept = text;
  if (text.length < values.length * LONGEST_ROW) text = Buffer.allocUnsafe(values.length * LONGEST_ROW);
  const columns = bounds ?? [];
  let at = 0;
  for (let i = 0; i < values.length; i++) {
    const label = time.zero + time.start + i;
    at = time.resolution === 'month' ? putText(text, at, timeText('month', label)) : putInteger(at, label);
    text[at++] = COMMA;
    const value = values[i];
    // Java's long stops at 2^63.
    if (point && Number.isInteger(value) && Math.abs(value) < 2 ** 63) at = putInteger(at, value);
    else if (Number.isFinite(value)) at = putGeneral(at, value);
    for (let c = 0; c < columns.length; c++) {
      text[at++] = COMMA;
      if (Number.isFinite(columns[c][i])) at = putGeneral(at, columns[c][i]);
    }
    at = putText(text, at, '\\n');
  }
  const rows = text.toString('latin1', 0, at);
  if (text.length > LARGEST_KEPT_BUFFER) text = kept;
  const header = `${time.resolution},${headerField(name)}${bounds ? ', range -, range +' : ''}\n`;
  return `${JSON.stringify(header).slice(0, -1)}${rows}"`;
}
