import { createHash } from 'node:crypto';
import { expect, test } from 'vitest';
import { bytesOf } from '../../../lib/codec/numbers.ts';
import { slabsOf } from '../../../lib/source/array-blocks.ts';
import { openArrays } from '../../../lib/source/formats.ts';
import { makeFixtures, requestFor } from './support.ts';

const { at, expected } = await makeFixtures('containers.py');
const digest = (values) => createHash('md5').update(bytesOf(values)).digest('hex');

test.each(Object.keys(expected))('%s reads as netCDF4 or h5py reads it', async (name) => {
  const file = await openArrays(requestFor(at(name)));
  const arrays = file.arrays.filter(({ dataType }) => dataType !== 'string');
  expect(arrays.map(({ path }) => path).sort()).toEqual(Object.keys(expected[name]).sort());
  const described = await Promise.all(
    arrays.map(async (array) => {
      const offset = array.shape.map((length) => Math.floor(length / 3));
      const [whole, inner] = await file.read([
        { array },
        { array, slab: { offset, count: array.shape.map((length, d) => length - offset[d]) } },
      ]);
      return { ...array, type: array.dataType, whole: digest(whole), inner: digest(inner) };
    }),
  );
  for (const array of described) expect(array, array.path).toMatchObject(expected[name][array.path]);
});

test.each([
  ['NETCDF3_CLASSIC', '/names', 'e'],
  ['NETCDF4', '/names', 'e'],
  ['NETCDF4', '/words', 'é'],
])('%s has the text of %s', async (name, path, last) => {
  const file = await openArrays(requestFor(at(name)));
  const array = file.arrays.find((one) => one.path === path);
  expect(array.dimensions).toEqual(['/y']);
  expect(await file.readText(array)).toEqual(['a', 'bb', '', 'dddd', last]);
});

test.each([
  [
    [365, 721, 1440],
    [1, 721, 1440],
  ],
  [
    [3, 3600, 7200],
    [1, 900, 1800],
  ],
  [
    [200_000, 32, 32],
    [1, 32, 32],
  ],
  [
    [2000, 512, 512],
    [2000, 16, 16],
  ],
])('slabs of %j chunked %j are small, and share no chunk', (shape, chunks) => {
  const slabs = [
    ...slabsOf({ shape, chunks, dataType: 'float32' } as never, { offset: [0, 0, 0], count: shape }),
  ];
  const product = (lengths) => lengths.reduce((a, b) => a * b);
  const touched = ({ offset, count }) =>
    product(chunks.map((size, d) => Math.ceil((offset[d] + count[d]) / size) - Math.floor(offset[d] / size)));
  expect(slabs.reduce((sum, slab) => sum + touched(slab), 0)).toBe(
    touched({ offset: [0, 0, 0], count: shape }),
  );
  expect(Math.max(...slabs.map(({ count }) => 4 * product(count)))).toBeLessThanOrEqual(2 ** 25);
});
