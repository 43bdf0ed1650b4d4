import { readdirSync } from 'node:fs';
import { basename } from 'node:path';
import { expect, test } from 'vitest';
import { downloadEarthEngine } from '../../lib/earth-engine/download.ts';
import { discoverEarthEngine, mosaicEarthEngine } from '../../lib/earth-engine/scenes.ts';
import { python, tempFolder } from '../support/tools.ts';
import { Refusal } from './evaluate.ts';
import { render } from './server.ts';
import { CHIRPS, DEGREE, LANDSAT, rain, readTiffs, SRTM, world } from './world.ts';

const fake = await world();
const download = (request, out = tempFolder()) => downloadEarthEngine(request, { out, access: fake.access });
const names = ({ files }) => files.map((file) => basename(file));
const near = (...values) => values.map((value) => (value === null ? null : expect.closeTo(value, 4)));

test('months hold their first and last days, masked pixels are nodata, and an empty month is reported', async () => {
  const result = await download({ ...rain, end: '2020-04-10', period: 'month', reducer: 'sum' });
  expect(names(result)).toEqual(
    ['0101', '0201', '0401'].map((d) => `UCSB-CHG_CHIRPS_DAILY_precipitation_2020${d}.tif`),
  );
  const tiffs = await readTiffs(result.files);
  // 1 + … + 31, 32 + … + 60, and 92 + … + 101.
  expect(tiffs.map(({ bands }) => bands[0])).toEqual([
    [
      [496, 31496],
      [null, null],
    ],
    [
      [1334, 30334],
      [null, null],
    ],
    [
      [965, 10965],
      [null, null],
    ],
  ]);
  expect(tiffs[0]).toMatchObject({
    names: ['precipitation'],
    units: ['mm'],
    bounds: near(30, 28, 32, 30),
    epsg: 4326,
  });
  expect(result.notes).toEqual([
    `${CHIRPS} has no images there for 2020-03-01 to 2020-03-31.`,
    `The month of 2020-04-01 in ${CHIRPS} covers only 2020-04-01 to 2020-04-10.`,
  ]);
});

test('each reducer, and each period', async () => {
  // Days 59, 60, 92, 93 and 94.
  const window = { ...rain, start: '2020-02-28', end: '2020-04-03' };
  const reducers = [undefined, 'median', 'min', 'max', 'mosaic', 'mode'];
  const results = await Promise.all([
    ...reducers.map((reducer) => download({ ...window, reducer })),
    download({ ...window, period: 'year' }),
    download({ ...window, period: 'day' }),
  ]);
  const tiffs = await readTiffs(results.flatMap(({ files }) => files));
  expect(tiffs.map(({ bands }) => bands[0][0][0])).toEqual(
    near(79.6, 92, 59, 94, 94, 59, 79.6, 59, 60, 92, 93, 94),
  );
  expect(tiffs[0].units).toEqual(['mm/d']);
  expect(names(results[0])[0]).toMatch(/_20200228\.tif$/);
  expect(names(results[7])[1]).toMatch(/_20200229\.tif$/);
});

test('scaling is kept, and a sum counts the offset once for each image', async () => {
  const request = {
    ...rain,
    assets: [{ id: LANDSAT, bands: ['ST_B10', 'SR_B4'] }],
    end: '2020-01-21',
    bbox: [30, 29, 34, 30],
  };
  const [median, sum] = await readTiffs([
    (await download(request)).files[0],
    (await download({ ...request, reducer: 'sum' })).files[0],
  ]);
  const [a, b] = [40000, 44000].map((stored) => stored * 0.00341802 + 149);
  expect(median.bands).toEqual([[near(a, (a + b) / 2, b, null)], [near(0.075, 0.2125, 0.35, null)]]);
  expect(sum.bands).toEqual([[near(a, a + b, b, null)], [near(0.075, 0.425, 0.35, null)]]);
});

test('a period whose images all lie elsewhere is empty, and a window with none writes nothing', async () => {
  const request = { ...rain, assets: [{ id: LANDSAT, bands: ['QA_PIXEL'] }], period: 'month' };
  const { files, notes } = await download(request);
  expect(files).toHaveLength(1);
  expect(notes.join()).toMatch(/may be no valid code.*no images there for 2020-02-01 to 2020-02-29/);
  const out = tempFolder();
  await expect(download({ ...rain, start: '2020-03', end: '2020-03' }, out)).rejects.toThrow(
    /no images there for 2020-03-01 to/,
  );
  expect(readdirSync(out)).toEqual([]);
});

test('several assets: a static image ignores time, and one outside the catalog keeps its large integers', async () => {
  const result = await download({
    ...rain,
    assets: [{ id: SRTM }, { id: 'OTHER/COUNTS', bands: ['people'] }],
    period: 'day',
  });
  expect(names(result)).toEqual([
    'USGS_SRTMGL1_003_elevation_20200101.tif',
    'OTHER_COUNTS_people_20200101.tif',
  ]);
  const [srtm, counts] = await readTiffs(result.files);
  expect(srtm).toMatchObject({
    bands: [
      [
        [29030, 29031],
        [28030, 28031],
      ],
    ],
    type: 'float32',
  });
  expect(counts.bands[0][0]).toEqual([16777217, 16777217]);
  expect(result.notes.join()).toMatch(/OTHER\/COUNTS \(people\): not in the catalog/);
});

test('without a scale or dates, the asset gives them', async () => {
  const result = await download({ assets: [{ id: 'OTHER/RAMP' }], bbox: [0, 0, 1, 0.5] });
  expect((await readTiffs(result.files))[0].bands).toEqual([[near(0.25, 0.75)], [near(0.25, 0.25)]]);
  expect(names(await download({ assets: [{ id: SRTM }], bbox: [0, 0, 0.001, 0.001] }))[0]).toMatch(
    /_20000211\.tif$/,
  );
});

test('polygons: holes and the outside are nodata, and an overlap is not', async () => {
  const geometry = 'MULTIPOLYGON(((0 0,3 0,3 3,0 3,0 0),(1 1,2 1,2 2,1 2,1 1)),((2 0,4 0,4 1,2 1,2 0)))';
  const { files } = await download({ assets: [{ id: SRTM }], geometry, scale: DEGREE });
  expect((await readTiffs(files))[0].bands[0]).toEqual([
    [2000, 2001, 2002, null],
    [1000, null, 1002, null],
    [0, 1, 2, 3],
  ]);
});

test('a projected polygon keeps its straight edges', async () => {
  const ring = [
    [100000, 6000000],
    [900000, 6000000],
    [900000, 6600000],
    [100000, 6600000],
    [100000, 6000000],
  ];
  const geometry = { type: 'Polygon', coordinates: [ring] };
  const { files } = await download({
    assets: [{ id: 'OTHER/RAMP' }],
    geometry,
    crs: 'EPSG:32633',
    scale: DEGREE / 10,
  });
  const [wrong, kept] = await python(
    `
import sys, rasterio, rasterio.warp, numpy as np
f = rasterio.open(sys.argv[1]); rows, columns = np.indices(f.shape)
x, y = map(np.array, rasterio.warp.transform(4326, 32633, *rasterio.transform.xy(f.transform, rows.ravel(), columns.ravel())))
inside = (x > 1e5) & (x < 9e5) & (y > 6e6) & (y < 6.6e6)
print([int((inside != (f.read_masks(1).ravel() > 0)).sum()), int(inside.sum())])`,
    files[0],
  );
  expect(wrong).toBe(0);
  expect(kept).toBeGreaterThan(5000);
});

test('a box, or a shape in two halves, may cross the antimeridian', async () => {
  const geometry = 'MULTIPOLYGON(((178 0,180 0,180 1,178 1,178 0)),((-180 0,-179 0,-179 1,-180 1,-180 0)))';
  for (const place of [{ bbox: [178, 0, -179, 1] }, { geometry }]) {
    const [tiff] = await readTiffs(
      (await download({ assets: [{ id: SRTM }], scale: DEGREE, ...place })).files,
    );
    expect(tiff).toMatchObject({ bands: [[[178, 179, -180]]], bounds: near(178, 0, 181, 1) });
  }
});

test('an image over 48 MB comes in tiles, halved where Earth Engine runs out of memory, with no seam', async () => {
  fake.interfere = (method, body) => {
    if (
      method === 'computePixels' &&
      body.grid.dimensions.height > 1000 &&
      body.grid.affineTransform.translateX === 0
    )
      throw new Refusal(400, 'User memory limit exceeded.');
  };
  const { files } = await download({
    assets: [{ id: 'OTHER/RAMP' }],
    bbox: [0, 0, 21, 16],
    scale: DEGREE / 100,
  });
  // 3 × 2 tiles of up to 1024 × 1024, and the quarters of the first.
  expect(fake.count('computePixels')).toBe(10);
  const [shape, error] = await python(
    `
import sys, rasterio, numpy as np
x, y = rasterio.open(sys.argv[1]).read(); rows, columns = np.indices(x.shape)
print([list(x.shape), float(max(abs(x - (columns + .5) / 100).max(), abs(y - 16 + (rows + .5) / 100).max()))])`,
    files[0],
  );
  expect(shape).toEqual([1600, 2100]);
  expect(error).toBeLessThan(1e-9);
});

test.each([
  [
    { scale: 10, bbox: [4, 51, 7, 53] },
    /about 33397 × 22265 pixels.*32768 a side.*--scale \(11 or more\).*--via drive/,
  ],
  [{ end: '2019' }, /before the start/],
  [{ start: '01/02/2020' }, /not a date/],
  [{ start: undefined }, /needs --start and --end/],
  [{ bbox: [30, 30, 32, 28] }, /south below north/],
  [{ bbox: undefined, geometry: 'POINT(1 2)' }, /needs polygons/],
  [{ bbox: undefined, geometry: 'POLYGON((5e5 6e6,6e5 6e6,6e5 7e6,5e5 6e6))' }, /give its CRS/],
  [{ assets: [{ id: 'a/../b' }] }, /asset id looks like/],
  [{ via: 'gcs' }, /--bucket/],
  [{ reducer: 'average' }, /has mean, median/],
  [{ reducer: 'integral' }, /Earth Engine has/],
  [{ crs: 'EPSG:32633' }, /use --output-crs/],
  [{ outputCrs: '+proj=robin' }, /code such as EPSG/],
  [{ expression: 'a=(precipitation' }, /at character 17/],
])('%j is refused before signing in', async (change, message) => {
  await expect(download({ ...rain, ...change })).rejects.toThrow(message);
  expect(fake.calls).toEqual([]);
});

test('a misspelt band gets the valid ones, with or without a key, and a band newer than the catalog works', async () => {
  const request = { ...rain, assets: [{ id: CHIRPS, bands: ['rain'] }] };
  const message = /no band "rain". The bands are: precipitation\./;
  await expect(download(request)).rejects.toThrow(message);
  await expect(
    downloadEarthEngine(request, { out: tempFolder(), access: { key: 'none.json' } }),
  ).rejects.toThrow(message);
  await expect(download({ ...rain, assets: [{ id: 'OTHER/RAMP', bands: ['z'] }] })).rejects.toThrow(
    /bands are: x, y\./,
  );
  const { files } = await download({ ...rain, assets: [{ id: LANDSAT, bands: ['NEW'] }], end: '2020-01-05' });
  expect((await readTiffs(files))[0].bands[0][0]).toEqual([5, 5]);
});

test('a table and an unknown asset are named', async () => {
  await expect(download({ ...rain, assets: [{ id: 'OTHER/BORDERS' }] })).rejects.toThrow(/is a table/);
  await expect(download({ ...rain, assets: [{ id: 'NO/SUCH' }] })).rejects.toThrow(
    /Check the asset's id.*NO\/SUCH/,
  );
});

test('exports have no limit of 32768 pixels, are polled to the end, and start once though retried', async () => {
  let cuts = 1;
  fake.interfere = (method) => (method === 'export' && cuts-- > 0 ? 'cut' : undefined);
  const { files } = await download({
    ...rain,
    scale: 5,
    period: 'month',
    via: 'gcs',
    bucket: 'gs://store/ee',
  });
  const stems = ['0101', '0201'].map((date) => `ee/UCSB-CHG_CHIRPS_DAILY_precipitation_2020${date}`);
  expect(files).toEqual(stems.map((stem) => `gs://store/${stem}.tif`));
  expect(fake.exports.map(({ polls }) => polls)).toEqual([3, 3]);
  expect(fake.exports.map((task) => task.fileExportOptions.cloudStorageDestination)).toEqual(
    expect.arrayContaining(stems.map((filenamePrefix) => ({ bucket: 'store', filenamePrefix }))),
  );
});

test('an export to Drive holds the right numbers and declares its nodata', async () => {
  const { files } = await download({ ...rain, via: 'drive', driveFolder: 'maps' });
  expect(files).toEqual(['drive://maps/UCSB-CHG_CHIRPS_DAILY_precipitation_20200101.tif']);
  const [{ image, grid, fileExportOptions }] = fake.exports;
  const nodata = fileExportOptions.geoTiffOptions.noData.floatValue;
  expect([...render(image, grid)]).toEqual([30.5, 1030.5, nodata, nodata]);
  expect(fileExportOptions.driveDestination.folder).toBe('maps');
});

test('a failed export gives its cause and the way out', async () => {
  fake.exportError = 'Service accounts do not have storage quota.';
  await expect(download({ ...rain, via: 'drive' })).rejects.toThrow(/failed: Service accounts.*--via gcs/);
});

test('discover follows the pages, and keeps to the dates and the box', async () => {
  const scenes = await discoverEarthEngine(
    { source: `ee://${CHIRPS}`, start: '2020-01-10', end: '2020-01-31' },
    fake.access,
  );
  expect(scenes.map(({ time }) => Number(time.slice(8, 10)))).toEqual(
    Array.from({ length: 22 }, (_, i) => 10 + i),
  );
  expect(fake.count('listAssets')).toBe(5);
  expect(scenes[0]).toMatchObject({
    bbox: [-180, -90, 180, 90],
    bands: [{ name: 'precipitation', type: 'float32', resolution: [0.5, 0.5], crs: 'EPSG:4326' }],
  });
  const found = await discoverEarthEngine(
    { source: `ee://${LANDSAT}`, bbox: [32.5, -60, 170, 60] },
    fake.access,
  );
  expect(found.map(({ bbox }) => bbox)).toEqual([
    [31, 28, 33, 32],
    [100, 0, 102, 2],
  ]);
});

test('mosaic gives an image for each day that has scenes', async () => {
  const query = {
    source: `ee://${LANDSAT}`,
    bands: ['SR_B4'],
    start: '2020',
    end: '2020',
    bbox: [31.5, 29, 31.5001, 29.0001] as const,
  };
  const result = await mosaicEarthEngine({ ...query, out: tempFolder() }, { access: fake.access });
  expect(names(result).map((name) => name.slice(-12))).toEqual(['20200105.tif', '20200121.tif']);
  expect((await readTiffs(result.files)).map(({ bands }) => bands[0][0][0])).toEqual(near(0.075, 0.35));
});
