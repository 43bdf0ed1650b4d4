// Second-order packing stores groups of values, each as one first-order value and a small remainder for each point.
// GRIB 1 defines it in the notes to section 4 and in code table 11. ECMWF's extension, which adds differences and
// packed lists of widths and lengths, is also its GRIB 2 templates 5.50001 and 5.50002.
import { BitReader } from '../../../codec/bit-reader.ts';
import { Fault } from '../../../errors.ts';
import { type Encoding, SECOND_ORDER_1 } from '../field.ts';
import { Octets } from '../octets.ts';
import { groupsDoNotAddUp, integrate } from './complex.ts';

/** The flags in octet 14 of GRIB 1's data section. */
const FLAG = { matrix: 64, groupBitmap: 32, ownWidths: 16, extended: 8, toAndFro: 4, order: 3 };

type Numbers = ArrayLike<number>;

function readGroups(
  reader: BitReader,
  firsts: Numbers,
  widths: Numbers,
  lengths: Numbers,
  into: Float64Array,
): void {
  let at = 0;
  for (let group = 0; group < firsts.length; group++) {
    const end = at + lengths[group];
    if (!(end <= into.length)) throw groupsDoNotAddUp();
    while (at < end) into[at++] = firsts[group] + reader.read(widths[group]);
  }
  if (at !== into.length) throw groupsDoNotAddUp();
}

interface Extended {
  groups: number;
  /** The bits of each group's width, length and first-order value. */
  listBits: number[];
  /** The first values, one for each order of differences, and the least difference. */
  differences?: { firsts: number[]; least: number };
}

function readDifferences(reader: BitReader, order: number): Extended['differences'] {
  if (order === 0) return undefined;
  if (order > 3) throw groupsDoNotAddUp();
  const bits = reader.read(8);
  const differences = {
    firsts: Array.from({ length: order }, () => reader.read(bits)),
    least: reader.signed(bits),
  };
  reader.toNextOctet();
  return differences;
}

function unpackExtended(
  reader: BitReader,
  { groups, listBits, differences }: Extended,
  count: number,
): Float64Array {
  if (groups > count) throw groupsDoNotAddUp();
  const [widths, lengths, firsts] = listBits.map((bits) => reader.list(groups, bits));
  const values = new Float64Array(count);
  readGroups(reader, firsts, widths, lengths, values.subarray(differences?.firsts.length));
  if (differences) integrate(values, differences.firsts, differences.least);
  return values;
}

/** A bitmap with a 1 where each group begins. */
function groupLengths(reader: BitReader, count: number): number[] {
  const lengths: number[] = [];
  for (let i = 0; i < count; i++) {
    if (reader.read(1) || i === 0) lengths.push(1);
    else lengths[lengths.length - 1]++;
  }
  reader.toNextOctet();
  return lengths;
}

/** `data` is GRIB 1's whole data section. With no bitmap of groups, each of the `lines` is one. */
export function unpackSecondOrder1(data: Buffer, count: number, lines: () => number[]): Float64Array {
  const head = new Octets(data);
  const [firstBits, flags] = [head.uint(11), head.uint(14)];
  if (flags & FLAG.matrix)
    throw new Fault('bad-file', 'The file holds a matrix at each point, which is not supported.');
  const groups = head.uint(17, 2) + 2 ** 16 * head.uint(21);
  if (flags & FLAG.extended) {
    const reader = new BitReader(data.subarray(25));
    const differences = readDifferences(reader, flags & FLAG.order);
    return unpackExtended(
      reader,
      { groups, listBits: [head.uint(22), head.uint(23), firstBits], differences },
      count,
    );
  }
  if (groups > data.length * 8) throw groupsDoNotAddUp();
  const reader = new BitReader(data.subarray(21));
  const widths =
    flags & FLAG.ownWidths ? reader.list(groups, 8) : new Uint8Array(groups).fill(reader.read(8));
  const lengths = flags & FLAG.groupBitmap ? groupLengths(reader, count) : lines();
  const values = new Float64Array(count);
  readGroups(reader, reader.list(groups, firstBits), widths, lengths, values);
  return values;
}

export function unpackSecondOrder2(data: Buffer, section: Octets, count: number): Float64Array {
  const orderAt = section.uint(10, 2) === 50002 ? 33 : 32;
  const differences = readDifferences(new BitReader(section.bytes.subarray(orderAt)), section.uint(orderAt));
  const listBits = [section.uint(30), section.uint(31), section.uint(21)];
  return unpackExtended(new BitReader(data), { groups: section.uint(22, 4), listBits, differences }, count);
}

/** Whether every second row was turned round before packing ("boustrophedonic" order). */
export function goesToAndFro({ template, section }: Encoding, data: Buffer): boolean {
  if (template === SECOND_ORDER_1) return (data[13] & FLAG.toAndFro) > 0;
  return template === 50002 && (section as Octets).uint(32) >= 128;
}
