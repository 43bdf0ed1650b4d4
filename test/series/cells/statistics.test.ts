import { describe, expect, test } from 'vitest';
import { areaVariable } from '../../../lib/series/cells/area.ts';
import { runQuery } from '../../../lib/series/cells/query.ts';
import { readShapes } from '../../../lib/series/cells/shapes.ts';
import { addVariables, days, lonLatGrid, testServices } from '../../support/datasets.ts';
import { boxFeature, expectClose } from '../support.ts';

const MISSING = Number.NaN;

/** Variables on one row of cells at the equator, each given as its steps' values. */
async function variablesOf(rows, traits = {}, starts = {}) {
  const services = testServices();
  const made = Object.entries(rows).map(([name, steps]) => ({
    name,
    grid: lonLatGrid(steps[0].length, 1, 0, 0.5),
    time: days(steps.length, starts[name]),
    storedAt: (step, _, column) => steps[step][column],
  }));
  await addVariables(services, 'd', made);
  const opened = {};
  for (const { name } of made) {
    const variable = await services.catalog.variable('d', name);
    opened[name] = Object.create(variable, { traits: { value: traits[name] } });
  }
  return opened;
}

/** By default the place is the first two cells and 0.4 of the third. */
async function ask(variable, statistics, more = {}) {
  const places = [{ shape: [boxFeature(0, -0.5, 2.4, 0.5).geometry] }];
  const steps = { start: 0, end: variable.time.values.length };
  const [result] = await runQuery({
    variable,
    places,
    layers: [[]],
    steps,
    cells: 'exact',
    statistics,
    ...more,
  });
  return result;
}

const atStep = ({ statistics }, names, step) => names.map((name) => statistics[name][step]);

describe('weights', () => {
  const NAMES = ['mean', 'sum', 'count', 'min', 'max', 'mode', 'median', 'std'];
  const v = [
    [10, 20, 40, 99],
    [1, 2, 4, 99],
  ];
  // The weights are 1, none and 0.4 × 10. The median's window is 17 / 5 long and starts at 0.8.
  const weighted = [34, 46, 2.4, 10, 40, 40, (0.2 * 10 + 3.2 * 40) / 3.4, 12];

  test('a timeless one serves every step, drops cells where it is missing, and leaves sum and count alone', async () => {
    const variables = await variablesOf({ v, w: [[1, MISSING, 10, -1]] }, { w: { timeless: true } });
    const result = await ask(variables.v, NAMES, { weights: variables.w });
    expectClose(atStep(result, NAMES, 0), weighted);
    expectClose(atStep(result, ['mean', 'sum'], 1), [3.4, 4.6]);
    const touched = await ask(variables.v, ['mean'], { weights: variables.w, cells: 'touched' });
    expectClose(touched.statistics.mean, [410 / 11, 41 / 11]);
  });

  test('others are matched by time, and a step without any is missing', async () => {
    const w = [
      [5, 5, 5, 5],
      [1, 0, 10, 0],
    ];
    const variables = await variablesOf({ v, w }, {}, { w: '1999-12-31' });
    const result = await ask(variables.v, NAMES, { weights: variables.w });
    expectClose(atStep(result, NAMES, 0), weighted);
    expect(atStep(result, ['mean', 'median', 'min'], 1)).toEqual([MISSING, MISSING, MISSING]);
    expectClose(atStep(result, ['sum'], 1), [4.6]);
  });

  test('a negative weight, or weights of other times, are refused by name', async () => {
    const rows = { v, fixed: [[1, -2, 1, 1]], changing: [[1, -2, 1, 1]], early: [[1, 1, 1, 1]] };
    const variables = await variablesOf(rows, { fixed: { timeless: true } }, { early: '1980-01-01' });
    for (const name of ['fixed', 'changing'])
      await expect(ask(variables.v, ['mean'], { weights: variables[name] })).rejects.toThrow(
        `"${name}" are negative (-2)`,
      );
    await expect(ask(variables.v, ['mean'], { weights: variables.early })).rejects.toThrow(
      '"early" share no time',
    );
  });

  test('area is in square metres', async () => {
    const { v: variable } = await variablesOf({ v });
    const { statistics } = await ask(areaVariable(variable), ['max']);
    const [radius, degree] = [6_371_007, Math.PI / 180];
    expectClose(statistics.max, [radius ** 2 * degree * 2 * Math.sin(degree / 2)], 1e-5);
  });
});

test('the mode has the most weight and is the smallest of a tie, and shares follow each class', async () => {
  const v = [
    [30, 20, 20],
    [30, 20, 10],
    [MISSING, MISSING, MISSING],
  ];
  const result = await ask((await variablesOf({ v })).v, ['mode', 'shares']);
  expect([...result.statistics.mode]).toEqual([20, 20, MISSING]);
  expect(result.shares.map(({ value }) => value)).toEqual([10, 20, 30]);
  expectClose(
    result.shares.flatMap(({ values }) => [...values.subarray(0, 2)]),
    [0, 0.4, 1.4, 1, 1, 1].map((weight) => weight / 2.4),
  );
  expect(result.shares[0].values[2]).toBeNaN();
});

test('shares of a continuous field are refused, with the way out', async () => {
  const { v } = await variablesOf({ v: [[...Array(1001).keys()]] });
  const places = [{ coverage: { spans: [{ start: 0, length: 1001, fraction: 1 }], weighting: 'equal' } }];
  await expect(ask(v, ['shares'], { places })).rejects.toThrow('more than 1,000 different values');
});

test('directions average round the circle', async () => {
  const v = [
    [350, 10, MISSING],
    [340, 10, MISSING],
    [-170, 160, MISSING],
    [90, 270, MISSING],
  ];
  const { statistics } = await ask((await variablesOf({ v }, { v: { direction: true } })).v, ['mean', 'std']);
  expectClose(statistics.mean.subarray(0, 3), [0, 355, 175]);
  expect(statistics.mean[3]).toBeNaN();
  const degree = Math.PI / 180;
  expectClose(statistics.std.subarray(0, 1), [Math.sqrt(-2 * Math.log(Math.cos(10 * degree))) / degree]);
});

test('a place reports the suspected fills that its own cells hold, and no others', async () => {
  const v = [[-9999, 5, -8888, 6, -7777, 7]];
  const { v: variable } = await variablesOf({ v }, { v: { suspectedFills: [-9999, -8888, -7777] } });
  const box = (west, east) => ({ shape: [boxFeature(west, -0.5, east, 0.5).geometry] });
  const places = [box(0, 3), box(3, 6), box(1, 2), { point: [0.5, 0] }, { point: [1.5, 0] }];
  const query = {
    variable,
    places,
    layers: [[]],
    steps: { start: 0, end: 1 },
    cells: 'exact',
    statistics: [],
  };
  const found = (await runQuery(query)).map(({ suspectedFills }) => suspectedFills);
  expect(found).toEqual([[-9999, -8888], [-7777], undefined, [-9999], undefined]);
});

test('cells are weighted by their own row’s area, though a cube hands out several rows in one piece', async () => {
  const services = testServices();
  await addVariables(services, 'd', [
    { grid: lonLatGrid(2, 2, 0, 60, 30), time: days(1), storedAt: () => 0 },
  ]);
  const piece = {
    span: 0,
    cell: 0,
    cells: 4,
    positions: Int32Array.of(0),
    values: Float64Array.of(1, 1, 0, 0),
  };
  const cube = () => ({ read: async (_, visit) => visit(piece) });
  const variable = { ...(await services.catalog.variable('d', 'v')), cube };
  const { statistics } = await ask(variable, ['mean'], { places: [{ shape: 'all' }] });
  // The rows reach from 60° to 30° and from there to the equator.
  expectClose(statistics.mean, [1 - 0.5 / Math.sin(Math.PI / 3)]);
});

test('a place of more cells than are held at once still has its mode, shares and percentiles', async () => {
  const [width, height] = [2000, 2010];
  const positions = [Int32Array.of(0)];
  // Of every ten rows, five hold 1 at the first step and 2 at the second, three hold 5, and two are missing.
  const valueAt = (step, row) => (row % 10 < 5 ? 1 + step : row % 10 < 8 ? 5 : MISSING);
  const cube = {
    async read({ spans, steps }, visit) {
      for (let step = steps.start; step < steps.end; step++) {
        positions[step - steps.start] ??= Int32Array.of(step - steps.start);
        spans.forEach(({ start, length }, span) => {
          for (let cell = start; cell < start + length; cell += width) {
            const values = new Float64Array(width).fill(valueAt(step, cell / width));
            visit({ span, cell, cells: width, positions: positions[step - steps.start], values });
          }
        });
      }
    },
  };
  const coverage = { spans: [{ start: 0, length: width * height, fraction: 1 }], weighting: 'equal' };
  const reading = { cubes: [cube], grid: { width, height }, steps: { start: 0, end: 2 } };
  const [{ statistics, shares }] = await readShapes(reading, [coverage], ['mode', 'shares', 'p70']);
  expect([[...statistics.mode], [...statistics.p70]]).toEqual([
    [1, 2],
    [5, 5],
  ]);
  expect(shares.map(({ value, values }) => [value, ...values])).toEqual([
    [1, 5 / 8, 0],
    [2, 0, 5 / 8],
    [5, 3 / 8, 3 / 8],
  ]);
});
