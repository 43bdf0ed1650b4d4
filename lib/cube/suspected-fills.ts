// Finds numbers that stand for "missing" in a file that does not declare them, such as -9999 over the sea.
import { ARRAY_TYPES, asNumbers, type DataType, type StoredArray } from '../codec/numbers.ts';
import type { Warning } from '../warnings.ts';
import { type Block, copyBlock } from './block.ts';
import { type Packing, type Rule, ruleOf, unpackOne } from './packing.ts';

export interface VariableNames {
  name: string;
  longName?: string;
  standardName?: string;
}

/** One of the lowest or highest distinct values. */
interface Extreme {
  value: number;
  count: number;
  looksLikeCode: boolean;
}

/** A fill lies at one end of the values, so only this many distinct values are kept at each end. */
const KEPT = 8;
const INTEGER_LIMITS = [-32768, -32767, 32767, 65535, -2147483648, -2147483647, 2147483647, 4294967295];
const RAIN = /precip|(?<![a-z])rain|^(pr|tp|ppt|prcp|prate|apcp|qpe|rr)$/i;
const MAY_BE_NEGATIVE = /anom|change|trend|diff|tendency|index|bias|error|minus|depart|log|dbz|correl/i;
const HEIGHT = /bathy|depth|elev|altitude|height|topo|^(z|dem)$/i;

/** -9999, 999.9, -8888, 1e20, the limits of an integer type, and anything near those of a float. */
export function looksLikeCode(value: number): boolean {
  const size = Math.abs(value);
  const digits = size.toExponential(5).replace(/\.|0*e.*/g, '');
  if (size >= 1e30 || INTEGER_LIMITS.includes(value)) return true;
  if (digits === '1') return size >= 1e10 || value <= -1e5;
  return /^9{2,}$/.test(digits)
    ? size >= (value < 0 ? 99 : 999)
    : value < -999 && /^(8{4,}|7{4,})$/.test(digits);
}

/** The codes at the start of `ends`, which runs inwards from the lowest value or from the highest. */
function codesApart(ends: readonly Extreme[], sign: -1 | 1, isHeight: boolean): Extreme[] {
  const leading = ends.findIndex(({ looksLikeCode }) => !looksLikeCode);
  // With nothing to compare them with, only the plainest codes count.
  if (leading < 0) return ends.filter(({ value }) => Math.abs(value) >= 1e20 || (value <= -999 && !isHeight));
  for (let codes = leading; codes > 0; codes--) {
    const [code, next, last] = [ends[codes - 1], ends[codes], ends[ends.length - 1]];
    const gap = Math.abs(code.value - next.value);
    const size = sign * code.value;
    const spacing = Math.abs(next.value - last.value);
    const isFar = size > 0 && gap >= size / 2 && gap > spacing;
    const isLoneSpike = code.count >= 4 && gap > Math.abs(size) / 10 && spacing > 0 && gap > 20 * spacing;
    if (isFar || isLoneSpike) return ends.slice(0, codes);
  }
  return [];
}

/** Rain is never negative, so a few negative whole numbers in it are codes, as radar products have them. */
function negativeCodes(lowest: readonly Extreme[]): Extreme[] {
  const negative = lowest.filter(({ value }) => value < -0.01);
  const areCodes = negative.every(({ value, looksLikeCode }) => looksLikeCode || Number.isInteger(value));
  return areCodes && negative.length <= KEPT / 2 ? negative : [];
}

/** Adds to a list of the distinct values that come first in the direction of `sign`. */
function keep(ends: Extreme[], sign: -1 | 1, extreme: Extreme): void {
  const known = ends.find(({ value }) => value === extreme.value);
  if (known) known.count += extreme.count;
  else {
    ends.push({ ...extreme });
    ends.sort((a, b) => sign * (b.value - a.value)).splice(KEPT);
  }
}

const chunk = new Float64Array(4096);

/** Is shown a variable's numbers, in any order and any portions, and then tells which look like fills. */
export class FillFinder {
  readonly #lowest: Extreme[] = [];
  readonly #highest: Extreme[] = [];

  /** For values that are unpacked already, with NaN where missing, leave out the type and the packing. */
  add(stored: StoredArray, dataType: DataType = 'float64', packing: Packing = {}): void {
    const rule = ruleOf(dataType, packing, 'file');
    const [lowest, highest]: Extreme[][] = [[], []];
    for (let start = 0; start < stored.length; start += chunk.length) {
      const part = asNumbers(stored.subarray(start, start + chunk.length));
      chunk.set(part);
      scanChunk(part.length, rule, lowest, highest);
    }
    const seen = new Map([...lowest, ...highest].map((extreme) => [extreme.value, extreme.count]));
    for (const [number, count] of seen) {
      const value = unpackOne(rule, number);
      const extreme = { value, count, looksLikeCode: looksLikeCode(number) || looksLikeCode(value) };
      keep(this.#lowest, -1, extreme);
      keep(this.#highest, 1, extreme);
    }
  }

  addBlock(block: Block, dataType: DataType, packingOf: (layer: number, step: number) => Packing): void {
    const { layer, step, steps, rows, columns, values } = block;
    const packings = Array.from({ length: steps }, (_, index) => packingOf(layer, step + index));
    const alike = new Set([...new Set(packings)].map((packing) => JSON.stringify(packing))).size === 1;
    // A block's array may hold padding besides its own cells.
    const isDense = values.length === steps * rows * columns;
    if (alike && isDense) this.add(values, dataType, packings[0]);
    else {
      const depth = alike ? steps : 1;
      const copy = new ARRAY_TYPES[dataType](depth * rows * columns);
      for (let index = 0; index < steps; index += depth) {
        copyBlock(block, { ...block, step: step + index, steps: depth, values: copy, strides: undefined });
        this.add(copy, dataType, packings[index]);
      }
    }
  }

  /** The suspected values, unpacked and ascending. */
  suspects({ name, longName = '', standardName = '' }: VariableNames): number[] {
    const isNamed = (pattern: RegExp): boolean =>
      [name.split('/').at(-1) as string, longName, standardName].some((text) => pattern.test(text));
    const found = [
      ...codesApart(this.#lowest, -1, isNamed(HEIGHT)),
      ...codesApart(this.#highest, 1, isNamed(HEIGHT)),
      ...(isNamed(RAIN) && !isNamed(MAY_BE_NEGATIVE) ? negativeCodes(this.#lowest) : []),
    ];
    return [...new Set(found.map(({ value }) => value))].sort((a, b) => a - b);
  }
}

/** Nearly every number lies between the bounds, and costs two comparisons. */
function nextOutside(start: number, length: number, bounds: Float64Array): number {
  const low = bounds[0];
  const high = bounds[1];
  for (let i = start; i < length; i++) if (chunk[i] < low || chunk[i] > high) return i;
  return length;
}

function scanChunk(length: number, rule: Rule, lowest: Extreme[], highest: Extreme[]): void {
  const bounds = Float64Array.of(lowest[KEPT - 1]?.value ?? Infinity, highest[KEPT - 1]?.value ?? -Infinity);
  for (let i = nextOutside(0, length, bounds); i < length; i = nextOutside(i + 1, length, bounds)) {
    const value = chunk[i];
    let count = 1;
    for (; i + 1 < length && chunk[i + 1] === value; i++) count++;
    if (!Number.isFinite(unpackOne(rule, value))) continue;
    if (value < bounds[0]) keep(lowest, -1, { value, count, looksLikeCode: false });
    if (value > bounds[1]) keep(highest, 1, { value, count, looksLikeCode: false });
    bounds[0] = lowest[KEPT - 1]?.value ?? Infinity;
    bounds[1] = highest[KEPT - 1]?.value ?? -Infinity;
  }
}

export function suspectedFillWarning(name: string, fills: readonly number[]): Warning {
  const text = fills.map((fill) => (Number.isSafeInteger(fill) ? fill : Number(fill.toPrecision(7))));
  const looks = fills.length > 1 ? 'look like codes' : 'looks like a code';
  return {
    code: 'suspected-fill',
    message:
      `"${name}" holds ${text.join(', ')}, which ${looks} for "missing" that the file does not declare, ` +
      'and counts as data. To mask such cells, set "fillValue" in dataset.json and ingest the file again.',
  };
}
