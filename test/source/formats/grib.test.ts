import { readFileSync, writeFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { runQuery } from '../../../lib/series/cells/query.ts';
import { withByteFile } from '../../../lib/source/binary/byte-file.ts';
import { scanFields } from '../../../lib/source/grib/scan.ts';
import { gridThroughGdal, valuesThroughGdal } from '../../../lib/source/grib/through-gdal.ts';
import { addFile, testServices } from '../../support/datasets.ts';
import {
  expectValues,
  makeFixtures,
  open,
  openVariable,
  refusal,
  requestFor,
  timesOf,
  valuesOf,
} from './support.ts';

const { at, expected } = await makeFixtures('grib.py');

/** The fields here are constant, so one value stands for each. */
async function summary(variable) {
  const values = (await valuesOf(variable)).filter((_, i) => i % 96 === 0);
  const dimensions = Object.fromEntries(variable.dimensions.map(({ name, values }) => [name, values]));
  return { ...dimensions, times: timesOf(variable).map((time) => time.slice(8, 13)), values };
}

async function summaries(name) {
  return Promise.all((await open(at(name))).variables.map(summary));
}

test.each(Object.keys(expected.packings))('packing %s gives the values that ecCodes does', async (name) => {
  const { variables, skipped } = await open(at(name));
  expect(skipped).toEqual([]);
  expect(variables).toHaveLength(1);
  expectValues(await valuesOf(variables[0]), expected.packings[name], name.includes('log') ? 2e-7 : 0);
});

test.each(Object.keys(expected.grids))('grid %s has each value where ecCodes puts it', async (name) => {
  const services = testServices();
  await addFile(services, 'grib', at(name));
  const dataset = await services.catalog.dataset('grib');
  const variable = await dataset.variable(dataset.variableNames[0]);
  const results = await runQuery({
    variable,
    places: expected.grids[name].map(([longitude, latitude]) => ({
      point: [((longitude + 180) % 360) - 180, latitude],
    })),
    layers: [variable.dimensions.map(({ values }) => values[0])],
    steps: { start: 0, end: 1 },
    cells: 'center',
    statistics: [],
  });
  expectValues(
    results.map(({ statistics }) => statistics.value?.[0]),
    expected.grids[name].map(([, , value]) => value),
  );
});

test('every second row of an alternating scan is turned round', async () => {
  const values = await valuesOf((await open(at('alternating'))).variables[0]);
  expect([0, 11, 12, 23, 24].map((i) => values[i] - 250.5)).toEqual([0, 11, 23, 12, 24]);
});

test.each(Object.keys(expected.names))('%s has the names and units of cfgrib', async (name) => {
  const { variables } = await open(at(name));
  expect(variables.map((one) => [one.name.split('/').at(-1), one.units, one.longName])).toEqual(
    expected.names[name],
  );
});

test('temperatures stay in kelvin', async () => {
  const variable = await openVariable(at('ecmwf-2'), 't2m');
  expect([variable.units, (await valuesOf(variable))[0]]).toEqual(['K', 250.5]);
});

test.each([
  ['gfs.f006', '01T06', 6, 6],
  ['gfs.f009', '01T09', 3, 9],
])('%s names apart what would collide, the same way at every step', async (name, time, sinceReset, total) => {
  const { variables } = await open(at(name));
  const times = [time];
  expect(
    Object.fromEntries(await Promise.all(variables.map(async (one) => [one.name, await summary(one)]))),
  ).toEqual({
    t: { isobaricInhPa: [0.4, 850], times, values: [2, 1] },
    'surface/t': { times, values: [3] },
    t2m: { times, values: [4] },
    'heightAboveGround/t': { heightAboveGround: [80], times, values: [5] },
    prate: { times, values: [6] },
    'avg/prate': { times, values: [7] },
    tp: { times, values: [sinceReset] },
    'total/tp': { times, values: [total] },
    var0_250_3: { times, values: [8] },
  });
});

describe('no message hides another', () => {
  test('members', async () => {
    expect(await summaries('members')).toEqual([
      { number: [0, 1, 2], times: ['01T00', '01T06'], values: [0, 6, 10, 16, 20, 26] },
    ]);
  });

  test('forecasts that overlap', async () => {
    expect(await summaries('forecasts')).toEqual([
      { reference_time: ['2020-01-01T00:00:00Z'], times: ['01T00', '01T12', '02T00'], values: [0, 12, 24] },
      {
        reference_time: ['2020-01-01T12:00:00Z'],
        times: ['01T12', '02T00', '02T12'],
        values: [1200, 1212, 1224],
      },
    ]);
  });

  test('messages with the same header', async () => {
    expect(await summaries('repeats')).toEqual([{ number: [0, 1], times: ['01T00'], values: [1, 2] }]);
  });
});

test('a level that lacks a step does not claim it', async () => {
  expect(await summaries('gaps')).toEqual([
    { isobaricInhPa: [500], times: ['01T00', '01T06'], values: [500, 506] },
    { isobaricInhPa: [850], times: ['01T06'], values: [856] },
  ]);
});

test('an accumulation is dated by its end', async () => {
  expect(await summaries('accumulated')).toEqual([{ times: ['01T01', '01T02'], values: [1, 2] }]);
});

test('post-processed products, such as those of flood forecasts, have their members and times', async () => {
  expect(await summaries('post-processed')).toEqual([
    { number: [3], times: ['01T06', '01T12'], values: [71, 73] },
  ]);
});

test('rotated reduced and spectral fields are listed with the reason, and the rest is read', async () => {
  const { format, variables, skipped } = await open(at('mixed'));
  expect([format, ...variables.map(({ name }) => name)]).toEqual(['GRIB 1 and 2', 't2m']);
  expect(skipped.map(({ reason }) => reason)).toEqual([
    expect.stringContaining('reduced grid'),
    expect.stringContaining('spherical harmonics'),
  ]);
});

test.each(Object.keys(expected.products))(
  'product template 4.%s has its time, level and member',
  async (template) => {
    const { hour, isPeriod, ...dimensions } = expected.products[template];
    const [variable] = (await open(at(`product-${template}`))).variables;
    expect(await summary(variable)).toEqual({
      ...dimensions,
      times: [`01T${String(hour).padStart(2, '0')}`],
      values: [250.5],
    });
    // The chance, percentile or quantile of a maximum is not itself a maximum.
    const method = ['9', '10', '87'].includes(template) ? 'unstated' : 'extreme';
    expect(intervalsOf(variable)).toEqual(isPeriod ? [`6 18 ${method}`] : undefined);
  },
);

/** In hours from 2020-01-01. */
function intervalsOf({ intervals }) {
  const hours = (instant) => (instant - Date.UTC(2020, 0)) / 3_600_000;
  return intervals?.methods.map(
    (method, i) => `${hours(intervals.starts[i])} ${hours(intervals.ends[i])} ${method}`,
  );
}

test.each([
  ['members', undefined],
  ['accumulated', ['0 1 sum', '1 2 sum']],
  ['buckets', ['0 3 running-total', '0 6 running-total', '6 9 running-total', '6 12 running-total']],
  ['stated-end', ['6 12 extreme']],
  ['unset-end', ['12 18 extreme']],
  ['negative-step', ['-7 16 mean']],
  ['twos-complement', ['-7 16 mean']],
  ['seasonal', ['0 744 mean', '744 1440 mean']],
  ['monthly', ['0 744 mean']],
  ['ncep-monthly', ['0 744 mean']],
  ['ifs', ['0 6 running-total', '0 12 running-total']],
  ['mrms-rain', ['-1 0 sum']],
])('%s covers %j, with no doubt', async (name, intervals) => {
  const [variable] = (await open(at(name))).variables;
  expect([intervalsOf(variable), variable.traits, variable.warnings]).toEqual([
    intervals,
    undefined,
    undefined,
  ]);
});

test("ERA5-Land's totals may run on, until the settings say", async () => {
  expect((await openVariable(at('era5-land'), 'tp')).traits).toEqual({ mayAccumulate: true });
  const settled = await openVariable(at('era5-land'), 'tp', { accumulation: 'daily' });
  expect([intervalsOf(settled), settled.traits]).toEqual([
    ['0 1 running-total', '0 2 running-total'],
    undefined,
  ]);
});

test.each([
  ['two-periods', '"messages"', { messages: [2] }],
  ['no-earth', '"crs"', { crs: '+proj=lcc +lat_1=33 +lat_2=45 +lon_0=-97.5 +R=6371229' }],
])('%s warns and names %s, which settles it', async (name, setting, options) => {
  expect((await open(at(name))).variables[0].warnings[0].message).toContain(setting);
  expect((await open(at(name), options)).variables[0].warnings).toBeUndefined();
});

test("MRMS's codes are missing, and a reflectivity below zero is not", async () => {
  const firstFour = async (name) => (await valuesOf((await open(at(name))).variables[0])).slice(0, 4);
  expect(await firstFour('mrms-rain')).toEqual([null, null, 2, null]);
  expect(await firstFour('mrms-reflectivity')).toEqual([-3, -1, 2, null]);
});

test('"messages" takes messages by their position', async () => {
  const [variable] = (await open(at('buckets'), { messages: [4, 2] })).variables;
  expect([await summary(variable), variable.bandAt(0, 1)]).toEqual([
    { times: ['01T06', '01T12'], values: [6, 6] },
    { index: 4 },
  ]);
  expect(await refusal(at('buckets'), { messages: [5] })).toMatch('has no message 5');
});

test('stray bytes are passed over, with a warning only where they may be what is left of a message', async () => {
  const [first, second] = ['stated-end', 'unset-end'].map((name) => readFileSync(at(name)));
  for (const [stray, codes] of [
    [Buffer.alloc(9000, 'junk G'), undefined],
    [first.subarray(4), ['stray-bytes']],
  ]) {
    writeFileSync(at('stray'), Buffer.concat([stray, first, stray, second, stray]));
    const { variables, warnings } = await open(at('stray'));
    expect([timesOf(variables[0]).length, warnings?.map(({ code }) => code)]).toEqual([2, codes]);
  }
});

test('GDAL, as the last resort, gives stored values on its own grid, or the field is listed', async () => {
  const [field] = (await withByteFile(at('utm'), scanFields)).fields;
  const { spec } = await gridThroughGdal(field, requestFor(at('utm')), 'It is unknown.');
  expect(spec.transform).toEqual([400000, 1000, 0, 5700000, 0, -1000]);
  expect([...(await valuesThroughGdal(field, requestFor(at('utm'))))]).toEqual(
    Array.from({ length: 96 }, (_, i) => 250 + i),
  );
  expect(await refusal(at('cross-section'))).toMatch(/template \(3.1000\) is not supported. GDAL cannot/);
});
