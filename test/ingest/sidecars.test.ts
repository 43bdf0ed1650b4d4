import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { basename, join } from 'node:path';
import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { ingestInputs } from '../../lib/ingest/pipeline/ingest-inputs.ts';
import { maintain } from '../../lib/ingest/uploads/maintenance.ts';
import { onObjectsWritten, onObjectWritten } from '../../lib/ingest/uploads/on-object.ts';
import { MemoryStore } from '../../lib/store/memory.ts';
import { counted } from '../../lib/store/observed.ts';
import { apiOf, testServices } from '../support/datasets.ts';
import { startS3 } from '../support/s3.ts';
import { python, tempFolder } from '../support/tools.ts';
import { storedNow, uploader, valuesOf } from '../support/uploads.ts';

// Each day's first cell holds the day, and its second -1, which only the .aux.xml or the header calls missing.
const fixtures = tempFolder();
await python(
  `
import sys, numpy as np
from osgeo import gdal, osr
gdal.UseExceptions()
crs = osr.SpatialReference(); crs.ImportFromEPSG(32633)
for day in [1, 2]:
    image = gdal.GetDriverByName('MEM').Create('', 2, 1, 1, gdal.GDT_Int16)
    image.GetRasterBand(1).WriteRaster(0, 0, 2, 1, np.array([day, -1], 'int16').tobytes())
    stem = f'{sys.argv[1]}/v_2020010{day}'
    gdal.GetDriverByName('GTiff').CreateCopy(stem + '.tif', image)
    open(stem + '.tfw', 'w').write('30\\n0\\n0\\n-30\\n500015\\n4999985\\n')
    open(stem + '.prj', 'w').write(crs.ExportToWkt())
    open(stem + '.tif.aux.xml', 'w').write('<PAMDataset><PAMRasterBand band="1"><NoDataValue>-1</NoDataValue></PAMRasterBand></PAMDataset>')
    open(stem + '.tif.ovr', 'w').write('overviews')
    if day == 1:
        image.SetGeoTransform([500000, 30, 0, 5000000, 0, -30]); image.SetSpatialRef(crs); image.GetRasterBand(1).SetNoDataValue(-1)
        gdal.GetDriverByName('EHdr').CreateCopy(sys.argv[1] + '/e_20200101.bil', image)
        image.GetRasterBand(1).DeleteNoDataValue()
        gdal.GetDriverByName('GTiff').CreateCopy(sys.argv[1] + '/placed.tiff', image)`,
  fixtures,
);
const filesOf = (day) => ['.tif', '.tfw', '.prj', '.tif.aux.xml'].map((ending) => `v_2020010${day}${ending}`);
const ALL = [...filesOf(1), ...filesOf(2)];

async function expectWhole(services, days = [1, 2]) {
  const variable = await storedNow(services, 'd', 'value');
  expect(variable.gridSpec.transform).toEqual([500000, 30, 0, 5000000, 0, -30]);
  expect(variable.gridSpec.crs).toMatch(/32633|UTM.zone.33N/i);
  expect([await valuesOf(variable, 0), await valuesOf(variable, 1)]).toEqual([
    days,
    days.map(() => Number.NaN),
  ]);
}

const orders = fc.sample(fc.shuffledSubarray(ALL, { minLength: ALL.length }), { seed: 1, numRuns: 25 });
const lastOfAll = (ending) => ALL.toSorted((a, b) => a.endsWith(ending) - b.endsWith(ending));
test.each([ALL, ALL.toReversed(), lastOfAll('.prj'), ...orders].map((order) => [order]))(
  'uploads give the same dataset in any order: %#',
  async (order) => {
    const services = testServices();
    const { upload, states } = uploader(services, fixtures);
    for (const name of order) await upload(name);
    await expectWhole(services);
    expect(Object.values(await states()).map(({ state }) => state)).toEqual(['done', 'done']);
  },
);

test('a raster waits for its header, and a scan finds a header whose event was lost', async () => {
  const services = testServices();
  const { upload, put, states } = uploader(services, fixtures);
  await upload('e_20200101.bil');
  expect((await states())['e_20200101.bil']).toMatchObject({
    state: 'waiting',
    cause: expect.stringMatching(/\.hdr/),
  });
  for (const name of ['e_20200101.hdr', 'e_20200101.prj']) await put(name);
  await maintain(services, undefined, Date.now() + 60_000);
  await expectWhole(services, [1]);
});

test('a batch with all the sidecars is one commit, and removing one changes nothing', async () => {
  const { store, operations } = counted(new MemoryStore());
  const services = testServices(store);
  for (const name of ALL) await uploader(services, fixtures).put(name);
  await onObjectsWritten(
    services,
    ALL.map((name) => `uploads/d/${name}`),
  );
  await store.delete('uploads/d/v_20200101.tif.aux.xml');
  await maintain(services, undefined, Date.now() + 60_000);
  await expectWhole(services);
  expect(
    operations.filter(({ kind, key }) => kind === 'write' && key.endsWith('manifest.json')),
  ).toHaveLength(1);
});

test('the upload route takes a sidecar', async () => {
  const response = await apiOf(testServices())('/datasets/d/uploads', { body: { name: 'a.tif.aux.xml' } });
  expect((await response.json()).key).toBe('uploads/d/a.tif.aux.xml');
});

test.each([
  ['a glob', ['v_*'], [1, 2]],
  ["a shell's expansion", [...ALL, 'v_20200101.tif.ovr'], [1, 2]],
  ['a header', ['e_20200101.hdr'], [1]],
])('the command takes %s', async (_, names, days) => {
  const services = testServices();
  const { files } = await ingestInputs(services, {
    dataset: 'd',
    inputs: names.map((name) => join(fixtures, name)),
  });
  expect(files).toHaveLength(days.length);
  await expectWhole(services, days);
});

test('sidecars are found beside keys and patterns in a bucket', async () => {
  const s3 = await startS3();
  onTestFinished(() => s3.close());
  vi.stubEnv('AWS_ENDPOINT_URL', s3.endpoint);
  onTestFinished(() => vi.unstubAllEnvs());
  const bucket = await s3.newStore();
  for (const name of ALL) await bucket.write(`x/${name}`, { file: join(fixtures, name) });
  const services = testServices();
  const inputs = ['x/v_20200101.tif', 'x/*2.tif'].map((key) => `${bucket.root}/${key}`);
  await ingestInputs(services, { dataset: 'd', inputs });
  await expectWhole(services);
});

test.each([404, 403, 200])(
  'and beside a web address whose server answers %d for what it lacks',
  async (status) => {
    const server = createServer(({ url }, response) => {
      const path = join(fixtures, basename(url));
      if (existsSync(path)) response.end(readFileSync(path));
      else response.writeHead(status).end('<!DOCTYPE html><p>Nothing here');
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => void server.close());
    const services = testServices();
    await ingestInputs(services, {
      dataset: 'd',
      inputs: [`http://127.0.0.1:${server.address().port}/v_20200101.tif`],
    });
    await expectWhole(services, [1]);
  },
);

test("a file at a template's key follows a sidecar that comes after its conversion", async () => {
  const store = new MemoryStore();
  const services = testServices(store);
  const secondCell = async () => valuesOf(await services.catalog.variable('d', 'v'), 1);
  await store.write('data/d_v.tif', { file: join(fixtures, 'placed.tiff') });
  await onObjectWritten(services, 'data/d_v.tif');
  expect(await secondCell()).toEqual([-1]);
  await store.write('data/d_v.tif.aux.xml', { file: join(fixtures, 'v_20200101.tif.aux.xml') });
  expect(await secondCell()).toEqual([Number.NaN]);
  await maintain(services, undefined, Date.now() + 60_000);
  const converted = await services.catalog.variable('d', 'v');
  expect([converted.version, await secondCell()]).toEqual([
    expect.stringMatching(/^variables\//),
    [Number.NaN],
  ]);
});
