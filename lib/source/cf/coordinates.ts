import { asNumbers } from '../../codec/numbers.ts';
import { Unpacker } from '../../cube/packing.ts';
import { type ArrayFile, type ArrayInfo, groupOf, lastPart, textAttribute } from '../arrays.ts';
import { cfPacking, cfType, inType } from './packing.ts';

const indexes = new WeakMap<ArrayFile, Map<string, ArrayInfo>>();

function arrayAt(file: ArrayFile, path: string): ArrayInfo | undefined {
  const index = indexes.get(file) ?? new Map(file.arrays.map((array) => [array.path, array]));
  indexes.set(file, index);
  return index.get(path);
}

/** The array that a name means in the group of `from`: a path, or the nearest of that name towards the root. */
export function namedArray(file: ArrayFile, from: ArrayInfo, name: string): ArrayInfo | undefined {
  if (name.startsWith('/')) return arrayAt(file, name);
  let [group, rest] = [groupOf(from.path), name.replace(/^\.\//, '')];
  for (; rest.startsWith('../'); rest = rest.slice(3)) group = groupOf(group);
  for (; ; group = groupOf(group)) {
    const found = arrayAt(file, `${group}/${rest}`);
    if (found || !group) return found;
  }
}

/** The arrays that an attribute such as `coordinates` or `grid_mapping` names. */
export function arraysNamedBy(file: ArrayFile, array: ArrayInfo, attribute: string): ArrayInfo[] {
  const value = array.attributes[attribute];
  const names = Array.isArray(value) ? value.map(String) : String(value ?? '').split(/[\s,:]+/);
  return names.flatMap((name) => (name && namedArray(file, array, name)) || []);
}

/** The coordinate variable of one of an array's dimensions. */
export function coordinateOf(file: ArrayFile, array: ArrayInfo, d: number): ArrayInfo | undefined {
  const dimension = array.dimensions[d];
  return [arrayAt(file, dimension), namedArray(file, array, lastPart(dimension))].find(
    (found) => found?.dataType && found.shape.length === 1 && found.dimensions[0] === dimension,
  );
}

export function hasStandardName(array: ArrayInfo, name: string): boolean {
  return textAttribute(array, 'standard_name')?.trim() === name;
}

/** An array's numbers, unpacked, with NaN for its fill value. */
export async function unpackedValues(file: ArrayFile, array: ArrayInfo): Promise<number[]> {
  const [stored] = await file.read([{ array }]);
  const type = cfType(array);
  // Axes often outgrow a valid range that was written for the first file of a series.
  const packing = { ...cfPacking(array, {}), validMin: undefined, validMax: undefined };
  // Some writers give every variable a fill value of 0, which on an axis is an ordinary value.
  packing.missing = packing.missing?.filter((value) => value !== 0);
  const values = new Float64Array(stored.length);
  new Unpacker(type, [0], () => packing).unpack(asNumbers(inType(stored, type)), 0, stored.length, 1, values);
  return Array.from(values);
}

/** The shortest decimal that is the same float32: 0.1, and not 0.10000000149. */
function shortDecimal(value: number): number {
  for (let digits = 1; digits < 10; digits++) {
    const short = Number(value.toPrecision(digits));
    if (Math.fround(short) === value) return short;
  }
  return value;
}

/** An array's values as a user would type them. */
export async function coordinateValues(file: ArrayFile, array: ArrayInfo): Promise<number[] | string[]> {
  if (array.dataType === 'string') return (await file.readText(array)).map((text) => text.trim());
  const values = await unpackedValues(file, array);
  return array.dataType === 'float32' ? values.map(shortDecimal) : values;
}
