import fc from 'fast-check';
import { beforeAll, describe, expect, test } from 'vitest';
import { timeJson } from '../../lib/series/output/time-text.ts';
import { movingAverage } from '../../lib/series/periods/moving-average.ts';
import { alignValues, timelineOf } from '../../lib/series/periods/timeline.ts';
import { addVariables, apiOf, days, lonLatGrid, testServices } from '../support/datasets.ts';
import { propertyRuns } from '../support/property.ts';
import { python } from '../support/tools.ts';
import { answerOf, expectClose, refusalOf } from './support.ts';

const services = testServices();
const api = apiOf(services);
const grid = lonLatGrid(1, 1);
const at = 'point=0.5,49.5';
const DAY = 86_400_000;
const wobble = (step) =>
  step % 97 === 3 || (step > 400 && step < 480) ? Number.NaN : ((step * step * 31) % 101) + step / 8;

beforeAll(async () => {
  const storedAt = (step) => step;
  await addVariables(services, 'daily', [
    { grid, time: days(1500, '1999-12-20'), dataType: 'float64', storedAt: wobble },
  ]);
  const model = {
    kind: 'dates',
    calendar: '360_day',
    values: Array.from({ length: 90 }, (_, day) => day * DAY),
  };
  await addVariables(services, 'mixed', [
    { name: 'early', grid, time: days(3), storedAt },
    { name: 'late', grid, time: days(3, '2000-01-03'), storedAt },
    { name: 'model', grid, time: model, storedAt },
    { name: 'numbered', grid, time: { kind: 'numbers', units: 'hours', values: [0, 6, 12] }, storedAt },
    { name: 'named', grid, time: { kind: 'names', values: ['run1', 'run2', 'run10'] }, storedAt },
  ]);
});

describe('start and end', () => {
  const timeOf = async (query) => (await answerOf(api, 'mixed', `${at}&${query}`)).time;

  test('take whole periods in the calendar of the data', async () => {
    const february = await timeOf('variable=model&start=1970-02&end=1970-02');
    expect([february.length, february[0], february[29]]).toEqual([
      30,
      '1970-02-01T00:00:00Z',
      '1970-02-30T00:00:00Z',
    ]);
    expect(await timeOf('variable=early&start=2000-01-01T00:00:01Z&end=2000')).toHaveLength(2);
    expect((await answerOf(api, 'daily', { point: [0.5, 49.5], start: 2000, end: 2000 })).time).toHaveLength(
      366,
    );
  });

  test('take numbers and names where there are no dates', async () => {
    expect(await answerOf(api, 'mixed', `${at}&variable=numbered&start=1`)).toMatchObject({
      calendar: null,
      timeUnits: 'hours',
      time: [6, 12],
    });
    expect(await timeOf('variable=named&start=run2')).toEqual(['run2', 'run10']);
  });

  test.each([
    ['variable=early&start=2000-02-30', /not a date in the standard calendar/],
    ['variable=early&end=200001', /not a date/],
    ['variable=early&start=2001', /no step from 2001.*2000-01-01T00:00:00Z to 2000-01-03/],
    ['variable=early&start=2001&end=2000', /before the start/],
    ['variable=numbered&start=2000-01', /numbers, not dates/],
    ['variable=named&end=run3', /run1, run2, run10/],
    ['variable=early,model', /standard calendar.*360_day calendar/],
    ['variable=numbered&period=month', /needs dates/],
    ['variable=early&reducer=sum', /without period/],
    ['variable=early&window=4', /longer than the series/],
    ['variable=early&window=1.5', /whole number/],
    ['variable=early&transform=anomaly&reference=1961/1990', /reference.*no step/],
    ['variable=early&stats=values&period=day', /does not go with/],
  ])('%s is refused', async (query, cause) => {
    expect(await refusalOf(api, 'mixed', `${at}&${query}`)).toMatch(cause);
  });
});

test('variables with different times share their union', async () => {
  const valuesOf = async (query) =>
    (await answerOf(api, 'mixed', `variable=early&variable=late&${query}`)).series.map(
      ({ values }) => values,
    );
  expect(await valuesOf(at)).toEqual([
    [0, 1, 2, null, null],
    [null, null, 0, 1, 2],
  ]);
  expect(await valuesOf(`${at}&start=2000-01-04`)).toEqual([
    [null, null],
    [1, 2],
  ]);
  expect(await valuesOf('bbox=all&start=2000-01-04&stats=median')).toEqual([
    [null, null],
    [1, 2],
  ]);
  expect(await valuesOf('bbox=all&stats=values&start=2000-01-02')).toEqual([
    [[1], [2], [], []],
    [[], [0], [1], [2]],
  ]);
});

test('steps that a file holds out of order are sorted', () => {
  const timeline = timelineOf([{ name: 'v', time: { kind: 'numbers', values: [9, 3, 7, 1, 2] } }], 2, 7);
  expect(timeJson(timeline)).toBe('[2,3,7]');
  const [track] = timeline.tracks;
  expect([
    ...alignValues(Float64Array.of(90, 30, 70, 10, 20).slice(track.steps.start, track.steps.end), track),
  ]).toEqual([20, 30, 70]);
});

test('kept time text is what Date prints, for any stretch', () => {
  const instants = fc.uniqueArray(
    fc
      .tuple(fc.integer({ min: -40, max: 40 }), fc.constantFrom(0, 1, 3_600_000))
      .map(([day, ms]) => day * DAY + ms),
    { minLength: 1 },
  );
  fc.assert(
    fc.property(instants, fc.nat(), (values, cut) => {
      const axis = { kind: 'dates', calendar: 'standard', values: values.sort((a, b) => a - b) };
      const start = cut % values.length;
      const expected = values.slice(start).map((value) => new Date(value).toISOString().replace('.000', ''));
      expect(JSON.parse(timeJson({ axis, range: { start, end: values.length } }))).toEqual(expected);
    }),
    propertyRuns(),
  );
});

test('periods, normals and moving averages are those of pandas', async () => {
  const expected = await python(
    `import json, sys, pandas
s = pandas.Series(json.loads(sys.argv[1]), pandas.date_range('1999-12-20', periods=1500), dtype=float)
monthly = s.resample('MS').sum(min_count=1)
base = monthly['2000':'2002']
normal, spread = base.groupby(base.index.month).mean(), base.groupby(base.index.month).std(ddof=0)
anomaly = monthly - normal[monthly.index.month].values
yearly = s.resample('YS').mean()
part = s['2003-01-15':].resample('MS').sum()
cases = {
  **{f'period=month&reducer={r}': s.resample('MS').agg(r) for r in ['mean', 'min', 'max', 'median']},
  'period=month&reducer=sum': monthly,
  'period=year': yearly,
  'period=day': s,
  'period=month&reducer=sum&transform=normals&reference=2000/2002': normal,
  'period=month&reducer=sum&transform=anomaly&reference=2000/2002': anomaly,
  'period=month&reducer=sum&transform=anomaly&reference=2000/2002&start=2003-01-15': part - normal[part.index.month].values,
  'period=month&reducer=sum&transform=zscore&reference=2000/2002': anomaly / spread[monthly.index.month].values,
  'period=month&reducer=sum&transform=anomaly&reference=2000/2002&window=3': anomaly.rolling(3, center=True).mean(),
  'period=year&transform=anomaly': yearly - yearly.mean(),
  'transform=anomaly': s - s.groupby(s.index.month).transform('mean'),
  'transform=zscore&baseline=all': (s - s.mean()) / s.std(ddof=0),
  **{f'window={n}': s.rolling(n, center=True).mean() for n in [1, 4, 7]},
  'window=12&align=trailing': s.rolling(12).mean(),
}
plain = lambda series: [None if v != v else v for v in series.tolist()]
print(json.dumps({'cases': {k: plain(v) for k, v in cases.items()}, 'steps': plain(s.resample('MS').count()),
  'months': monthly.index.strftime('%Y-%m-%dT00:00:00Z').tolist()}))`,
    JSON.stringify(Array.from({ length: 1500 }, (_, step) => wobble(step))),
  );
  expect(Object.keys(expected.cases)).toHaveLength(19);
  for (const [query, values] of Object.entries(expected.cases)) {
    expectClose((await answerOf(api, 'daily', `${at}&${query}`)).series[0].values, values);
  }
  expect(await answerOf(api, 'daily', `${at}&period=month`)).toMatchObject({
    time: expected.months,
    series: [{ steps: expected.steps }],
  });
  expect((await answerOf(api, 'daily', `${at}&transform=normals`)).time).toEqual([
    1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12,
  ]);
});

test('a month of a 360-day year has thirty steps', async () => {
  const { series } = await answerOf(api, 'mixed', `${at}&variable=model&period=month&start=1970-01-21`);
  expect(series).toMatchObject([{ values: [24.5, 44.5, 74.5], steps: [10, 30, 30] }]);
});

test('one huge value does not spoil later moving averages', () => {
  expect([...movingAverage(Float64Array.of(1e36, 1, 2, 3, 4), 2, 'trailing')].slice(2)).toEqual([
    1.5, 2.5, 3.5,
  ]);
});
