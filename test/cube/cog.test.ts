import { createHash } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fromFile } from 'geotiff';
import { expect, test } from 'vitest';
import { readSnapshot } from '../../lib/catalog/commits/commit.ts';
import { Deflater } from '../../lib/codec/deflate.ts';
import { ARRAY_TYPES, bytesOf, DATA_TYPES } from '../../lib/codec/numbers.ts';
import { encodeCog } from '../../lib/cube/maps/encode.ts';
import { cogHeader } from '../../lib/cube/maps/header.ts';
import { mapLevel } from '../../lib/cube/maps/layout.ts';
import { FolderStore } from '../../lib/store/folder.ts';
import { addVariables, days, folderOf, lonLatGrid, testServices } from '../support/datasets.ts';
import { python, tempFolder } from '../support/tools.ts';
import { noise, writtenCube } from './support.ts';

const READ_WITH_GDAL = `
import hashlib, json, sys
from osgeo import gdal, osr
from osgeo_utils.samples.validate_cloud_optimized_geotiff import validate
def describe(path):
    data = gdal.Open(path)
    crs, band = data.GetSpatialRef(), data.GetRasterBand(1)
    overviews = [band.GetOverview(i) for i in range(band.GetOverviewCount())]
    return dict(errors=validate(path, full_check=True)[1], digest=hashlib.md5(data.ReadAsArray().tobytes()).hexdigest(),
                transform=data.GetGeoTransform(), code=crs and crs.GetAuthorityCode(None), proj=crs and crs.ExportToProj4(),
                geographic=crs and bool(crs.IsGeographic()), bands=data.RasterCount, nodata=str(band.GetNoDataValue()),
                overviews=[[one.XSize, one.YSize, int(one.ReadAsArray()[0, 1])] for one in overviews])
print(json.dumps([describe(path) for path in sys.argv[1:]]))
`;

const digestOf = (values) => createHash('md5').update(bytesOf(values)).digest('hex');
const pathsOf = ({ runs, store }) =>
  runs.flatMap(({ maps }) => maps.map(({ key }) => store.localPath(`cube/${key}`)));

function fullRange(dataType: string) {
  return (step: number, row: number, column: number) => {
    const chance = noise(step, row, column) - 0.5;
    if (dataType.startsWith('float')) return chance * 10 ** ((row % 9) - 4);
    return dataType.endsWith('64') ? BigInt(chance * 2 ** 32) * 0xffff_fffdn : Math.floor(chance * 2 ** 32);
  };
}

test('GDAL and geotiff.js get back what went in, of every type', async () => {
  const store = new FolderStore(tempFolder());
  // Several tiles with ragged edges, and many bands of one small tile.
  const shapes = [
    { width: 300, height: 70, steps: 1 },
    { width: 21, height: 19, steps: 40, chunk: [40, 5, 6] },
  ];
  const cases = [];
  for (const dataType of DATA_TYPES) {
    for (const shape of shapes) {
      const [storedAt, { width, height, steps }] = [fullRange(dataType), shape];
      const expected = new ARRAY_TYPES[dataType](width * height * steps).map((_, i) =>
        storedAt(Math.floor(i / width / height), Math.floor(i / width) % height, i % width),
      );
      const [path] = pathsOf(await writtenCube({ ...shape, dataType, storedAt, store }));
      cases.push({ dataType, path, digest: digestOf(expected) });
    }
  }
  const transform = [0, 0.125, 0, 50, 0, -0.125];
  expect(await python(READ_WITH_GDAL, ...cases.map(({ path }) => path))).toMatchObject(
    cases.map(({ digest }) => ({ errors: [], transform, code: '4326', digest })),
  );
  for (const { path, digest } of cases.filter(({ dataType }) => !dataType.endsWith('int64'))) {
    const tiff = await fromFile(path);
    expect(digestOf(Buffer.concat((await (await tiff.getImage()).readRasters()).map(bytesOf)))).toBe(digest);
    await tiff.close();
  }
});

test('rasterio reads the right value, place, time and unit from a stored dataset', async () => {
  const services = testServices(new FolderStore(tempFolder()));
  const variable = {
    ...{
      name: 'a<b',
      units: 'K & "more"',
      dataType: 'int16',
      grid: lonLatGrid(5, 4, 10, 50, 0.5),
      time: days(3, '2020-02-28'),
    },
    dimensions: [{ name: 'level', values: [850, 500] }],
    packing: { scale: 0.25, offset: 200, missing: [-99] },
    storedAt: (step, row, column, layer) =>
      column === 0 ? -99 : 1000 * layer + 100 * step + 10 * row + column,
  };
  await addVariables(services, 'd', [variable]);
  const folder = folderOf(services, 'd');
  const [{ key }] = (await readSnapshot(folder)).variables.get('a<b').runs[1].maps;
  const script = `import json, sys, rasterio
data = rasterio.open(sys.argv[1])
[inside, missing] = data.sample([(11.7, 48.9), (10.2, 49.9)], masked=True)
print(json.dumps(dict(values=(inside * data.scales + data.offsets).tolist(), missing=missing.tolist(), times=data.descriptions,
                      units=data.units[0], crs=data.crs.to_epsg(), tags=data.tags(), interleave=data.profile['interleave'])))`;
  expect(await python(script, folder.store.localPath(folder.prefix + key))).toMatchObject({
    values: [1023, 1123, 1223].map((stored) => stored / 4 + 200),
    missing: [null, null, null],
    times: ['2020-02-28T00:00:00Z', '2020-02-29T00:00:00Z', '2020-03-01T00:00:00Z'],
    ...{ units: 'K & "more"', crs: 4326, interleave: 'band' },
    tags: { variable: 'a<b', level: '500', calendar: 'standard' },
  });
});

test('a large grid has overviews, and bands go into further files by size and by nodata', async () => {
  const written = await writtenCube({
    ...{
      dataType: 'int32',
      width: 2100,
      height: 20,
      steps: 5,
      chunk: [5, 7, 333],
      store: new FolderStore(tempFolder()),
    },
    storedAt: (step, row, column) => step * 1e6 + row * 1e4 + column,
    packingOf: (step) => ({ missing: [step < 4 ? -1 : -2] }),
    limits: { segmentBytes: 1_600_000 },
  });
  const overviews = (step) =>
    [
      [525, 5, 20_006],
      [263, 3, 40_012],
      [132, 2, 80_024],
    ].map(([x, y, value]) => [x, y, step * 1e6 + value]);
  expect(await python(READ_WITH_GDAL, ...pathsOf(written))).toMatchObject([
    { errors: [], bands: 3, nodata: '-1.0', overviews: overviews(0) },
    { errors: [], bands: 1, nodata: '-1.0', overviews: overviews(3) },
    { errors: [], bands: 1, nodata: '-2.0', overviews: overviews(4) },
  ]);
});

test('the CRS is written as what it is, whatever its number or spelling', async () => {
  const lambert =
    '+proj=lcc +lat_0=42.5 +lon_0=-100 +lat_1=25 +lat_2=60 +x_0=0 +y_0=0 +ellps=WGS84 +units=km';
  const wkt =
    'PROJCS["x",GEOGCS["g",DATUM["d",SPHEROID["s",6371007.181,0]],PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433]],PROJECTION["Sinusoidal"],PARAMETER["longitude_of_center",7],UNIT["metre",1]]';
  const cases = [
    ['EPSG:4647', { code: '4647', geographic: false }],
    ['EPSG:4269', { code: '4269', geographic: true }],
    ['EPSG:7844', { code: '7844', geographic: true }],
    ['EPSG:32633', { code: '32633', geographic: false }],
    ['ESRI:54009', { proj: expect.stringContaining('+proj=moll') }],
    [lambert, { proj: expect.stringMatching(/\+proj=lcc \+lat_0=42.5 \+lon_0=-100 .*\+units=km/) }],
    ['+proj=longlat +R=6371229', { geographic: true, proj: expect.stringContaining('6371229') }],
    [
      '+proj=ob_tran +o_proj=longlat +o_lat_p=39.25 +o_lon_p=0 +lon_0=18 +R=6371229',
      { proj: expect.stringContaining('o_lat_p=39.25') },
    ],
    [wkt, { proj: expect.stringContaining('+proj=sinu +lon_0=7') }],
  ];
  const [folder, transform] = [tempFolder(), [50, 0.25, 0.125, 4, 0, 0.5]];
  const paths = cases.map((_, index) => join(folder, `${index}.tif`));
  for (const [index, [crs]] of cases.entries()) {
    const grid = { kind: 'affine', width: 3, height: 2, crs, transform };
    const image = {
      grid,
      dataType: 'float32',
      values: new Float32Array(6),
      labels: { items: {}, describe: String },
    };
    writeFileSync(paths[index], await encodeCog(image));
  }
  expect(await python(READ_WITH_GDAL, ...paths)).toMatchObject(
    cases.map(([, seen]) => ({ errors: [], transform, nodata: 'nan', ...seen })),
  );
});

test('a map too large for 32-bit offsets is a BigTIFF', async () => {
  const values = BigInt64Array.from({ length: 512 }, (_, i) => BigInt(i));
  const tiles = await Promise.all(
    [0, 256].map((at) => new Deflater().deflate(bytesOf(values.subarray(at, at + 256)))),
  );
  const images = [
    {
      level: mapLevel({ width: 16, height: 16 }, 0),
      tileLengths: Uint32Array.from(tiles, ({ length }) => length),
    },
  ];
  const { bytes } = cogHeader(
    { dataType: 'int64', bands: 2, images, georeferencing: [], metadata: '<GDALMetadata/>' },
    0,
  );
  const path = join(tempFolder(), 'big.tif');
  writeFileSync(path, Buffer.concat([bytes, ...tiles]));
  expect(bytes.toString('latin1', 0, 3)).toBe('II+');
  expect(await python(READ_WITH_GDAL, path)).toMatchObject([{ errors: [], digest: digestOf(values) }]);
});
