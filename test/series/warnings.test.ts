import { expect, test } from 'vitest';
import { warningHeaders, warningsIn } from '../../lib/series/output/warning-headers.ts';
import { series } from '../../lib/series/series.ts';
import { addVariables, apiOf, days, lonLatGrid, testServices } from '../support/datasets.ts';
import { answerOf, ask, boxFeature, collection } from './support.ts';

const services = testServices();
const api = apiOf(services);
const base = {
  grid: lonLatGrid(4, 4, 10, 50),
  time: days(4),
  storedAt: (step, row, column) => step + row + column,
};
const stamps = days(4).values;
const totals = (starts) => ({ starts, ends: stamps, methods: stamps.map(() => 'sum') });

await addVariables(services, 'd', [
  { ...base, name: 't', units: 'K' },
  { ...base, name: 'land_cover', dataType: 'uint8' },
  { ...base, name: 'wind', standardName: 'wind_from_direction', units: 'degree' },
  { ...base, name: 'tp', units: 'm', traits: { mayAccumulate: true } },
  { ...base, name: 'running', intervals: totals(stamps.map(() => stamps[0] - 86_400_000)) },
  { ...base, name: 'rain', units: 'mm', intervals: totals(stamps.map((end) => end - 86_400_000)) },
  { ...base, name: 'amount', standardName: 'precipitation_amount', units: 'kg m-2' },
  { ...base, name: 'monthly', units: 'mm/month' },
  { ...base, name: 'precip', storedAt: (step, _, column) => (column === 3 && step > 0 ? -9999 : 5 + column) },
  { ...base, name: 'short', time: days(2) },
  { ...base, name: 'island', storedAt: (_, row, column) => (row + column === 0 ? 1 : Number.NaN) },
  { ...base, name: 'doubted', warnings: [{ code: 'doubt', message: 'Ingest had a doubt.' }] },
]);
await addVariables(services, 'clean', [base]);

const point = '10.5,49.5';
const two = collection(boxFeature(10, 47, 11, 48, { name: 'A' }), boxFeature(12, 47, 13, 48, { name: 'B' }));
const dated = (time) => ({ variable: 't', points: [{ longitude: 10.5, latitude: 49.5, time }] });
const yearly = (variable, reducer) => ({ variable, point, period: 'year', reducer });

// Each row: the code, a request that earns it, what the message must say, and a like request that is clean.
test.each([
  [
    'mean-of-classes',
    { variable: 'land_cover', bbox: 'all' },
    /stats=mode/,
    { stats: 'mode,shares,max,count' },
  ],
  ['mean-of-classes', yearly('land_cover'), /reducer=mode/, { reducer: 'mode,count' }],
  [
    'mean-of-classes',
    { expression: 'where(t > 0, land_cover)', bbox: 'all' },
    /class codes/,
    { expression: 'land_cover == 2' },
  ],
  [
    'mean-of-classes',
    { variable: 'land_cover', point: '11,49', sample: 'linear' },
    /sample=cell/,
    { sample: 'cell' },
  ],
  ['direction', yearly('wind', 'median'), /reducer=median/, { reducer: 'mean' }],
  ['direction', { variable: 'wind', bbox: 'all', stats: 'p90' }, /stats=p90/, { stats: 'mean,std' }],
  ['direction', { expression: '180 + atan2(t, amount) * 57.3', bbox: 'all' }, /atan2/, { stats: 'max' }],
  ['accumulation', yearly('tp', 'sum'), /"accumulation" in dataset.json/, { variable: 'rain' }],
  ['accumulation', { ...yearly('tp', 'sum'), units: 'mm' }, /"tp" may be/, { reducer: 'max' }],
  ['accumulation', { variable: 't', point, increments: true }, /changed nothing/, { variable: 't,running' }],
  ['running-total', yearly('running', 'mean'), /increments=true/, { increments: true }],
  ['integral-of-amount', yearly('amount', 'integral'), /reducer=sum/, { reducer: 'sum' }],
  ['mean-month', { variable: 'monthly', point, units: 'mm/day' }, /30.44/, { units: 'in/month' }],
  ['suspected-fill', { variable: 'precip', bbox: 'all' }, /-9999.*fillValue/, { bbox: '10,46,13,50' }],
  ['suspected-fill', { variable: 'precip', point: '13.5,49.5' }, /fillValue/, { end: '2000-01-01' }],
  ['suspected-fill', { expression: 'precip > t', bbox: 'all' }, /"precip" holds/, { bbox: '10,46,13,50' }],
  ['suspected-fill', { expression: 'precip * 2', bbox: 'all' }, /"precip" holds/, { bbox: '10,46,13,50' }],
  [
    'suspected-fill',
    { variable: 'precip', point: '12.9,49', sample: 'linear' },
    /fillValue/,
    { point: '12.4,49' },
  ],
  [
    'mostly-outside',
    { variable: 't', geometry: boxFeature(13, 47, 23, 48, { name: 'Far' }) },
    /"Far" \(10% on it\)/,
    { geometry: boxFeature(11, 47, 15, 48) },
  ],
  ['swapped-coordinates', { variable: 't', point: ['49,11', '48,12'] }, /swapped/, { point: ['0,0', '1,1'] }],
  ['statistic-of-point', { ...yearly('t'), stats: 'sum' }, /reducer=sum/, { bbox: 'all' }],
  ['weights-of-point', { variable: 't', point, weights: 'area' }, /radius/, { radius: '10km' }],
  [
    'weights-lack-steps',
    { variable: 't', bbox: 'all', weights: 'short' },
    /no step at some/,
    { weights: 'amount' },
  ],
  [
    'dissolved-features',
    { variable: 't', geometry: two, label: 'name' },
    /"A", "B".*features=each/,
    { features: 'dissolve' },
  ],
  [
    'far-cell',
    { variable: 'island', point: '13.9,46.1', sample: 'nearest-valid' },
    /distance/,
    { point: '11.5,49.5' },
  ],
  ['no-step', dated('2001-01-01'), /no step at the time/, dated('2000-01-02')],
  ['nearest-step', dated('2000-01-02T18:00'), /"stamps"/, dated('2000-01-02T06:00')],
  ['doubt', { expression: 't + doubted', point }, /Ingest had/, { expression: 't + amount' }],
])('%s is given where it is earned, and only there (%#)', async (code, asked, message, mended) => {
  expect((await answerOf(api, 'd', asked)).warnings).toEqual([
    { code, message: expect.stringMatching(message) },
  ]);
  expect((await answerOf(api, 'd', { ...asked, ...mended })).warnings).toBeUndefined();
});

test('each series has its covered share once a shape is partly off the grid', async () => {
  const geometry = collection(
    boxFeature(10, 47, 11, 48),
    boxFeature(13, 47, 17, 48),
    boxFeature(30, 47, 31, 48),
  );
  const { series } = await answerOf(api, 'clean', { geometry, features: 'each' });
  expect(series.map(({ covered }) => covered)).toEqual([1, 0.25, 0]);
});

test('the library has the warnings of the API, and CSV has their codes in a header', async () => {
  const asked = { variable: 'precip,land_cover', bbox: 'all' };
  const { warnings } = await answerOf(api, 'd', asked);
  expect(warnings).toHaveLength(2);
  expect((await series(services, 'd', asked)).warnings).toEqual(warnings);
  for (const format of ['csv', 'long']) {
    const { headers } = await ask(
      api,
      'd',
      { ...asked, format },
      { 'x-rasterdrill-warning-messages': 'send' },
    );
    expect(headers.get('x-rasterdrill-warnings')).toBe('mean-of-classes, suspected-fill');
    expect(warningsIn(headers)).toEqual(warnings);
  }
  expect((await ask(api, 'clean', 'bbox=all&format=csv')).headers.has('x-rasterdrill-warnings')).toBe(false);
});

test('a header holds any text, and stays short', () => {
  const message = `${'é\r\nSet-Cookie: 😀'.repeat(900)} Use features=each.`;
  const headers = warningHeaders([{ code: 'long', message }], true);
  expect(headers['x-rasterdrill-warning-messages']).toMatch(/^[!-~]{1,6000}$/);
  expect(warningsIn(new Headers(headers))[0].message).toMatch(/^é\r\n.*features=each\.$/s);
});

test("a dataset's description has the doubts of ingest, and a clean one has none", async () => {
  const { warnings } = await (await api('/datasets/d')).json();
  expect(warnings.map(({ code }) => code).sort()).toEqual(['accumulation', 'doubt', 'suspected-fill']);
  expect(await (await api('/datasets/clean')).json()).not.toHaveProperty('warnings');
});
