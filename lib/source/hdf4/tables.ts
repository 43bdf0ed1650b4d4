// Vgroups (DFTAG_VG) and Vdatas (DFTAG_VH and DFTAG_VS), as "Tag Specifications" lays them out.
import type { DataType } from '../../codec/numbers.ts';
import type { ByteFile } from '../binary/byte-file.ts';
import { Cursor, textOf } from '../binary/cursor.ts';
import { type Attribute, numberAttribute } from '../binary/values.ts';
import { type Elements, elementOf, plainBytes, TAG } from './elements.ts';

/** By their DFNT codes. */
export const NUMBER_TYPES: Record<number, DataType | 'char' | undefined> = {
  3: 'uint8',
  4: 'char',
  5: 'float32',
  6: 'float64',
  20: 'int8',
  21: 'uint8',
  22: 'int16',
  23: 'uint16',
  24: 'int32',
  25: 'uint32',
};
const LITTLE_ENDIAN_BIT = 0x4000;

/** A Vgroup: a named list of other elements. Its class says whether it is a variable, a dimension or the file. */
export interface Group {
  name: string;
  kind: string;
  members: { tag: number; ref: number }[];
}

export function readGroups(file: ByteFile, elements: Elements): Map<number, Group> {
  const groups = new Map<number, Group>();
  for (const element of elements.values()) {
    if (element.tag !== TAG.group) continue;
    const cursor = new Cursor(plainBytes(file, elements, element), 'big');
    const tags = cursor.list(cursor.uint(2), () => cursor.uint(2));
    const members = tags.map((tag) => ({ tag, ref: cursor.uint(2) }));
    groups.set(element.ref, {
      members,
      name: cursor.text(cursor.uint(2)),
      kind: cursor.text(cursor.uint(2)),
    });
  }
  return groups;
}

/** A Vdata, with the type of its first field. */
export function readTable(
  file: ByteFile,
  elements: Elements,
  ref: number,
): { name: string; kind: string; type: number; records(): Buffer } {
  const cursor = new Cursor(plainBytes(file, elements, elementOf(elements, TAG.tableHeader, ref)), 'big');
  const [count, recordBytes, fields] = [cursor.skip(2).uint(4), cursor.uint(2), cursor.uint(2)];
  const [type] = cursor.list(4 * fields, () => cursor.uint(2));
  cursor.list(fields, () => cursor.skip(cursor.uint(2)));
  return {
    name: cursor.text(cursor.uint(2)),
    kind: cursor.text(cursor.uint(2)),
    type,
    records: () =>
      count * recordBytes === 0
        ? Buffer.alloc(0)
        : new Cursor(plainBytes(file, elements, elementOf(elements, TAG.table, ref)), 'big').take(
            count * recordBytes,
          ),
  };
}

export function readAttributes(file: ByteFile, elements: Elements, { members }: Group): Attribute[] {
  const tables = members
    .filter(({ tag }) => tag === TAG.tableHeader)
    .map(({ ref }) => readTable(file, elements, ref));
  return tables.flatMap(({ name, kind, type, records }): Attribute[] => {
    const known = NUMBER_TYPES[type & 255];
    if (kind !== 'Attr0.0' || !known) return [];
    return [
      known === 'char'
        ? { name, value: textOf(records()) }
        : numberAttribute(name, records(), known, !(type & LITTLE_ENDIAN_BIT)),
    ];
  });
}
