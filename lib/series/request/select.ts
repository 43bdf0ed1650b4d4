import type { Dimension } from '../../catalog/dataset.ts';
import type { Coordinate } from '../../catalog/records/record.ts';
import { numberText } from '../../codec/number-text.ts';
import { didYouMean, Fault, listNames } from '../../errors.ts';
import { compareValues } from '../../time/axis.ts';

/** By dimension: a value, `a,b,c`, a list or `*` for one series each, or `low..high` to pool a range. */
export type Select = Record<string, Coordinate | readonly Coordinate[]>;

/** What one series takes from one dimension. */
export interface Choice {
  /** The value, or the range as it was written. */
  shown: Coordinate;
  /** Places in the dimension's values. */
  indices: number[];
  pooled: boolean;
}

/** One series' choice in every dimension. */
export interface Selection {
  choices: Choice[];
  /** Names the choices that tell this series from its fellows: `level=850`. */
  label: string;
}

const MOST_ITEMS = 10_000;
const MOST_COMBINATIONS = 100_000;
/** Every series repeats its range as it was written. */
const LONGEST_RANGE = 500;

function tooManyFault(): Fault {
  return new Fault('too-large', 'select asks for more than 100,000 combinations of values. Ask for fewer.');
}

function sizeOf(choices: readonly Choice[]): number {
  return choices.reduce((count, { indices }) => count + indices.length, 0);
}

/** `dimension:value` texts as one object. A dimension that is named again gains values. */
export function parseSelect(texts: readonly string[]): Select {
  const select = new Map<string, string[]>();
  for (const text of texts) {
    const colon = text.indexOf(':');
    if (colon < 1) {
      throw new Fault('bad-request', `select takes dimension:value, such as level:850, and not "${text}".`);
    }
    const name = text.slice(0, colon).trim();
    const values = select.get(name) ?? [];
    values.push(text.slice(colon + 1));
    select.set(name, values);
  }
  return Object.fromEntries(select);
}

export function checkDimensionNames(select: Select, dimensions: readonly Dimension[]): void {
  const names = new Set(dimensions.map(({ name }) => name));
  const unknown = Object.keys(select).find((name) => !names.has(name));
  if (unknown === undefined) return;
  const hint = /^(time|t|date)$/i.test(unknown) ? ' Choose times with start and end.' : '';
  throw new Fault(
    'bad-request',
    `There is no dimension "${unknown}" to select.${didYouMean(unknown, names)} There are: ${listNames(names)}.${hint}`,
  );
}

function numberIn(text: string): number {
  return text.trim() === '' ? Number.NaN : Number(text);
}

/** Whether a coordinate is the number that a user wrote: 0.1 stored as a float32 reads as 0.10000000149. */
function isNumber(value: Coordinate, asked: number): boolean {
  return value === asked || (!Number.isInteger(asked) && Math.fround(Number(value)) === Math.fround(asked));
}

/** A coordinate as its file's author wrote it. */
export function shownCoordinate(value: Coordinate): Coordinate {
  return typeof value === 'string' || Number.isInteger(value) ? value : Number(numberText(value, true));
}

type Search = (value: Coordinate) => number;

/** Finds what many texts name in one pass, since a dimension may be a list of millions of river reaches. */
function searchFor({ values }: Dimension, texts: readonly string[]): Search {
  if (texts.length === 1) return (value) => values.indexOf(value);
  const found = new Map<Coordinate, number>();
  for (const text of texts) for (const form of [text, text.trim(), numberIn(text)]) found.set(form, -1);
  for (let index = values.length - 1; index >= 0; index--)
    if (found.has(values[index])) found.set(values[index], index);
  return (value) => found.get(value) ?? -1;
}

function indexOf({ values }: Dimension, text: string, search: Search): number {
  const named = search(text);
  if (named >= 0) return named;
  if (typeof values[0] === 'string') return search(text.trim());
  const number = numberIn(text);
  if (Number.isNaN(number)) return -1;
  const exact = search(number);
  return exact >= 0 ? exact : values.findIndex((value) => isNumber(value, number));
}

function rangeOf({ values }: Dimension, ends: string[]): number[] {
  const numeric = typeof values[0] === 'number';
  const bounds = ends.map((end) => (end.trim() === '' ? undefined : numeric ? numberIn(end) : end.trim()));
  if (bounds.length !== 2 || bounds.some(Number.isNaN)) return [];
  const [low, high] = bounds.includes(undefined) ? bounds : (bounds as Coordinate[]).sort(compareValues);
  const side = (value: Coordinate, bound: Coordinate): number =>
    typeof bound === 'number' && isNumber(value, bound) ? 0 : compareValues(value, bound);
  return values.flatMap((value, index) =>
    (low === undefined || side(value, low) >= 0) && (high === undefined || side(value, high) <= 0)
      ? index
      : [],
  );
}

function choicesIn(dimension: Dimension, text: string, search: Search): Choice[] {
  // A name may itself hold a comma or two dots.
  const index = indexOf(dimension, text, search);
  if (index >= 0)
    return [{ shown: shownCoordinate(dimension.values[index]), indices: [index], pooled: false }];
  if (text.trim() === '*') {
    if (dimension.values.length > MOST_COMBINATIONS) throw tooManyFault();
    return dimension.values.map((value, at) => ({
      shown: shownCoordinate(value),
      indices: [at],
      pooled: false,
    }));
  }
  if (text.includes(',')) return choicesAmong(dimension, text.split(',', MOST_ITEMS + 1));
  const indices =
    text.includes('..') && text.length <= LONGEST_RANGE ? rangeOf(dimension, text.split('..')) : [];
  if (indices.length > 0) return [{ shown: text.trim(), indices, pooled: true }];
  const { name, values } = dimension;
  throw new Fault(
    'bad-request',
    `The dimension "${name}" has no value "${text}".${typeof values[0] === 'string' ? didYouMean(text, values.slice(0, MOST_ITEMS).map(String)) : ''} It has: ${listNames(values.map(shownCoordinate))}.`,
  );
}

function choicesAmong(dimension: Dimension, items: readonly Coordinate[]): Choice[] {
  if (items.length > MOST_ITEMS)
    throw new Fault('too-large', 'select lists up to 10,000 values of a dimension.');
  let count = 0;
  const texts = items.map(String);
  const search = searchFor(dimension, texts);
  return texts.flatMap((text) => {
    const choices = choicesIn(dimension, text, search);
    count += sizeOf(choices);
    if (count > Math.max(MOST_COMBINATIONS, dimension.values.length)) throw tooManyFault();
    return choices;
  });
}

function choicesOf(dimension: Dimension, select: Select): Choice[] {
  const { name, values } = dimension;
  const asked = Object.hasOwn(select, name) ? [select[name]].flat() : [];
  if (asked.length > 0) return choicesAmong(dimension, asked);
  if (values.length === 1) return [{ shown: shownCoordinate(values[0]), indices: [0], pooled: false }];
  throw new Fault(
    'bad-request',
    `Choose a value of the dimension "${name}" with select, such as ${name}:${shownCoordinate(values[0])}, or ${name}:* for each. It has: ${listNames(values.map(shownCoordinate))}.`,
  );
}

export function combinations<T>(lists: readonly (readonly T[])[]): T[][] {
  if (lists.reduce((count, { length }) => count * length, 1) > MOST_COMBINATIONS) throw tooManyFault();
  return lists.reduce<T[][]>(
    (heads, list) => heads.flatMap((head) => list.map((item) => [...head, item])),
    [[]],
  );
}

/** One selection for each series that `select` asks of these dimensions. Other names in it are passed over. */
export function selectionsOf(dimensions: readonly Dimension[], select: Select = {}): Selection[] {
  const choices = dimensions.map((dimension) => choicesOf(dimension, select));
  return combinations(choices).map((chosen) => ({
    choices: chosen,
    label: chosen
      .flatMap(({ shown }, index) => (choices[index].length > 1 ? `${dimensions[index].name}=${shown}` : []))
      .join(' '),
  }));
}

/** The layers that a selection pools, for `Variable.cube`. */
export function layersOf(dimensions: readonly Dimension[], { choices }: Selection): Coordinate[][] {
  return combinations(dimensions.map(({ values }, i) => choices[i].indices.map((index) => values[index])));
}

/** The one layer that `select` names, for work that takes no lists or ranges. */
export function singleLayer(dimensions: readonly Dimension[], select: Select = {}): Coordinate[] {
  checkDimensionNames(select, dimensions);
  const layers = selectionsOf(dimensions, select).flatMap((selection) => layersOf(dimensions, selection));
  if (layers.length > 1)
    throw new Fault('bad-request', 'Select one value of each dimension, not a list or a range.');
  return layers[0];
}
