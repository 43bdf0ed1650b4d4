import { describe, expect, test } from 'vitest';
import { readSeries } from '../../lib/cube/cube.ts';
import { parseFormula } from '../../lib/formula/parse.ts';
import { readCombined } from '../../lib/series/derived/blocks.ts';
import { formulaVariable } from '../../lib/series/derived/formula.ts';
import { MemoryStore } from '../../lib/store/memory.ts';
import { counted } from '../../lib/store/observed.ts';
import { addVariables, apiOf, days, lonLatGrid, testServices } from '../support/datasets.ts';
import { answerOf, expectClose, refusalOf } from './support.ts';

const services = testServices();
const api = apiOf(services);
// One row on the equator, whose cells have equal areas.
const grid = lonLatGrid(4, 1, 0, 0.5);
const NONE = Number.NaN;
const byColumn = (name, values, more = {}) => ({
  name,
  grid,
  time: days(2),
  dataType: 'float64',
  storedAt: (step, _, column) => values[column] * (1 + step),
  ...more,
});
const timeless = { time: { kind: 'numbers', values: [0] }, traits: { timeless: true } };
const levels = (values) => ({
  dimensions: [{ name: 'level', values }],
  storedAt: (_, __, ___, layer) => values[layer],
});

await addVariables(services, 'all', [
  byColumn('u', [3, -3, 6, NONE], { units: 'm s-1' }),
  byColumn('v', [4, 4, -8, 1], { units: 'm/s' }),
  byColumn('tmax', [280, 290, 300, 310], { units: 'K' }),
  byColumn('tmin', [270, 270, 270, 270], { units: 'K' }),
  byColumn('later', [1, 1, 1, 1], { time: days(2, '2000-01-02') }),
  byColumn('never', [1, 1, 1, 1], { time: days(2, '2010-01-01') }),
  byColumn('people-2020', [1, 3, NONE, 0], timeless),
  byColumn('cover', [10, 20, 20, 30], timeless),
  byColumn('pr', [1e-5, 1e-5, 1e-5, 1e-5], { units: 'kg m-2 s-1' }),
  byColumn('coarse', [1, 1], { grid: lonLatGrid(2, 1, 0, 0.5, 2) }),
  byColumn('a', [], levels([500, 850, 1000])),
  byColumn('b', [], levels([850, 1000])),
]);

const inBox = async (query) => (await answerOf(api, 'all', { bbox: 'all', ...query })).series;
const valuesInBox = async (query) => (await inBox(query)).flatMap(({ values }) => values);

describe('a formula', () => {
  test('is worked out in each cell before the statistic, and can be named and repeated', async () => {
    const series = await inBox({ expression: ['speed=hypot(u, v)', 'where(v < 2, v, u)'] });
    expect(series).toMatchObject([{ variable: 'speed', units: 'm s-1' }, { variable: 'where(v < 2, v, u)' }]);
    expectClose(series[0].values, [20 / 3, 40 / 3]);
    expectClose(series[1].values, [(3 - 3 - 8 + 1) / 4, (6 - 6 - 16) / 3]);
  });

  test('matches steps by time, and lets a variable with no time serve every step', async () => {
    const answer = await answerOf(api, 'all', { point: '1.5,0', expression: 'tmax + later + `people-2020`' });
    expect([answer.time.length, answer.series[0].values]).toEqual([3, [null, 584, null]]);
  });

  test('takes the levels that its variables share, and spreads one that has none', async () => {
    const series = await inBox({ expression: 'a + b + tmin', select: 'level:*', end: '2000-01-01' });
    expect(series.map(({ select, values }) => [select.level, ...values])).toEqual([
      [850, 1970],
      [1000, 2270],
    ]);
  });

  test('has the same values at dated points', async () => {
    const points = ['2000-01-01', '2000-01-02'].map((time) => ({ longitude: 1.5, latitude: 0, time }));
    const { series } = await answerOf(api, 'all', { points, expression: ['tmax + later + cover', '-u'] });
    expect(series.flatMap(({ values }) => values)).toEqual([null, 601, 3, 6]);
  });

  test.each([
    ['u + coarse', /"coarse" is not on the grid of "u": it has 2 × 1 cells/],
    ['hypot(u, tmx)', /no variable "tmx", at character 10.*▸tmx.*Did you mean "tmax".*`people-2020`/],
    ['1 + 1', /uses no variable.*tmax/],
    ['u + never', /no step in common/],
  ])('%s is refused', async (expression, message) => {
    expect(await refusalOf(api, 'all', { bbox: 'all', expression })).toMatch(message);
  });
});

describe('units', () => {
  test('follow through each statistic and reducer', async () => {
    const series = await inBox({
      variable: 'tmax',
      units: 'degF',
      stats: 'mean,min,std,sum,count,median,values',
      end: '2000-01-01',
    });
    const cells = [44.33, 62.33, 80.33, 98.33];
    expectClose(
      series.flatMap(({ values }) => values.flat()),
      [71.33, 44.33, 1.8 * Math.sqrt(125), 285.32, 4, 71.33, ...cells],
    );
    expect(series.map(({ units }) => units)).toEqual(['degF', 'degF', 'degF', 'degF', '1', 'degF', 'degF']);
    const overTime = await inBox({
      variable: 'tmin',
      units: 'degC',
      period: 'all',
      reducer: 'std,sum,count',
    });
    expectClose(
      overTime.flatMap(({ values }) => values),
      [135, 810 - 2 * 273.15, 2],
    );
    expect(overTime.map(({ units }) => units)).toEqual(['degC', 'degC', '1']);
  });

  test("apply to a formula's result, with no offset for a difference", async () => {
    const first = { units: 'degC', end: '2000-01-01' };
    expectClose(
      await valuesInBox({ ...first, expression: ['tmax - tmin', '(tmax + tmin) / 2'] }),
      [25, 9.35],
    );
    expect(await refusalOf(api, 'all', { ...first, bbox: 'all', expression: 'tmax - 273.15' })).toMatch(
      /cannot be told/,
    );
    expect(await refusalOf(api, 'all', { ...first, bbox: 'all', variable: 'u' })).toMatch(/different things/);
  });

  test("are those of an integral's result", async () => {
    const asked = { variable: 'pr', period: 'all', reducer: 'integral' };
    expect(await inBox(asked)).toMatchObject([{ units: 'kg m-2', values: [expect.closeTo(2.592, 9)] }]);
    expectClose(await valuesInBox({ ...asked, units: 'cm', stats: 'mean,count' }), [0.2592, 4 * 2 * 86_400]);
  });
});

describe('weights', () => {
  test.each(['exact', 'touched', 'center'])(
    'multiply the fractions under cells=%s, and leave sum and count',
    async (cells) => {
      const asked = { variable: 'tmax', cells, stats: 'mean,sum,count', end: '2000-01-01' };
      for (const weights of ['people-2020', '`people-2020` * area'])
        expectClose(await valuesInBox({ ...asked, weights }), [287.5, 1180, 4]);
    },
  );

  test('go with a formula and with units', async () => {
    expectClose(
      await valuesInBox({ variable: 'tmax', units: 'degC', weights: 'cover == 20' }),
      [21.85, 316.85],
    );
  });

  test.each([
    ['v', /negative/],
    ['coarse', /"coarse" is not on the grid of "tmax"/],
    ['peeple', /no variable "peeple"/],
  ])('%s are refused', async (weights, message) => {
    expect(await refusalOf(api, 'all', { variable: 'tmax', bbox: 'all', weights })).toMatch(message);
  });
});

test('shares give a series for each class, which periods and references take in turn', async () => {
  const shares = await inBox({ variable: 'cover', stats: 'mode,shares' });
  expect(shares.map((one) => [one.statistic, one.class, ...one.values])).toEqual([
    ['mode', undefined, 20],
    ['shares', 10, 0.25],
    ['shares', 20, 0.5],
    ['shares', 30, 0.25],
  ]);
  const asked = {
    variable: 'v',
    stats: 'shares',
    start: '2000-01-02',
    transform: 'anomaly',
    reference: '2000-01-01',
  };
  expect((await inBox(asked)).map((one) => [one.class, ...one.values])).toEqual([
    [-16, 0.25],
    [2, 0.25],
    [8, 0.5],
  ]);
});

test('ERA5 takes the expver that has a value, unless one is selected', async () => {
  const stored = [
    [5, 5, NONE],
    [1, NONE, NONE],
  ];
  await addVariables(services, 'era5', [
    {
      grid,
      time: days(3),
      dimensions: [{ name: 'expver', values: [5, 1] }],
      storedAt: (step, _, __, layer) => stored[layer][step],
    },
  ]);
  const values = async (query) => (await answerOf(api, 'era5', query)).series[0].values;
  expect(await values('point=0.5,0')).toEqual([1, 5, null]);
  expect(await values('bbox=all&expression=2*v')).toEqual([2, 10, null]);
  expect(await values('point=0.5,0&select=expver:5')).toEqual([5, 5, null]);
});

test('a straight line of one variable reads no more than the variable does, and gives what its cells give', async () => {
  const store = new MemoryStore();
  const storedAt = (step, row, column) =>
    250 + 50 * Math.sin(step * 7.1 + row * row * 3.3 + column * column * 1.7);
  await addVariables(testServices(store), 'big', [
    { units: 'K', grid: lonLatGrid(192, 192, 0, 50, 0.1), time: days(40), storedAt },
  ]);
  const measured = async (query) => {
    const { store: counting, operations } = counted(store);
    const { series } = await answerOf(apiOf(testServices(counting)), 'big', {
      bbox: 'all',
      stats: 'mean,min,max,std,sum',
      ...query,
    });
    const bytes = operations.reduce((sum, operation) => sum + operation.bytes, 0);
    return { bytes, values: series.flatMap(({ values }) => values) };
  };
  const [plain, converted, line, cells] = [
    await measured({}),
    await measured({ units: 'degC' }),
    await measured({ expression: '300 - 2 * v' }),
    await measured({ expression: '300 - 2 * abs(v)' }),
  ];
  expect(Math.max(converted.bytes, line.bytes)).toBeLessThanOrEqual(plain.bytes);
  expect(cells.bytes).toBeGreaterThan(5 * plain.bytes);
  expectClose(line.values, cells.values, 1e-6);
});

test('a formula takes each step by its own packing, in files of several types', async () => {
  const file = (name, first, more) => ({
    name,
    grid,
    time: days(2, first),
    storedAt: (step, _, column) => 10 * step + column,
    ...more,
  });
  await addVariables(services, 'mixed', [
    file('a', '2000-01-01', { dataType: 'int16', packing: { scale: 2, missing: [11] } }),
    file('b', '2000-01-01', { dataType: 'uint8' }),
  ]);
  await addVariables(services, 'mixed', [
    file('a', '2000-01-03', { dataType: 'int16', packing: { offset: 100 } }),
    file('b', '2000-01-03', { dataType: 'float32' }),
  ]);
  expect((await answerOf(api, 'mixed', { point: '1.5,0', expression: 'a + b' })).series[0].values).toEqual([
    3,
    null,
    102,
    122,
  ]);
});

test('a formula keeps each value with its time where a file has its steps out of order', async () => {
  const stored = await services.catalog.variable('all', 'tmax');
  const turned = { ...stored, time: { ...stored.time, values: stored.time.values.toReversed() } };
  const doubled = await formulaVariable(parseFormula('2 * t'), [turned]);
  const [values] = await readSeries(doubled.cube([]), [0], { steps: { start: 0, end: 2 } });
  expect([doubled.time.values, [...values]]).toEqual([turned.time.values, [560, 1120]]);
});

test('a formula over whole rows weights each row by its own area', async () => {
  const rows = { grid: lonLatGrid(3, 2, 0, 60, 30), time: days(1), storedAt: (_, row) => row };
  await addVariables(
    services,
    'rows',
    ['a', 'b'].map((name) => ({ ...rows, name })),
  );
  const { series } = await answerOf(api, 'rows', { bbox: 'all', expression: 'a + b' });
  // The band from 0° to 30° has sin 30° / sin 60° of the area from 0° to 60°.
  expectClose(series[0].values, [(2 * 0.5) / Math.sin(Math.PI / 3)]);
});

test('a formula gives what a variable with the same values gives, for every statistic, place and weight', async () => {
  const a = (step, row, column) =>
    (step + row * column) % 11 === 0 ? NONE : (step * 3 + row * 5 + column) % 7;
  const b = (step, row, column) => (step + row + 2 * column) % 5;
  const common = { grid: lonLatGrid(21, 19, 0, 80, 3), time: days(70) };
  await addVariables(services, 'same', [
    { ...common, name: 'a', storedAt: a },
    { ...common, name: 'b', dataType: 'int16', storedAt: b },
    { ...common, name: 'c', dataType: 'float64', storedAt: (...at) => a(...at) + b(...at) },
    { ...common, name: 'd', dataType: 'float64', storedAt: (...at) => b(...at) * 2 + 1 },
  ]);
  const stats = 'mean,std,sum,count,min,max,p30,mode,shares';
  const places = [
    { bbox: 'all' },
    { geometry: 'POLYGON((1 25, 61 30, 20 79, 1 25))' },
    { geometry: 'LINESTRING(1 25, 60 70)' },
  ];
  for (const place of places) {
    for (const more of [{}, { cells: 'touched', start: '2000-02-03' }, { weights: 'area * 2' }]) {
      const values = async (what) =>
        (await answerOf(api, 'same', { ...place, stats, ...more, ...what })).series.flatMap(
          (one) => one.values,
        );
      expectClose(await values({ expression: 'a + b' }), await values({ variable: 'c' }));
      expectClose(
        await values({ variable: 'a', weights: 'b + d - b' }),
        await values({ variable: 'a', weights: 'd' }),
      );
    }
  }
});

test('cells that do not fit in memory together are each combined once', async () => {
  const [width, steps] = [50, 20_000];
  const cube = {
    async read({ spans }, visit) {
      const positions = Int32Array.of(steps - 1);
      spans.forEach(({ start, length }, span) => {
        visit({
          span,
          cell: start,
          cells: length,
          positions,
          values: new Float64Array(length).map((_, i) => start + i),
        });
      });
    },
  };
  const spans = [
    { start: 45, length: 300 },
    { start: 400, length: 7 },
  ];
  const request = { spans, steps: { start: 0, end: steps } };
  const seen = [];
  await readCombined(
    request,
    width,
    [{ cube, steps: request.steps }],
    ([values], _, out) => out.set(values),
    (piece) => {
      for (let c = 0; c < piece.cells; c++)
        seen.push([piece.cell + c, piece.span, piece.values[c * steps], piece.values[(c + 1) * steps - 1]]);
    },
  );
  const expected = spans.flatMap(({ start, length }, span) =>
    Array.from({ length }, (_, i) => [start + i, span, NONE, start + i]),
  );
  expect(seen.sort((a, b) => a[0] - b[0])).toEqual(expected);
});
