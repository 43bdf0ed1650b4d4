// From section 7 (section 4 of GRIB 1) to values, by the data representation templates 5.n.
import { BitReader } from '../../../codec/bit-reader.ts';
import { unpackCcsds } from '../../../codec/ccsds.ts';
import type { NumberArray } from '../../../codec/numbers.ts';
import { type ByteFile, damaged } from '../../binary/byte-file.ts';
import { numbersIn } from '../../binary/values.ts';
import { type Encoding, SECOND_ORDER_1 } from '../field.ts';
import type { Octets } from '../octets.ts';
import { unpackComplex } from './complex.ts';
import { unpackRunLengths } from './run-length.ts';
import { goesToAndFro, unpackSecondOrder1, unpackSecondOrder2 } from './second-order.ts';

const [SIMPLE, IEEE, CCSDS, LOGARITHMIC, RUN_LENGTH] = [0, 4, 42, 61, 200];
const [COMPLEX, IMAGES, SECOND_ORDER_2] = [
  [2, 3],
  [40, 41],
  [50001, 50002],
];

export function isKnownPacking({ template }: Encoding): boolean {
  return [SIMPLE, IEEE, CCSDS, LOGARITHMIC, RUN_LENGTH, SECOND_ORDER_1, COMPLEX, IMAGES, SECOND_ORDER_2]
    .flat()
    .includes(template);
}

function isSet(bitmap: Uint8Array, point: number): number {
  return (bitmap[point >> 3] >> (7 - (point & 7))) & 1;
}

function valuesByLine(lines: readonly number[], bitmap: Uint8Array | undefined): number[] {
  let point = 0;
  return lines.map((length) => {
    let count = 0;
    for (const end = point + length; point < end; point++) count += bitmap ? isSet(bitmap, point) : 1;
    return count;
  });
}

/** `lines` has the number of values in each row or column, in the order in which they are stored. */
function unpack(data: Buffer, encoding: Encoding, count: number, lines: () => number[]): NumberArray {
  const { template, bits } = encoding;
  const section = encoding.section as Octets;
  if (COMPLEX.includes(template)) return unpackComplex(data, section, count);
  if (template === SECOND_ORDER_1) return unpackSecondOrder1(data, count, lines);
  if (bits === 0) return new Uint8Array(count);
  if (SECOND_ORDER_2.includes(template)) return unpackSecondOrder2(data, section, count);
  if (template === RUN_LENGTH) return unpackRunLengths(data, section, count);
  if (template === CCSDS) {
    const settings = {
      bits,
      flags: section.uint(22),
      blockSize: section.uint(23),
      intervalBlocks: section.uint(24, 2),
    };
    return unpackCcsds(data, settings, count);
  }
  if (bits > 64 || data.length * 8 < count * bits)
    throw damaged('a message has fewer values than its grid has points');
  if (template === IEEE)
    return numbersIn(
      data.subarray(0, (count * bits) / 8),
      bits === 32 ? 'float32' : 'float64',
      true,
    ) as NumberArray;
  const reader = new BitReader(data);
  const values = new Float64Array(count);
  for (let i = 0; i < count; i++) values[i] = reader.read(bits);
  return values;
}

export function reverseEverySecond(values: Float32Array, lines: readonly number[]): void {
  for (let line = 0, at = 0; line < lines.length; at += lines[line++])
    if (line % 2 === 1) values.subarray(at, at + lines[line]).reverse();
}

/**
 * A field's values in the order in which its grid is scanned, NaN where missing. `lines` has the number of points
 * in each row or column. `image` has the integers of every point, if GDAL decoded them.
 */
export function fieldValues(
  file: ByteFile,
  encoding: Encoding,
  lines: readonly number[],
  image?: NumberArray,
): Float32Array {
  const { reference, binaryScale, decimalScale, bits, section, template } = encoding;
  const points = lines.reduce((a, b) => a + b, 0);
  const bitmap = encoding.bitmap && file.read(encoding.bitmap.start, encoding.bitmap.length);
  let count = bitmap ? 0 : points;
  for (let point = 0; bitmap && point < points; point++) count += isSet(bitmap, point);
  if ((bitmap && bitmap.length * 8 < points) || (section && section.uint(6, 4) !== count && bits > 0))
    throw damaged('the values of a message do not fit its grid');
  const data = image ? Buffer.alloc(0) : file.read(encoding.data.start, encoding.data.length);
  const integers = image ?? unpack(data, encoding, count, () => valuesByLine(lines, bitmap));
  // Encoders store a constant field as its reference value, whatever the decimal scale says.
  const isConstant = COMPLEX.includes(template)
    ? section?.uint(32, 4) === 0
    : bits === 0 && template !== SECOND_ORDER_1;
  const shift = template === LOGARITHMIC ? (section as Octets).float(21) : undefined;
  const [step, factor] = [2 ** binaryScale, isConstant ? 1 : 10 ** -decimalScale];
  const values = new Float32Array(points);
  for (let point = 0, next = 0; point < points; point++) {
    const value =
      bitmap && !isSet(bitmap, point)
        ? Number.NaN
        : (reference + integers[image ? point : next++] * step) * factor;
    values[point] = shift === undefined ? value : Math.exp(value) - shift;
  }
  if (goesToAndFro(encoding, data)) reverseEverySecond(values, lines);
  return values;
}
