import { zstdDecompressSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decodeChunk, encodeChunk } from '../../lib/codec/differences.ts';
import { bytesOf } from '../../lib/codec/numbers.ts';
import { unshuffle } from '../../lib/codec/shuffle.ts';
import { compressZstd, loadZstdDecoder } from '../../lib/codec/zstd.ts';
import { noise } from '../cube/support.ts';
import { propertyRuns } from '../support/property.ts';

const zstd = await loadZstdDecoder();
const ARRAYS = { 1: Uint8Array, 2: Uint16Array, 4: Uint32Array, 8: BigUint64Array };

/** Decodes as docs/storage-format.md says, in plain arithmetic. */
function byTheBook(bytes: Uint8Array, { size, rows, columns, steps }) {
  const [[method, shift], count] = [bytes, rows * columns * steps];
  const numbers = Array(count).fill(0n);
  for (let byte = 0, at = 2; byte < size; byte++) {
    const length = bytes[at] + 256 * bytes[at + 1];
    const stored = bytes.subarray(at + 2, at + 2 + length);
    const plane = length === 0 ? [] : length === count ? stored : zstdDecompressSync(stored);
    for (const [i, value] of plane.entries()) numbers[i] += BigInt(value) << BigInt(8 * byte);
    at += 2 + length;
  }
  for (let i = 0; i < count; i++)
    numbers[i] = (numbers[i] % 2n ? -(numbers[i] + 1n) / 2n : numbers[i] / 2n) << BigInt(shift);
  for (let i = 1; method & 1 && i < count; i++) numbers[i] += numbers[i - 1];
  for (let i = steps; method & 2 && i < count; i++) {
    const goesByAbove = steps * size < 16 || Math.floor(i / steps) % columns === 0;
    numbers[i] += numbers[i - (goesByAbove ? columns * steps : steps)] ?? 0n;
  }
  return numbers.map((number) => BigInt.asUintN(8 * size, number));
}

const FIELDS = [
  (cell, step) => Math.floor(noise(cell, step) * 2 ** 32) * 2 ** 20,
  (cell, step) => Math.floor(noise(cell) * 2 ** 30) + step,
  (cell, step) => Math.floor(noise(step) * 2 ** 30) + cell,
  (cell, step) => 8 * (Math.floor(noise(step) * 1e6) + Math.floor(noise(cell, 0) * 1e6)),
  (cell, step) => (noise(cell, step) < 0.9 ? 0 : -3),
];

test('a chunk of any shape and width comes back bit for bit, by our decoder and by the description', async () => {
  const side = fc.integer({ min: 1, max: 6 });
  const shapes = fc.record({
    size: fc.constantFrom(1, 2, 4, 8),
    rows: side,
    columns: side,
    steps: fc.integer({ min: 1, max: 40 }),
  });
  const methods = new Set();
  const property = fc.asyncProperty(shapes, fc.constantFrom(...FIELDS), async (shape, field) => {
    const { size, rows, columns, steps } = shape;
    const wanted = Array.from({ length: rows * columns * steps }, (_, i) =>
      BigInt.asUintN(8 * size, BigInt(field(Math.floor(i / steps), i % steps))),
    );
    const numbers = bytesOf(ARRAYS[size].from(wanted, size === 8 ? BigInt : Number));
    const encoded = await encodeChunk(numbers, shape);
    methods.add(encoded[0]);
    expect(byTheBook(encoded, shape)).toEqual(wanted);
    expect(decodeChunk(encoded, shape, zstd)).toEqual({ numbers, stride: steps, used: encoded.length });
  });
  await fc.assert(property, propertyRuns(200));
  expect(methods.size).toBe(4);
});

test('a window of a chunk has the numbers of those steps', async () => {
  const shapes = fc.record({
    size: fc.constantFrom(1, 2, 4, 8),
    rows: fc.constant(2),
    columns: fc.constant(3),
    steps: fc.constantFrom(256, 301),
  });
  const lateZeros = (cell, step) => (cell > 2 ? 0 : Math.floor(noise(cell, step) * 5));
  const strides = new Set();
  const fields = fc.constantFrom(...FIELDS, lateZeros);
  const property = fc.asyncProperty(
    shapes,
    fields,
    fc.nat(255),
    fc.integer({ min: 1, max: 80 }),
    async (shape, field, start, length) => {
      const { size, steps } = shape;
      const cast = (i) => (size === 8 ? BigInt : Number)(field(Math.floor(i / steps), i % steps));
      const plain = bytesOf(ARRAYS[size].from({ length: 6 * steps }, (_, i) => cast(i)));
      const end = Math.min(steps, start + length);
      const { numbers, stride } = decodeChunk(await encodeChunk(plain, shape), shape, zstd, start, end);
      strides.add(stride === steps);
      for (let cell = 0; cell < 6; cell++) {
        const own = numbers.subarray(cell * stride * size, (cell * stride + end - start) * size);
        expect(
          Buffer.compare(own, plain.subarray((cell * steps + start) * size, (cell * steps + end) * size)),
        ).toBe(0);
      }
    },
  );
  await fc.assert(property, propertyRuns(200));
  expect(strides.size).toBe(2);
});

test('a frame that is damaged or too large is an error, and the next is decoded all the same', async () => {
  const plain = Uint8Array.from({ length: 5000 }, (_, i) => noise(i) * 9);
  const frame = await compressZstd(plain);
  expect(() => zstd(frame.with(0, 0), new Uint8Array(5000))).toThrow();
  expect(() => zstd(frame, new Uint8Array(4000))).toThrow();
  const into = new Uint8Array(5000);
  expect([zstd(frame, into), into]).toEqual([5000, plain]);
});

test.each([1, 2, 3, 4, 8])('unshuffles elements of %i bytes, and keeps the bytes left over', (size) => {
  const count = 20_001;
  const plain = Uint8Array.from({ length: count * size + size - 1 }, (_, i) => noise(i) * 256);
  const shuffled = plain.map((byte, i) =>
    i < count * size ? plain[(i % count) * size + Math.floor(i / count)] : byte,
  );
  expect(Buffer.from(unshuffle(shuffled, size)).equals(plain)).toBe(true);
});
