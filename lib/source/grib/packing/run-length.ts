import { BitReader } from '../../../codec/bit-reader.ts';
import { damaged } from '../../binary/byte-file.ts';
import type { Octets } from '../octets.ts';

/**
 * Templates 5.200 and 7.200, in which JMA packs its radar. A code up to the highest level is a level, and those
 * above it that follow are the digits, lowest first, of how many more times it comes. Level 0 is missing.
 */
export function unpackRunLengths(data: Uint8Array, section: Octets, count: number): Float64Array {
  const [bits, highest, divisor] = [section.uint(12), section.uint(13, 2), 10 ** section.int(17)];
  const base = 2 ** bits - 1 - highest;
  const reader = new BitReader(data);
  const values = new Float64Array(count);
  let [at, place] = [0, 1];
  while (at < count) {
    const code = reader.read(bits);
    if (code <= highest) {
      values[at++] = code === 0 ? Number.NaN : section.int(16 + 2 * code, 2) / divisor;
      place = 1;
      continue;
    }
    const end = at + (code - highest - 1) * place;
    if (at === 0 || !(end <= count)) throw damaged("a message's runs of values do not add up");
    values.fill(values[at - 1], at, end);
    [at, place] = [end, place * base];
  }
  return values;
}
