import { describe, expect, test } from 'vitest';
import { addFile, testServices } from '../../support/datasets.ts';
import { expectValues, makeFixtures, open, openVariable, refusal, timesOf, valuesOf } from './support.ts';

const { at, expected } = await makeFixtures('conventions.py');
const counting = (count) => Array.from({ length: count }, (_, i) => i);
const dimensionsOf = ({ dimensions }) =>
  Object.fromEntries(dimensions.map(({ name, values }) => [name, values]));

describe.each(Object.keys(expected.masking))('masking and packing in %s', (name) => {
  test.each(Object.keys(expected.masking[name]))('%s is as netCDF4 has it', async (variable) => {
    expectValues(await valuesOf(await openVariable(at(name), variable)), expected.masking[name][variable]);
  });

  test('values keep their stored type, and a float32 scale gives float32', async () => {
    const described = async (key) => {
      const variable = await openVariable(at(name), key);
      return [variable.dataType, variable.packingOf(0, 0).float32];
    };
    expect(await described('signed_bytes')).toEqual(['int8', undefined]);
    expect(await described('unsigned_bytes')).toEqual(['uint8', undefined]);
    expect(await described('single_scale')).toEqual(['int16', true]);
  });
});

test('a missing value written as a double is compared as a float32', async () => {
  expect((await valuesOf(await openVariable(at('rounded.nc'), 'v'))).slice(1, 4)).toEqual([
    null,
    null,
    Math.fround(1e20),
  ]);
});

test.each(Object.keys(expected.producers))('%s needs no settings', async (name) => {
  const wanted = expected.producers[name];
  const { variables, skipped } = await open(at(name));
  expect([variables.map((one) => one.name), skipped]).toEqual([wanted.names, []]);
  expect(timesOf(variables[0])).toEqual(wanted.times);
  expect(dimensionsOf(variables[0])).toEqual(wanted.dimensions);
  expectValues(await valuesOf(variables[0]), wanted.values);
});

test('dimensions may come in any order', async () => {
  expect(await valuesOf(await openVariable(at('scrambled.nc'), 'v'))).toEqual(counting(48));
});

test('files split by level join along a dimension', async () => {
  const services = testServices();
  for (const level of [7, 5]) await addFile(services, 'levels', at(`level-${level}.nc`));
  const variable = await (await services.catalog.dataset('levels')).variable('v');
  expect(dimensionsOf(variable)).toEqual({ z: [5, 7] });
});

test('a field that does not vary joins from files of one step and of several', async () => {
  const services = testServices();
  for (const name of ['month.nc', 'day.nc']) await addFile(services, 'fixed', at(name));
  expect(timesOf(await services.catalog.variable('fixed', 'land'))).toEqual([
    '2020-01-01T00:00:00Z',
    '2020-01-04T00:00:00Z',
  ]);
});

test("WRF's terrain lies at its real coordinates, not its computational ones", async () => {
  const grid = (await openVariable(at('geo_em.d01_2020.nc'), 'HGT_M')).grid.spec;
  expectValues(grid.transform, [5.05, 0.1, 0, 50.05, 0, 0.1], 1e-5);
});

test.each([
  ['roms.nc', '1500-03-01T00:00:00Z'],
  ['iri.nc', '1500-02-30T00:00:00Z'],
])('the calendar of %s is known by its own spelling', async (name, time) => {
  expect(timesOf(await openVariable(at(name), 'v'))).toEqual([time]);
});

test('days that give coordinates only for the cells that were seen share one grid', async () => {
  const services = testServices();
  for (const day of [1, 2]) await addFile(services, 'smap', at(`smap_2020010${day}.h5`));
  const variable = await services.catalog.variable('smap', 'v');
  expect(timesOf(variable)).toEqual(['2020-01-01T00:00:00Z', '2020-01-02T00:00:00Z']);
  expectValues(variable.gridSpec.transform, [5.05, 0.1, 0, 50.05, 0, 0.1], 1e-5);
});

test.each(['ncep.nc', 'ncep.zarr'])('a valid range in unpacked units masks nothing in %s', async (name) => {
  expectValues(await valuesOf(await openVariable(at(name), 'air')), expected.ncep);
});

describe('stations with times of their own', () => {
  test.each(['contiguous.nc', 'indexed.nc', 'incomplete.nc', 'incomplete-by-time.nc'])('%s', async (name) => {
    const { variables, skipped } = await open(at(name));
    expect([variables.map((variable) => variable.name), skipped]).toEqual([['q', 'packed'], []]);
    for (const variable of variables) {
      expect(variable.grid.spec).toMatchObject({ kind: 'elements', name: 'station', count: 2 });
      expect(timesOf(variable)).toEqual([1, 2, 3, 4].map((day) => `2020-01-0${day}T00:00:00Z`));
      expect(await valuesOf(variable)).toEqual([1, null, null, 3, 2, 4, null, 5]);
    }
  });

  test.each([
    ['sampled-twice.nc', /two samples of station 2 at the same time/],
    ['miscounted.nc', /counts in "row_size" do not fit/],
  ])('%s is refused', async (name, cause) => expect(await refusal(at(name))).toMatch(cause));
});

describe('a forecast is dated by its reference time plus its step', () => {
  const runs = async (name) =>
    Promise.all(
      (await open(at(name))).variables.map(async (variable) => ({
        ...dimensionsOf(variable),
        times: timesOf(variable).map((time) => time.slice(8, 13)),
        values: (await valuesOf(variable)).filter((_, i) => i % 12 === 0),
      })),
    );

  test('one forecast', async () => {
    expect(await runs('one-forecast.nc')).toEqual([{ times: ['01T06', '01T18'], values: [0, 1] }]);
  });

  test('forecasts that follow each other make one series', async () => {
    expect(await runs('apart.nc')).toEqual([
      { times: ['01T00', '02T00', '03T00'], values: [0, 2, 4] },
      { times: ['01T12', '02T12', '03T12'], values: [1, 3, 5] },
    ]);
  });

  test('forecasts that overlap are kept apart', async () => {
    expect(await runs('overlapping.nc')).toEqual([
      { reference_time: ['2020-01-01T00:00:00Z'], times: ['01T00', '01T12'], values: [0, 1] },
      { reference_time: ['2020-01-01T12:00:00Z'], times: ['01T12', '02T00'], values: [2, 3] },
    ]);
  });
});

describe('the rules for time apply in order', () => {
  test.each([
    ['scrambled.nc', 'a_19990101.nc', {}, ['2020-01-01T00:00:00Z', '2020-01-02T00:00:00Z']],
    [
      'scrambled.nc',
      'a.nc',
      { timeUnits: 'hours since 1990-02-30', calendar: '360_day' },
      ['1990-02-30T00:00:00Z', '1990-02-30T01:00:00Z'],
    ],
    [
      'raw.nc',
      'a.nc',
      { timeUnits: 'hours since 2020-01-01' },
      ['2020-01-02T12:00:00Z', '2020-01-02T13:00:00Z'],
    ],
    [
      'odd-origin.nc',
      'a.nc',
      { timeOriginFormat: '%d/%m/%Y' },
      ['2020-02-01T00:00:00Z', '2020-02-02T00:00:00Z'],
    ],
    ['one-raw.nc', 'a_010299.nc', { fileNamePattern: 'a_%d%m%y' }, ['1999-02-01T00:00:00Z']],
    ['one-raw.nc', 'a_19990102.nc', {}, ['1999-01-02T00:00:00Z']],
    ['timeless.nc', 'folder/a_1999-01.nc', {}, ['1999-01-01T00:00:00Z']],
    ['raw.nc', 'a_19990102.nc', { timeStep: '6 hours' }, ['1999-01-02T00:00:00Z', '1999-01-02T06:00:00Z']],
    [
      'bands.nc',
      'a.nc',
      { timeStart: '2020-01-31', timeStep: '1 month' },
      ['2020-01-31T00:00:00Z', '2020-02-29T00:00:00Z'],
    ],
    ['bands.nc', 'a.nc', { time: 'band' }, [1, 2]],
    ['scrambled.nc', 'a.nc', { time: 'z' }, [5, 7]],
    ['raw.nc', 'a_19990102.nc', {}, [36, 37]],
    ['timeless.nc', 'a_19990102_20010304.nc', {}, ['a_19990102_20010304.nc']],
  ])('%s called %s with %j', async (file, name, options, times) => {
    expect(timesOf(await openVariable(at(file), 'v', options, name))).toEqual(times);
  });

  test.each([
    ['raw.nc', { time: 'when' }, /"time" is "when".*dimensions are latitude, longitude, time/],
    ['raw.nc', { calendar: 'martian', timeUnits: 'days since 2000-1-1' }, /"calendar"/],
    ['one-raw.nc', { fileNamePattern: '%Y%j' }, /no date that fits "fileNamePattern"/],
    ['raw.nc', { timeStart: '2020-01-01' }, /Set "timeStep"/],
    ['raw.nc', { timeStep: '1 day' }, /Set "timeStart"/],
    ['raw.nc', { timeStart: '2020-01-01', timeStep: 'often' }, /"timeStep" is "often"/],
    ['raw.nc', { variables: ['w'] }, /none of the "variables" asked for \(w\). It has: v\./],
  ])('%s with %j names the way out', async (file, options, message) => {
    expect(await refusal(at(file), options)).toMatch(message);
  });
});

test('settings choose variables and override the unit and the fill value', async () => {
  const options = { variables: ['v', 'elsewhere'], units: { v: 'mm' }, fillValue: 1 };
  const { variables, skipped } = await open(at('timeless.nc'), options);
  expect([variables.length, skipped, variables[0].units]).toEqual([1, [], 'mm']);
  expect((await valuesOf(variables[0])).slice(0, 3)).toEqual([0, null, 2]);
});

test('a variable that cannot be used is listed, and does not stop the others', async () => {
  const { variables, skipped } = await open(at('timeless.nc'));
  expect(variables.map(({ name }) => name)).toEqual(['v']);
  expect(skipped).toEqual([
    { name: 'label', reason: 'It holds text, not numbers.' },
    { name: 'odd', reason: 'Its scale_factor (n/a) is not one number.' },
  ]);
});
