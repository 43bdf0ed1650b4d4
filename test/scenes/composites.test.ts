// Formulas, product metadata, shapes, periods and warnings.
import { cpSync, rmSync, writeFileSync } from 'node:fs';
import { describe, expect, test, vi } from 'vitest';
import { discover } from '../../lib/scenes/discover.ts';
import { mosaic } from '../../lib/scenes/mosaic.ts';
import { catalogCsv } from '../../lib/scenes/output/catalog-csv.ts';
import { series } from '../../lib/series/series.ts';
import { FolderStore } from '../../lib/store/folder.ts';
import { testServices } from '../support/datasets.ts';
import { hasSamples, python, rasterdrill, samplePath, tempFolder } from '../support/tools.ts';
import { closeTo, makeOptical, readImages } from './support.ts';

const { folder, expected } = await makeOptical();
const NDVI = 'ndvi=where(SCL == 4 || SCL == 5, (B08 - B04) / (B08 + B04))';
const s2 = { source: `${folder}/s2/{tile}/%Y%m%d/*/{band}.tif` };
const landsat = { source: `${folder}/landsat/{path}/{row}/LC08_L2SP_{path}{row}_%Y%m%d_*_T1_{band}.TIF` };
const make = (request, limits = {}) => mosaic(request, { out: tempFolder() }, limits);
const images = (...results) => readImages(...results.flatMap(({ files }) => files.slice(0, -1)));
const codes = ({ warnings }) => warnings.map(({ code }) => code);

const polygon = (...corners) => [[...corners, corners[0]].map(([x, y]) => [500000 + x, 5000000 - y])];
const inUtm = (...polygons) => ({
  geometry: { type: 'MultiPolygon', coordinates: polygons },
  shapeCrs: 'EPSG:32633',
});

test("each scene's own mask hides its clouds before tiles are stitched and reduced, in any size of window", async () => {
  const request = { ...s2, expression: NDVI, period: 'month', reducer: 'median,count,std,p90' };
  const results = [
    await make(request),
    await make({ ...request, end: '2020-06' }, { windowBytes: 9000, stripBytes: 500 }),
  ];
  const [june, july, inWindows] = await images(...results);
  expect(june).toMatchObject({
    type: 'float32',
    names: ['ndvi_median', 'ndvi_count', 'ndvi_std', 'ndvi_p90'],
    values: ['median', 'count', 'std', 'p90'].map((name) => closeTo(expected[name])),
  });
  expect(july.values[0]).toEqual(closeTo(expected.july));
  expect(inWindows.values).toEqual(june.values);
  expect(results.flatMap(codes)).toEqual([]);
});

test('classes have a mode, are never interpolated, and warn of a mean', async () => {
  const results = [
    await make({ ...s2, bands: 'SCL', period: 'all', reducer: 'mode', resolution: 10 }),
    await make({
      ...s2,
      bands: 'SCL,B08',
      expression: 'clear=SCL == 4',
      end: '2020-06-01',
      resampling: 'cubic',
    }),
    await make({ ...s2, bands: 'SCL', period: 'year' }),
  ];
  const [mode, smooth] = await images(...results.slice(0, 2));
  expect(mode).toMatchObject({ type: 'uint8', values: [expected.mode] });
  expect(smooth.names).toEqual(['clear', 'SCL', 'B08']);
  expect(smooth.values.slice(0, 2)).toEqual([
    expected.classes.map((row) => row.map((code) => Number(code === 4))),
    expected.classes,
  ]);
  expect(results.map(codes)).toEqual([[], [], ['class-mean']]);
});

test("a scene that lacks its mask gives nothing and a warning, and never borrows its neighbour's", async () => {
  const copy = tempFolder();
  cpSync(`${folder}/s2`, copy, { recursive: true });
  rmSync(`${copy}/33TWB/20200706/R20m`, { recursive: true });
  const result = await make({
    source: `${copy}/*/%Y%m%d/*/{band}.tif`,
    start: '2020-07',
    expression: 'nir=where(SCL > 0, B08)',
  });
  expect(result.warnings).toEqual([
    { code: 'missing-band', message: expect.stringMatching(/1 of 2 scenes have no band "SCL".*33TWB/) },
  ]);
  const [{ values }, own] = await readImages(result.files[0], `${copy}/33TWA/20200706/R10m/B08.tif`);
  expect(values[0]).toEqual(own.values[0].map((row) => [...row, ...Array(32).fill(null)]));
});

test("Landsat takes the MTL's surface pair and bit masks, and warns where there is no MTL", async () => {
  const results = [
    await make({
      ...landsat,
      expression: ['red=where((QA_PIXEL & 24) == 0, SR_B4)', 'cloud=QA_PIXEL >> 3 & 1'],
      bands: 'ST_B10',
    }),
    await make({ ...landsat, bands: 'SR_B4' }),
    await make({ source: `${folder}/bare/*_T1_{band}.TIF` }),
  ];
  const [masked, plain] = await images(...results.slice(0, 2));
  const kelvin = 40000 * 0.00341802 + 149;
  expect(masked.values).toEqual([
    closeTo([[0.075, null, null, null]]),
    [[0, 1, 0, 0]],
    closeTo([[kelvin, kelvin, kelvin, null]], 4),
  ]);
  expect(masked.units[2]).toBe('K');
  expect(plain).toMatchObject({
    type: 'uint16',
    scales: [2.75e-5],
    values: [closeTo([[0.075, 0.35, 0.625, null]])],
  });
  expect(results.map(codes)).toEqual([[], [], ['scale-unknown']]);
  const [header, row] = catalogCsv((await discover(landsat)).scenes).split('\n');
  expect([header, row.split(',').slice(-3)]).toEqual([
    'path,time,west,south,east,north,crs,bands,path_placeholder,row,band',
    ['190', '028', 'QA_PIXEL'],
  ]);
});

test('scenes are read as ingest reads them, in a VRT too', async () => {
  const results = [];
  for (const kind of ['fills', 'cdf5'])
    results.push(await make({ source: `${folder}/${kind}/%Y%m%d.nc`, period: 'month' }));
  results.push(
    await make({ source: `${folder}/fills/20200101.nc`, format: 'vrt' }),
    await make({ source: `${folder}/world/*` }),
  );
  for (const format of ['cog', 'vrt'])
    results.push(await make({ source: `${folder}/grib/a.grb2`, format, bands: 'TMP_2-HTGL' }));
  const [fills, cdf5, vrt, sidecar, grib] = (await images(...results.slice(0, -1))).map(
    ({ values }) => values[0],
  );
  expect([fills, cdf5]).toEqual(
    Array(2).fill([
      [5, 6, 7],
      [10, 20, 2.25],
    ]),
  );
  expect([vrt, sidecar, grib]).toEqual([
    [
      [5, 6, 7],
      [null, null, 1.25],
    ],
    [[1, null, 3]],
    [
      [280, 281, 282],
      [283, 284, 285],
    ],
  ]);
  expect(results.flatMap(codes)).toEqual([]);
  const kelvin = await python(
    "import sys, rasterio\nwith rasterio.Env(GRIB_NORMALIZE_UNITS='NO'): print(rasterio.open(sys.argv[1]).read(1).tolist())",
    results[5].files[0],
  );
  expect(kelvin).toEqual(grib);
});

test('an undeclared -9999 that a mean would hide is named, with the flag that masks it', async () => {
  const request = { source: `${folder}/untagged/%Y%m%d.tif`, period: 'month' };
  expect((await make(request)).warnings).toEqual([
    { code: 'suspected-fill', message: expect.stringContaining('--source-nodata=-9999') },
  ]);
  const masked = await make({ ...request, sourceNodata: -9999 });
  expect([codes(masked), (await images(masked))[0].values]).toEqual([[], [[[4, 1, 2, 3]]]]);
});

describe('a shape', () => {
  const triangles = [polygon([23, 14], [181, 36], [62, 147]), polygon([703, 304], [707, 304], [707, 308])];

  test('clips the image to the cells that shapely says it covers, or holds the centres of', async () => {
    const request = { ...s2, ...inUtm(...triangles), bands: 'B08', end: '2020-06-01' };
    const [exact, center] = await images(await make(request), await make({ ...request, cells: 'center' }));
    expect(exact.transform).toEqual([500020, 10, 0, 4999990, 0, -10]);
    const kept = await python(
      `
import json, sys, shapely.geometry as g
shape = g.shape(json.loads(sys.argv[1]))
def cells(t, rows, columns): return [[g.box(t[0] + 10 * c, t[3] - 10 * r - 10, t[0] + 10 * c + 10, t[3] - 10 * r) for c in range(columns)] for r in range(rows)]
exact, center = (cells(*grid) for grid in json.loads(sys.argv[2]))
print(json.dumps([[[c.intersection(shape).area > 0 for c in row] for row in exact], [[shape.contains(c.centroid) for c in row] for row in center]]))`,
      JSON.stringify(request.geometry),
      JSON.stringify(
        [exact, center].map(({ transform, values: [rows] }) => [transform, rows.length, rows[0].length]),
      ),
    );
    expect(
      [exact, center].map(({ values }) => values[0].map((row) => row.map((value) => value !== null))),
    ).toEqual(kept);
    expect(exact.values[0].at(-1).at(-1)).toBeGreaterThan(0);
  });

  test('limits the search, and only the tiles under it are read, each once', async () => {
    const field = inUtm(polygon([20, 20], [140, 20], [140, 140], [20, 140]));
    expect(new Set((await discover({ ...s2, ...field })).scenes.map(({ values }) => values.tile))).toEqual(
      new Set(['33TWA']),
    );
    const read = vi.spyOn(FolderStore.prototype, 'read');
    await make({ ...s2, ...field, expression: NDVI, period: 'all' });
    const tiles = read.mock.calls.filter(
      ([key, options]) => key.endsWith('.tif') && options.range.offset > 0 && options.range.length <= 512,
    );
    read.mockRestore();
    // Four dates, each with one tile of 16 × 16 cells in two bands of two bytes and a band of one.
    expect(tiles.reduce((bytes, [, { range }]) => bytes + range.length, 0)).toBe(4 * 256 * 5);
    await expect(discover({ ...s2, ...inUtm(polygon([0, 900], [9, 900], [9, 909])) })).rejects.toThrow(
      /meets the shape/,
    );
  });
});

test('periods are those of a series, and a dataset knows the time that each composite covers', async () => {
  const labels = async (more) =>
    (await make({ ...s2, bands: 'SCL', reducer: 'max', ...more })).files
      .slice(0, -1)
      .map((path) => path.split('/').at(-1));
  expect(await labels({ period: 'week', months: 7 })).toEqual(['2020-07-06.tif']);
  expect(await labels({ period: 'year', yearStart: 7 })).toEqual(['2019-07.tif', '2020-07.tif']);
  const services = testServices();
  const request = {
    ...s2,
    expression: 'one=B08 > 0',
    period: 'month',
    reducer: 'sum,integral',
    end: '2020-07-10',
  };
  expect(codes(await mosaic(request, { services, dataset: 'd' }))).toEqual(['partial-period']);
  expect((await services.catalog.variable('d', 'one_sum')).intervals).toEqual({
    starts: [Date.UTC(2020, 5), Date.UTC(2020, 6)],
    ends: [Date.UTC(2020, 6), Date.UTC(2020, 6, 11)],
    methods: ['sum', 'sum'],
  });
  // Where the tiles overlap, a date counts once. The scenes are mostly ten days apart.
  const answer = await series(services, 'd', {
    variable: ['one_sum', 'one_integral'],
    point: '500405,4999995',
    crs: 'native',
  });
  expect(answer.series.map(({ values }) => [...values])).toEqual([
    [3, 1],
    [3 * 864_000, 864_000],
  ]);
});

test('a dataset says when its steps are replaced, or joined by steps that were made another way', async () => {
  const services = testServices();
  const request = { source: `${folder}/fills/%Y%m%d.nc`, period: 'day', end: '2020-01-01' };
  const add = async (more) => codes(await mosaic({ ...request, ...more }, { services, dataset: 'd' }));
  const second = { start: '2020-01-02', end: '2020-01-02' };
  expect([await add({}), await add({}), await add(second), await add({ ...second, reducer: 'max' })]).toEqual(
    [[], [], [], ['mixed-steps', 'replaced-steps']],
  );
});

test.each([
  [{ expression: 'x=B8 - B04' }, /no scene has a band "B8", at character 3 .*Did you mean "B08"/i],
  [{ bands: 'scl' }, /Did you mean "SCL"/],
  [{ expression: ['a=B04', 'a=B08'] }, /Two bands would be called "a"/],
  [{ expression: '1 + 1' }, /uses no band/],
  [{ expression: NDVI, format: 'vrt' }, /not work out a formula/],
  [{ period: 'month', reducer: 'medain' }, /Did you mean "median"/],
  [{ period: 'day', timeZone: '+10:00' }, /needs the hour/],
  [{ months: '1,2' }, /of the months 1,2/],
  [{ geometry: 'POINT(15 45)' }, /needs polygons/],
  [{ stac: 'catalog.json' }, /either --source PATTERN or --stac/],
  [{ source: `${folder}/gcps/a.tif` }, /gcps\/a.tif cannot be read.*control points.*gdalwarp/],
])('refuses %j', (more, message) => expect(make({ ...s2, ...more })).rejects.toThrow(message));

test('one command goes from an archive to a series for each field, and prints its warnings', async () => {
  const cwd = tempFolder();
  const features = [0, 700].map((x) => ({
    type: 'Feature',
    properties: { name: `at ${x}` },
    geometry: { type: 'Polygon', coordinates: polygon([x, 0], [x + 80, 0], [x + 80, 80], [x, 80]) },
  }));
  writeFileSync(
    `${cwd}/fields.geojson`,
    JSON.stringify({
      type: 'FeatureCollection',
      crs: { type: 'name', properties: { name: 'EPSG:32633' } },
      features,
    }),
  );
  const common = ['--shape', 'fields.geojson', '--data', 'root', '--end', '2020-06'];
  const made = await rasterdrill(
    [
      'mosaic',
      '--source',
      s2.source,
      '--expression',
      NDVI,
      '--bands',
      'SCL',
      '--period',
      'month',
      '--reducer',
      'median',
      '--dataset',
      'd',
      ...common,
    ],
    { cwd },
  );
  expect(made).toMatchObject({
    code: 0,
    stdout: 'd\n',
    stderr: expect.stringMatching(/^\W*warning.*"SCL" holds classes[^\n]*\n$/i),
  });
  const { stdout } = await rasterdrill(
    ['series', 'd', 'ndvi', '--features', 'each', '--format', 'json', ...common],
    { cwd },
  );
  const means = [0, 70].map((column) => {
    const cells = expected.median
      .slice(0, 8)
      .flatMap((row) => row.slice(column, column + 8))
      .filter((value) => value !== null);
    return [expect.closeTo(cells.reduce((a, b) => a + b) / cells.length, 5)];
  });
  expect(JSON.parse(stdout).series.map(({ values }) => values)).toEqual(means);
});

test.skipIf(!hasSamples)('real crops of Sentinel-2 and Landsat agree with NumPy', async () => {
  const [sentinel, usgs] = [samplePath('cases/sentinel-2'), samplePath('cases/landsat')];
  const results = [
    await make({
      source: `${sentinel}/{utm}/{lat}/{sq}/%Y/%-m/S2A_{utm}{lat}{sq}_%Y%m%d_0_L2A/{band}.tif`,
      expression: NDVI,
      period: 'month',
    }),
    await make({
      source: `${usgs}/%Y/{path}/{row}/LC08_L2SP_{path}{row}_%Y%m%d_*_T2_{band}.TIF`,
      expression: 'where(QA_PIXEL >> 3 & 1, SR_B4)',
    }),
  ];
  const numpy = await python(
    `
import glob, json, sys, rasterio, numpy as np
read = lambda pattern: np.array([rasterio.open(path).read(1, masked=True).astype('f8').filled(np.nan) for path in sorted(glob.glob(pattern, recursive=True))])
red, nir, classes = (read(f'{sys.argv[1]}/**/{band}.tif') for band in ['B04', 'B08', 'SCL'])
ndvi = np.nanmean(np.where(np.isin(classes, [4, 5]).repeat(2, 1).repeat(2, 2), (nir - red) / (nir + red), np.nan), 0)
[red], [flags] = (read(f'{sys.argv[2]}/**/*{band}.TIF') for band in ['SR_B4', 'QA_PIXEL'])
print(json.dumps([np.ma.masked_invalid(a).tolist() for a in [ndvi, np.where(flags.astype(int) & 8, red * 2.75e-5 - 0.2, np.nan)]]))`,
    sentinel,
    usgs,
  );
  expect(numpy.map((rows) => rows.flat().some(Boolean))).toEqual([true, true]);
  expect((await images(...results)).map(({ values }) => values[0])).toEqual(
    numpy.map((rows) => closeTo(rows)),
  );
  expect(results.flatMap(codes)).toEqual([]);
});
