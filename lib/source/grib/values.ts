import type { NumberArray } from '../../codec/numbers.ts';
import { type ByteFile, damaged } from '../binary/byte-file.ts';
import { numbersIn } from '../binary/values.ts';
import { unpackCcsds } from './ccsds.ts';
import { unpackComplex } from './complex-packing.ts';
import type { Encoding } from './field.ts';
import { BitReader, type Octets } from './octets.ts';

function isSet(bitmap: Uint8Array, point: number): number {
  return (bitmap[point >> 3] >> (7 - (point & 7))) & 1;
}

function unpack(data: Buffer, { template, bits, section }: Encoding, count: number): NumberArray {
  if (template === 2 || template === 3) return unpackComplex(data, section as Octets, count);
  if (bits === 0) return new Uint8Array(count);
  if (template === 42) return unpackCcsds(data, section as Octets, count);
  if (bits > 64 || data.length * 8 < count * bits)
    throw damaged('a message has fewer values than its grid has points');
  if (template === 4)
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

/** A field's values in their stored order, NaN where missing. `image` has the integers of every point, if GDAL decoded them. */
export function fieldValues(
  file: ByteFile,
  encoding: Encoding,
  points: number,
  image?: NumberArray,
): Float32Array {
  const { reference, binaryScale, decimalScale, bits, section, template } = encoding;
  const bitmap = encoding.bitmap && file.read(encoding.bitmap.start, encoding.bitmap.length);
  let count = bitmap ? 0 : points;
  for (let point = 0; bitmap && point < points; point++) count += isSet(bitmap, point);
  if ((bitmap && bitmap.length * 8 < points) || (section && section.uint(6, 4) !== count && bits > 0))
    throw damaged('the values of a message do not fit its grid');
  const integers = image ?? unpack(file.read(encoding.data.start, encoding.data.length), encoding, count);
  // Encoders store a constant field as its reference value, whatever the decimal scale says.
  const isConstant = template === 2 || template === 3 ? section?.uint(32, 4) === 0 : bits === 0;
  const [step, factor] = [2 ** binaryScale, isConstant ? 1 : 10 ** -decimalScale];
  const values = new Float32Array(points);
  for (let point = 0, next = 0; point < points; point++) {
    values[point] =
      bitmap && !isSet(bitmap, point)
        ? Number.NaN
        : (reference + integers[image ? point : next++] * step) * factor;
  }
  return values;
}
