import { describe, expect, test } from 'vitest';
import { addVariables, apiOf, days, lonLatGrid, testServices } from '../support/datasets.ts';
import { answerOf, ask, expectClose, refusalOf } from './support.ts';

const services = testServices();
const api = apiOf(services);
const HOUR = 3_600_000;
const JUNE = Date.UTC(2020, 5, 1);
const grid = lonLatGrid(2, 1);

/** Steps that are stamped at their end. Hours count from 1 June 2020. The second cell has twice the first's value. */
function ofHours(name, method, spans, valueOfSpan, more = {}) {
  const [starts, ends] = [0, 1].map((side) => spans.map((span) => JUNE + span[side] * HOUR));
  return {
    name,
    grid,
    dataType: 'float64',
    time: { kind: 'dates', calendar: 'standard', values: ends },
    intervals: { starts, ends, methods: spans.map(() => method) },
    storedAt: (step, _, column) => valueOfSpan(...spans[step]) * (1 + column),
    ...more,
  };
}

const buckets = Array.from({ length: 16 }, (_, i) => [6 * Math.floor(i / 2), 3 * (i + 1)]);
// It rains t mm an hour at hour t, so the total from a to b is (b² − a²) / 2.
const rain = (from, to) => (to ** 2 - from ** 2) / 2;
const monthEdges = Array.from({ length: 25 }, (_, month) => Date.UTC(2000, month));
const ends = buckets.map(([, end]) => JUNE + end * HOUR);

await addVariables(services, 'forecast', [
  ofHours('tp', 'sum', buckets, rain, { units: 'kg m-2' }),
  ofHours('rate', 'mean', buckets, (from, to) => rain(from, to) / (to - from), { units: 'mm/h' }),
  ofHours(
    'daily',
    'running-total',
    buckets.map(([, end]) => [24 * Math.floor((end - 1) / 24), end]),
    rain,
  ),
  ofHours(
    'moving',
    'sum',
    buckets.slice(3).map(([, end]) => [end - 12, end]),
    rain,
  ),
  { name: 't', grid, time: { kind: 'dates', calendar: 'standard', values: ends }, storedAt: (step) => step },
]);
await addVariables(services, 'model', [
  {
    grid,
    time: { kind: 'dates', calendar: 'standard', values: monthEdges.slice(1) },
    intervals: {
      starts: monthEdges.slice(0, -1),
      ends: monthEdges.slice(1),
      methods: Array(24).fill('mean'),
    },
    storedAt: (step) => step + 1,
  },
]);

const at = (id, query) => answerOf(api, id, `point=0.5,49.5&${query}`);
const valuesAt = async (id, query) => (await at(id, query)).series.map(({ values }) => values);

describe('monthly means that are stamped at their end', () => {
  test('fall in their own year, month and normal', async () => {
    expect(await at('model', 'period=year')).toMatchObject({
      time: ['2000-01-01T00:00:00Z', '2001-01-01T00:00:00Z'],
      series: [{ values: [6.5, 18.5], steps: [12, 12] }],
    });
    expect(await at('model', 'months=1')).toMatchObject({
      time: ['2000-02-01T00:00:00Z', '2001-02-01T00:00:00Z'],
      series: [{ values: [1, 13] }],
    });
    expect((await valuesAt('model', 'transform=normals&reference=2001'))[0]).toEqual(
      [...Array(12).keys()].map((m) => m + 13),
    );
    expect((await valuesAt('model', 'transform=anomaly&reference=2000'))[0]).toEqual([
      ...Array(12).fill(0),
      ...Array(12).fill(12),
    ]);
  });

  test('are chosen by their middles with a period, and by their stamps without', async () => {
    expect(await valuesAt('model', 'start=2001-01&end=2001-02&period=month')).toEqual([[13, 14]]);
    expect(await valuesAt('model', 'start=2001-01&end=2001-02')).toEqual([[12, 13]]);
  });

  test('are weighted by their bounds', async () => {
    const [values] = await valuesAt('model', 'end=2000-02&period=year&reducer=weighted-mean');
    expectClose(values, [(31 * 1 + 29 * 2) / 60]);
  });

  test('show their bounds, and a period its own', async () => {
    expect((await at('model', 'end=2000-02&timeBounds=true')).timeBounds).toEqual([
      ['2000-01-01T00:00:00Z', '2000-02-01T00:00:00Z'],
    ]);
    const csv = await ask(
      api,
      'model',
      'point=0.5,49.5&end=2000-02&period=season&timeBounds=true&format=csv',
    );
    expect(await csv.text()).toBe(
      'time,start,end,v,v steps\n1999-12-01T00:00:00Z,1999-12-01T00:00:00Z,2000-03-01T00:00:00Z,1.5,2\n',
    );
  });
});

describe('totals that overlap', () => {
  const DAYS = [rain(0, 24), rain(24, 48)];

  test.each(['tp', 'daily'])('of %s count each hour once in a sum', async (name) => {
    const answer = await at('forecast', `variable=${name}&period=day&reducer=sum`);
    expect(answer).toMatchObject({
      time: ['2020-06-01T00:00:00Z', '2020-06-02T00:00:00Z'],
      series: [{ values: DAYS }],
    });
    expect(answer.warnings).toBeUndefined();
    // The step that is taken from the first one lies before the start.
    expect(
      await valuesAt(
        'forecast',
        `variable=${name}&period=day&reducer=sum&start=2020-06-01T03&end=2020-06-01`,
      ),
    ).toEqual([[rain(3, 24)]]);
    const local = await valuesAt('forecast', `variable=${name}&period=day&reducer=sum&timeZone=-03:00`);
    expect(local).toEqual([[rain(0, 3), rain(3, 27), rain(27, 48)]]);
  });

  test('stay as they are stored unless increments are asked for', async () => {
    const [stored, own] = await Promise.all(
      ['false', 'true'].map((flag) =>
        at('forecast', `variable=tp&end=2020-06-01T06&timeBounds=true&increments=${flag}`),
      ),
    );
    expect([stored.series[0].values, stored.timeBounds[1][0]]).toEqual([[4.5, 18], '2020-06-01T00:00:00Z']);
    expect([own.series[0].values, own.timeBounds[1][0]]).toEqual([[4.5, 13.5], '2020-06-01T03:00:00Z']);
  });

  test('give each reducer of a list what it would give alone', async () => {
    expect(await valuesAt('forecast', 'variable=daily&period=day&reducer=sum,max,count')).toEqual([
      DAYS,
      DAYS,
      [8, 8],
    ]);
  });

  test('become increments before the formula, the units and the statistic', async () => {
    expect(await valuesAt('forecast', 'expression=tp>40&period=day&reducer=sum')).toEqual([[4, 8]]);
    const { series } = await answerOf(
      api,
      'forecast',
      'variable=tp&bbox=all&stats=max,sum&units=cm&period=day&reducer=sum',
    );
    expectClose(
      series[0].values,
      DAYS.map((total) => 0.2 * total),
    );
    expectClose(
      series[1].values,
      DAYS.map((total) => 0.3 * total),
    );
  });

  test('have no integral, while means that overlap have one', async () => {
    expect(
      await refusalOf(api, 'forecast', 'variable=tp&point=0.5,49.5&period=day&reducer=integral'),
    ).toMatch(/totals already.*reducer=sum/);
    const { series } = await at('forecast', 'variable=rate&period=day&reducer=integral&units=mm');
    expectClose(series[0].values, DAYS);
  });

  test('are thinned where they move along, with a warning', async () => {
    const { series, warnings } = await at('forecast', 'variable=moving&period=all&reducer=sum');
    expect([series[0].values, warnings.map(({ code }) => code)]).toEqual([[rain(0, 48)], ['moving-totals']]);
  });

  test('and instants beside them are each placed by their own rule', async () => {
    const answer = await at('forecast', 'variable=tp,t&period=day&reducer=sum');
    expect(answer.series.map(({ values }) => values)).toEqual([
      [...DAYS, null],
      [21, 84, 15],
    ]);
    const { timeBounds, series } = await at('forecast', 'variable=tp,t&end=2020-06-01T03&timeBounds=true');
    expect(timeBounds).toEqual([['2020-06-01T00:00:00Z', '2020-06-01T03:00:00Z']]);
    expect(series.map((one) => one.timeBounds)).toEqual([
      undefined,
      [['2020-06-01T03:00:00Z', '2020-06-01T03:00:00Z']],
    ]);
  });

  test('answer a dated point by the increment that covers its time', async () => {
    const points = ['2020-06-01T03:00', '2020-06-01T02:59'].map((time) => ({
      longitude: 0.5,
      latitude: 49.5,
      time,
    }));
    const { series } = await answerOf(api, 'forecast', { variable: 'tp', points, increments: true });
    expect(series.map(({ values }) => values)).toEqual([[13.5], [4.5]]);
  });
});

describe('a direction', async () => {
  const degrees = [350, 20, 340, 10];
  const wind = {
    name: 'wdir',
    units: 'degrees',
    grid,
    time: days(4),
    storedAt: (step, _, column) => (degrees[step] + 20 * column) % 360,
  };
  await addVariables(services, 'wind', [wind, { ...wind, name: 'slope' }]);

  test('is averaged round the circle in periods, windows, normals and between cells', async () => {
    expect(await valuesAt('wind', 'variable=wdir&period=all&reducer=mean,weighted-mean')).toEqual([[0], [0]]);
    expect(await valuesAt('wind', 'variable=wdir&window=2')).toEqual([[null, 5, 0, 355]]);
    expect(await valuesAt('wind', 'variable=wdir&transform=anomaly')).toEqual([[-10, 20, -20, 10]]);
    expect(await valuesAt('wind', 'expression=where(slope>15,wdir)&end=2000-01-02&period=all')).toEqual([
      [5],
    ]);
    for (const place of ['point=1,49.5&sample=linear', 'bbox=all'])
      expectClose(
        (await answerOf(api, 'wind', `variable=wdir&${place}`)).series[0].values,
        [0, 30, 350, 20],
        1e-6,
      );
  });

  test('is told from another angle', async () => {
    expect(await valuesAt('wind', 'variable=slope&period=all')).toEqual([[180]]);
  });
});
