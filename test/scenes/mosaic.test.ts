import { cpSync, readFileSync, rmSync, statSync, symlinkSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { mapLimited } from '../../lib/concurrency.ts';
import { readSeries } from '../../lib/cube/cube.ts';
import { mosaicJob } from '../../lib/jobs/kinds/mosaic.ts';
import { submitJob } from '../../lib/jobs/submit.ts';
import { mosaic } from '../../lib/scenes/mosaic.ts';
import { FolderStore } from '../../lib/store/folder.ts';
import { S3Store } from '../../lib/store/s3.ts';
import { testServices } from '../support/datasets.ts';
import { startS3 } from '../support/s3.ts';
import { python, tempFolder } from '../support/tools.ts';
import { compareWithGdal, copyToStore, makeScenes, readImages } from './support.ts';

const JUNE = ['20200601', '20200611', '20200630'];
let scenes: string;
let s3: Awaited<ReturnType<typeof startS3>>;
beforeAll(async () => {
  [scenes, s3] = await Promise.all([makeScenes(), startS3()]);
  vi.stubEnv('AWS_ENDPOINT_URL', s3.endpoint);
});
afterAll(() => s3.close());

const utm = (more = {}) => ({
  source: `${scenes}/utm/{tile}/%Y%m%d.tif`,
  start: '2020-06',
  end: '2020-06',
  crs: 'EPSG:32633',
  ...more,
});
const files = async (request, hooks = {}) => (await mosaic(request, { out: tempFolder() }, hooks)).files;
const first = async (source: string, more = {}) =>
  (await files({ source: `${scenes}/${source}`, ...more }))[0];

async function expectLikeGdal(cases) {
  for (const [index, result] of (await compareWithGdal(scenes, cases)).entries()) {
    expect(result.unlike, JSON.stringify(cases[index])).toBe(0);
    expect(result.worst, JSON.stringify(cases[index])).toBeLessThan(1e-6);
    expect(result.filled).toBeGreaterThan(1000);
  }
}

describe('overlapping scenes in two UTM zones', () => {
  test('each date equals gdalwarp, on one grid, as a valid COG with its scale', async () => {
    const paths = await files(utm({ bands: 'nir,red' }));
    expect(paths.map((path) => path.split('/').at(-1))).toEqual([
      '2020-06-01.tif',
      '2020-06-11.tif',
      '2020-06-30.tif',
      'index.json',
    ]);
    await expectLikeGdal(JUNE.map((day, index) => ({ path: paths[index], days: [day] })));
    const [a, b] = await readImages(paths[0], paths[2]);
    expect(a).toMatchObject({
      type: 'uint16',
      names: ['nir', 'red'],
      scales: [0.0001, 0.0001],
      offsets: [-0.1, -0.1],
    });
    expect(a.transform).toEqual([728000, 100, 0, 4992000, 0, -100]);
    expect(b.transform).toEqual(a.transform);
    const validate =
      'from osgeo_utils.samples.validate_cloud_optimized_geotiff import validate; import sys; print(validate(sys.argv[1])[1])';
    expect(await python(validate, paths[0])).toEqual([]);
    const index = JSON.parse(readFileSync(paths[3], 'utf8'));
    expect(index.images[1]).toMatchObject({ time: '2020-06-11T00:00:00Z', file: '2020-06-11.tif' });
    expect(index.images[1].scenes).toHaveLength(3);
  });

  test('composites equal numpy, also when made in small windows and strips', async () => {
    const cases = [];
    for (const reducer of ['median', 'max', 'sum']) {
      const limits = reducer === 'median' ? { windowBytes: 230_000, stripBytes: 10_000 } : {};
      const request = utm({
        period: reducer === 'sum' ? 'raw' : 'month',
        reducer,
        bands: ['nir'],
        start: reducer === 'median' ? '2020-06' : '2020-06-11',
      });
      cases.push({
        path: (await files(request, limits))[0],
        days: JUNE.slice(reducer === 'median' ? 0 : 1),
        reducer,
      });
    }
    await expectLikeGdal(cases);
  });

  test('a box, another CRS, resampling, and VRTs', async () => {
    const day = { end: '2020-06-01' };
    const [cut] = await files(
      utm({ ...day, crs: 'EPSG:4326', resolution: 0.001, bbox: '17.95,44.99,18.02,45.03' }),
    );
    const [smooth] = await files(utm({ ...day, resolution: 50, resampling: 'bilinear', bands: ['red'] }));
    const [vrt] = await files(utm({ ...day, format: 'vrt', crs: 'EPSG:32634' }));
    const days = ['20200601'];
    await expectLikeGdal([
      { path: cut, days },
      { path: smooth, days, resampling: 'bilinear' },
      { path: vrt, days },
    ]);
    const [{ transform, values }] = await readImages(cut);
    expect([transform[0], transform[3]]).toEqual([expect.closeTo(17.95, 9), expect.closeTo(45.03, 9)]);
    expect([values[0].length, values[0][0].length]).toEqual([40, 70]);
    expect(readFileSync(vrt.replace('.vrt', '.layers/0.vrt'), 'utf8')).not.toMatch(/rasterdrill-(?!test)/);
  });

  test('from S3 to S3, and only the tiles under the box are fetched', async () => {
    const bucket = await s3.newStore();
    await copyToStore(`${scenes}/utm`, bucket, 'utm/');
    await mosaic(utm({ source: `${bucket.root}/utm/{tile}/%Y%m%d.tif`, period: 'month' }), {
      out: `${bucket.root}/out`,
    });
    const local = new FolderStore(tempFolder());
    await local.write('a.tif', (await bucket.read('out/2020-06.tif')).bytes);
    await expectLikeGdal([{ path: local.localPath('a.tif'), days: JUNE, reducer: 'mean' }]);

    await copyToStore(`${scenes}/large`, bucket, 'large/');
    const read = vi.spyOn(S3Store.prototype, 'read');
    await files({ source: `${bucket.root}/large/a.tif`, bbox: [15.07, 45.09, 15.072, 45.092] });
    const bytes = read.mock.calls.reduce((sum, [, options]) => sum + options.range.length, 0);
    read.mockRestore();
    expect(bytes).toBeGreaterThan(128 * 1024);
    expect(bytes).toBeLessThan(statSync(`${scenes}/large/a.tif`).size / 3);
  });

  test('xarray opens the Zarr with time, bands and CRS', async () => {
    const request = utm({
      end: '2020-06-11',
      bands: 'nir,red',
      source: `${scenes}/utm/33A/%Y%m%d.tif`,
      format: 'zarr',
    });
    const [path] = await files(request);
    const seen = await python(
      `
import json, sys, pyproj, xarray, numpy as np
d = xarray.open_zarr(sys.argv[1], chunks=None)
print(json.dumps(dict(dims=d.data.dims, time=[str(t)[:10] for t in d.time.values], bands=d.band.values.tolist(), x=float(d.x[0]),
  epsg=pyproj.CRS.from_cf(d[d.data.grid_mapping].attrs).to_epsg(), row=np.ma.masked_invalid(d.data.sel(band='red', time='2020-06-11').values[7]).tolist())))`,
      path,
    );
    const [source] = await readImages(`${scenes}/utm/33A/20200611.tif`);
    expect(seen).toEqual({
      dims: ['time', 'band', 'y', 'x'],
      time: ['2020-06-01', '2020-06-11'],
      bands: ['nir', 'red'],
      x: 728050,
      epsg: 32633,
      row: source.values[0][7].map((value) => value && expect.closeTo(value, 6)),
    });
  });
});

test('nodata, masks, types and packing give the right values', async () => {
  const cases: [string, object, string, unknown][] = [
    ['packing/%Y%m%d.tif', { period: 'raw' }, 'float32', [[[(105 + 20) / 2, 110, 510]]]],
    ['plain/a.tif', {}, 'int16', [[[0, 255, 7]], [[7, 0, 255]]]],
    ['plain/a.tif', { sourceNodata: 7 }, 'uint8', [[[0, 255, null]], [[null, 0, 255]]]],
    [
      'plain/a.tif',
      { bands: 'b,a', sourceNodata: '255,0', dataType: 'uint16' },
      'uint16',
      [[[7, 0, null]], [[null, 255, 7]]],
    ],
    ['tiny/a.tif', {}, 'uint8', [[[2 * 1.25e-17 + 3e-18]]]],
    ['signed/a.tif', {}, 'int16', [[[1, -1, null, -127]]]],
    ['masked/a.tif', {}, 'int16', [[[1, null, 3]]]],
    ['masked/b.tif', { sourceNodata: 1 }, 'int16', [[[null, null, 3]]]],
    ['masked/b.tif', {}, 'int16', [[[1, null, null]]]],
    ['float/a.tif', {}, 'float32', [[[1.5, null, null]]]],
    ['wide/a.tif', {}, 'int32', [[[2 ** 31 - 1, null, 1 - 2 ** 31]]]],
    ['rgba/a.tif', { bandNames: 'color', bands: 'blue,red' }, 'int16', [[[5, null]], [[9, null]]]],
    // Its metadata names another file as its overviews, which is never opened.
    ['links/overview.tif', {}, 'int16', [[[1, 2, 3]]]],
    ['jp2/a.jp2', {}, 'int16', [[[0, 255, 7]], [[7, 0, 255]]]],
    [
      'files/S_%Y%m%d_{band}.tif',
      { bands: 'B11,B04' },
      'uint16',
      [
        [
          [11, 11],
          [11, 11],
        ],
        [
          [4, 4],
          [4, 4],
        ],
      ],
    ],
    [
      'netcdf/*%Y%m%d.nc',
      { bands: 'sst' },
      'int16',
      [
        [
          [284, null, 286],
          [281, 282, 283],
        ],
      ],
    ],
    ['globe/a.tif', { bbox: [-20, 0, 20, 10] }, 'int16', [[[34, 35, 0, 1]]]],
    ['globe/a.tif', { bbox: [160, 0, -160, 10] }, 'int16', [[[16, 17, 18, 19]]]],
  ];
  const paths = await mapLimited(cases, 4, ([source, more]) => first(source, more));
  for (const [index, { type, values }] of (await readImages(...paths)).entries())
    expect.soft([type, values], JSON.stringify(cases[index].slice(0, 2))).toEqual(cases[index].slice(2));
});

test.each([
  ['utm/*/%Y%m%d.tif', { end: '2020-06-01' }, /different CRSs \(EPSG:32633, EPSG:32634\)/],
  ['plain/a.tif', { bands: 'c' }, /No scene has a band "c". The bands are: a, b/],
  ['plain/a.tif', { dataType: 'uint8' }, /255 would read as nodata/],
  ['wide/a.tif', { dataType: 'int16' }, /2147483647 does not fit int16/],
  ['plain/a.tif', { sourceNodata: -9999 }, /uint8, which cannot hold/],
  ['plain/a.tif', { crs: '/etc/hostname' }, /crs: Write a code/],
  ['plain/a.tif', { crs: '+proj=longlat +nadgrids=/etc/hostname' }, /names no file/],
  ['plain/a.tif', { crs: 'EPSG:999999' }, /EPSG:999999 is unknown/],
  ['plain/a.tif', { crs: 'EPSG:4326', resolution: 30 }, /in degrees/],
  ['plain/a.tif', { resolution: 1e-6 }, /would have \d+ × \d+ cells/],
  ['plain/a.tif', { reducer: 'max' }, /needs a period/],
  ['files/S_%Y%m%d_*.tif', {}, /both would be the band "band_1"/],
  ['broken/%Y%m%d_*.tif', {}, /broken\/20200101_b.tif cannot be read.* is a web page/],
  ['cut/*.tif', {}, /cut\/b.tif cannot be read/],
  ['links/vrt.tif', {}, /only names other files/],
])('refuses %s with %j', (source, more, message) => expect(first(source, more)).rejects.toThrow(message));

test('scenes at a pole, the antimeridian and the edge of the Earth fill the cells that they cover', async () => {
  const paths = [
    await first('pole/a.tif', { crs: 'EPSG:4326', resolution: 10, bbox: [-180, 80, 180, 90] }),
    await first('dateline/a.tif', { crs: 'EPSG:4326', resolution: 0.1, bbox: [179.9, 0.2, -179.9, 0.3] }),
    await first('modis/09/02/2017001/*', { crs: 'EPSG:4326', resolution: 2, bbox: [-176, 60, -172, 62] }),
    await first('globe/a.tif', { crs: '+proj=ortho +lon_0=25 +R=6371000', resolution: 3_200_000 }),
  ];
  const [pole, dateline, edge, disc] = (await readImages(...paths)).map(({ values }) => values[0]);
  expect([pole, dateline, edge]).toEqual([[Array(36).fill(1)], [[1, 1]], [[18, 18]]]);
  // The middle cells lie just over 15° to either side of 25°E, and the corners off the Earth.
  expect([disc[0][0], disc[1][1], disc[1][2]]).toEqual([null, 0, 4]);
  const [again] = await readImages((await files({ source: paths[3] }))[0]);
  expect(again.values[0]).toEqual(disc);
});

test('a skipped scene leaves no trace, whether its header or its pixels fail', async () => {
  for (const source of ['broken/%Y%m%d_*.tif', 'cut/*.tif']) {
    const result = await mosaic(
      { source: `${scenes}/${source}`, skipUnreadable: true },
      { out: tempFolder() },
    );
    expect(result.skipped.map(({ path }) => path.slice(-5))).toEqual(['b.tif']);
    const [{ values }] = await readImages(result.files[0]);
    expect([...new Set(values.flat(2))]).toEqual(source.startsWith('cut') ? [1] : [1, 2, 3]);
  }
});

test('a second run makes only what is missing or has changed', async () => {
  const [archive, out] = [tempFolder(), tempFolder()];
  cpSync(`${scenes}/packing`, archive, { recursive: true });
  const run = async (more = {}) => (await mosaic({ source: `${archive}/%Y%m%d.tif`, ...more }, { out })).made;
  expect([await run(), await run()]).toEqual([2, 0]);
  rmSync(join(out, '2020-01-01.tif'));
  expect(await run()).toBe(1);
  utimesSync(join(archive, '20200102.tif'), 1, 1);
  expect(await run()).toBe(1);
  await expect(run({ resolution: 5 })).rejects.toThrow(/another grid, bands or options/);
  expect(await run({ overwrite: true })).toBe(2);
});

async function seriesAt(services, id: string, name: string, point, crs?) {
  const variable = await services.catalog.variable(id, name);
  const cells = await (await variable.grid()).locate([point], crs);
  const steps = { start: 0, end: variable.time.values.length };
  return [...(await readSeries(variable.cube([]), cells, { steps }))[0]];
}

test('the result becomes a dataset, with its scale, and a second run adds nothing', async () => {
  const services = testServices();
  const request = { source: `${scenes}/netcdf/*%Y%m%d.nc` };
  expect((await mosaic(request, { services, dataset: 'sea' })).made).toBe(1);
  expect((await mosaic(request, { services, dataset: 'sea' })).made).toBe(0);
  expect(await seriesAt(services, 'sea', 'sst', [22.4, 10.2])).toEqual([283]);
  expect(await seriesAt(services, 'sea', 'ice', [21.4, 11.2])).toEqual([Number.NaN]);
  expect(await services.catalog.variable('sea', 'sst')).toMatchObject({
    units: 'K',
    packing: { scale: 0.5, offset: 280 },
  });
  await mosaic(
    { source: `${scenes}/modis/19/{v}/%Y%j/*_{band}.TIF`, end: '2017-01-02' },
    { services, dataset: 'modis' },
  );
  expect(await seriesAt(services, 'modis', 'B01', [20, 41])).toEqual([19 * 4, 19 * 4]);
  expect(await seriesAt(services, 'modis', 'B01', [20, 39])).toEqual([19 * 5, 19 * 5]);
});

describe('as a job', () => {
  async function runEachStepTwice(services, request) {
    const parameters = mosaicJob.parameters.parse(request);
    const workspace = { store: services.stores.own, prefix: 'work/' };
    const context = { services, id: 'j', prefix: 'work/', workspace, scratch: tempFolder() };
    const results = [];
    for (const part of await mosaicJob.plan(parameters, context)) {
      await mosaicJob.runPart(parameters, part, context);
      results.push(JSON.parse(JSON.stringify(await mosaicJob.runPart(parameters, part, context))));
    }
    await mosaicJob.finish(parameters, results, context);
    return mosaicJob.finish(parameters, results, context);
  }

  test('retried steps do no harm', async () => {
    const services = testServices(new FolderStore(tempFolder()));
    const source = `${scenes}/packing/%Y%m%d.tif`;
    const outcome = await runEachStepTwice(services, { source });
    expect(outcome.files.map(({ name }) => name)).toEqual(['2020-01-01.tif', '2020-01-02.tif', 'index.json']);
    const [image] = await readImages(services.stores.own.localPath(outcome.files[1].key));
    expect(image.values).toEqual([[[20, null, 510]]]);
    expect(await runEachStepTwice(services, { source, dataset: 'd' })).toEqual({ dataset: 'd', notes: [] });
    expect(await seriesAt(services, 'd', 't', [500005, 4999995], 'native')).toEqual([105, 20]);
  });

  test('it reads only allowed sources, and follows no link out of them', async () => {
    const allowed = tempFolder();
    symlinkSync(`${scenes}/plain`, `${allowed}/link`);
    const services = testServices(undefined, { RASTERDRILL_ALLOWED_SOURCES: allowed });
    const submit = (source: string) =>
      submitJob(services, { type: 'mosaic', parameters: { source }, runner: 'local' }, async () => {});
    for (const source of [
      `${scenes}/plain/*.tif`,
      `${allowed}*/a.tif`,
      `${allowed}/link/a.tif`,
      `${allowed}/../*/a.tif`,
    ])
      await expect(submit(source)).rejects.toThrow(/not among the sources/);
    await expect(submit(`${allowed}/*/../../a.tif`)).rejects.toThrow(/\.\. part/);
    await expect(runEachStepTwice(services, { source: `${allowed}/*/a.tif` })).rejects.toThrow(
      /No scene matches/,
    );
  });
});
