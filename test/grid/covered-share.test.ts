import { expect, test } from 'vitest';
import { coveredShare } from '../../lib/grid/covered-share.ts';
import { curvilinearGrid } from '../../lib/grid/curvilinear.ts';
import { open, shape } from './support.ts';

const regular = (crs, transform) => ({ spec: { kind: 'affine', width: 10, height: 10, crs, transform } });
const cells = [...Array(100).keys()];
/** Both reach from 0° to 10° east, and from 40° to 50° north. */
const GRIDS = {
  regular: regular('EPSG:4326', [0, 1, 0, 50, 0, -1]),
  curvilinear: await curvilinearGrid({
    width: 10,
    height: 10,
    longitudes: cells.map((cell) => (cell % 10) + 0.5),
    latitudes: cells.map((cell) => 49.5 - Math.floor(cell / 10)),
  }),
};

async function shareOn(description, input, crs?) {
  const [grid, geometries] = [await open(description), shape(input)];
  const share = await coveredShare(grid, description.spec, { geometries, crs });
  const exact = await grid.cover(geometries, crs, 'exact');
  expect(await coveredShare(grid, description.spec, { geometries, crs, exact })).toBe(share);
  return share;
}

const sine = (degrees) => Math.sin((degrees * Math.PI) / 180);

test.each(Object.entries(GRIDS))(
  'a %s grid covers a share of a shape’s true area or length',
  async (_, grid) => {
    expect(await shareOn(grid, [1, 41, 3, 43])).toBe(1);
    expect(await shareOn(grid, [20, 41, 30, 43])).toBe(0);
    expect(await shareOn(grid, [8, 42, 16, 44])).toBeCloseTo(0.25, 2);
    expect(await shareOn(grid, [2, 45, 4, 85])).toBeCloseTo((sine(50) - sine(45)) / (sine(85) - sine(45)), 2);
    // Where polygons overlap, their common part counts once.
    const overlapping = 'MULTIPOLYGON(((8 42,14 42,14 44,8 44,8 42)),((11 42,16 42,16 44,11 44,11 42)))';
    expect(await shareOn(grid, overlapping)).toBeCloseTo(0.25, 2);
    expect(await shareOn(grid, 'LINESTRING(5 48,5 58)')).toBeCloseTo(0.2, 2);
    expect(await shareOn(grid, 'MULTIPOINT(5 45,15 45)')).toBe(0.5);
  },
);

test('on a projected grid, and on one with no CRS, a shape in the grid’s own coordinates', async () => {
  const transform = [500_000, 1000, 0, 5_010_000, 0, -1000];
  const box = [508_000, 5_001_000, 516_000, 5_004_000];
  expect(await shareOn(regular('EPSG:32632', transform), box, 'native')).toBeCloseTo(0.25, 2);
  expect(await shareOn(regular(undefined, transform), box, 'native')).toBe(0.25);
});
