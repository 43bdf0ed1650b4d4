import { describe, expect, test } from 'vitest';
import { reducePlanes } from '../../lib/time/reducers/planes.ts';
import { reducerNamed } from '../../lib/time/reducers/reducers.ts';
import { addVariables, apiOf, days, lonLatGrid, testServices } from '../support/datasets.ts';
import { propertyRuns } from '../support/property.ts';
import { python } from '../support/tools.ts';
import { answerOf, expectClose, refusalOf } from './support.ts';

const REDUCERS = 'mean,sum,min,max,median,std,count,p90,p2.5,mode,longest-run,weighted-mean,integral';
const { seed, numRuns } = propertyRuns(40);

const oracle = await python(
  `
import cftime, datetime, itertools, json, random, sys, numpy as np, pandas as pd
random.seed(int(sys.argv[1])); np.random.seed(int(sys.argv[1]))
plain = lambda values: [None if np.isnan(v) else float(v) for v in values]
def noise(n):
    values = np.random.randint(-2, 6, n) / 2
    values[np.random.random(n) < 0.1] = np.nan
    values[n // 3:n // 3 + 12] = np.nan
    return values
def longest(v, step):
    runs = itertools.groupby(zip((v != 0) & ~np.isnan(v), step - np.arange(len(v))))
    return max(len(list(run)) if on else 0 for (on, _), run in runs)
def reduced(frame):
    v = frame.groupby('key').v
    arrays = [frame[name].values for name in ('v', 'step', 'seconds')]
    groups = [[array[v.indices[key]] for array in arrays] for key in sorted(v.indices)]
    each = lambda f: [np.nan if np.isnan(g[0]).all() else f(*g) for g in groups]
    def mode(v, *_):
        values, counts = np.unique(v[~np.isnan(v)], return_counts=True)
        return values[counts.argmax()]
    columns = [v.mean(), v.sum(min_count=1), v.min(), v.max(), v.median(), v.std(ddof=0), v.count(), v.quantile(0.9), v.quantile(0.025), each(mode),
        each(lambda v, step, _: longest(v, step)), each(lambda v, _, s: np.nansum(v * s) / s[~np.isnan(v)].sum()), each(lambda v, _, s: np.nansum(v * s))]
    return list(v.count().index), [plain(c) for c in columns], v.count().tolist()
def choice():
    period = random.choice(['day', 'day', 'week', 'dekad', 'month', 'season', 'year'])
    asked = dict(period=period)
    if period == 'year': asked['yearStart'] = random.randint(1, 12)
    if random.random() < 0.3: asked['months'] = random.sample(range(1, 13), 9)
    return asked
MONTHS = 'DEC JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV'.split()

zoned = []
times = pd.date_range('2017-09-20', '2018-11-20', freq='5H', tz='UTC')
values = noise(len(times))
zones = [None, 'Europe/London', 'America/Sao_Paulo', 'America/Havana', 'Australia/Lord_Howe', 'Asia/Kathmandu', 'Africa/Casablanca', 'America/New_York', '+10:00', '-03:30']
for _ in range(int(sys.argv[2])):
    asked, name = choice(), random.choice(zones)
    zone = 'UTC' if not name else datetime.datetime.strptime(name, '%z').tzinfo if name[0] in '+-' else name
    series = pd.Series(np.arange(len(times)), times.tz_convert(zone))
    if name: asked['timeZone'] = name
    local = pd.Series(series.values, series.index.tz_localize(None))
    if random.random() < 0.5:
        asked.update(start=random.choice(['2017-10-15', '2017-11-05', '2018']), end=random.choice(['2018-03-25', '2018-11-04', '2018-10']))
        local = local[(local.index >= pd.Period(asked['start']).start_time) & (local.index <= pd.Period(asked['end']).end_time)]
    local = local[local.index.month.isin(asked.get('months', range(13)))]
    index = local.index
    rule = dict(day='D', week='W-SUN', dekad='M', month='M', season='Q-NOV', year='A-' + MONTHS[asked.get('yearStart', 1) - 1])[asked['period']]
    key = index.to_period(rule).start_time
    if asked['period'] == 'dekad': key += pd.to_timedelta(np.minimum((index.day - 1) // 10, 2) * 10, 'D')
    keys, columns, steps = reduced(pd.DataFrame(dict(key=key, v=values[local.values], step=local.values, seconds=18000)))
    labels = [k.tz_localize(zone, ambiguous=True, nonexistent='shift_forward').isoformat() if name else k.isoformat() + 'Z' for k in keys]
    zoned.append(dict(asked=asked, time=labels, columns=columns, steps=steps))

calendars = []
for calendar, first in [('noleap', 1999), ('all_leap', 1999), ('360_day', 1999), ('julian', 1899), ('standard', 1899), ('proleptic_gregorian', 1500)]:
    dates = cftime.num2date(np.arange(0, 800, 2) + 0.25, f'days since {first}-01-01', calendar)
    own = noise(len(dates))
    cases = []
    for asked in [dict(period=p) for p in ('week', 'dekad', 'season')] + [dict(period='year', yearStart=10, months=[12, 1, 2, 7])]:
        def start(d):
            day = d.replace(hour=0)
            if asked['period'] == 'week': return day - datetime.timedelta(days=d.dayofwk)
            if asked['period'] == 'dekad': return day.replace(day=min((d.day - 1) // 10, 2) * 10 + 1)
            count = d.year * 12 + d.month - 1 - ((d.month % 3) if asked['period'] == 'season' else (d.month - 10) % 12)
            return day.replace(year=count // 12, month=count % 12 + 1, day=1)
        kept = [i for i, d in enumerate(dates) if d.month in asked.get('months', range(13))]
        keys, columns, steps = reduced(pd.DataFrame(dict(key=[start(dates[i]).isoformat() + 'Z' for i in kept], v=own[kept], step=kept, seconds=172800)))
        cases.append(dict(asked=asked, time=keys, columns=columns, steps=steps))
    instants = cftime.date2num(dates, 'milliseconds since 1970-01-01', calendar).tolist()
    calendars.append(dict(calendar=calendar, instants=instants, values=plain(own), cases=cases))

daily = pd.Series(np.random.random(1826), pd.date_range('2000-01-01', periods=1826))
names = daily.index.strftime('%m-%d')
reference = daily['2000':'2003'].groupby(daily['2000':'2003'].index.strftime('%m-%d'))
normals = dict(values=plain(daily), days=list(reference.mean().index), mean=plain(reference.mean()),
    anomaly=plain((daily - reference.mean()[names].values)['2004']), zscore=plain(((daily - reference.mean()[names].values) / reference.std(ddof=0).replace(0, np.nan)[names].values)['2004']))
print(json.dumps(dict(instants=(times.asi8 // 10**6).tolist(), values=plain(values), zoned=zoned, calendars=calendars, normals=normals)))
`,
  String(seed),
  String(numRuns),
);

const services = testServices();
const api = apiOf(services);
const point = '0.5,49.5';

function add(id, time, values, more = {}) {
  const storedAt = (step) => values[step] ?? Number.NaN;
  return addVariables(services, id, [
    { grid: lonLatGrid(1, 1), dataType: 'float64', time, storedAt, ...more },
  ]);
}

async function expectAnswer(id, { asked, time, columns, steps }) {
  const answer = await answerOf(api, id, { point, reducer: REDUCERS, ...asked });
  expect(answer.time, JSON.stringify(asked)).toEqual(time);
  expect(answer.series.map(({ reducer }) => reducer).join()).toBe(REDUCERS);
  expect(answer.series[0].steps).toEqual(steps);
  for (const [index, column] of columns.entries()) expectClose(answer.series[index].values, column);
}

await add('zoned', { kind: 'dates', calendar: 'standard', values: oracle.instants }, oracle.values);
await add('daily', days(1826), oracle.normals.values);

test('periods, months and reducers in any zone are those of pandas, across changes of the clocks', async () => {
  expect(oracle.zoned).toHaveLength(numRuns);
  for (const one of oracle.zoned) await expectAnswer('zoned', one);
});

test.each(oracle.calendars)('periods in the $calendar calendar are those of cftime', async (one) => {
  await add(one.calendar, { kind: 'dates', calendar: one.calendar, values: one.instants }, one.values);
  for (const asked of one.cases) await expectAnswer(one.calendar, asked);
});

test('daily normals, anomalies and z-scores are those of pandas', async () => {
  const base = 'point=0.5,49.5&baseline=day&reference=2000/2003';
  const normals = await answerOf(api, 'daily', `${base}&transform=normals`);
  expect(normals.time).toEqual(oracle.normals.days);
  expectClose(normals.series[0].values, oracle.normals.mean);
  for (const transform of ['anomaly', 'zscore']) {
    const { series } = await answerOf(api, 'daily', `${base}&transform=${transform}&start=2004`);
    expectClose(series[0].values, oracle.normals[transform]);
  }
});

test('labels without a period carry the offset, also in the hour that is repeated', async () => {
  const values = [0, 1, 2].map((hour) => Date.UTC(2020, 9, 25, hour));
  await add('repeated', { kind: 'dates', calendar: 'standard', values }, [1, 2, 3]);
  const ask = (more) => answerOf(api, 'repeated', `point=${point}&timeZone=Europe/London${more}`);
  const labels = ['2020-10-25T01:00:00+01:00', '2020-10-25T01:00:00+00:00', '2020-10-25T02:00:00+00:00'];
  expect((await ask('')).time).toEqual(labels);
  expect((await ask('&start=2020-10-25T02:00')).time).toEqual(labels.slice(2));
  expect((await ask('&start=2020-10-25T01:00Z')).time).toEqual(labels.slice(1));
  // A plus sign that was not escaped arrives as a space.
  expect((await answerOf(api, 'repeated', `point=${point}&timeZone=+10:00`)).time[0]).toBe(
    '2020-10-25T10:00:00+10:00',
  );
});

test('the period "all" is labelled by its first step, and needs no dates', async () => {
  const answer = await answerOf(api, 'daily', `point=${point}&period=all&reducer=count&months=2&start=2001`);
  expect([answer.time, answer.series[0].values]).toEqual([['2001-02-01T00:00:00Z'], [3 * 28 + 29]]);
  await add('numbered', { kind: 'numbers', values: [3, 4, 5] }, [1, 2, 6]);
  expect(await answerOf(api, 'numbered', `point=${point}&period=all`)).toMatchObject({
    time: [3],
    series: [{ values: [3] }],
  });
});

describe("an instant's length", () => {
  const lengths = async (id, instants) => {
    await add(
      id,
      { kind: 'dates', calendar: 'standard', values: instants },
      instants.map(() => 1 / 86_400),
    );
    return (await answerOf(api, id, `point=${point}&period=day&reducer=integral`)).series[0].values;
  };

  test.each([1, 15, 0])('is its calendar month in monthly data stamped on day %d', async (day) => {
    const instants = [0, 1, 2, 3, 6].map((month) => Date.UTC(2000, month + (day ? 0 : 1), day));
    expectClose(await lengths(`monthly${day}`, instants), [31, 29, 31, 30, 31]);
  });

  test('is the median spacing of the whole axis otherwise', async () => {
    expectClose(
      await lengths(
        'uneven',
        [0, 2, 4, 9].map((day) => Date.UTC(2000, 0, 1 + day)),
      ),
      [2, 2, 2, 2],
    );
    const thirty = Array.from({ length: 12 }, (_, step) => Date.UTC(2000, 0, 20 + 30 * step));
    expectClose(await lengths('thirty', thirty), Array(12).fill(30));
  });
});

test('a day that the axis lacks ends a run', async () => {
  const time = days(7);
  await add('gap', { ...time, values: time.values.toSpliced(2, 1) }, [1, 1, 1, 1, 1, 0]);
  expect(
    (await answerOf(api, 'gap', `point=${point}&period=all&reducer=longest-run`)).series[0].values,
  ).toEqual([3]);
});

test.each([
  ['360_day', 'timeZone=%2B01:00', /no meaning in the 360_day/],
  ['noleap', 'timeZone=Europe/Paris', /noleap calendar. Give timeZone as an offset/],
  ['daily', 'timeZone=Mars/Olympus', /IANA name/],
  ['daily', 'yearStart=10', /without period=year/],
  ['daily', 'period=year&yearStart=13', /from 1 to 12/],
  ['daily', 'months=June', /1 to 12/],
  ['daily', 'period=mnoth', /Did you mean "month"/],
  ['daily', 'period=year&reducer=meen', /Did you mean "mean"/],
  ['daily', 'reducer=sum', /period=all/],
  ['daily', 'period=week&transform=anomaly&baseline=day', /Weeks begin/],
  ['numbered', 'months=1', /needs dates/],
])('%s refuses %s', async (id, query, message) => {
  expect(await refusalOf(api, id, `point=${point}&${query}`)).toMatch(message);
});

test('months that hold no step are named', async () => {
  expect(await refusalOf(api, 'repeated', `point=${point}&months=6,7`)).toMatch(/no step in the months 6,7/);
});

test('a stack of planes is reduced cell by cell', () => {
  const cells = 9000;
  const planes = [3, Number.NaN, 1, 8].map((value) => new Float64Array(cells).map((_, cell) => value * cell));
  expect([...reducePlanes(reducerNamed('median'), planes, cells)]).toEqual(
    [...Array(cells).keys()].map((cell) => 3 * cell),
  );
});
