import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { beforeAll, expect, test } from 'vitest';
import { gatewayEvent } from '../../cli/server/gateway.ts';
import { createApiHandler } from '../../lib/http/api.ts';
import { parseJsonBody } from '../../lib/http/body.ts';
import { seriesParametersSchema } from '../../lib/series/request/parameters.ts';
import { MemoryStore } from '../../lib/store/memory.ts';
import { counted, observed } from '../../lib/store/observed.ts';
import { addVariables, apiOf, days, lonLatGrid, testServices } from '../support/datasets.ts';
import { propertyRuns } from '../support/property.ts';
import { answerOf, ask, expectClose, refusalOf } from './support.ts';

const { store, operations } = counted(new MemoryStore());
const services = testServices(store);
const api = apiOf(services);
const pointsOf = (length) => Array.from({ length }, () => ({ longitude: 0.5, latitude: 49.5 }));

beforeAll(async () => {
  await addVariables(services, 'long', [{ grid: lonLatGrid(2, 2), time: days(20_000), storedAt: () => 1 }]);
  await addVariables(services, 'small', [{ grid: lonLatGrid(40, 40), time: days(3), storedAt: () => 1 }]);
});

test('a query that is too large is refused before any data is read, and pointed to jobs', async () => {
  operations.length = 0;
  expect(await refusalOf(api, 'long', { points: pointsOf(2000) }, 413)).toMatch(
    /40,000,000 numbers.*25,000,000.*POST \/jobs/,
  );
  expect(await refusalOf(api, 'long', { points: pointsOf(10_000), period: 'year' }, 413)).toMatch(
    /would read .* or more values.*POST \/jobs/,
  );
  expect(await refusalOf(api, 'small', { points: pointsOf(50_001) }, 413)).toMatch(/50,001 places/);
  const geometry = Array(200).fill('POLYGON((0 48,2 48,2 50,0 50,0 48))').join('\n');
  expect(await refusalOf(api, 'long', { geometry, features: 'each', stats: 'values' }, 413)).toMatch(
    /list 16,000,000/,
  );
  expect(operations.filter(({ key }) => key.endsWith('.tif'))).toEqual([]);
});

test('a watershed of 100,000 vertices is answered', async () => {
  const ring = Array.from({ length: 100_000 }, (_, i) => [
    20 + 5 * Math.cos((i * Math.PI) / 50_000),
    30 + 5 * Math.sin((i * Math.PI) / 50_000),
  ]);
  const { series } = await answerOf(api, 'small', {
    geometry: { type: 'Polygon', coordinates: [ring] },
    stats: 'count',
  });
  expectClose(series[0].values, Array(3).fill(25 * Math.PI), 1e-3);
});

test.each([
  ['too long', `{"crs":"${'x'.repeat(11e6)}"}`, 413, /10 MB/],
  ['too deep', `{"geometry":${'['.repeat(1e6)}`, 400, /nested/],
  ['too many lists', `{"geometry":[${'[],'.repeat(2e6)}[]]}`, 413, /million/],
  ['a long list of wrong things', `{"points":[${'0,'.repeat(4e6)}0]}`, 400, /points\[0\]/],
  ['a long list that is nested', `{"select":{"a":[${'null,'.repeat(1.5e6)}0]}}`, 400, /select/],
  [
    'one wrong point among many',
    JSON.stringify({ points: [...pointsOf(1500), {}] }),
    400,
    /points\[1500\]\.longitude/,
  ],
  ['a long name', `{"point":"1,1","variable":"${'x'.repeat(1e6)}"}`, 404, /^.{1,4000}$/],
  ['deep within a text', `{"geometry":"${'['.repeat(1e6)}"}`, 400, /nested/],
  ['WKT of very many parts', `{"geometry":"${'POINT(1 1) '.repeat(200_001)}"}`, 413, /200,000 parts/],
  [
    'a line of very many vertices',
    `{"geometry":"LINESTRING(${'1 41,2 42,'.repeat(150_000)}1 41)"}`,
    413,
    /300,000 vertices.*job/,
  ],
  [
    'a label that every series would repeat',
    JSON.stringify({
      geometry: {
        type: 'Feature',
        properties: { name: 'x'.repeat(4e6) },
        geometry: {
          type: 'LineString',
          coordinates: [
            [1, 41],
            [2, 42],
          ],
        },
      },
      features: 'each',
      stats: 'all',
    }),
    413,
    /labels of 24,000,000 characters/,
  ],
  ['a percentile of endless digits', `{"bbox":"all","stats":"p1.${'0'.repeat(1e6)}"}`, 400, /no statistic/],
  ['one huge object', `{${'"a":1,'.repeat(10_000)}"a":1}`, 413, /10,000 members/],
  ['not JSON', "{'a': 1}", 400, /not JSON/],
  ['not an object', '[]', 400, /JSON object/],
])('a body that is %s is refused', async (_, body, status, cause) => {
  const response = await api('/datasets/small/series', { body });
  expect((await response.json()).detail).toMatch(cause);
  expect(response.status).toBe(status);
});

test('the check of a body lets ordinary JSON through, brackets in strings included', () => {
  fc.assert(
    fc.property(
      fc.jsonValue({ maxDepth: 8 }),
      fc.string({ unit: fc.constantFrom('[[[[[[[[[[[[', '"', '\\', '{') }),
      (value, text) => {
        const body = JSON.stringify({ text, value });
        expect(parseJsonBody(body)).toEqual(JSON.parse(body));
      },
    ),
    propertyRuns(),
  );
});

test('no parameters cause a server error', async () => {
  const word = fc.constantFrom(
    ...'1,49 all month median p5 2000 2000/2001 a:b anomaly normals each center native __proto__ 0,40,9,50 v'.split(
      ' ',
    ),
  );
  const value = fc.oneof(
    word,
    word,
    fc.integer(),
    fc.jsonValue({ maxDepth: 2 }),
    fc.array(word, { maxLength: 2 }),
  );
  const names = Object.keys(seriesParametersSchema.shape);
  await fc.assert(
    fc.asyncProperty(fc.dictionary(fc.constantFrom(...names), value, { maxKeys: 2 }), async (extra) => {
      expect((await ask(api, 'small', { bbox: '0,40,9,50', ...extra })).status).toBeLessThan(500);
      expect(
        (
          await ask(
            api,
            'small',
            `point=1,49&${new URLSearchParams(JSON.parse(JSON.stringify(extra), (_, v) => (v?.toString ? v : '')))}`,
          )
        ).status,
      ).toBeLessThan(500);
    }),
    propertyRuns(400),
  );
});

test.each(['deadline', 'client'])('work stops when the %s ends the request', async (ender) => {
  const gone = new AbortController();
  let reads = 0;
  // Reads that take no notice of the signal, and never let a timer fire.
  const busy = observed(store, ({ key }, perform) => {
    if (!key.includes('.json') && ++reads === 1) {
      setTimeout(() => gone.abort(), 1);
      for (const until = performance.now() + 1500; performance.now() < until; );
    }
    return perform();
  });
  const geometry = Array(5000).fill('POLYGON((1 41,2 41,2 42,1 41))').join('\n');
  const body = Buffer.from(JSON.stringify({ geometry, features: 'each', stats: 'median' }));
  const event = gatewayEvent({ url: '/datasets/small/series', method: 'POST', headers: {} }, body);
  const context = ender === 'client' ? { signal: gone.signal } : { getRemainingTimeInMillis: () => 1500 };
  const result = await createApiHandler(testServices(busy))(event, context);
  expect([result.statusCode, JSON.parse(result.body).detail]).toEqual([
    504,
    expect.stringContaining('POST /jobs'),
  ]);
  const atTheEnd = reads;
  await sleep(100);
  expect(reads - atTheEnd).toBeLessThanOrEqual(1);
});
