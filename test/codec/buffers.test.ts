import { expect, test } from 'vitest';
import { joinBytes, release } from '../../lib/codec/buffers.ts';

test('parts are joined in place only where they lie end to end', () => {
  const bytes = Uint8Array.of(0, 1, 2, 3, 4, 5);
  const adjoining = joinBytes([bytes.subarray(1, 3), bytes.subarray(3, 5)]);
  expect([...adjoining]).toEqual([1, 2, 3, 4]);
  expect(adjoining.buffer).toBe(bytes.buffer);
  expect([...joinBytes([bytes.subarray(1, 3), bytes.subarray(4)])]).toEqual([1, 2, 4, 5]);
  expect([...joinBytes([bytes.subarray(0, 2), Uint8Array.of(9, 9, 7).subarray(2)])]).toEqual([0, 1, 7]);
});

test("a large buffer is freed, and Node's shared pool is not", () => {
  const [large, pooled] = [Buffer.alloc(4 * Buffer.poolSize), Buffer.from('kept')];
  release(large);
  release(pooled);
  expect([large.length, pooled.toString()]).toEqual([0, 'kept']);
});
