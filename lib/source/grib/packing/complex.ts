import { BitReader } from '../../../codec/bit-reader.ts';
import { damaged } from '../../binary/byte-file.ts';
import type { Octets } from '../octets.ts';

export function groupsDoNotAddUp(): Error {
  return damaged("a message's groups of values do not add up");
}

/**
 * Puts back values that were stored as differences, less the `least` of those. There is one of `firsts` for each
 * order of differences, up to three. Missing values take no part.
 */
export function integrate(values: Float64Array, firsts: ArrayLike<number>, least: number): void {
  const order = firsts.length;
  const [a, b, c] = [
    [1, 0, 0],
    [2, -1, 0],
    [3, -3, 1],
  ][order - 1];
  let [seen, last, second, third] = [0, 0, 0, 0];
  for (let i = 0; i < values.length; i++) {
    if (Number.isNaN(values[i])) continue;
    const value = seen < order ? firsts[seen++] : values[i] + least + a * last + b * second + c * third;
    third = second;
    second = last;
    last = value;
    values[i] = value;
  }
}

/** Templates 5.2 and 5.3, with 7.2 and 7.3: groups of values, each with its own reference and width. NaN is missing. */
export function unpackComplex(data: Uint8Array, section: Octets, count: number): Float64Array {
  const values = new Float64Array(count);
  const [bits, missingKinds, groups] = [section.uint(20), section.uint(23), section.uint(32, 4)];
  if (groups === 0) return values;
  const [order, extraBits] = section.uint(10, 2) === 3 ? [section.uint(48), 8 * section.uint(49)] : [0, 0];
  if (groups > count || order > 2) throw groupsDoNotAddUp();
  const reader = new BitReader(data);
  const firsts = Array.from({ length: order }, () => reader.read(extraBits));
  const least = reader.signed(extraBits);
  const [references, widths, lengths] = [bits, section.uint(37), section.uint(47)].map((width) =>
    reader.list(groups, width),
  );
  const [leastWidth, leastLength, lengthStep, lastLength] = [
    section.uint(36),
    section.uint(38, 4),
    section.uint(42),
    section.uint(43, 4),
  ];
  let at = 0;
  for (let group = 0; group < groups; group++) {
    const [reference, width] = [references[group], widths[group] + leastWidth];
    const end = at + (group === groups - 1 ? lastLength : lengths[group] * lengthStep + leastLength);
    if (end > count) throw groupsDoNotAddUp();
    // The highest one or two codes of a width mean "missing".
    const firstMissing = 2 ** (width || bits) - missingKinds;
    if (width === 0)
      values.fill(missingKinds > 0 && reference >= firstMissing ? Number.NaN : reference, at, end);
    else {
      for (let i = at; i < end; i++) {
        const code = reader.read(width);
        values[i] = code >= firstMissing ? Number.NaN : reference + code;
      }
    }
    at = end;
  }
  if (at !== count) throw groupsDoNotAddUp();
  if (order > 0) integrate(values, firsts, least);
  return values;
}
