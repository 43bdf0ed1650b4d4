import { type ByteFile, cutShort, damaged } from '../binary/byte-file.ts';
import { readEdition1 } from './edition1.ts';
import { readEdition2 } from './edition2.ts';
import type { Field } from './field.ts';

/** Where the next message begins, and whether the end of another lies before it. Headings and padding may too. */
function nextMessage(file: ByteFile, from: number): { start?: number; followsRemnant: boolean } {
  for (let at = from, length = 256; ; at += length - 7, length = 65536) {
    const text = file.peek(at, length).toString('latin1');
    const found = [...text.matchAll(/GRIB(?=...(.))/gs)].find(
      ([, edition]) => edition === '\x01' || edition === '\x02',
    );
    if (!found && at + length < file.size) continue;
    if (!found && /(^[\0\s]*G(RI?)?|GRIB.{0,3})$/s.test(text)) throw cutShort(file.size, file.size + 1);
    const followsRemnant = from > 0 && /7777[\0\s]*$/.test(text.slice(0, found?.index));
    return { start: found && at + found.index, followsRemnant };
  }
}

/**
 * The headers of every field in a file, and where it has stray bytes that end as a message does. Refuses a file
 * whose last message is cut short.
 */
export function scanFields(file: ByteFile): { fields: Field[]; remnants: number[] } {
  const all: Field[] = [];
  const remnants: number[] = [];
  for (let at = nextMessage(file, 0).start; at !== undefined; ) {
    const { fields, end } = (file.read(at + 7, 1)[0] === 1 ? readEdition1 : readEdition2)(file, at);
    if (end <= at || file.read(end, 4).toString('latin1') !== '7777')
      throw damaged(`the message at byte ${at} does not end where it says`);
    for (const field of fields) {
      // Most files have one grid, which then is held, and later compared, as one object.
      const last = all.at(-1)?.gridSection;
      const gridSection = last?.bytes.equals(field.gridSection.bytes) ? last : field.gridSection;
      all.push({ ...field, gridSection, position: all.length + 1 });
    }
    const { start, followsRemnant } = nextMessage(file, end + 4);
    if (followsRemnant) remnants.push(end + 4);
    at = start;
  }
  return { fields: all, remnants };
}
