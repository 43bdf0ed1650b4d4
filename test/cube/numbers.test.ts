import fc from 'fast-check';
import { expect, test } from 'vitest';
import { jsonNumbers, numberText } from '../../lib/codec/number-text.ts';
import { entryIn, indexBytes, pageOf, pageRange, putEntry } from '../../lib/cube/files/entry-index.ts';
import { inOwnType } from '../../lib/cube/packing.ts';
import { propertyRuns } from '../support/property.ts';
import { python } from '../support/tools.ts';
import { noise } from './support.ts';

test('a float32 prints with the digits that numpy gives it', async () => {
  const ordinary = Array.from({ length: 2500 }, (_, i) => (noise(i) - 0.5) * 10 ** ((i % 24) - 12));
  const short = Array.from({ length: 800 }, (_, i) => Math.round(noise(i) * 1e4) / 10 ** (i % 8));
  const values = Float64Array.from(
    [
      ...ordinary,
      ...short,
      ...Array.from({ length: 90 }, (_, i) => 2 ** (i - 66)),
      1e-45,
      3.4028235e38,
      1e-6,
      999_999.94,
      2 ** 24,
    ],
    Math.fround,
  );
  const script =
    'import sys, json, numpy; print(json.dumps([float(str(numpy.float32(v))) for v in json.loads(sys.argv[1])]))';
  const expected = await python(script, JSON.stringify([...values]));
  expect(JSON.parse(jsonNumbers(values, true))).toEqual(expected);
});

test('a float64 is spelt as JavaScript spells it, at every size and beside powers of two and ten', () => {
  const ordinary = Array.from(
    { length: 60_000 },
    (_, i) => (noise(i) + noise(i + 1e6) / 2 ** 30 - 0.5) * 10 ** ((i % 36) - 16),
  );
  const short = Array.from({ length: 9000 }, (_, i) => Math.round(noise(i) * 1e6) / 10 ** (i % 18));
  const powers = Array.from({ length: 140 }, (_, i) => [2 ** (i - 70), Number(`1e${(i % 40) - 20}`)]).flat();
  const beside = powers.flatMap((power) => [power, power * (1 + 2 ** -52), power * (1 - 2 ** -53)]);
  const values = [...ordinary, ...short, ...beside, 0, -0, Number.NaN, Infinity, 2 ** 53 - 1, 5e-324];
  expect(jsonNumbers(Float64Array.from(values), false).split(',')).toEqual(JSON.stringify(values).split(','));
  expect(jsonNumbers(new Float64Array(), false)).toBe('[]');
});

test('every number reads back, in JSON as alone', () => {
  const property = fc.property(
    fc.oneof(fc.double(), fc.float(), fc.integer()),
    fc.boolean(),
    (value, single) => {
      const [read] = JSON.parse(jsonNumbers(Float64Array.of(value), single));
      if (!Number.isFinite(value)) return read === null;
      const rounded = single && Math.fround(value) === value ? Math.fround(read) : read;
      return rounded === value && Number(numberText(value, single)) === read;
    },
  );
  fc.assert(property, propertyRuns(5000));
});

test.each([
  ['float32', -9999.9, Math.fround(-9999.9)],
  ['float32', -3.402824e38, -3.4028234663852886e38],
  ['float32', 1e300, Number.NaN],
  ['uint8', 255, 255],
  ['uint8', -1, Number.NaN],
  ['int16', 40_000, Number.NaN],
  ['int16', 0.4, Number.NaN],
])('in %s, the nodata %d is %d', (type, value, expected) => {
  expect(inOwnType(type, value)).toBe(expected);
});

test('an index entry is found in its page, and no bytes can make the look-up throw', () => {
  const units = 40_000;
  const index = Buffer.alloc(indexBytes(units));
  for (let unit = 0; unit <= units; unit++) putEntry(index, unit, unit * unit, unit + 7);
  const anyUnit = fc.oneof(fc.nat(units - 1), fc.constantFrom(16_383, 16_384));
  const property = fc.property(anyUnit, fc.uint8Array({ maxLength: 64 }), (unit, junk) => {
    const { offset, length } = pageRange(pageOf(unit), units);
    const entry = entryIn(index.subarray(offset, offset + length), unit);
    expect(entry).toEqual({ offset: unit * unit, length: 2 * unit + 1, checksum: unit + 7 });
    expect(entryIn(junk, unit % 8)?.length ?? 0).toBeGreaterThanOrEqual(0);
  });
  fc.assert(property, propertyRuns(300));
});
