import { once } from 'node:events';
import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { startServer } from '../../cli/server/server.ts';
import { parseSettings } from '../../lib/settings.ts';
import { openStore } from '../../lib/store/open.ts';
import { addVariables, days, lonLatGrid, testServices } from '../support/datasets.ts';
import { startS3 } from '../support/s3.ts';
import { python, rasterdrill, tempFolder } from '../support/tools.ts';
import { boxFeature, collection } from './support.ts';

const cwd = tempFolder();
const data = join(cwd, 'root');
const variable = {
  name: 't',
  units: 'K',
  grid: lonLatGrid(4, 4, -2),
  time: days(2),
  storedAt: (step, row, column) => 100 * step + 10 * row + column,
};
const POINT_CSV = 'time,t\n2000-01-01T00:00:00Z,10\n2000-01-02T00:00:00Z,110\n';

async function output(line: string, env = {}) {
  const { code, stdout, stderr } = await rasterdrill(line.split(' '), { cwd, env });
  expect(code, stderr).toBe(0);
  return stdout;
}

beforeAll(async () => {
  await addVariables(testServices(await openStore(data)), 'air', [variable]);
  writeFileSync(join(cwd, 'stations.csv'), 'name;lat;lon\nHill;48,5;-1,5\nSea;9;9\n');
  const shapes = collection(
    boxFeature(-2, 49, 0, 50, { name: 'west' }),
    boxFeature(0, 49, 2, 50, { name: 'east' }),
  );
  writeFileSync(join(cwd, 'shapes.geojson'), JSON.stringify(shapes));
  await python(
    `import sys, numpy, pandas, xarray
for day in (1, 2):
    values = 100 * (day - 1) + numpy.add.outer([0, 10], [0, 1])[None].astype('f4')
    coords = {'time': pandas.date_range(f'2000-01-0{day}', periods=1), 'lat': ('lat', [49.5, 48.5], {'units': 'degrees_north'}), 'lon': ('lon', [-1.5, -0.5], {'units': 'degrees_east'})}
    xarray.Dataset({name: (('time', 'lat', 'lon'), values) for name in 'tu'}, coords).to_netcdf(f'{sys.argv[1]}/day{day}.nc')`,
    cwd,
  );
});

test('series reads a table of points, and says which are outside', async () => {
  const { stdout, stderr } = await rasterdrill(
    'series air --data root --points stations.csv --end 2000-01-01'.split(' '),
    { cwd },
  );
  expect(stdout).toBe('time,t Hill,t Sea (outside)\n2000-01-01T00:00:00Z,10,\n');
  expect(stderr).toMatch(/Outside the grid.*"Sea"/);
});

test('--label chooses the column that names the points', async () => {
  writeFileSync(join(cwd, 'coded.csv'), 'name,Code,lat,lon\nHill,H1,48.5,-1.5\n');
  expect(await output('series air --data root --points coded.csv --label code')).toMatch(/^time,t H1\n/);
});

test('series takes a glob, or what the shell made of it, and leaves nothing behind', async () => {
  const env = { TMPDIR: tempFolder() };
  const before = readdirSync(cwd);
  expect(await output('series day*.nc t --point -1.5,48.5', env)).toBe(POINT_CSV);
  expect(await output('series day2.nc day1.nc t --point -1.5,48.5', env)).toBe(POINT_CSV);
  expect([readdirSync(env.TMPDIR), readdirSync(cwd)]).toEqual([[], before]);
});

test('series takes a URL', async () => {
  const server = createServer((_, response) => response.end(readFileSync(join(cwd, 'day2.nc'))));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const url = `http://127.0.0.1:${server.address().port}/day2.nc?signature=secret`;
  const answer = await output(`series ${url} u --point -0.5,48.5 --format json`).finally(() =>
    server.close(),
  );
  expect(JSON.parse(answer)).toMatchObject({ dataset: 'day2.nc', series: [{ values: [111] }] });
});

test('both commands work on a server', async () => {
  const server = await startServer(parseSettings({}, { data }), { port: 0, host: '127.0.0.1' });
  try {
    const query = `series air t --url ${server.url} --shape shapes.geojson --label name --feature east --cells center`;
    expect(JSON.parse(await output(`${query} --format json`)).series).toMatchObject([
      { label: 'east', values: [2.5, 102.5] },
    ]);
    expect(await output(`series air --url ${server.url} --point -1.5,48.5 --job`)).toBe(POINT_CSV);
    expect(await output(`datasets --url ${server.url}`)).toBe('air  t\n');
  } finally {
    await server.close();
  }
});

test('a table selects and dates its rows, here and on a server, and warnings go to stderr', async () => {
  const levels = {
    ...variable,
    dimensions: [{ name: 'depth', values: [0, 10] }],
    storedAt: (step, _, __, layer) => step + 10 * layer,
  };
  const root = tempFolder();
  await addVariables(testServices(await openStore(root)), 'sea', [levels]);
  writeFileSync(
    join(cwd, 'track.csv'),
    'id,lon,lat,Depth,when\na,0.5,48.5,10,2000-01-02\nb,0.5,48.5,0,2003-01-01\n',
  );
  const server = await startServer(parseSettings({}, { data: root }), { port: 0, host: '127.0.0.1' });
  try {
    for (const where of [
      ['--data', root],
      ['--url', server.url],
      ['--url', server.url, '--job'],
    ]) {
      const flags =
        '--points track.csv --time-column when --units degC --expression warm=(t+t)/2 --out track-out.csv';
      const { code, stdout, stderr } = await rasterdrill(['series', 'sea', ...where, ...flags.split(' ')], {
        cwd,
      });
      expect([code, stdout, stderr]).toEqual([
        0,
        '',
        expect.stringContaining('Warning: "warm" has no step at the time of: "b".'),
      ]);
      expect(readFileSync(join(cwd, 'track-out.csv'), 'utf8').split('\n').slice(0, 2)).toEqual([
        'label,longitude,latitude,time,depth,step,warm',
        'a,0.5,48.5,2000-01-02T00:00:00Z,10,2000-01-02T00:00:00Z,-262.15',
      ]);
      rmSync(join(cwd, 'track-out.csv'));
    }
  } finally {
    await server.close();
  }
});

test('--out draws a chart, and a failure leaves the file as it was', async () => {
  await output('series day1.nc --expression t+u --bbox all --out chart.svg');
  const chart = readFileSync(join(cwd, 'chart.svg'), 'utf8');
  expect(chart).toMatch(/^<svg.*t\+u at all/s);
  for (const [flags, message] of [
    ['t --bbox all --stats values --out chart.svg', /--stats box/],
    ['t --points stations.csv --out stations.csv', /would overwrite/],
    ['T --bbox all --out chart.svg', /Did you mean "t"/],
  ]) {
    const { code, stderr } = await rasterdrill(`series day1.nc ${flags}`.split(' '), { cwd });
    expect([code, stderr]).toEqual([1, expect.stringMatching(message)]);
  }
  expect(readFileSync(join(cwd, 'chart.svg'), 'utf8')).toBe(chart);
  expect(readdirSync(cwd).filter((name) => name.endsWith('.partial'))).toEqual([]);
});

test('series works on a bucket', async () => {
  const s3 = await startS3();
  try {
    const store = await s3.newStore('prefix');
    await addVariables(testServices(store), 'air', [variable]);
    expect(await output(`series air --data ${store.root} --point -1.5,48.5`, s3.env)).toBe(POINT_CSV);
  } finally {
    await s3.close();
  }
});

test('datasets describes one', async () => {
  expect(await output('datasets air --data root')).toMatch(
    /t \(K\)\n.*2000-01-01T00:00:00Z to 2000-01-02T00:00:00Z, 2 steps.*\n.*4 × 4, EPSG:4326\n.*-2, 46, 2, 50/,
  );
});

test.each([
  ['series air nope --data root --point 0,48', /no variable "nope". It has: t/],
  ['series day1.nc nope --point -1,49', /nope.*t, u/s],
  ['series air --data root --bbox 0,47,1,48 --bbox 1,47,2,48', /--bbox.*only once/],
  ['series air --data root --points stations.csv --label id', /no column "id". It has: name, lat, lon/],
  ['series air \x1b[2J --data root --point 0,48', /no variable " \[2J"/],
  ['serve --data day1.nc --port 0', /day1.nc is a file/],
  ['datasets --data nowhere', /no folder nowhere/],
])('%j fails with a message', async (line, cause) => {
  const { code, stdout, stderr } = await rasterdrill(line.split(' '), { cwd });
  expect([code, stdout]).toEqual([1, '']);
  expect(stderr).toMatch(cause);
  expect(stderr).not.toMatch(/\n\s+at /);
});
