import { expect, test } from 'vitest';
import { FillFinder } from '../../lib/cube/suspected-fills.ts';
import { noise } from './support.ts';

const spread = (low: number, high: number, count = 5000) =>
  Array.from({ length: count }, (_, i) => low + (high - low) * noise(i));

function suspects(values: number[], name = 'v', type = 'float32', packing = {}) {
  const finder = new FillFinder();
  finder.add((type === 'int16' ? Int16Array : Float32Array).from(values), type, packing);
  return finder.suspects({ name });
}

test.each([
  -9999, -9999.9, -999, -99.9, -32768, 32767, 99999, 1e20, -1e34, 9.96921e36, 3.4e38, -3.4028234e38,
])('finds %d among temperatures', (code) => {
  expect(suspects([...spread(-30, 40), code])).toEqual([Math.fround(code)]);
});

test('finds several codes, at both ends, and a code with nothing beside it', () => {
  expect(suspects([-9999, ...spread(0, 9), -8888, 1e20])).toEqual([-9999, -8888, Math.fround(1e20)]);
  expect(suspects([-9999, -9999])).toEqual([-9999]);
  expect(suspects([-9999, 6, 6, -9999])).toEqual([-9999]);
});

test('finds a code below a sea floor, and one in packed numbers', () => {
  expect(suspects([...spread(-6000, 3000), ...Array(20).fill(-9999)], 'elevation')).toEqual([-9999]);
  expect(suspects([...spread(0, 900), -32768], 'v', 'int16', { scale: 0.5, offset: 100 })).toEqual([-16284]);
});

test('finds negative codes in rain alone', () => {
  const values = [...spread(0, 50), 0, -1, -3];
  expect(suspects(values, 'PrecipRate')).toEqual([-3, -1]);
  for (const name of ['terrain', 'precip_anomaly', 't2m']) expect(suspects(values, name)).toEqual([]);
  expect(suspects([...spread(0, 50), -1e-7, -0.003], 'tp')).toEqual([]);
  expect(suspects(spread(-20, 50).map(Math.round), 'pr')).toEqual([]);
});

test('is quiet on clean data', () => {
  const whole = (low: number, high: number) => [low, ...spread(low, high).map(Math.round), high];
  expect(suspects([...whole(-10_900, 8800), -9999, -999], 'z', 'int16')).toEqual([]);
  expect(suspects([...whole(-9999, 0), ...Array(9).fill(-9999)], 'z', 'int16')).toEqual([]);
  expect(suspects([-999], 'bathymetry')).toEqual([]);
  expect(suspects(whole(-32767, 32767), 't', 'int16', { scale: 0.001, offset: 280 })).toEqual([]);
  expect(suspects(whole(99_999, 103_000), 'pressure')).toEqual([]);
  expect(suspects([...spread(1e14, 1e16), 1e16], 'no2')).toEqual([]);
  expect(suspects([0, 0, 0, 255], 'mask')).toEqual([]);
  expect(
    suspects([...spread(0, 9), -9999, Number.NaN, Infinity], 'v', 'float32', { missing: [-9999] }),
  ).toEqual([]);
});

test("does not look at a block's padding, and takes each step's own packing", () => {
  const finder = new FillFinder();
  const values = Int16Array.of(1, -9999, -32768, 2, -999, -32768);
  const block = { layer: 0, step: 0, steps: 2, row: 0, rows: 1, column: 0, columns: 2, values };
  finder.addBlock({ ...block, strides: { step: 3, row: 3, column: 1 } }, 'int16', (_, step) => ({
    missing: step === 0 ? [-9999] : [],
  }));
  expect(finder.suspects({ name: 'v' })).toEqual([-999]);
});
