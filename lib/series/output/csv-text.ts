import { numberText } from '../../codec/number-text.ts';

export const CSV_TYPE = 'text/csv; charset=utf-8';

/** Excel reads UTF-8 only after this mark, and R's `read.csv` may keep it in a name, so plain ASCII goes without. */
export function byteOrderMark(texts: readonly unknown[]): string {
  return texts.some((text) => /[\u0080-\uffff]/.test(String(text))) ? '\uFEFF' : '';
}

/** A user's text as a field that no spreadsheet takes for a formula, whichever separator it splits at. */
export function csvText(text: string): string {
  const harmless = text.replace(/(^|[;\t\r\n])(?=[ "]*[=+@-])|^(?=[\t\r])/g, "$1'");
  return /[",;\t\r\n]/.test(harmless) ? `"${harmless.replaceAll('"', '""')}"` : harmless;
}

export function csvNumber(value: number, singlePrecision: boolean): string {
  return Number.isFinite(value) ? numberText(value, singlePrecision) : '';
}

/** Text, a number or nothing. */
export function csvField(field: unknown): string {
  return typeof field === 'string' ? csvText(field) : String(field ?? '');
}
