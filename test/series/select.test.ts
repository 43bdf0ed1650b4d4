import fc from 'fast-check';
import { beforeAll, expect, test } from 'vitest';
import { Fault } from '../../lib/errors.ts';
import { elementsGrid } from '../../lib/grid/elements.ts';
import { parseStatistics } from '../../lib/series/cells/statistics.ts';
import { parseSelect, selectionsOf, singleLayer } from '../../lib/series/request/select.ts';
import { addVariables, apiOf, days, lonLatGrid, testServices } from '../support/datasets.ts';
import { propertyRuns } from '../support/property.ts';
import { answerOf, refusalOf } from './support.ts';

const services = testServices();
const api = apiOf(services);
const level = { name: 'level', units: 'hPa', values: [500, 850, 1000] };
const brief = async (id, query) =>
  (await answerOf(api, id, query)).series.map(({ label, statistic, values }) => [
    label,
    statistic,
    values[0],
  ]);

beforeAll(async () => {
  const common = { grid: lonLatGrid(2, 1), time: days(1) };
  const byLevel = (_, __, column, layer) => level.values[layer] + column;
  await addVariables(services, 'air', [
    { ...common, name: 't', dimensions: [level], storedAt: byLevel },
    { ...common, name: 'surface', dimensions: [{ name: 'height', values: [2] }], storedAt: () => 7 },
  ]);
  await addVariables(services, 'soil', [
    {
      ...common,
      dimensions: [
        { name: 'depth', values: [0.1, 0.3].map(Math.fround) },
        { name: 'run', values: ['a, b', 'c'] },
      ],
      storedAt: (_, __, ___, layer) => layer,
    },
  ]);
});

test('a value, a list and a range', async () => {
  const at = 'variable=t&point=1.5,49.5';
  expect((await answerOf(api, 'air', `${at}&select=level:850.0`)).series).toMatchObject([
    { select: { level: 850 }, values: [851] },
  ]);
  expect(await brief('air', `${at}&select=level:1000,500`)).toEqual([
    ['level=1000', 'value', 1001],
    ['level=500', 'value', 501],
  ]);
  expect(await brief('air', `${at}&select=level:900..400&stats=mean,count,values`)).toEqual([
    ['1.5,49.5', 'mean', 676],
    ['1.5,49.5', 'count', 2],
    ['1.5,49.5', 'values', [501, 851]],
  ]);
  expect(await brief('air', 'variable=t&bbox=all&select=level:850..&stats=median&cells=center')).toEqual([
    ['all', 'median', 925.5],
  ]);
});

test('each point may have its own selection', async () => {
  const points = [
    { longitude: 0.5, latitude: 49.5, label: 'a', select: { level: [1000, 850] } },
    { longitude: 1.5, latitude: 49.5, label: 'b' },
  ];
  expect(await brief('air', { variable: 't', points, select: { level: 500 } })).toEqual([
    ['a level=1000', 'value', 1000],
    ['a level=850', 'value', 850],
    ['b', 'value', 501],
  ]);
});

test('one select serves several variables, and a dimension of length 1 needs none', async () => {
  const { series } = await answerOf(api, 'air', 'variable=t,surface&point=0.5,49.5&select=level:500');
  expect(series).toMatchObject([
    { variable: 't', values: [500] },
    { variable: 'surface', select: { height: 2 }, values: [7] },
  ]);
});

test('float32 coordinates and names with commas match as written', async () => {
  const at = { point: [0.5, 49.5] };
  expect(await brief('soil', { ...at, select: { depth: 0.3, run: 'a, b' } })).toEqual([
    ['0.5,49.5', 'value', 2],
  ]);
  expect(await brief('soil', { ...at, select: { depth: '0.1..0.3', run: 'c' } })).toEqual([
    ['0.5,49.5', 'mean', 2],
  ]);
  expect(
    (await brief('soil', { ...at, select: { depth: [0.1, 0.3], run: 'c' } })).map(([label]) => label),
  ).toEqual(['depth=0.1', 'depth=0.3']);
});

test('an array with no map takes its cells from select, and no place', async () => {
  const grid = elementsGrid({ name: 'reach', values: [30, 10, 20] });
  await addVariables(services, 'rivers', [
    { grid, time: days(1), dimensions: [level], storedAt: (_, __, cell, layer) => 10 * layer + cell },
  ]);
  const at = 'select=level:850';
  expect(await brief('rivers', `${at}&select=reach:20`)).toEqual([['reach=20', 'value', 12]]);
  expect(await brief('rivers', `${at}&select=reach:10&select=reach:30`)).toEqual([
    ['reach=10', 'value', 11],
    ['reach=30', 'value', 10],
  ]);
  expect(await brief('rivers', `${at}&select=reach:20..30&stats=sum`)).toEqual([['reach=20..30', 'sum', 22]]);
  expect(await brief('rivers', `${at}&bbox=all&stats=max`)).toEqual([['all', 'max', 12]]);
  expect(await refusalOf(api, 'rivers', at)).toMatch(/"reach".*30, 10, 20/);
  expect(await refusalOf(api, 'rivers', `${at}&select=reach:20&point=1,1`)).toMatch(/leave out the place/);
});

test('a missing or wrong selection lists what there is', async () => {
  const at = 'variable=t&point=1.5,49.5';
  for (const select of ['', '&select=level:851', '&select=level:1..2', '&select=level:']) {
    expect(await refusalOf(api, 'air', at + select)).toMatch(/500, 850, 1000/);
  }
  expect(await refusalOf(api, 'air', `${at}&select=lev:850`)).toMatch(/no dimension "lev".*level/);
  expect(await refusalOf(api, 'air', `${at}&select=850`)).toMatch(/dimension:value/);
  expect(() => singleLayer([level], { level: '500..850' })).toThrow(/one value/);
});

test('a long list is found in two passes over a dimension, not one for each value', () => {
  let looks = 0;
  const values = new Proxy(
    Array.from({ length: 1000 }, (_, index) => 7 * index),
    {
      get(target, key) {
        if (typeof key === 'string' && Number(key) > 0) looks++;
        return target[key];
      },
    },
  );
  const indices = Array.from({ length: 200 }, (_, i) => 999 - i);
  const selections = selectionsOf([{ name: 'reach', values }], { reach: indices.map((i) => 7 * i).join() });
  expect(selections.map(({ choices }) => choices[0].indices[0])).toEqual(indices);
  expect(looks).toBeLessThan(3000);
});

test('any text selects values that exist, or is a fault', () => {
  const unit = fc.constantFrom(
    'level',
    ':',
    '500',
    '850',
    ',',
    '..',
    '.',
    '-',
    'e',
    ' ',
    '__proto__',
    'p',
    '%',
    'all',
  );
  fc.assert(
    fc.property(fc.string({ unit }), (text) => {
      for (const parse of [
        () =>
          selectionsOf([level], parseSelect([`level:${text}`])).flatMap(({ choices }) =>
            choices[0].indices.map((i) => level.values[i]),
          ),
        () => parseStatistics([text]),
      ]) {
        let parsed: unknown[];
        try {
          parsed = parse();
        } catch (error) {
          expect(error).toBeInstanceOf(Fault);
          continue;
        }
        expect(parsed.length).toBeGreaterThan(0);
        expect(parsed).not.toContain(undefined);
      }
    }),
    propertyRuns(500),
  );
});
