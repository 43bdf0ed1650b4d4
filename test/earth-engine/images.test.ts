// Grids, formulas, resampling, and collections whose images differ.
import { expect, test } from 'vitest';
import { downloadEarthEngine } from '../../lib/earth-engine/download.ts';
import { discoverEarthEngine } from '../../lib/earth-engine/scenes.ts';
import { series } from '../../lib/series/series.ts';
import { testServices } from '../support/datasets.ts';
import { python, tempFolder } from '../support/tools.ts';
import {
  CHIRPS,
  DEGREE,
  ERA5_LAND,
  LANDSAT,
  rain,
  readTiffs,
  SENTINEL_1,
  SENTINEL_2,
  world,
} from './world.ts';

const fake = await world();
const download = (request, options = {}) =>
  downloadEarthEngine(request, { out: tempFolder(), access: fake.access, ...options });
const near = (...values) => values.map((value) => (value === null ? null : expect.closeTo(value, 3)));
const codes = ({ warnings }) => warnings.map(({ code }) => code);
const firstRows = async (...results) =>
  (await readTiffs(results.flatMap(({ files }) => files))).map(({ bands }) => bands.map(([row]) => row));

const era5 = {
  assets: [{ id: ERA5_LAND }],
  start: '2020-01-01',
  end: '2020-01-01',
  period: 'day',
  bbox: [30, 2, 30.2, 2.1],
};
const january = { start: '2020-01', end: '2020-01', bbox: [30, 29, 34, 30], scale: DEGREE };

test('at its own scale, ERA5-Land comes on its own grid, and at another on multiples of the step', async () => {
  const results = await Promise.all(
    [undefined, 11132, DEGREE / 5].map((scale) => download({ ...era5, scale })),
  );
  const [own, asked, coarse] = await readTiffs(results.flatMap(({ files }) => files));
  expect(own.bounds).toEqual([29.95, 1.95, 30.25, 2.15].map((edge) => expect.closeTo(edge, 9)));
  expect(own.bands).toEqual([[near(1300.021, 1301.021, 1302.021), near(1300.02, 1301.02, 1302.02)]]);
  expect(asked).toEqual(own);
  expect(coarse.bounds).toEqual(near(30, 2, 30.2, 2.2));
  expect(results.flatMap(codes)).toEqual([]);
  const [globe] = await readTiffs((await download({ ...era5, bbox: [179.9, 89.9, -179.9, 90] })).files);
  expect(globe.bounds).toEqual(near(179.85, 89.85, 180.15, 90.05));
});

test('a dataset keeps its grid, and a download into one that is shifted says so', async () => {
  const add = (services, more) => download({ ...era5, dataset: 'd', ...more }, { services, out: undefined });
  const values = async (services) => [
    ...(await series(services, 'd', { points: [{ longitude: 30.09, latitude: 2.04 }] })).series[0].values,
  ];
  const good = testServices();
  await add(good, {});
  expect(
    codes(await add(good, { start: '2020-01-02', end: '2020-01-02', bbox: [30.05, 2, 30.1, 2.05] })),
  ).toEqual([]);
  expect(
    codes(await add(good, { start: '2020-01-03', end: '2020-01-03', scale: 5000, bbox: [30, 2, 31, 3] })),
  ).toEqual(['grid-kept']);
  expect(await values(good)).toEqual(near(1301.02, 2301.02, 3301.02));
  await expect(add(good, { bbox: [0, 0, 1, 1] })).rejects.toThrow(/outside the dataset's grid/);

  // CHIRPS is coarser here, so it gets edges at multiples of the step: the grid that ERA5-Land once got too.
  const shifted = testServices();
  await add(shifted, { assets: [{ id: CHIRPS }], scale: 11132 });
  const { warnings } = await add(shifted, {});
  expect(warnings).toEqual([
    {
      code: 'shifted-grid',
      message: expect.stringMatching(/dataset's grid is shifted by up to 0.50 .*new dataset/),
    },
  ]);
  const specs = await Promise.all(
    ['precipitation', 'temperature_2m'].map(
      async (name) => (await shifted.catalog.variable('d', name)).gridSpec,
    ),
  );
  expect(specs[1]).toEqual(specs[0]);
});

test('images that lack a band take no part in it, and a day whose images lack them all is empty', async () => {
  const request = { ...january, bbox: [30, 29, 31, 30], assets: [{ id: SENTINEL_1, bands: ['VV', 'VH'] }] };
  const [mean, all] = [await download(request), await download({ ...request, assets: [{ id: SENTINEL_1 }] })];
  const daily = await download({ ...request, end: '2020-01-03', period: 'day' });
  expect(await firstRows(mean, all, daily)).toEqual([
    [[-11], [-20]],
    [[-1], [40], [-11], [-20]],
    [[-10], [-20]],
    [[-12], [null]],
  ]);
  expect(daily.notes).toContain(`${SENTINEL_1} has no images there for 2020-01-01.`);
  await expect(download({ ...request, assets: [{ id: SENTINEL_1, bands: ['vv'] }] })).rejects.toThrow(
    /no band "vv". Did you mean "VV"/,
  );
});

test('a collection with no dates is one mosaic, whether or not dates are given', async () => {
  const request = { assets: [{ id: 'OTHER/TILES' }], bbox: [0, 0, 3, 1], scale: DEGREE };
  const [plain, dated] = [
    await download(request),
    await download({ ...request, start: '2020', end: '2021', period: 'year' }),
  ];
  expect(await firstRows(plain, dated)).toEqual(Array(2).fill([[100, 101, null]]));
  expect(dated.notes.join()).toMatch(/have no dates/);
  expect(await discoverEarthEngine({ source: 'ee://OTHER/TILES', start: '2020' }, fake.access)).toHaveLength(
    2,
  );
  await expect(download({ ...request, bbox: [5, 5, 6, 6] })).rejects.toThrow(/no images there/);
  await expect(download({ ...request, assets: [{ id: SENTINEL_1 }] })).rejects.toThrow(
    /needs --start and --end/,
  );
});

test('a formula masks and indexes each image before the composite', async () => {
  const expression = ['ndvi=where(SCL == 4 || SCL == 5, (B8 - B4) / (B8 + B4))', 'SCL == 9'];
  const result = await download({
    ...january,
    assets: [{ id: SENTINEL_2, bands: ['B8'] }],
    expression,
    reducer: 'mean',
  });
  const [tiff] = await readTiffs(result.files);
  // NDVI is 1/2, 2/3 and 3/4 on the days that have an SCL. Where both bands are 0 it is missing, and not 0.
  expect(tiff).toMatchObject({
    type: 'float32',
    names: ['ndvi', 'SCL == 9', 'B8'],
    bands: [[near(23 / 36, 5 / 8, null, null)], [near(0, 1 / 3, 0, 1)], [near(0.6, 0.6, 0, 0.6)]],
  });
  expect(result.warnings).toEqual([]);
  // Landsat's bits, and its scale and offset: 10000 and 20000 are 0.075 and 0.35.
  const clear = await download({
    ...january,
    assets: [{ id: LANDSAT, expression: 'red=where((QA_PIXEL >> 1 & 1) == 0, SR_B4)' }],
  });
  expect(await firstRows(clear)).toEqual([[near(0.075, 0.075, null, null)]]);
  await expect(
    download({ ...january, assets: [{ id: SENTINEL_2 }], expression: 'B08 - B4' }),
  ).rejects.toThrow(/no band "B08".*▸B08.*Did you mean "B8"/);
});

test('every operation gives what NumPy gives, and is missing where that is not finite', async () => {
  const cases = {
    'x + y * 2 - -x': 'x + y * 2 + x',
    '(x > y) / (2 + (x <= 0))': '(x > y) / (2 + (x <= 0))',
    'x / (y - 0.5)': 'x / (y - 0.5)',
    'x ** 0.5 < 9': 'np.where(x < 0, np.nan, 1)',
    'sqrt(x) + log(y + 0.5)': 'np.sqrt(x) + np.log(y + 0.5)',
    'atan2(y, x) + hypot(x, y)': 'np.arctan2(y, x) + np.hypot(x, y)',
    'min(x, y, 1) - max(abs(x), exp(y))': 'np.minimum(np.minimum(x, y), 1) - np.maximum(abs(x), np.exp(y))',
    '!(x >= 0.5) && y != 0.5 || x == 1.5': '((x < 0.5) & (y != 0.5) | (x == 1.5)) * 1',
    'where(x > 0, sqrt(x), log(-y))': 'np.where(x > 0, np.sqrt(x), np.log(-y))',
    'where(sqrt(y), 1, 2) + x * 0': 'np.where(y < 0, np.nan, 1)',
  };
  const { files } = await download({
    assets: [{ id: 'OTHER/CENTRES' }],
    bbox: [-2, -1, 2, 2],
    scale: DEGREE,
    expression: Object.keys(cases),
  });
  const agree = await python(
    `
import json, sys, rasterio, numpy as np
x, y = np.meshgrid(np.arange(-1.5, 2), np.arange(1.5, -1, -1))
ours = rasterio.open(sys.argv[1]).read(masked=True).filled(np.nan)
finite = lambda a: np.where(np.isfinite(a), a, np.nan)
print(json.dumps([bool(np.allclose(band, finite(eval(text)), equal_nan=True)) for band, text in zip(ours, sys.argv[2:])]))`,
    files[0],
    ...Object.values(cases),
  );
  expect(agree).toEqual(Array(10).fill(true));
});

test('an output CRS has square pixels of the scale, each with the value of its place', async () => {
  const { files } = await download({
    assets: [{ id: 'OTHER/RAMP' }],
    bbox: [16, 50, 17, 51],
    scale: 10_000,
    outputCrs: '32633',
  });
  const [epsg, transform, error, covers] = await python(
    `
import json, sys, rasterio, rasterio.warp, numpy as np
f = rasterio.open(sys.argv[1]); rows, columns = np.indices(f.shape)
lonlat = rasterio.warp.transform(f.crs, 4326, *rasterio.transform.xy(f.transform, rows.ravel(), columns.ravel()))
margins = (np.array(rasterio.warp.transform_bounds(4326, f.crs, 16, 50, 17, 51)) - f.bounds) * [1, 1, -1, -1]
print(json.dumps([f.crs.to_epsg(), f.transform.to_gdal(), abs(f.read().reshape(2, -1) - lonlat).max(), bool(((margins >= 0) & (margins < 1e4)).all())]))`,
    files[0],
  );
  expect([epsg, transform[1], transform[5], transform[0] % 10_000, covers]).toEqual([
    32633,
    10_000,
    -10_000,
    0,
    true,
  ]);
  expect(error).toBeLessThan(1e-7);
});

test('resampling interpolates or averages a quantity, and never a quality band', async () => {
  // The pixels are whole degrees, and hold 5, 15, 25 and 35, with the flags 2, 8, 8 and 8.
  const request = { assets: [{ id: 'OTHER/STEPS' }], bbox: [0.5, 0, 1.5, 0.5], scale: DEGREE / 2 };
  const results = [
    await download(request),
    await download({ ...request, resampling: 'bilinear' }),
    await download({ ...request, bbox: [0, 0, 3, 3], scale: 3 * DEGREE, resampling: 'average' }),
  ];
  expect(await firstRows(...results)).toEqual([
    [near(5, 15), [2, 8]],
    [near(7.5, 12.5), [2, 8]],
    [near(15), [8]],
  ]);
});

test('periods are those of a series, and a dataset knows the time that each composite covers', async () => {
  // Rain is the day of the year. 6 January 2020 was a Monday.
  const request = { ...rain, bbox: [30, 29, 31, 30], reducer: 'sum' };
  const results = [
    await download({ ...request, start: '2020-01-06', end: '2020-01-19', period: 'week' }),
    await download({ ...request, end: '2020-12', period: 'year', months: '1,4' }),
    await download({ ...request, start: '2020-01-01', end: '2020-01-01', period: 'day', timeZone: '-05:00' }),
    ...(await Promise.all(
      ['count', 'std', 'p75'].map((reducer) => download({ ...request, end: '2020-01-05', reducer })),
    )),
  ];
  expect((await firstRows(...results)).flat(2)).toEqual(near(63, 112, 496 + 3195, 2, 5, Math.SQRT2, 4));
  const services = testServices();
  const added = await download(
    { ...request, end: '2020-02-10', period: 'month', dataset: 'd' },
    { services, out: undefined },
  );
  expect(codes(added)).toEqual(['partial-period']);
  expect((await services.catalog.variable('d', 'precipitation')).intervals).toEqual({
    starts: [Date.UTC(2020, 0), Date.UTC(2020, 1)],
    ends: [Date.UTC(2020, 1), Date.UTC(2020, 1, 11)],
    methods: ['sum', 'sum'],
  });
});
