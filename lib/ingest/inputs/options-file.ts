import { OPTIONS_NAME, uploadsPrefix } from '../../catalog/keys.ts';
import { digestOf } from '../../catalog/upload-states.ts';
import { Fault, listNames, messageOf } from '../../errors.ts';
import { plainNumberText } from '../../places/coordinate-text.ts';
import { parseLenientJson } from '../../places/json.ts';
import { decodeText } from '../../places/text.ts';
import { dateOrderOf, readingsOfTime } from '../../places/time-text.ts';
import { type DatasetOptions, datasetOptionsSchema } from '../../source/options.ts';
import type { Store } from '../../store/store.ts';

const LARGEST_OPTIONS_FILE = 1024 * 1024;

/** The settings that take several forms, of which zod can only say that none fits. */
const FORMS: Record<string, string | undefined> = {
  fillValue: 'a finite number, a list of them, or an object with those by variable',
  accumulation: '"daily", "run" or "none", or an object with those by variable',
  units: 'a text, or an object with one for each variable',
};

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

function asNumber(value: unknown): unknown {
  const text = typeof value === 'string' ? plainNumberText(value) : '';
  return /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$|^nan$/i.test(text) ? Number(text) : value;
}

/** NaN always means missing, and JSON cannot keep it, so it is left out of the codes. */
function asFillCodes(value: unknown): unknown {
  if (isObject(value))
    return Object.fromEntries(Object.entries(value).map(([key, own]) => [key, asFillCodes(own)]));
  const codes = [value]
    .flat()
    .map(asNumber)
    .filter((code) => !Number.isNaN(code));
  return Array.isArray(value) || codes.length === 0 ? codes : codes[0];
}

function asKeyword(value: unknown): unknown {
  return typeof value === 'string' ? value.trim().toLowerCase() : value;
}

/** A date that is not written as ISO 8601, where it can be read in only one way. */
function asIsoDate(value: unknown): unknown {
  const text = Number.isInteger(value) ? String(value) : value;
  if (typeof text !== 'string' || /^\s*-?\d{1,6}(-\d\d?(-\d\d?(?!\d).*)?)?\s*$/.test(text)) return text;
  const readings = readingsOfTime(text, dateOrderOf([text]));
  return readings.length === 1 ? readings[0] : text;
}

/** Forms that can mean only one thing: one variable for a list of one, 4326 for "EPSG:4326". */
const LOOSE_FORMS = new Map<string, (value: unknown) => unknown>([
  ['variables', (value) => [value].flat()],
  ['messages', (value) => [value].flat().map(asNumber)],
  ['fillValue', asFillCodes],
  ['networkReach', asNumber],
  ['crs', (value) => (Number.isInteger(value) ? `EPSG:${value}` : value)],
  ['timeStart', asIsoDate],
  ['accumulation', asKeyword],
  ['stamps', asKeyword],
  ['scaling', asKeyword],
  ['maps', (value) => (value === 'false' || value === 'true' ? value === 'true' : value)],
]);

function asMeant(value: unknown): unknown {
  if (!isObject(value)) return value;
  const given = Object.entries(value).filter(([, setting]) => setting !== null);
  return Object.fromEntries(given.map(([key, setting]) => [key, LOOSE_FORMS.get(key)?.(setting) ?? setting]));
}

/** Reads settings as people write them, in any encoding. */
export function parseOptions(content: string | Uint8Array, name: string = OPTIONS_NAME): DatasetOptions {
  const value = parseLenientJson(typeof content === 'string' ? content : decodeText(content, name), name);
  const parsed = datasetOptionsSchema.safeParse(asMeant(value));
  if (parsed.success) return parsed.data;
  const known = Object.keys(datasetOptionsSchema.shape);
  const letters = (key: string): string => key.toLowerCase().replace(/[^a-z]|s$/g, '');
  const unknown = (key: string): string => {
    const like = known.find((setting) => letters(setting) === letters(key));
    return `"${key}" is no setting${like ? `: write "${like}"` : `. There are: ${listNames(known)}`}`;
  };
  const causes = parsed.error.issues.map((issue) => {
    if (issue.code === 'unrecognized_keys') return unknown(issue.keys[0]);
    if (issue.path.length === 0) return 'It must be one object, such as {"units": "mm"}';
    const setting = String(issue.path[0]);
    return FORMS[setting]
      ? `${setting} must be ${FORMS[setting]}`
      : `${issue.path.join('.')}: ${issue.message}`;
  });
  throw new Fault('bad-file', `${name} is wrong. ${[...new Set(causes)].join('. ')}.`);
}

/** A dataset's `dataset.json` as it is now. */
export interface OptionsInForce {
  options: DatasetOptions;
  /** Of all that bears on the data, which the title does not. */
  digest: string;
  /** Whether there is a usable file. Removing it, or breaking it, leaves the stored data as it is. */
  binding: boolean;
  /** Why it cannot be used. */
  wrong?: string;
}

export const NO_OPTIONS: OptionsInForce = { options: {}, digest: digestOf({}), binding: false };

export async function readOptions(data: Store, id: string): Promise<OptionsInForce> {
  const read = await data.read(uploadsPrefix(id) + OPTIONS_NAME, {
    range: { offset: 0, length: LARGEST_OPTIONS_FILE },
  });
  if (!read) return NO_OPTIONS;
  try {
    const options = parseOptions(read.bytes);
    return { options, digest: digestOf({ ...options, title: undefined }), binding: true };
  } catch (error) {
    return { options: {}, digest: digestOf(read.etag), binding: false, wrong: messageOf(error) };
  }
}
