import { readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { elementsGrid } from '../../lib/grid/elements.ts';
import { MemoryStore } from '../../lib/store/memory.ts';
import { counted } from '../../lib/store/observed.ts';
import { addFile, addVariables, apiOf, days, lonLatGrid, testServices } from '../support/datasets.ts';
import { propertyRuns } from '../support/property.ts';
import { python, tempFolder } from '../support/tools.ts';
import { answerOf, ask, expectClose, refusalOf } from './support.ts';

const folder = tempFolder();
const oracle = await python(
  readFileSync(join(import.meta.dirname, 'sampling.py'), 'utf8'),
  folder,
  String(propertyRuns().seed),
);
const services = testServices();
const api = apiOf(services);
for (const name of readdirSync(folder)) await addFile(services, basename(name, '.nc'), join(folder, name));
await addVariables(services, 'stations', [
  { grid: elementsGrid({ name: 'station', values: ['a', 'b'] }), time: days(1), storedAt: () => 1 },
]);
await addVariables(services, 'levels', [
  {
    grid: lonLatGrid(2, 1),
    time: days(62),
    dimensions: [{ name: 'depth', values: [0, 10] }],
    storedAt: (step, _, column, layer) => step + 100 * column + 1000 * layer,
  },
]);

const valuesOf = ({ series }) => series.flatMap(({ values }) => values);

describe('sample=linear', () => {
  test.each(Object.keys(oracle.linear))('on the %s grid is as in xarray and scipy', async (id) => {
    const { points, values } = oracle.linear[id];
    const answer = await answerOf(api, id, { variable: 'v', point: points, sample: 'linear' });
    // Outlines and centres of irregular cells are stored as float32.
    expectClose(valuesOf(answer), values, ['curved', 'node', 'face'].includes(id) ? 1e-3 : 1e-6);
    expect(answer.warnings).toBeUndefined();
  });

  test('pools levels, and does not extrapolate', async () => {
    const answer = await answerOf(
      api,
      'levels',
      'point=0.75,49.5&point=0.1,49.5&sample=linear&select=depth:0..10&stats=mean,max&end=2000-01-01',
    );
    expectClose(valuesOf(answer), [525, 1025, 500, 1000]);
    expect(answer.warnings).toEqual([
      { code: 'not-interpolated', message: expect.stringContaining('edge: "0.1,49.5".') },
    ]);
  });
});

describe('sample=nearest-valid', () => {
  test('takes the nearest cell on the ground that has any value, for the whole series', async () => {
    const { series } = await answerOf(api, 'sparse', {
      point: oracle.nearest.map(({ point }) => point),
      sample: 'nearest-valid',
    });
    expect(series.map(({ values }) => values)).toEqual(oracle.nearest.map(({ value }) => [null, value]));
    expectClose(
      series.map(({ distance }) => distance),
      oracle.nearest.map(({ distance }) => distance),
      1e-6,
    );
  });

  test('reaches a mesh from just beside it, and nothing from afar', async () => {
    const { series, warnings } = await answerOf(
      api,
      'face',
      'variable=v&point=3.9,52.25&sample=nearest-valid',
    );
    expect([typeof series[0].values[0], series[0].distance > 4000, warnings]).toEqual([
      'number',
      true,
      undefined,
    ]);
    expect(await refusalOf(api, 'face', 'variable=v&point=52.2,4.3&sample=nearest-valid')).toMatch(/swapped/);
  });
});

describe('radius', () => {
  test.each(oracle.circles)(
    'of $radius at $point is a circle on the ground',
    async ({ point, radius, mean }) => {
      const { series, warnings } = await answerOf(api, 'globe', { point, radius });
      // A cell's fraction is measured in degrees, which beside a pole is not quite its share of the ground.
      expectClose(series[0].values, [mean], Math.abs(point[1]) > 80 ? 5e-3 : 1e-3);
      expect([series[0].statistic, warnings]).toEqual(['mean', undefined]);
    },
  );

  test('is the same in any CRS', async () => {
    const asked = { variable: 'v', radius: '7500m', stats: 'mean,count' };
    const inDegrees = valuesOf(await answerOf(api, 'projected', { ...asked, point: oracle.lonLat }));
    expect(inDegrees[1]).toBeCloseTo((Math.PI * 7.5 ** 2) / 25, 2);
    for (const crs of ['native', 'EPSG:32633'])
      expectClose(
        valuesOf(await answerOf(api, 'projected', { ...asked, point: oracle.utm, crs })),
        inDegrees,
        1e-6,
      );
  });
});

describe('dated points', () => {
  const { points, cell, linear, window } = oracle.dated;
  const at = (time, more = {}) => ({ longitude: 1.5, latitude: 49.5, time, ...more });

  test('take the nearest instant within a step, and the earlier of a tie', async () => {
    expectClose(valuesOf(await answerOf(api, 'track', { points })), cell);
    expectClose(valuesOf(await answerOf(api, 'track', { points, sample: 'linear' })), linear);
    expectClose(valuesOf(await answerOf(api, 'track', { points, window: 3, align: 'trailing' })), window);
  });

  test('take the value of their period, of a circle, and of their own zone', async () => {
    const asked = { points: [at('2000-01-10'), at('2000-02-10')], select: { depth: 0 } };
    expect(valuesOf(await answerOf(api, 'levels', { ...asked, period: 'month', reducer: 'max' }))).toEqual([
      130, 159,
    ]);
    expect(valuesOf(await answerOf(api, 'levels', { ...asked, radius: '60km', stats: 'min,max' }))).toEqual([
      9, 109, 40, 140,
    ]);
    const { series } = await answerOf(api, 'levels', { ...asked, timeZone: '+14:00' });
    expect(series[0]).toMatchObject({
      time: '2000-01-10T00:00:00+14:00',
      step: '2000-01-09T14:00:00+14:00',
      values: [108],
    });
  });

  test('can be asked for by GET', async () => {
    const query = `points=${encodeURIComponent(JSON.stringify(points.slice(0, 5)))}`;
    expectClose(valuesOf(await answerOf(api, 'track', query)), cell.slice(0, 5));
  });

  test('read no stored byte twice', async () => {
    const store = new MemoryStore();
    const storedAt = (step, row, column) => 1e4 * step + 100 * row + column;
    await addVariables(testServices(store), 'wide', [
      { grid: lonLatGrid(48, 48), time: days(300), storedAt },
    ]);
    const many = Array.from({ length: 3000 }, (_, i) => [(i * 7) % 300, (i * 13) % 47, (i * i) % 48]);
    const { store: counting, operations } = counted(store);
    const answer = await answerOf(apiOf(testServices(counting)), 'wide', {
      points: many.map(([step, row, column]) =>
        at(new Date(Date.UTC(2000, 0, 1 + step)).toISOString(), {
          longitude: column + 0.5,
          latitude: 49.5 - row,
        }),
      ),
    });
    expect(valuesOf(answer)).toEqual(many.map((place) => storedAt(...place)));
    for (const key of new Set(
      operations.map((one) => one.key).filter((one) => /\.(series|tif)$/.test(one)),
    )) {
      const bytes = operations.reduce((sum, one) => sum + (one.key === key ? one.bytes : 0), 0);
      expect(bytes, key).toBeLessThanOrEqual((await store.stat(key)).size);
    }
    expect(operations.some(({ key }) => /\.(series|tif)$/.test(key))).toBe(true);
  });

  test('have a row each in CSV', async () => {
    const rows = [
      at('2000-01-03', { label: '=seal', select: { depth: 10 } }),
      at('2001-01-01', { select: { depth: 0 } }),
    ];
    const response = await ask(api, 'levels', { points: rows, format: 'csv' });
    expect(await response.text()).toBe(
      "label,longitude,latitude,time,depth,step,v\n'=seal,1.5,49.5,2000-01-03T00:00:00Z,10,2000-01-03T00:00:00Z,1102\n2,1.5,49.5,2001-01-01T00:00:00Z,0,,\n",
    );
    expect(response.headers.get('x-rasterdrill-warnings')).toBe('no-step');
  });

  test('are refused with a wrong time, or beside places that have none', async () => {
    expect(await refusalOf(api, 'track', { points: [at('2000-02-30', { label: 'seal' })] })).toMatch(
      /"seal".*2000-02-30/,
    );
    expect(await refusalOf(api, 'track', { points: [at('2000-02-01')], bbox: 'all' })).toMatch(
      /"all" has none/,
    );
  });
});

test.each([
  ['stations', 'select=station:a&sample=linear', /is a list/],
  ['globe', 'bbox=all&sample=linear', /for points/],
  ['globe', 'bbox=all&radius=5km', /no point/],
  ['globe', 'point=1,1&radius=5', /with its unit/],
  ['globe', 'point=1,1&radius=5kg', /with its unit/],
  ['globe', 'point=1,1&radius=0km', /above 0/],
  ['globe', 'point=1,1&radius=5km&sample=linear', /Leave one out/],
])('%s refuses %s', async (id, query, message) => {
  expect(await refusalOf(api, id, query)).toMatch(message);
});
