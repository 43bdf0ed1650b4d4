import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import fc from 'fast-check';
import { beforeAll, expect, test } from 'vitest';
import { seriesJob } from '../../lib/jobs/kinds/series.ts';
import { runJobLocally } from '../../lib/jobs/run-locally.ts';
import { jobStatus } from '../../lib/jobs/status.ts';
import { submitJob } from '../../lib/jobs/submit.ts';
import { ColumnFile } from '../../lib/series/output/column-file.ts';
import { csvText } from '../../lib/series/output/csv-text.ts';
import { series } from '../../lib/series/series.ts';
import { listObjects } from '../../lib/store/store.ts';
import { addVariables, apiOf, days, lonLatGrid, testServices } from '../support/datasets.ts';
import { propertyRuns } from '../support/property.ts';
import { python, tempFolder } from '../support/tools.ts';
import { answerOf, ask } from './support.ts';

const services = testServices();
const api = apiOf(services);
const variable = {
  grid: lonLatGrid(2, 1),
  time: days(2),
  storedAt: (step, _, column) => (step && column ? Number.NaN : 0.1 + column),
};

beforeAll(() => addVariables(services, 'd', [variable]));

test('float32 prints with its shortest digits, in CSV by parameter or by Accept', async () => {
  const expected = 'time,v\n2000-01-01T00:00:00Z,1.1\n2000-01-02T00:00:00Z,\n';
  expect(await (await ask(api, 'd', 'point=1.5,49.5&format=csv')).text()).toBe(expected);
  const accepted = await ask(api, 'd', 'point=1.5,49.5', { accept: 'application/json;q=0.5, text/csv' });
  expect([accepted.headers.get('content-type'), await accepted.text()]).toEqual([
    'text/csv; charset=utf-8',
    expected,
  ]);
  expect(await (await ask(api, 'd', 'point=1.5,49.5', { accept: '*/*' })).text()).toContain(
    '"values":[1.1,null]',
  );
});

test('CSV has a column for each statistic, list and count of steps', async () => {
  const rows = async (query) => parse(await (await ask(api, 'd', `bbox=all&format=csv&${query}`)).text());
  expect(await rows('stats=values,max')).toEqual([
    ['time', 'v values', 'v max'],
    ['2000-01-01T00:00:00Z', '[0.1,1.1]', '1.1'],
    ['2000-01-02T00:00:00Z', '[0.1]', '0.1'],
  ]);
  expect(await rows('stats=count&period=year&reducer=sum')).toEqual([
    ['time', 'v count', 'v count steps'],
    ['2000-01-01T00:00:00Z', '3', '2'],
  ]);
});

test('pandas reads CSV with awkward and repeated labels', async () => {
  const points = ['Zürich, "HB"', 'a\nb', 'twin', 'twin'].map((label) => ({
    longitude: 1.5,
    latitude: 49.5,
    label,
  }));
  const response = await ask(api, 'd', {
    points: [...points, { longitude: 9, latitude: 9, label: 'sea' }],
    format: 'csv',
  });
  const path = join(tempFolder(), 'series.csv');
  const bytes = Buffer.from(await response.arrayBuffer());
  writeFileSync(path, bytes);
  expect([...bytes.subarray(0, 3)]).toEqual([0xef, 0xbb, 0xbf]);
  const read = await python(
    `import json, sys, pandas
t = pandas.read_csv(sys.argv[1], index_col='time', parse_dates=True)
print(json.dumps([list(t), t.index.day.tolist(), t.count().tolist(), sorted({str(d) for d in t.dtypes})]))`,
    path,
  );
  expect(read).toEqual([
    ['v Zürich, "HB"', 'v a\nb', 'v twin', 'v twin #2', 'v sea (outside)'],
    [1, 2],
    [1, 1, 1, 1, 0],
    ['float64'],
  ]);
});

test('no text becomes a formula, wherever a spreadsheet splits it', () => {
  fc.assert(
    fc.property(fc.string({ unit: fc.constantFrom(...'=+-@;,"\t\r\n a'), minLength: 1 }), (text) => {
      const [[field]] = parse(csvText(text));
      expect(field.replaceAll("'", '')).toBe(text);
      for (const part of field.split(/[;\t\r\n]/)) expect(part).not.toMatch(/^[ "]*[=+@-]/);
    }),
    propertyRuns(300),
  );
});

test('columns that outgrow memory come back as the same rows', async () => {
  await fc.assert(
    fc.asyncProperty(
      fc.integer({ min: 1, max: 9 }),
      fc.nat(9),
      fc.integer({ min: 1, max: 90 }),
      async (height, width, capacity) => {
        const table = new ColumnFile(height, capacity);
        for (let column = 0; column < width; column++)
          await table.add(Float64Array.from({ length: height }, (_, row) => row * 10 + column));
        const rows = [];
        for await (const some of table.rows()) rows.push(...some.map((row) => [...row]));
        await table.close();
        expect(rows).toEqual(
          Array.from({ length: height }, (_, row) =>
            Array.from({ length: width }, (_, column) => row * 10 + column),
          ),
        );
      },
    ),
    propertyRuns(40),
  );
});

const parameters = { point: ['0.5,49.5', '9,9'], bbox: 'all', stats: 'median,values' };

test('the library function gives what the route does', async () => {
  expect(await series(services, 'd', parameters)).toEqual(await answerOf(api, 'd', parameters));
});

test.each(['json', 'csv'])('a job writes the %s that the route gives', async (format) => {
  const job = { type: 'series', parameters: { ...parameters, format, dataset: 'd' }, runner: 'local' };
  let running: Promise<unknown>;
  const id = await submitJob(services, job, async (id) => {
    running = runJobLocally(services, id);
  });
  await running;
  const { own } = services.stores;
  expect(await jobStatus(own, id, '')).toMatchObject({
    files: [{ name: `series.${format}` }],
    notes: [expect.stringContaining('"9,9"')],
  });
  const { key } = (await listObjects(own, `_rasterdrill/jobs/${id}/`)).find(({ key }) =>
    key.endsWith(`series.${format}`),
  );
  expect(Buffer.from((await own.read(key)).bytes).toString()).toBe(
    await (await ask(api, 'd', { ...parameters, format })).text(),
  );
});

test('a job shares a large query among parts, and never mixes two states of a dataset', async () => {
  const long = { grid: lonLatGrid(1, 1), time: days(20_000), storedAt: () => 1 };
  await addVariables(services, 'long', [long]);
  const large = { dataset: 'long', point: Array(30_000).fill('0.5,49.5') };
  const context = { services, id: 'x', prefix: 'x/', scratch: tempFolder() };
  const parts = await seriesJob.plan(large, context);
  // 200 points fill a batch, and a point costs 16 cells of 20,000 steps.
  expect(parts.map(({ first, end }) => [first, end])).toEqual([
    [0, 62],
    [62, 124],
    [124, 150],
  ]);
  await addVariables(services, 'long', [{ ...long, time: days(1) }]);
  await expect(seriesJob.runPart(large, parts[0], context)).rejects.toThrow(/changed while the job ran/);
});
