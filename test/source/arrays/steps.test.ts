import { describe, expect, test } from 'vitest';
import { openSource } from '../../../lib/source/open.ts';
import { settledIntervals, withStepSettings } from '../../../lib/source/step-settings.ts';
import { isClassCodes, isDirection } from '../../../lib/source/traits.ts';
import { timeLabel } from '../../../lib/time/axis.ts';
import { open, openVariable, requestFor, timesOf, valuesOf } from '../formats/support.ts';
import { datasetOf, makeFixtures, warningCodes } from './support.ts';

const { at, expected } = await makeFixtures('steps.py');
const spansOf = ({ time, intervals }) =>
  intervals.starts.map((start, step) => [timeLabel(time, start), timeLabel(time, intervals.ends[step])]);
const firstCell = async (variable) => (await valuesOf(variable)).filter((_, i) => i % 4 === 0);

describe('bounds and cell methods', () => {
  test.each([
    ['end-stamped.nc', 'mean'],
    ['unlinked.nc', 'extreme'],
    ['reversed.nc', 'sum'],
    ['monthly-of-daily.nc', 'mean'],
    ['no-method.nc', 'unstated'],
    ['since-start.nc', 'running-total'],
    ['climatology.nc', 'sum'],
    ['ymonmean.nc', 'mean'],
    ['winters.nc', 'mean'],
    ['daily-cycle.nc', 'mean'],
    ['decades.nc', 'mean'],
  ])('%s has the intervals that cftime gives, as a %s', async (name, method) => {
    const variable = await openVariable(at(name), 'v');
    expect(spansOf(variable)).toEqual(expected[name]);
    expect(new Set(variable.intervals.methods)).toEqual(new Set([method]));
    expect(warningCodes(variable)).toEqual([]);
  });

  test.each([
    ['points.nc', []],
    ['cam.nc', []],
    ['stale.nc', ['time-bounds-ignored']],
  ])('the steps of %s are instants', async (name, codes) => {
    const variable = await openVariable(at(name), 'v');
    expect([variable.intervals, warningCodes(variable)]).toEqual([undefined, codes]);
  });
});

describe('times without CF units', () => {
  const noon = ['2020-01-01T00:00:00Z', '2020-01-02T12:00:00Z'];
  const months = ['2020-01-01T00:00:00Z', '2020-02-01T00:00:00Z'];
  test.each([
    ...['cams', 'in-long-name', 'ferret', 'named-month', 'date-twice', 'yyyymmddhh', 'day-fraction'].map(
      (name) => [name, noon],
    ),
    ...['yyyymmdd', 'yyyymm', 'yyyyddd', 'twelfths'].map((name) => [name, months]),
    // 0.1 × 366 days, and 0.9 × 365.
    ['decimal', ['2020-02-06T14:24:00Z', '2021-11-25T12:00:00Z']],
  ])('%s gives dates', async (name, times) => {
    const variable = await openVariable(at(`${name}.nc`), 'v');
    expect([timesOf(variable), warningCodes(variable)]).toEqual([times, []]);
  });

  test.each(['seconds', 'whole-years', 'before-present', 'not-dates'])('%s stays numbers', async (name) => {
    expect((await openVariable(at(`${name}.nc`), 'v')).time.kind).toBe('numbers');
  });

  test('integer dates stay numbers for a variable that format 1 stored so', async () => {
    const formerVariables = new Map([['v', { kind: 'numbers', dimensions: [], files: [] }]]);
    const { variables } = await openSource({ ...requestFor(at('yyyymmdd.nc')), formerVariables });
    expect(variables[0].time).toMatchObject({ kind: 'numbers', values: [20200101, 20200201] });
  });
});

describe('faulty time axes', () => {
  test('the later of a repeated time wins', async () => {
    const variable = await openVariable(at('restarted.nc'), 'v');
    expect(timesOf(variable).map((time) => time.slice(11, 13))).toEqual(['00', '01', '02', '03']);
    expect([await firstCell(variable), warningCodes(variable)]).toEqual([[0, 3, 4, 5], ['repeated-time']]);
  });

  test('a step with no time is left out', async () => {
    const variable = await openVariable(at('cut-short.nc'), 'v');
    expect([await firstCell(variable), warningCodes(variable)]).toEqual([[0, 1], ['missing-time']]);
  });

  test('one time for every step loses no step, and the settings that it names date them', async () => {
    const variable = await openVariable(at('placeholder.nc'), 'v');
    expect([variable.time.values, warningCodes(variable)]).toEqual([[1, 2, 3], ['time-unreadable']]);
    const dated = await openVariable(at('placeholder.nc'), 'v', { timeStart: '2001', timeStep: '1 year' });
    expect([timesOf(dated)[2], warningCodes(dated)]).toEqual(['2003-01-01T00:00:00Z', []]);
  });

  test.each([
    ['unreadable.nc', 'timeUnits'],
    ['odd-calendar.nc', 'calendar'],
  ])('%s falls back to its numbers, and names %s', async (name, setting) => {
    const { time, warnings } = await openVariable(at(name), 'v');
    expect(time).toMatchObject({ kind: 'numbers', values: [5, 6] });
    expect(warnings).toEqual([{ code: 'time-unreadable', message: expect.stringContaining(`"${setting}"`) }]);
  });

  test('a variable with no time is neither blocked nor warned about', async () => {
    const height = await openVariable(at('unreadable.nc'), 'height');
    expect([await firstCell(height), height.traits, warningCodes(height)]).toEqual([
      [7],
      { timeless: true },
      [],
    ]);
  });
});

test.each([
  ['era5-land.nc', ['tp', 'e']],
  ['era5-land-old.nc', ['tp', 'e']],
  ['era5-land-regridded.nc', ['tp', 'e']],
  ['era5.nc', []],
  ['era5-regridded.nc', []],
  ['era5-dry.nc', []],
  ['era5-land-monthly.nc', []],
  ['models.nc', ['RAINNC', 'precipitation_amount_acc']],
])('in %s, %j may be running totals', async (name, names) => {
  const { variables } = await open(at(name));
  expect(variables.filter(({ traits }) => traits?.mayAccumulate).map((one) => one.name)).toEqual(names);
});

test('flags among the values of a quantity are suspected fills, not classes', async () => {
  const { variables } = withStepSettings(await open(at('ice.nc')), {});
  expect(variables[0].traits).toEqual({ suspectedFills: [251, 252] });
});

test.each([
  ['rio', [null, null, 0]],
  ['zero', [-1, null, 0]],
  ['declared', [null, -99, 0]],
])('fills that are declared in other words are masked in %s', async (name, values) => {
  expect(await firstCell(await openVariable(at('other-fills.nc'), name))).toEqual(values);
});

describe('settings', () => {
  const variableAt = (...times) => ({
    name: 'v',
    time: { kind: 'dates', calendar: 'standard', values: times.map((time) => Date.parse(`${time}Z`)) },
  });
  const settled = (variable, options) => withStepSettings({ variables: [variable] }, options).variables[0];
  const shortly = (variable) =>
    spansOf(variable).map((span) => span.map((time) => time.slice(5, 13)).join('/'));

  test.each([
    ['end', ['2020-01-01T06:00', '2020-01-01T12:00'], ['01-01T00/01-01T06', '01-01T06/01-01T12']],
    ['middle', ['2020-01-01T12:00', '2020-01-02T12:00'], ['01-01T00/01-02T00', '01-02T00/01-03T00']],
    ['end', ['2020-02-01T00:00', '2020-03-01T00:00'], ['01-01T00/02-01T00', '02-01T00/03-01T00']],
    ['end', ['2020-01-31T00:00', '2020-02-29T00:00'], ['01-01T00/02-01T00', '02-01T00/03-01T00']],
    ['middle', ['2020-01-16T12:00', '2020-02-15T00:00'], ['01-01T00/02-01T00', '02-01T00/03-01T00']],
    ['start', ['2020-01-01T00:00', '2020-02-01T00:00'], ['01-01T00/02-01T00', '02-01T00/03-01T00']],
    [
      'start',
      ['2020-01-01T00:00', '2020-01-02T00:00', '2020-01-09T00:00', '2020-01-10T00:00'],
      ['01-01T00/01-02T00', '01-02T00/01-03T00', '01-09T00/01-10T00', '01-10T00/01-11T00'],
    ],
  ])('stamps at the %s of %j', (stamps, times, spans) => {
    expect(shortly(settled(variableAt(...times), { stamps }))).toEqual(spans);
  });

  test('stamps leave stated bounds alone', async () => {
    expect(spansOf(settled(await openVariable(at('end-stamped.nc'), 'v'), { stamps: 'start' }))).toEqual(
      expected['end-stamped.nc'],
    );
  });

  test('steps that were alone in their files take their lengths from the whole axis', () => {
    const { traits } = settled(variableAt('2020-01-02T00:00'), { stamps: 'end' });
    const whole = { ...variableAt('2020-01-02T00:00', '2020-01-03T00:00'), traits };
    expect(shortly({ ...whole, intervals: settledIntervals(whole) })).toEqual([
      '01-01T00/01-02T00',
      '01-02T00/01-03T00',
    ]);
  });

  test('one accumulation for the dataset leaves temperatures and depths alone', async () => {
    const { variables } = withStepSettings(await open(at('era5-land.nc')), { accumulation: 'daily' });
    expect(variables.map(({ intervals }) => intervals?.methods[0])).toEqual([
      'running-total',
      'running-total',
      undefined,
      undefined,
    ]);
    expect(shortly(variables[0]).slice(23, 25)).toEqual(['06-01T00/06-02T00', '06-02T00/06-02T01']);
    expect(variables[0].traits?.mayAccumulate).toBeUndefined();
  });

  test('"none" ends the doubt, and parts totals that the file calls running', async () => {
    const [tp] = withStepSettings(await open(at('era5-land.nc')), { accumulation: { tp: 'none' } }).variables;
    expect([tp.intervals, tp.traits?.mayAccumulate]).toEqual([undefined, undefined]);
    const parted = settled(await openVariable(at('since-start.nc'), 'v'), { accumulation: 'none' });
    expect(shortly(parted).slice(1)).toEqual(['01-01T00/01-02T00', '01-02T00/01-03T00']);
  });
});

test.each([
  [{ name: 'wd', standardName: 'wind_from_direction' }, 'direction'],
  [{ name: 'mwd', longName: 'Mean wave direction', units: 'Degree true' }, 'direction'],
  [{ name: 'windDirection10m', units: 'degrees' }, 'direction'],
  [{ name: 'WDIR10', units: 'deg' }, 'direction'],
  [{ name: 'dspr', longName: 'spread of wave direction', units: 'degree' }, 'quantity'],
  [{ name: 'ucx', longName: 'velocity in x direction', units: 'm s-1' }, 'quantity'],
  [{ name: 'sza', longName: 'solar zenith angle', units: 'degree' }, 'quantity'],
  [{ name: 'dd', longName: 'degree days', units: 'degree_C day' }, 'quantity'],
  [{ name: 'lccs_class', attributes: { flag_values: '10 20' } }, 'classes'],
  [{ name: 'LU_INDEX', units: '' }, 'classes'],
  [{ name: 'tvl', longName: 'Type of low vegetation', units: '~' }, 'classes'],
  [{ name: 'ptype', units: 'code table (4.201)' }, 'classes'],
  [{ name: 'LANDUSEF', attributes: { description: 'LANDUSE FRACTION BY CATEGORY' } }, 'quantity'],
  [{ name: 'qc', longName: 'cloud water', units: 'kg kg-1' }, 'quantity'],
  [
    { name: 'ice', standardName: 'sea_ice_area_fraction', units: '1', attributes: { flag_values: '251' } },
    'quantity',
  ],
])('%j is a %s', (variable, kind) => {
  expect([isDirection(variable), isClassCodes(variable)]).toEqual([kind === 'direction', kind === 'classes']);
});

describe('files of one step each, with totals of 1, 3 and 6 on three days', () => {
  const files = [0, 1, 2].map((day) => at(`one-step-${day}.nc`));

  test('a running total goes on from file to file', async () => {
    const ask = await datasetOf(files, { accumulation: 'run' });
    expect((await ask({ point: '0,0', increments: 'true' })).series[0].values).toEqual([1, 2, 3]);
  });

  test('totals stamped at their end count for the day before', async () => {
    const ask = await datasetOf(files, { stamps: 'end' });
    const { time, series } = await ask({ point: '0,0', period: 'month', reducer: 'sum' });
    expect([time, series[0].values]).toEqual([
      ['2020-05-01T00:00:00Z', '2020-06-01T00:00:00Z'],
      [1, 9],
    ]);
  });
});

test("ERA5-Land's daily sums warn, and are right with the setting that the warning names", async () => {
  const query = { variable: 'tp', point: '0,0', period: 'day', reducer: 'sum' };
  const { warnings } = await (await datasetOf([at('era5-land.nc')]))(query);
  expect(warnings.map(({ message }) => message).join()).toContain('accumulation');
  const settled = await (await datasetOf([at('era5-land.nc')], { accumulation: 'daily' }))(query);
  expect([settled.series[0].values, warningCodes(settled)]).toEqual([
    [expect.closeTo(0.016, 6), expect.closeTo(0.016, 6)],
    [],
  ]);
});
