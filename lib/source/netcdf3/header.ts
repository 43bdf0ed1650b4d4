// Follows the grammar in "The NetCDF Classic Format Specification" (OGC 10-092r3), whose names are given below,
// and its 64-bit variants CDF-2 and CDF-5.
import { bytesPerValue, type DataType } from '../../codec/numbers.ts';
import { sizeOf } from '../arrays.ts';
import { type ByteFile, cutShort, damaged } from '../binary/byte-file.ts';
import { Cursor } from '../binary/cursor.ts';
import { stridesOf } from '../binary/slabs.ts';
import { type Attribute, numberAttribute } from '../binary/values.ts';

type NetcdfType = DataType | 'char';

/** `nc_type`, by its codes from 1. */
const TYPES: NetcdfType[] = [
  'int8',
  'char',
  'int16',
  'int32',
  'float32',
  'float64',
  'uint8',
  'uint16',
  'uint32',
  'int64',
  'uint64',
];
/** NC_DIMENSION, NC_VARIABLE and NC_ATTRIBUTE, which begin `dim_list`, `var_list` and `att_list`. */
const TAGS = { dimensions: 10, variables: 11, attributes: 12 };
const MOST_HEADER_BYTES = 2 ** 26;

export interface NetcdfVariable {
  name: string;
  type: NetcdfType;
  dimensions: string[];
  shape: number[];
  attributes: Attribute[];
  start: number;
  /** In bytes. The records of all variables are interleaved. */
  strides: number[];
}

export interface NetcdfHeader {
  version: number;
  attributes: Attribute[];
  variables: NetcdfVariable[];
}

export function valueBytes(type: NetcdfType): number {
  return type === 'char' ? 1 : bytesPerValue(type);
}

function padded(length: number): number {
  return Math.ceil(length / 4) * 4;
}

/** `header = magic numrecs dim_list gatt_list var_list` */
function parse(cursor: Cursor, fileSize: number): NetcdfHeader {
  const version = cursor.skip(3).uint(1);
  const countBytes = version === 5 ? 8 : 4;
  const count = (): number => cursor.uint(countBytes);
  const name = (): string => {
    const length = count();
    return cursor.take(padded(length)).toString('utf8', 0, length);
  };
  const type = (): NetcdfType => {
    const known = TYPES[cursor.uint(4) - 1];
    if (!known) throw damaged('its header has an unknown type');
    return known;
  };
  const list = <T>(kind: keyof typeof TAGS, item: () => T): T[] => {
    const [tag, length] = [cursor.uint(4), count()];
    if (length > 0 && tag !== TAGS[kind])
      throw damaged(`its header has no list of ${kind} where one belongs`);
    return cursor.list(length, item);
  };
  const attribute = (): Attribute => {
    const [key, kind] = [name(), type()];
    const length = count() * valueBytes(kind);
    const bytes = cursor.take(padded(length)).subarray(0, length);
    return kind === 'char'
      ? { name: key, value: new Cursor(bytes, 'big').text(length) }
      : numberAttribute(key, bytes, kind, true);
  };

  const declaredRecords = count();
  const dimensions = list('dimensions', () => ({ name: name(), length: count() }));
  const attributes = list('attributes', attribute);
  const variables = list('variables', (): NetcdfVariable => {
    const key = name();
    const own = cursor.list(count(), () => dimensions[count()]);
    if (own.some((dimension, d) => !dimension || (d > 0 && dimension.length === 0)))
      throw damaged(`"${key}" has a dimension that does not exist`);
    const shape = own.map(({ length }) => length);
    const [ownAttributes, kind] = [list('attributes', attribute), type()];
    // The stated size is passed over: it overflows for large variables.
    const start = cursor.skip(countBytes).uint(version === 1 ? 4 : 8);
    const strides = stridesOf(shape, valueBytes(kind));
    return {
      name: key,
      type: kind,
      dimensions: own.map((one) => one.name),
      shape,
      attributes: ownAttributes,
      start,
      strides,
    };
  });

  const recorded = variables.filter(({ shape }) => shape[0] === 0);
  // A lone record variable is not padded.
  const recordBytes = recorded.reduce(
    (sum, { strides }) => sum + (recorded.length > 1 ? padded(strides[0]) : strides[0]),
    0,
  );
  const streamed = declaredRecords === 256 ** countBytes - 1;
  const records = streamed
    ? Math.max(0, Math.ceil((fileSize - recorded[0]?.start) / recordBytes))
    : declaredRecords;
  for (const variable of recorded) [variable.shape[0], variable.strides[0]] = [records, recordBytes];
  return { version, attributes, variables };
}

function endOf({ start, shape, strides, type }: NetcdfVariable): number {
  return sizeOf(shape) === 0
    ? 0
    : shape.reduce((end, length, d) => end + (length - 1) * strides[d], start + valueBytes(type));
}

/** The header of a classic, 64-bit offset or CDF-5 file. Refuses a file that ends before its values do. */
export function readNetcdfHeader(file: ByteFile): NetcdfHeader {
  for (let length = 2 ** 15; length <= MOST_HEADER_BYTES; length *= 8) {
    try {
      const header = parse(new Cursor(file.peek(0, length), 'big'), file.size);
      file.need(header.variables.reduce((end, variable) => Math.max(end, endOf(variable)), 0));
      return header;
    } catch (error) {
      if (!(error instanceof RangeError)) throw error;
      if (length >= file.size) throw cutShort(file.size, file.size + 1);
    }
  }
  throw damaged('its header does not end');
}
