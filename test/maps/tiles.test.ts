import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { decode } from 'fast-png';
import { beforeAll, expect, test } from 'vitest';
import { MemoryStore } from '../../lib/store/memory.ts';
import { observed } from '../../lib/store/observed.ts';
import { addFile, addVariables, apiOf, days, lonLatGrid, testServices } from '../support/datasets.ts';
import { hasSamples, python, samplePath, tempFolder } from '../support/tools.ts';

const store = new MemoryStore();
const services = testServices(store);
const api = apiOf(services);
const folder = tempFolder();

/** Differs between any cell and its neighbours, and fits a grey. */
const shade = (step, row, column) => (step * 31 + row * 17 + column * 3) % 256;
const affine = (crs, width, height, transform) => ({
  spec: { kind: 'affine', width, height, crs, transform },
});
const GRIDS = {
  'from-0-to-360': [affine('EPSG:4326', 360, 180, [-0.5, 1, 0, 90, 0, -1]), ['0/0/0', '2/1/1']],
  'south-up': [affine('EPSG:4326', 90, 60, [-20, 0.5, 0, 30, 0, 0.5]), ['3/3/2']],
  antimeridian: [affine('EPSG:4326', 80, 50, [170, 0.25, 0, -10, 0, -0.25]), ['4/15/8', '4/0/8']],
  utm: [affine('EPSG:32633', 700, 600, [200_000, 1000, 0, 5_800_000, 0, -1000]), ['5/17/10', '11/1109/690']],
  turned: [affine('EPSG:4326', 60, 60, [10, 0.1, 0.05, 50, 0.05, -0.1]), ['5/17/11']],
  pole: [affine('EPSG:3413', 304, 448, [-3_850_000, 25_000, 0, 5_850_000, 0, -25_000]), ['0/0/0', '3/0/0']],
  'rotated-pole': [
    affine(
      '+proj=ob_tran +o_proj=longlat +o_lon_p=0 +o_lat_p=39.25 +lon_0=18 +R=6371229',
      106,
      103,
      [-28.4, 0.44, 0, -23.4, 0, 0.44],
    ),
    ['2/2/1'],
  ],
  sinusoidal: [
    affine(
      '+proj=sinu +R=6371007.181',
      400,
      200,
      [-20_015_109, 100_075.545, 0, 10_007_554.5, 0, -100_075.545],
    ),
    ['1/1/0'],
  ],
};

beforeAll(async () => {
  for (const [id, [grid]] of Object.entries(GRIDS))
    await addVariables(services, id, [{ grid, time: days(2), dataType: 'uint8', storedAt: shade }]);
  const levels = {
    grid: lonLatGrid(40, 30),
    time: days(40),
    dimensions: [{ name: 'level', values: [500, 850] }],
  };
  await addVariables(services, 'air', [
    {
      ...levels,
      name: 't',
      units: 'K',
      storedAt: (step, row, column, layer) => (row === 3 ? Number.NaN : 273.15 + step + column + 100 * layer),
    },
    { ...levels, name: 'u', storedAt: () => 3 },
  ]);
});

async function picture(path) {
  const answer = await api(`/datasets/${path}`);
  if (!answer.ok) throw new Error(await answer.text());
  return decode(new Uint8Array(await answer.arrayBuffer()));
}

/** Each pixel's grey, and -1 where it is transparent. */
async function greys(path) {
  const { data } = await picture(path);
  return Array.from({ length: data.length / 4 }, (_, i) => (data[4 * i + 3] === 0 ? -1 : data[4 * i]));
}

function centresOf(tile) {
  const [z, x, y] = tile.split('/').map(Number);
  return Array.from({ length: 256 * 256 }, (_, i) => [
    ((x + ((i % 256) + 0.5) / 256) / 2 ** z) * 360 - 180,
    (360 / Math.PI) * Math.atan(Math.exp(Math.PI - (2 * Math.PI * (y + ((i >> 8) + 0.5) / 256)) / 2 ** z)) -
      90,
  ]);
}

test('every pixel is the cell that PROJ puts under it, on each kind of regular grid', async () => {
  const cases = Object.entries(GRIDS).flatMap(([id, [{ spec }, tiles]]) =>
    tiles.map((tile) => ({ id, tile, spec })),
  );
  const script = `
import json, sys, numpy as np, pyproj
from affine import Affine
def cells(case):
    z, x, y = map(int, case['tile'].split('/'))
    spec, half = case['spec'], np.pi * 6378137
    share = (np.arange(256) + 0.5) / 256
    mx, my = np.meshgrid((x + share) / 2**z * 2 * half - half, half - (y + share) / 2**z * 2 * half)
    lon, lat = pyproj.Transformer.from_crs(3857, 4326, always_xy=True).transform(mx, my)
    px, py = pyproj.Transformer.from_crs(4326, spec['crs'], always_xy=True).transform(lon, lat)
    if spec['crs'] == 'EPSG:4326' and spec['transform'][2] == 0:
        px = (px - spec['transform'][0]) % 360 + spec['transform'][0]
    column, row = map(np.floor, ~Affine.from_gdal(*spec['transform']) * (px, py))
    inside = (column >= 0) & (column < spec['width']) & (row >= 0) & (row < spec['height'])
    return np.where(inside, (31 + row * 17 + column * 3) % 256, -1).astype(int).ravel().tolist()
print(json.dumps([cells(case) for case in json.loads(sys.argv[1])]))`;
  const expected = await python(script, JSON.stringify(cases));
  for (const [index, { id, tile }] of cases.entries()) {
    const got = await greys(`${id}/tiles/${tile}.png?time=2000-01-02&colormap=gray&range=0,255`);
    const wrong = got.filter((grey, pixel) => grey !== expected[index][pixel]).length;
    expect({ id, tile, wrong, drawn: got.filter((grey) => grey >= 0).length > 1000 }).toEqual({
      id,
      tile,
      wrong: 0,
      drawn: true,
    });
  }
});

test.skipIf(!hasSamples).each([
  ['small_rotPole_precipitation.nc', 'pr'],
  ['ADCIRC_BG_20190910_1t.nc', 'ssh'],
  ['lfric_ngvat_2D_72t_face_half_levels_main_conv_rain.nc', 'conv_rain'],
  ['../producers/sic_SImon_CCCma-CanESM5_ssp245_r13i1p2f1_2020.nc', 'siconc'],
])('a pixel of %s shows what a point query gives', async (file, variable) => {
  const id = variable.replace('_', '');
  await addFile(services, id, samplePath(`real/${file}`), { options: { variables: [variable] } });
  const { center, range, time } = await (await api(`/datasets/${id}/tiles.json`)).json();
  const [longitude, latitude, z] = center;
  const mercator = Math.log(Math.tan(Math.PI / 4 + (latitude * Math.PI) / 360));
  const tile = [z, ((longitude + 180) / 360) * 2 ** z, ((1 - mercator / Math.PI) / 2) * 2 ** z]
    .map(Math.floor)
    .join('/');
  const sampled = (_, pixel) => pixel % 37 === 0;
  const got = (await greys(`${id}/tiles/${tile}.png?colormap=gray`)).filter(sampled);
  const body = { point: centresOf(tile).filter(sampled), start: time, end: time };
  const { series } = await (await api(`/datasets/${id}/series`, { body })).json();
  const off = series.filter(({ values: [value] }, i) => {
    if (value === null) return got[i] !== -1;
    return (
      Math.abs(got[i] - 255 * Math.min(1, Math.max(0, (value - range[0]) / (range[1] - range[0])))) > 0.51
    );
  });
  expect(off).toEqual([]);
  expect(new Set(got).size).toBeGreaterThan(5);
});

test('formulas, units, levels and gaps reach the tile, in the colours of matplotlib', async () => {
  const at = (pixels, longitude, latitude) =>
    pixels[
      centresOf('3/4/2').findIndex(([x, y]) => Math.abs(x - longitude) < 0.2 && Math.abs(y - latitude) < 0.2)
    ];
  const tile = 'air/tiles/3/4/2.png?time=2000-01-06&colormap=gray&range=0,255';
  const celsius = await greys(`${tile}&variable=t&units=degC&select=level:850`);
  expect([at(celsius, 10.5, 49.5), at(celsius, 10.5, 46.5), at(celsius, 43, 49.5)]).toEqual([115, -1, -1]);
  const formula = await greys(`${tile}&expression=${encodeURIComponent('t - 273.15 + u')}&select=level:500`);
  expect(at(formula, 20.5, 49.5)).toBe(28);
  const { colours } = await (await api('/datasets/south-up/tiles.json')).json();
  expect([colours[0], colours[255]]).toEqual(['#440154', '#fde725']);
  const reversed = await (await api('/datasets/south-up/tiles.json?colormap=RdBu_r')).json();
  expect([reversed.colours[0], reversed.colours[255]]).toEqual(['#053061', '#67001f']);
});

test('TileJSON fixes the time and one range for all steps, and its address works', async () => {
  const asked = '/datasets/air/tiles.json?variable=t&select=level:500';
  const [first, last] = await Promise.all(
    ['&time=2000-01', ''].map(async (time) => (await api(asked + time)).json()),
  );
  expect(first).toMatchObject({
    tilejson: '3.0.0',
    bounds: [0, 20, 40, 50],
    time: '2000-01-01T00:00:00Z',
    units: 'K',
  });
  expect(last).toMatchObject({ time: '2000-02-09T00:00:00Z', range: first.range });
  // The values run from 273.15 to 351.15.
  expect(first.range[0]).toBeLessThan(285);
  expect(first.range[1]).toBeGreaterThan(340);
  const address = first.tiles[0].replace(/.*\/datasets\//, '').replace('{z}/{x}/{y}', '3/4/2');
  expect(await greys(address)).toEqual(
    await greys('air/tiles/3/4/2.png?variable=t&select=level:500&time=2000-01-01'),
  );
  expect((await (await api('/datasets/antimeridian/tiles.json')).json()).bounds).toEqual([
    -180, -22.5, 180, -10,
  ]);
  const { time } = await (await api('/datasets/air/times?variable=t&start=2000-02-08')).json();
  expect(time).toEqual(['2000-02-08T00:00:00Z', '2000-02-09T00:00:00Z']);
});

test('a warm tile is one read, a known one none, and a replaced step changes its tag', async () => {
  const reads = [];
  const counted = apiOf(testServices(observed(store, ({ key }, perform) => reads.push(key) && perform())));
  const tile = (time) => `/datasets/south-up/tiles/3/3/2.png?range=0,255&time=${time}`;
  const { headers } = await counted(tile('2000-01-01'));
  expect(headers.get('cache-control')).toMatch(/max-age=\d+/);
  const known = { headers: { 'if-none-match': headers.get('etag') } };
  const data = () => reads.splice(0).filter((read) => /\/(maps|segments)\//.test(read));
  data();
  expect((await counted(tile('2000-01-01'), known)).status).toBe(304);
  expect(data()).toEqual([]);
  await counted(tile('2000-01-02'));
  expect(data()).toHaveLength(1);
  await addVariables(services, 'south-up', [
    { grid: GRIDS['south-up'][0], time: days(1), dataType: 'uint8', storedAt: () => 1 },
  ]);
  expect((await apiOf(testServices(store))(tile('2000-01-01'), known)).status).toBe(200);
});

test('overviews serve a low zoom of a large grid, and the cells themselves a high one', async () => {
  const grid = lonLatGrid(2400, 300, 0, 12, 0.01);
  await addVariables(services, 'large', [
    { grid, time: days(1), dataType: 'uint8', storedAt: (_, _row, column) => column % 200 },
  ]);
  const columnsOf = (tile) => centresOf(tile).map(([x]) => Math.floor(x * 100));
  const [near, far] = await Promise.all(
    ['9/270/241', '4/8/7'].map((tile) => greys(`large/tiles/${tile}.png?colormap=gray&range=0,255`)),
  );
  expect(near).toEqual(columnsOf('9/270/241').map((column) => column % 200));
  // A pixel is 8.8 cells wide, so the overview's 8 are as fine.
  const misses = columnsOf('4/8/7').flatMap((column, pixel) =>
    far[pixel] < 0 ? [] : Math.abs(far[pixel] - (column % 200)),
  );
  expect(Math.max(...misses)).toBeGreaterThan(0);
  expect(Math.max(...misses)).toBeLessThan(8);
});

test('a map is a valid COG of one step or a reduction, on its own grid', async () => {
  const asked = [
    'air/map?variable=t&select=level:500&time=2000-01-03&bbox=2,45,5,48',
    'air/map?variable=t&select=level:850&start=2000-02&reducer=max&units=degC&bbox=2,45,5,48',
    'utm/map?time=2000-01-02',
    'from-0-to-360/map?reducer=sum&bbox=-2,0,1,2',
  ];
  const paths = await Promise.all(
    asked.map(async (path, index) => {
      await writeFile(
        join(folder, `${index}.tif`),
        new Uint8Array(await (await api(`/datasets/${path}`)).arrayBuffer()),
      );
      return join(folder, `${index}.tif`);
    }),
  );
  const script = `
import json, sys, rasterio
from osgeo_utils.samples.validate_cloud_optimized_geotiff import validate
def read(path):
    with rasterio.open(path) as r:
        values = r.read(1, masked=True).astype(float).round(2)
        return dict(errors=validate(path, full_check=True)[1], epsg=r.crs.to_epsg(), bounds=list(r.bounds), units=r.units[0],
                    corner=values[:3, :3].tolist(), last=values[-1:, -1:].tolist()[0][0])
print(json.dumps([read(path) for path in sys.argv[1:]]))`;
  const [step, reduced, projected, seam] = await python(script, ...paths);
  const gap = [null, null, null];
  const own = [277.15, 278.15, 279.15];
  expect(step).toMatchObject({
    errors: [],
    epsg: 4326,
    bounds: [2, 45, 5, 48],
    units: 'K',
    corner: [own, gap, own],
  });
  expect(reduced).toMatchObject({
    errors: [],
    units: 'degC',
    corner: [[141, 142, 143], gap, [141, 142, 143]],
  });
  expect(projected).toMatchObject({
    errors: [],
    epsg: 32633,
    bounds: [200_000, 5_200_000, 900_000, 5_800_000],
    last: shade(1, 599, 699),
  });
  expect(seam.bounds).toEqual([-2.5, 0, 1.5, 2]);
  expect(seam.corner[0]).toEqual([358, 359, 0].map((column) => shade(0, 88, column) + shade(1, 88, column)));
});

test('a picture has a pixel a cell, north up, or else the width that is asked for', async () => {
  const look = 'format=png&colormap=gray&range=0,255';
  expect(await greys(`antimeridian/map?${look}&time=2000-01-01&bbox=179.75,-10.5,-179.75,-10`)).toEqual([
    shade(0, 0, 39),
    shade(0, 0, 40),
    shade(0, 1, 39),
    shade(0, 1, 40),
  ]);
  expect((await greys(`south-up/map?${look}&time=2000-01-02`))[0]).toBe(shade(1, 59, 0));
  const wide = `air/map?${look}&variable=u&select=level:500&reducer=sum&width=80`;
  expect(await picture(wide)).toMatchObject({ width: 80, height: 60 });
  expect(new Set(await greys(wide))).toEqual(new Set([120]));
});

test.each([
  ['air/tiles/3/4/2.png?select=level:500', 400, /Name a variable/],
  ['air/tiles/3/4/2.png?variable=t', 400, /level:500/],
  ['utm/tiles/3/8/2.png', 400, /no such tile/],
  ['utm/tiles/3/4/2.png?colormap=virdis', 400, /Did you mean "viridis"/],
  ['utm/tiles/3/4/2.png?range=4', 400, /low,high/],
  ['utm/tiles/3/4/2.png?tme=2000', 400, /Did you mean "time"/],
  ['utm/tiles/3/4/2.png?time=2001', 400, /no step at 2001/],
  ['utm/map?time=2000&reducer=max', 400, /not both/],
])('%s is refused', async (path, status, message) => {
  const answer = await api(`/datasets/${path}`);
  expect([answer.status, (await answer.json()).detail]).toEqual([status, expect.stringMatching(message)]);
});

test('a map past the limit offers a job that is valid', async () => {
  await addVariables(services, 'vast', [
    { grid: lonLatGrid(3600, 2800, 0, 28, 0.01), time: days(1), dataType: 'uint8', storedAt: () => 0 },
  ]);
  const answer = await api('/datasets/vast/map');
  expect(answer.status).toBe(413);
  const { type, ...job } = JSON.parse(/\{.*\}/.exec((await answer.json()).detail)[0]);
  const { exportJob } = await import('../../lib/jobs/kinds/export.ts');
  expect(type).toBe('export');
  expect(exportJob.parameters.parse(job)).toMatchObject({
    dataset: 'vast',
    format: 'cog',
    start: '2000-01-01T00:00:00Z',
  });
});
