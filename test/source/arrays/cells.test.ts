import { describe, expect, test } from 'vitest';
import { encodeCells } from '../../../lib/grid/cells/encode.ts';
import { gridDifference } from '../../../lib/grid/difference.ts';
import { openVariable } from '../formats/support.ts';
import { gridOf, makeFixtures } from './support.ts';

const { at, expected } = await makeFixtures('cells.py');
const describedBy = async (name) => (await openVariable(at(name), 'v')).grid;

/** The junk grid as format 1 stored it: with its corners as the file states them. */
async function storedUnchecked() {
  const { centres, corners } = expected.grid;
  const cells = {
    width: 36,
    height: 20,
    crs: 'EPSG:4326',
    corners: (cell) => corners[cell],
    center: (cell) => [centres[0][cell], centres[1][cell]] as const,
  };
  const { spec, files } = await encodeCells(cells);
  return { spec: { kind: 'curvilinear' as const, ...spec }, files };
}

describe.each([
  ['when it is ingested', () => describedBy('junk.nc'), expected.grid.cells.length],
  // Format 1 left out the cell whose corners are all 0, which is the last of these.
  ['as format 1 stored it', storedUnchecked, expected.grid.cells.length - 1],
])('a grid with junk corners, %s', (_, describe, count) => {
  test('gives each point the cell that is really there', async () => {
    const { points, cells } = expected.grid;
    expect(await (await gridOf(await describe())).locate(points.slice(0, count), undefined)).toEqual(
      cells.slice(0, count),
    );
  });

  test('gives a box no cell from afar, and its first row their true weights', async () => {
    const grid = await gridOf(await describe());
    const box = {
      type: 'Polygon',
      coordinates: [
        [
          [14, 54],
          [20, 54],
          [20, 56],
          [14, 56],
          [14, 54],
        ],
      ],
    };
    expect((await grid.cover([box], undefined, 'exact')).spans[0].start).toBeGreaterThan(36);
    const [{ spans, weighting }, areaOf] = [
      await grid.cover('all', undefined, 'exact'),
      await grid.cellAreas(),
    ];
    for (let cell = 0; cell < 36; cell++) {
      // The projection keeps areas, and each cell is 50 km square.
      expect((weighting === 'given' ? spans[cell].weight : areaOf(cell)) / 25e8).toBeCloseTo(1, 1);
    }
  });
});

test('a later file joins the grid that format 1 stored, though it has one more cell', async () => {
  const [stored, arriving] = [await storedUnchecked(), await describedBy('junk.nc')];
  expect([stored.spec.count, arriving.spec.count]).toEqual([719, 720]);
  expect(gridDifference(stored.spec, arriving.spec)).toBeUndefined();
});

test('sound corners are kept, and are no fold', async () => {
  const described = await describedBy('sound.nc');
  const [outline] = await (await gridOf(described)).outlines([0]);
  expect([described.spec.folded, outline.ring[0], outline.ring[1]]).toEqual([
    false,
    expect.closeTo(10, 9),
    expect.closeTo(50, 9),
  ]);
});

test.each(['new', 'format 1'])(
  'where the scans of a %s swath overlap, a point takes the nearest centre',
  async (age) => {
    const { spec, files } = await describedBy('swath.nc');
    const grid = await gridOf({ spec: { ...spec, folded: age === 'new' ? spec.folded : undefined }, files });
    const { points, cells } = expected.swath;
    expect(await grid.locate(points, undefined)).toEqual(cells);
    // A few points take another path through the pages than many do.
    expect(await grid.locate(points.slice(50, 53), undefined)).toEqual(cells.slice(50, 53));
  },
);
