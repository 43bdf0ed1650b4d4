import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import Ajv from 'ajv';
import { beforeAll, describe, expect, test } from 'vitest';
import { curvilinearGrid } from '../../lib/grid/curvilinear.ts';
import { wktOf } from '../../lib/http/edr/crs-wkt.ts';
import { addVariables, apiOf, days, lonLatGrid, testServices } from '../support/datasets.ts';
import { hasSamples, python, samplePath } from '../support/tools.ts';

const services = testServices();
const api = apiOf(services);
const ask = (path, parameters = {}) => api(`/edr/collections/${path}?${new URLSearchParams(parameters)}`);
const answerTo = async (path, parameters?) => (await ask(path, parameters)).json();
const DAY = 86_400_000;
const POINT = 'POINT(1.2 47.7)';

/** A value reads as layer, step, row and column. */
const storedAt = (step, row, column, layer) => 1000 * layer + 100 * step + 10 * row + column;
const level = { name: 'level', units: 'hPa', values: [500, 850, 1000] };
const inCrs = (crs) => ({ spec: { ...lonLatGrid(4, 4).spec, crs } });
const common = { grid: lonLatGrid(4, 4), time: days(6), storedAt };
const model = (calendar) => ({ kind: 'dates', calendar, values: [58, 59, 60].map((day) => day * DAY) });
const cells = Array.from({ length: 16 }, (_, cell) => [cell % 4, Math.floor(cell / 4)]);

const KINDS = {
  plain: [{ name: 't', units: 'K', standardName: 'air_temperature' }, { name: 'rain fall' }],
  levels: [{ dimensions: [level] }],
  members: [{ dimensions: [{ name: 'member', values: ['a', 'b'] }, level] }],
  noleap: [{ time: model('noleap') }],
  days360: [{ time: model('360_day'), dimensions: [level] }],
  julian: [{ time: model('julian') }],
  timeless: [{ time: { kind: 'numbers', values: [0] } }],
  named: [{ time: { kind: 'names', values: ['wet, cold', 'dry'] } }],
  uneven: [{ name: 'a' }, { name: 'b', time: days(2) }],
  nad83: [{ grid: inCrs('EPSG:4269') }],
  unplaced: [{ grid: inCrs(undefined) }],
  means: [
    {
      intervals: {
        starts: days(6).values,
        ends: days(6).values.map((start) => start + DAY),
        methods: Array(6).fill('mean'),
      },
      warnings: [{ code: 'doubt', message: 'Ingest had a doubt.' }],
      storedAt: (step, row, column) => (row === 0 && column === 0 ? -9999 : step + 1),
    },
  ],
};

beforeAll(async () => {
  const skewed = await curvilinearGrid({
    width: 4,
    height: 4,
    longitudes: Float64Array.from(cells, ([x, y]) => x + 0.5 + y / 10),
    latitudes: Float64Array.from(cells, ([x, y]) => 49.5 - y + x / 10),
  });
  KINDS.skewed = [{ grid: skewed, dimensions: [level] }];
  for (const [id, variables] of Object.entries(KINDS))
    await addVariables(
      services,
      id,
      variables.map((variable) => ({ ...common, ...variable })),
    );
});

test.skipIf(!hasSamples)("every kind of answer is valid by CoverageJSON's schema", async () => {
  const folder = samplePath('coveragejson/schemas');
  const schemas = readdirSync(folder).map((name) => JSON.parse(readFileSync(join(folder, name), 'utf8')));
  const validate = new Ajv({ schemas, strict: false }).getSchema('/schemas/coveragejson');
  const queries = [
    ['position', { coords: POINT }],
    ['position', { coords: POINT, z: '850' }],
    ['position', { coords: 'MULTIPOINT Z((1.2 47.7 500),(2.2 48.7 850),(3.2 48.7 850))' }],
    ['area', { coords: 'POLYGON((0 46,3 46,0 49,0 46))' }],
    ['cube', { bbox: '1,47,3,49', crs: 'native' }],
    ['radius', { coords: POINT, within: '150km' }],
  ];
  const types = new Set();
  for (const id of Object.keys(KINDS)) {
    const first = (await answerTo(id)).extent.temporal?.interval[0][0];
    for (const [type, query] of queries.filter(([type]) => id !== 'unplaced' || type !== 'radius')) {
      for (const parameters of first ? [query, { ...query, datetime: first }] : [query]) {
        const answer = await answerTo(`${id}/${type}`, parameters);
        expect(validate(answer) || validate.errors, `${id} ${type} ${JSON.stringify(parameters)}`).toBe(true);
        for (const { domain } of answer.coverages ?? [answer]) types.add(domain.domainType);
      }
    }
  }
  const expected = [
    'Point',
    'PointSeries',
    'MultiPoint',
    'MultiPointSeries',
    'Grid',
    'VerticalProfile',
    undefined,
  ];
  expect(types).toEqual(new Set(expected));
  const refused = await answerTo('noleap/position', { coords: POINT });
  refused.domain.referencing.at(-1).system.calendar = 'urn:noleap';
  expect(validate(refused)).toBe(false);
});

test("a model's calendar is named, and its dates are its own", async () => {
  const { domain } = await answerTo('days360/position', { coords: POINT });
  expect(domain.referencing.at(-1).system.calendar).toMatch(/^https:.*calendar=360_day/);
  expect(domain.axes.t.values.map((time) => time.slice(5, 10))).toEqual(['02-29', '02-30', '03-01']);
});

describe('datetime', () => {
  test('takes a list of instants and intervals, in any order and with repeats', async () => {
    const datetime = '2000-01-06T00:00:00Z,2000-01-01/2000-01-02, 2000-01-02,1999,2000-01-04';
    const { domain, ranges } = await answerTo('levels/cube', { bbox: '1,47,3,48', z: '850,1000', datetime });
    expect(domain.axes.t.values.map((time) => time.slice(8, 10))).toEqual(['01', '02', '04', '06']);
    expect(ranges.v.values).toEqual(
      [0, 1, 3, 5].flatMap((step) =>
        [1, 2].flatMap((layer) => [1, 2].map((x) => storedAt(step, 2, x, layer))),
      ),
    );
    const csv = await (await ask('levels/position', { coords: POINT, z: '500', datetime, f: 'csv' })).text();
    expect(csv.trim().split('\n').at(-1)).toBe('2000-01-06T00:00:00Z,1.5,47.5,500,521');
  });

  test('may be a name with a comma, and may not have an empty item', async () => {
    expect(
      (await answerTo('named/position', { coords: POINT, datetime: 'wet, cold' })).ranges.v.values,
    ).toEqual([21]);
    expect((await ask('plain/position', { coords: POINT, datetime: '2000,' })).status).toBe(400);
  });
});

describe('a height in coords', () => {
  const datetime = '2000-01-01';

  test.each([
    ['position', 'POINT Z(1.2 47.7 850)'],
    ['position', 'POINTZ (1.2 47.7 8.5e2)'],
    ['position', 'POINT(1.2 47.7 850)'],
    ['position', '{"type": "Point", "coordinates": [1.2, 47.7, 850]}'],
    ['area', 'POLYGON Z((1 47 850,2 47 850,2 48 850,1 48 850,1 47 850))'],
  ])('picks the level: %s %s', async (type, coords) => {
    const { domain, ranges } = await answerTo(`levels/${type}`, { coords, datetime });
    expect([domain.axes.z.values, ranges.v.values]).toEqual([[850], [1021]]);
  });

  test('may differ from point to point, and is ignored where there are no levels', async () => {
    const coords = 'MULTIPOINT Z((0.5 49.5 1000),(1.5 49.5 500),(3.5 46.5 1000))';
    const { coverages } = await answerTo('levels/position', { coords, datetime });
    expect(coverages.map(({ ranges }) => ranges.v.values)).toEqual([[2000, 2033], [1]]);
    expect((await answerTo('plain/position', { coords, datetime })).ranges.t.values).toEqual([0, 1, 33]);
    expect((await ask('levels/position', { coords: 'POINT Z(1.2 47.7 600)' })).status).toBe(204);
  });
});

test.each([
  ['position', { coords: 'POINT Z(1 47 850)', z: '500' }, /z is given too/],
  ['position', { coords: 'POINT M(1 47 850)' }, /no M values/],
  ['position', { coords: 'MULTIPOINT(1 47 850,2 48)' }, /Only some/],
  ['area', { coords: 'POLYGON Z((1 47 850,2 47 500,2 48 850,1 47 850))' }, /one height/],
  [
    'area',
    { coords: 'POLYGON((1 47,2 47,2 48,1 47))', 'resolution-x': '10' },
    /resolution-x is not supported/,
  ],
  [
    'cube',
    { bbox: '1,47,3,49', 'resolution-x': '0', 'resolution-y': 'fine' },
    /resolution-y is not supported/,
  ],
])('%s with %j is refused', async (type, parameters, message) => {
  const response = await ask(`levels/${type}`, parameters);
  expect([response.status, (await response.json()).description]).toEqual([
    400,
    expect.stringMatching(message),
  ]);
});

test('a dataset with no CRS answers in its own coordinates, and says so unless they were asked for', async () => {
  expect(await answerTo('unplaced')).toMatchObject({ crs: ['native'] });
  const [assumed, asked] = await Promise.all(
    [{}, { crs: 'native' }].map((crs) => answerTo('unplaced/position', { coords: POINT, ...crs })),
  );
  expect([assumed.ranges.v.values[0], asked.ranges.v.values[0]]).toEqual([21, 21]);
  expect([assumed.warnings.map(({ code }) => code), asked.warnings]).toEqual([['no-crs'], undefined]);
  expect((await ask('unplaced/position', { coords: POINT, crs: 'CRS84' })).status).toBe(400);
});

test("steps keep their bounds, and warnings come with the answer, in CSV's header too", async () => {
  const { domain, warnings } = await answerTo('means/position', {
    coords: POINT,
    datetime: '2000-01-02,2000-01-04',
  });
  expect(domain.axes.t.bounds.map((time) => time.slice(8, 10))).toEqual(['02', '03', '04', '05']);
  expect(warnings).toEqual([{ code: 'doubt', message: 'Ingest had a doubt.' }]);
  const { headers } = await ask('means/position', { coords: 'POINT(0.5 49.5)', f: 'csv' });
  expect(headers.get('x-rasterdrill-warnings')).toBe('doubt, suspected-fill');
  const clean = await answerTo('plain/position', { coords: POINT });
  expect([clean.warnings, clean.domain.axes.t.bounds]).toEqual([undefined, undefined]);
});

test('each observed property has an id, the same in the collection and in its answers', async () => {
  const idsOf = (parameters) =>
    Object.values(parameters)
      .map(({ observedProperty }) => observedProperty.id)
      .sort();
  const ids = [
    'http://localhost/edr/collections/plain#rain%20fall',
    'http://vocab.nerc.ac.uk/standard_name/air_temperature/',
  ];
  expect(idsOf((await answerTo('plain')).parameter_names)).toEqual(ids);
  expect(idsOf((await answerTo('plain/position', { coords: POINT })).parameters)).toEqual(ids);
});

test('the WKT of a CRS puts points where PROJ does from the CRS itself', async () => {
  const codes = [
    32631, 27700, 2154, 2263, 3035, 5070, 3413, 3031, 32661, 3857, 3395, 3994, 6933, 4087, 28992, 2056,
  ];
  const systems = [
    ...[...codes, 5514, 27572, 2053, 4277, 3068, 5880, 3375].map((code) => `EPSG:${code}`),
    'ESRI:54009',
    'ESRI:102005',
    '+proj=sinu +R=6371007.181 +units=km',
    '+proj=lcc +lat_1=25 +lat_0=25 +lon_0=-95 +R=6371229',
    '+proj=geos +h=35786023 +lon_0=-75 +sweep=x +ellps=GRS80',
    '+proj=ob_tran +o_proj=longlat +o_lat_p=39.25 +o_lon_p=0 +lon_0=18 +R=6371229',
  ];
  const { crs_details } = (await answerTo('nad83')).data_queries.cube.link.variables;
  expect(crs_details[1].wkt).toBe(wktOf('EPSG:4269'));
  // PROJ may choose another of a datum's published shifts, which differ by some metres.
  const misplaced = await python(
    `import sys, json, re, math, pyproj
bad = []
for name, wkt in json.loads(sys.argv[1]):
    given, ours = pyproj.CRS(name), pyproj.CRS.from_wkt(re.sub(r',AUTHORITY[^]]*]', '', wkt))
    west, south, east, north = given.area_of_use.bounds if given.area_of_use else (-80, 30, -60, 50)
    point = west + (east - west) * .4, south + (north - south) * .4
    a, b = (pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(*point) for crs in (given, ours))
    metres = math.dist(a, b) * (1e5 if given.is_geographic else given.axis_info[0].unit_conversion_factor)
    if not metres < (15 if re.search('towgs84', wkt, re.I) else .01): bad.append([name, repr(a), repr(b)])
print(json.dumps(bad))`,
    JSON.stringify(systems.map((crs) => [crs, wktOf(crs)])),
  );
  expect(misplaced).toEqual([]);
});

test('OpenAPI says how each list parameter is written', async () => {
  const { paths } = await (await api('/openapi.json')).json();
  const written = (path, name) => {
    const { style, explode } = paths[path].get.parameters.find((parameter) => parameter.name === name);
    return `${style} ${explode}`;
  };
  expect(written('/datasets/{id}/series', 'point')).toBe('form true');
  expect(written('/edr/collections/{id}/cube', 'parameter-name')).toBe('form false');
  expect(written('/edr/collections/{id}/cube', 'bbox')).toBe('form false');
  expect(written('/edr/collections', 'bbox')).toBe('form false');
});
