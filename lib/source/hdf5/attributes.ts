// The dataspace (IV.A.2.b), datatype (IV.A.2.d) and attribute (IV.A.2.m) messages.
import { bytesOf, type DataType, type StoredArray } from '../../codec/numbers.ts';
import { sizeOf } from '../arrays.ts';
import { Cursor, textOf } from '../binary/cursor.ts';
import { type Attribute, numberAttribute, numbersIn } from '../binary/values.ts';
import { halfFloats } from '../hdf/half-floats.ts';
import type { Hdf5File } from './file.ts';
import { variableLengthValue } from './heaps.ts';
import { MESSAGE, type Messages, sharedMessage } from './messages.ts';

export interface NumberType {
  kind: 'number';
  size: number;
  /** What its values are handed on as. */
  dataType: DataType;
  bigEndian: boolean;
  /** `half` is IEEE's 16-bit float. `unusual` is any other size or layout of bits, which only GDAL converts. */
  encoding: 'plain' | 'half' | 'unusual';
}

export type Hdf5Type =
  | NumberType
  | { size: number; kind: 'text' | 'variable-length text' | 'variable-length references' | 'other' };

const CLASS = { integer: 0, float: 1, text: 3, reference: 7, enumeration: 8, variableLength: 9 };

const IEEE_EXPONENT_BITS: Record<number, number | undefined> = { 2: 5, 4: 8, 8: 11 };

export function parseType(cursor: Cursor): Hdf5Type {
  const [kind, bits, size] = [cursor.uint(1) & 15, cursor.uint(3), cursor.uint(4)];
  if (kind === CLASS.enumeration) return parseType(cursor);
  if (kind === CLASS.text) return { kind: 'text', size };
  if (kind === CLASS.variableLength) {
    if ((bits & 15) === 1) return { kind: 'variable-length text', size };
    return { kind: (cursor.uint(1) & 15) === CLASS.reference ? 'variable-length references' : 'other', size };
  }
  const isFloat = kind === CLASS.float;
  if (!isFloat && !(kind === CLASS.integer && size <= 8)) return { kind: 'other', size };
  const precision = cursor.skip(2).uint(2);
  const exponentBits = isFloat ? cursor.skip(1).uint(1) : 0;
  const roomy = isFloat ? (size <= 4 ? 4 : 8) : 2 ** Math.ceil(Math.log2(size));
  // Bit 6 of a float's flags marks the byte order of a VAX.
  const isUsual =
    precision === 8 * size &&
    (isFloat ? !(bits & 64) && exponentBits === IEEE_EXPONENT_BITS[size] : roomy === size);
  return {
    kind: 'number',
    size,
    dataType: `${isFloat ? 'float' : bits & 8 ? 'int' : 'uint'}${8 * roomy}` as DataType,
    bigEndian: (bits & 1) > 0,
    encoding: isUsual ? (roomy === size ? 'plain' : 'half') : 'unusual',
  };
}

/** Stored bytes as numbers, for a type that is not `unusual`. The bytes may be changed. */
export function numbersOfType(bytes: Uint8Array, { encoding, dataType, bigEndian }: NumberType): StoredArray {
  return encoding === 'half'
    ? halfFloats(numbersIn(bytes, 'uint16', bigEndian))
    : numbersIn(bytes, dataType, bigEndian);
}

/** A dataspace's lengths, and how far each may grow. One that holds nothing has the shape [0]. */
export function parseShape(file: Hdf5File, cursor: Cursor): { shape: number[]; limits: number[] } {
  const [version, rank, flags, kind] = [cursor.uint(1), cursor.uint(1), cursor.uint(1), cursor.uint(1)];
  if (version > 1 && kind === 2) return { shape: [0], limits: [] };
  const shape = cursor.skip(version === 1 ? 4 : 0).list(rank, () => file.length(cursor));
  const limits = cursor.list(flags & 1 ? rank : 0, () => file.length(cursor));
  return { shape, limits: limits.map((limit) => (limit >= 256 ** file.lengthBytes - 1 ? Infinity : limit)) };
}

export function parseTexts(file: Hdf5File, data: Cursor, type: Hdf5Type, count: number): string[] {
  return data.list(count, () =>
    type.kind === 'text' ? data.text(type.size) : textOf(variableLengthValue(file, data)),
  );
}

function parseAttribute(file: Hdf5File, cursor: Cursor): Attribute | undefined {
  const [version, flags] = [cursor.uint(1), cursor.uint(1)];
  const sizes = cursor.list(3, () => cursor.uint(2));
  cursor.skip(version === 3 ? 1 : 0);
  const [nameBytes, typeBytes, spaceBytes] = sizes.map((size) =>
    cursor.take(version === 1 ? Math.ceil(size / 8) * 8 : size),
  );
  const part = (bytes: Buffer, flag: number, message: number): Cursor =>
    version > 1 && flags & flag ? sharedMessage(file, bytes, message) : new Cursor(bytes, 'little');
  const name = textOf(nameBytes);
  const type = parseType(part(typeBytes, 1, MESSAGE.datatype));
  const count = sizeOf(parseShape(file, part(spaceBytes, 2, MESSAGE.dataspace)).shape);
  if (type.kind === 'other' || (type.kind === 'number' && type.encoding === 'unusual')) return undefined;
  if (type.kind === 'number')
    return numberAttribute(
      name,
      bytesOf(numbersOfType(new Uint8Array(cursor.take(count * type.size)), type)),
      type.dataType,
      false,
    );
  if (type.kind === 'variable-length references') {
    const firstAddress = (bytes: Buffer): number =>
      bytes.length ? new Cursor(bytes, 'little').uint(file.offsetBytes) : -1;
    return { name, value: cursor.list(count, () => firstAddress(variableLengthValue(file, cursor))) };
  }
  const texts = parseTexts(file, cursor, type, count);
  return { name, value: texts.length > 1 ? texts : (texts[0] ?? '') };
}

/** Those that hold numbers or text. `DIMENSION_LIST` comes as the addresses of the dimension scales. */
export function readAttributes(file: Hdf5File, messages: Messages): Attribute[] {
  return messages(MESSAGE.attribute).flatMap((cursor) => parseAttribute(file, cursor) ?? []);
}
