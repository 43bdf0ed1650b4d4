import { asNumbers, bytesPerValue, type DataType, type StoredArray, viewAs } from '../../codec/numbers.ts';
import type { ArrayInfo, AttributeValue } from '../arrays.ts';

/** What netCDF puts where nothing was written. */
export const NETCDF_FILL: Record<DataType, number> = {
  int8: -127,
  uint8: 255,
  int16: -32767,
  uint16: 65535,
  int32: -2147483647,
  uint32: 4294967295,
  int64: Number(-9223372036854775806n),
  uint64: Number(18446744073709551614n),
  float32: 15 * 2 ** 119,
  float64: 15 * 2 ** 119,
};

/** Bytes as numbers. Big-endian bytes are turned round where they lie. */
export function numbersIn(bytes: Uint8Array, type: DataType, bigEndian: boolean): StoredArray {
  const buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  const size = bytesPerValue(type);
  if (bigEndian && size > 1) buffer[size === 2 ? 'swap16' : size === 4 ? 'swap32' : 'swap64']();
  return viewAs(type, bytes);
}

export interface Attribute {
  name: string;
  value: AttributeValue;
  type?: DataType;
}

export function numberAttribute(
  name: string,
  bytes: Uint8Array,
  type: DataType,
  bigEndian: boolean,
): Attribute {
  const values = Array.from(asNumbers(numbersIn(new Uint8Array(bytes), type, bigEndian)));
  return { name, value: values.length === 1 ? values[0] : values, type };
}

export function attributeTables(
  list: readonly Attribute[],
): Pick<ArrayInfo, 'attributes' | 'attributeTypes'> {
  return {
    attributes: Object.fromEntries(list.map(({ name, value }) => [name, value])),
    attributeTypes: Object.fromEntries(list.map(({ name, type }) => [name, type])),
  };
}
