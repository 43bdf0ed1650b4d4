import { ARRAY_TYPES, bytesOf, bytesPerValue, type DataType, type StoredArray } from '../codec/numbers.ts';
import { Fault } from '../errors.ts';

/** Text, doubles, or numbers in the type of the array given. */
export type Attribute = string | number | readonly number[] | StoredArray;
export type Attributes = Record<string, Attribute | undefined>;

export interface NetCdfVariable {
  name: string;
  /** `char` holds UTF-8 bytes; its last dimension is the length of a string. */
  type: DataType | 'char';
  /** None for a scalar. */
  dimensions: readonly string[];
  /** A plain number as `_FillValue` or `missing_value` takes the variable's type. */
  attributes?: Attributes;
  /** All its values, in C order. Without them, they come later in slabs. */
  values?: StoredArray | readonly number[];
}

export interface NetCdfSchema {
  dimensions: Record<string, number>;
  variables: readonly NetCdfVariable[];
  attributes?: Attributes;
}

type Type = NetCdfVariable['type'];

const CLASSIC_CODES = { int8: 1, char: 2, int16: 3, int32: 4, float32: 5, float64: 6 };
/** The classic formats hold unsigned numbers in signed types, marked with `_Unsigned`. */
const CDF2_CODES = { ...CLASSIC_CODES, uint8: 1, uint16: 3, uint32: 4, int64: 0, uint64: 0 };
const CDF5_CODES = { ...CLASSIC_CODES, uint8: 7, uint16: 8, uint32: 9, int64: 10, uint64: 11 };
const LIST_TAGS = { dimensions: 10, variables: 11, attributes: 12 };
const LARGEST_CDF2_VARIABLE = 2 ** 32 - 4;
const LARGEST_CDF2_DIMENSION = 2 ** 31 - 4;

export function storageType(type: Type): DataType {
  return type === 'char' ? 'uint8' : type;
}

export function asStored(type: DataType, values: StoredArray | readonly number[]): StoredArray {
  if (values instanceof ARRAY_TYPES[type]) return values;
  const wide = type === 'int64' || type === 'uint64';
  const convert = (value: number | bigint): number | bigint => (wide ? BigInt(value) : Number(value));
  return (ARRAY_TYPES[type] as Float64ArrayConstructor).from(values as number[], convert as never);
}

export function bigEndian(values: StoredArray): Buffer {
  const bytes = Buffer.from(bytesOf(values));
  const size = values.BYTES_PER_ELEMENT;
  return size === 2 ? bytes.swap16() : size === 4 ? bytes.swap32() : size === 8 ? bytes.swap64() : bytes;
}

/** The nearest name that NetCDF allows, and that is safe as a file name and in a list of names. */
export function netCdfName(name: string): string {
  return name
    .normalize('NFC')
    .replace(/[^\p{L}\p{N}_.+@-]/gu, '_')
    .replace(/^(?=[.+@-]|$)/, '_');
}

function typeOf(values: StoredArray): DataType {
  return (Object.keys(ARRAY_TYPES) as DataType[]).find(
    (type) => values instanceof ARRAY_TYPES[type],
  ) as DataType;
}

export function typedAttribute(name: string, value: Attribute, owner?: Type): [Type, StoredArray] {
  if (typeof value === 'string') return ['char', Buffer.from(value)];
  if (ArrayBuffer.isView(value)) return [typeOf(value), value];
  const ownType = owner && ['_FillValue', 'missing_value', 'flag_values', 'flag_masks'].includes(name);
  const type = ownType ? storageType(owner) : 'float64';
  return [type, asStored(type, [value].flat())];
}

export function shapeOf({ dimensions }: NetCdfSchema, variable: NetCdfVariable): number[] {
  return variable.dimensions.map((name) => {
    if (dimensions[name] > 0) return dimensions[name];
    throw new Fault('bad-request', `"${variable.name}" cannot be written: its dimension "${name}" is empty.`);
  });
}

/**
 * The header, and where each variable begins. The format is CDF-2, which everything reads, unless 64-bit
 * integers or more than one variable over 4 GiB call for CDF-5.
 */
export function layOut(schema: NetCdfSchema): { header: Buffer; begins: Map<string, number>; size: number } {
  const sized = schema.variables.map((variable) => {
    const count = shapeOf(schema, variable).reduce((a, b) => a * b, 1);
    return { variable, bytes: Math.ceil((count * bytesPerValue(storageType(variable.type))) / 4) * 4 };
  });
  // CDF-2 lets the last variable be of any size.
  const huge = sized.filter(({ bytes }) => bytes > LARGEST_CDF2_VARIABLE);
  const ordered = [...sized.filter((entry) => !huge.includes(entry)), ...huge];
  const wideAttribute = [schema, ...schema.variables]
    .flatMap(({ attributes = {} }) => Object.values(attributes))
    .some((value) => value instanceof BigInt64Array || value instanceof BigUint64Array);
  const cdf5 =
    huge.length > 1 ||
    wideAttribute ||
    schema.variables.some(({ type }) => type.endsWith('int64')) ||
    Object.values(schema.dimensions).some((length) => length > LARGEST_CDF2_DIMENSION);
  const codes = cdf5 ? CDF5_CODES : CDF2_CODES;

  const word = (value: number): Buffer => bigEndian(Uint32Array.of(value));
  const long = (value: number): Buffer => bigEndian(BigUint64Array.of(BigInt(value)));
  const count = (value: number): Buffer => (cdf5 ? long(value) : word(Math.min(value, 2 ** 32 - 1)));
  const padded = (bytes: Buffer): Buffer[] => [bytes, Buffer.alloc(-bytes.length & 3)];
  const name = (text: string): Buffer[] => [count(Buffer.byteLength(text)), ...padded(Buffer.from(text))];
  const list = (tag: number, items: Buffer[][]): Buffer[] => [
    word(items.length > 0 ? tag : 0),
    count(items.length),
    ...items.flat(),
  ];
  const attributeList = (attributes: Attributes = {}, owner?: Type): Buffer[] => {
    const unsigned = !cdf5 && owner?.startsWith('u') ? 'true' : attributes._Unsigned;
    const items = Object.entries({ ...attributes, _Unsigned: unsigned }).flatMap(([key, value]) => {
      if (value === undefined) return [];
      const [type, values] = typedAttribute(key, value, owner);
      return [[...name(key), word(codes[type]), count(values.length), ...padded(bigEndian(values))]];
    });
    return list(LIST_TAGS.attributes, items);
  };

  const dimensions = Object.entries(schema.dimensions).filter(([, length]) => length > 0);
  const begins = new Map<string, number>();
  const header = (): Buffer =>
    Buffer.concat([
      Buffer.from([67, 68, 70, cdf5 ? 5 : 2]),
      count(0),
      ...list(
        LIST_TAGS.dimensions,
        dimensions.map(([key, length]) => [...name(key), count(length)]),
      ),
      ...attributeList(schema.attributes),
      ...list(
        LIST_TAGS.variables,
        ordered.map(({ variable, bytes }) => [
          ...name(variable.name),
          count(variable.dimensions.length),
          ...variable.dimensions.map((used) => count(dimensions.findIndex(([key]) => key === used))),
          ...attributeList(variable.attributes, variable.type),
          word(codes[variable.type]),
          count(bytes),
          long(begins.get(variable.name) ?? 0),
        ]),
      ),
    ]);
  let size = header().length;
  for (const { variable, bytes } of ordered) {
    if (begins.has(variable.name))
      throw new Fault('bad-request', `A NetCDF file cannot hold two variables called "${variable.name}".`);
    begins.set(variable.name, size);
    size += bytes;
  }
  return { header: header(), begins, size };
}
