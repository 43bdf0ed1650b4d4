import { tableFromIPC } from '@uwdata/flechette';
import { parse } from 'csv-parse/sync';
import { readParquet } from 'parquet-wasm/node';
import { expect, test } from 'vitest';
import { runJobLocally } from '../../lib/jobs/run-locally.ts';
import { jobStatus } from '../../lib/jobs/status.ts';
import { submitJob } from '../../lib/jobs/submit.ts';
import { chartOf } from '../../lib/series/chart/from-answer.ts';
import { chartSvg } from '../../lib/series/chart/svg.ts';
import { seriesBytes } from '../../lib/series/series.ts';
import { listObjects } from '../../lib/store/store.ts';
import { addVariables, apiOf, days, lonLatGrid, testServices } from '../support/datasets.ts';
import { python } from '../support/tools.ts';
import { answerOf, ask } from './support.ts';

const services = testServices();
const api = apiOf(services);
const grid = lonLatGrid(2, 1);
const storedAt = (step, _, column, layer) =>
  step === 1 && column === 0 ? Number.NaN : 0.1 + step + 10 * column + 100 * layer;
await addVariables(services, 'd', [
  {
    name: 't',
    units: 'K',
    grid,
    time: days(3),
    dimensions: [{ name: 'level', values: [500, 850] }],
    storedAt,
  },
  { name: 'land_cover', grid, time: days(3), dataType: 'uint8', storedAt: (_, __, column) => 10 + column },
]);
await addVariables(services, 'model', [
  { grid, time: { kind: 'dates', calendar: '360_day', values: [59 * 86_400_000] }, storedAt },
]);
await addVariables(services, 'long', [
  { grid, time: days(70_000, '1800-01-01'), dataType: 'float64', storedAt },
]);

const textOf = async (id, query) => (await ask(api, id, query)).text();

/** By Apache Arrow's own reader, which is written in Rust. */
async function parquetRows(id, query) {
  const response = await ask(api, id, { ...query, format: 'parquet' });
  expect(response.headers.get('content-type')).toBe('application/vnd.apache.parquet');
  const stream = readParquet(new Uint8Array(await response.arrayBuffer())).intoIPCStream();
  return tableFromIPC(stream, { useDate: true }).toArray();
}

test('the long table has a row for each time and series', async () => {
  const points = [{ longitude: 0.5, latitude: 49.5, label: '=Hill, high' }];
  expect(await textOf('d', { variable: 't', points, select: 'level:850', format: 'long' })).toBe(
    [
      'time,variable,label,level,statistic,units,value',
      `2000-01-01T00:00:00Z,t,"'=Hill, high",850,value,K,100.1`,
      `2000-01-02T00:00:00Z,t,"'=Hill, high",850,value,K,`,
      `2000-01-03T00:00:00Z,t,"'=Hill, high",850,value,K,102.1\n`,
    ].join('\n'),
  );
  expect(
    await textOf('d', 'variable=land_cover&bbox=all&stats=shares&period=year&reducer=max&format=long'),
  ).toBe(
    [
      'time,variable,label,statistic,class,reducer,steps,units,value',
      '2000-01-01T00:00:00Z,land_cover,all,shares,10,max,3,1,0.5',
      '2000-01-01T00:00:00Z,land_cover,all,shares,11,max,3,1,0.5\n',
    ].join('\n'),
  );
});

test('wide CSV names each class and each reducer', async () => {
  const [header] = (
    await textOf('d', 'variable=land_cover&bbox=all&stats=shares&period=all&reducer=min,max&format=csv')
  ).split('\n');
  expect(header.split(',').slice(0, 5)).toEqual([
    'time',
    'land_cover shares 10 min',
    'land_cover shares 10 min steps',
    'land_cover shares 10 max',
    'land_cover shares 10 max steps',
  ]);
});

test.each([
  ['d', { variable: 't,land_cover', point: ['0.5,49.5', '9,9'], select: 'level:*', timeBounds: true }],
  ['d', { variable: 't', bbox: 'all', select: 'level:500', stats: 'mean,values' }],
  [
    'd',
    {
      variable: 't',
      bbox: 'all',
      select: 'level:500',
      period: 'day',
      reducer: 'sum,p90',
      timeZone: 'Asia/Tokyo',
    },
  ],
  ['d', { variable: 't', bbox: 'all', select: 'level:500', transform: 'normals' }],
  [
    'd',
    {
      variable: 'land_cover',
      points: ['2000-01-02', '2005'].map((time) => ({ longitude: 0.5, latitude: 49.5, time })),
    },
  ],
  ['model', { bbox: 'all' }],
  ['long', { point: ['0.5,49.5', '1.5,49.5'] }],
])('Parquet holds the long table (%#)', async (id, query) => {
  const asText = (field) =>
    field instanceof Date ? field.toISOString().replace('.000', '') : String(field ?? '');
  const rows = await parquetRows(id, query);
  const expected = parse(await textOf(id, { ...query, format: 'long' }));
  expect(rows.length).toBeGreaterThan(0);
  const lines = [Object.keys(rows[0]), ...rows.map((row) => Object.values(row).map(asText))];
  expect(lines.join('\n') === expected.join('\n'), `${lines.slice(0, 4)} for ${expected.slice(0, 4)}`).toBe(
    true,
  );
});

test('Parquet has timestamps, numbers and nulls', async () => {
  expect(
    (await parquetRows('d', { variable: 't', point: '0.5,49.5', select: 'level:500' })).slice(0, 2),
  ).toMatchObject([{ time: new Date('2000-01-01'), level: 500, value: 0.1 }, { value: null }]);
});

test('the library gives the same bytes', async () => {
  const asked = { variable: 'land_cover', bbox: 'all', format: 'long' };
  const { bytes, warnings } = await seriesBytes(services, 'd', asked);
  expect([Buffer.from(bytes).toString(), warnings[0].code]).toEqual([
    await textOf('d', asked),
    'mean-of-classes',
  ]);
});

test('a job writes the same bytes, and has the warnings in its status', async () => {
  const parameters = {
    expression: 'where(land_cover > 0, land_cover)',
    bbox: 'all',
    period: 'week',
    format: 'parquet',
  };
  let running: Promise<unknown>;
  const job = { type: 'series', parameters: { ...parameters, dataset: 'd' }, runner: 'local' };
  const id = await submitJob(services, job, async (id) => {
    running = runJobLocally(services, id);
  });
  await running;
  const status = await jobStatus(services.stores.own, id, '');
  expect(status.files).toMatchObject([{ name: 'series.parquet' }]);
  expect(status.warnings).toEqual((await answerOf(api, 'd', { ...parameters, format: 'json' })).warnings);
  const objects = await listObjects(services.stores.own, `_rasterdrill/jobs/${id}/`);
  const { bytes } = await services.stores.own.read(objects.find(({ key }) => key.endsWith('.parquet')).key);
  expect(Buffer.from(bytes)).toEqual(Buffer.from(await (await ask(api, 'd', parameters)).arrayBuffer()));
});

test("a chart is XML that names its axes and lines, breaks at a gap, and keeps a user's text as text", async () => {
  const label = '<script>&"\u0001';
  const points = [0.5, 1.5].map((longitude, i) => ({ longitude, latitude: 49.5, label: i ? 'Sea' : label }));
  const svg = chartSvg(chartOf(await answerOf(api, 'd', { variable: 't', points, select: 'level:500' })));
  const { tags, texts, lines } = await python(
    `import json, sys, xml.etree.ElementTree as xml
nodes = [(node.tag.split('}')[1], node) for node in xml.fromstring(sys.argv[1]).iter()]
print(json.dumps(dict(tags=sorted({tag for tag, _ in nodes}), texts=[node.text for tag, node in nodes if tag == 'text'],
    lines=[node.get('d') for _, node in nodes if node.get('stroke-width') == '1.6'])))`,
    svg,
  );
  expect(tags).toEqual(['path', 'rect', 'svg', 'text', 'title']);
  expect(texts).toEqual(
    expect.arrayContaining(['t (K)', 'time (UTC)', 't <script>&" ', 't Sea', 'd · level 500', '10']),
  );
  // Only the second point has neighbouring values to join, and they rise.
  expect(lines).toHaveLength(1);
  const heights = lines[0].split(' ').map((corner) => Number(corner.split(',')[1]));
  expect(heights).toEqual([...new Set(heights)].sort((a, b) => b - a));
});

test('a chart of a long series stays small', async () => {
  expect(chartSvg(chartOf(await answerOf(api, 'long', 'point=0.5,49.5'))).length).toBeLessThan(60_000);
});

test('a chart names the series that have values, however many before them have none', async () => {
  const offGrid = Array.from({ length: 40 }, (_, i) => `point=${100 + i},0`).join('&');
  const answer = await (await api(`/datasets/d/series?variable=land_cover&${offGrid}&point=1.5,49.5`)).json();
  const chart = chartOf(answer);
  expect(chart.lines.map(({ label, values }) => [label, values])).toEqual([
    ['land_cover 1.5,49.5', [11, 11, 11]],
  ]);
  expect(chartSvg(chart)).toContain('40 of 41 series');
});
