import { mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { onObjectWritten } from '../../lib/ingest/uploads/on-object.ts';
import { openServices } from '../../lib/services.ts';
import { parseSettings } from '../../lib/settings.ts';
import { listObjects } from '../../lib/store/store.ts';
import { apiOf } from '../support/datasets.ts';
import { inPlaceServices } from '../support/in-place.ts';
import { startS3 } from '../support/s3.ts';
import { eventually, python, tempFolder } from '../support/tools.ts';

const root = tempFolder();
mkdirSync(join(root, 'data'));
writeFileSync(join(root, 'data/paleo_page.nc'), '<!DOCTYPE html><html><body>Please log in</body></html>');
await python(
  `import sys, numpy as np, xarray as xr
from osgeo import gdal
step, row, column = np.indices((4, 3, 5))
values = (100 * step + 10 * row + column).astype('f4')
cube = xr.Dataset({'band': (('time', 'lat', 'lon'), values)}, {
    'time': ('time', [3000, 2000, 1000, 0], {'units': 'days since 1000-01-01'}),
    'lat': ('lat', 44.5 - np.arange(3), {'units': 'degrees_north'}),
    'lon': ('lon', -122.5 + np.arange(5), {'units': 'degrees_east'})})
cube.to_netcdf(f'{sys.argv[1]}/paleo_netcdf.nc')
cube.to_zarr(f'{sys.argv[1]}/paleo_zarr.zarr')
file = gdal.GetDriverByName('GTiff').Create(f'{sys.argv[1]}/paleo_tiff.tif', 5, 3, 4, gdal.GDT_Float32)
file.SetGeoTransform((-123, 1, 0, 45, 0, -1))
file.SetProjection('EPSG:4326')
file.WriteArray(values)
file = None`,
  join(root, 'data'),
);

const VALUES = [12, 112, 212, 312];
const skope = (name) => `/timeseries-service/api/v1/timeseries/paleo/${name}/?longitude=-120.5&latitude=43.5`;

it("serves an existing deployment's folder from its own settings, and writes nothing there", async () => {
  const queued = [];
  const environment = {
    TIMESERIES_DATA_PATH_TEMPLATE: join(root, 'data/{datasetId}_{variableName}'),
    XDG_CACHE_HOME: tempFolder(),
    RASTERDRILL_INGEST_QUIET_MS: '1',
  };
  const services = await openServices(parseSettings(environment), {
    queueIngest: async (key) => void queued.push(key),
  });
  const api = apiOf(services);
  const ask = async (url) => (await api(url)).json();
  const files = readdirSync(join(root, 'data'), { recursive: true });
  const versionOf = async (name) => (await services.catalog.variable('paleo', name)).version;

  for (const name of ['tiff', 'zarr']) expect((await ask(skope(name))).values).toEqual(VALUES);
  for (const name of ['netcdf', 'page']) expect((await ask(skope(name))).status).toBe(503);
  expect((await ask('/datasets/paleo/series?variable=tiff&point=-120.5,43.5')).series[0]).toMatchObject({
    variable: 'tiff',
    values: VALUES,
  });
  expect((await api('/datasets/paleo')).status).toBe(200);
  expect(queued).toEqual(['paleo_tiff.tif', 'paleo_zarr.zarr', 'paleo_netcdf.nc', 'paleo_page.nc']);

  const inPlace = [await versionOf('tiff'), await versionOf('zarr')];
  await eventually(async () => {
    for (const key of [...queued]) await onObjectWritten(services, key);
    return !inPlace.includes(await versionOf('tiff')) && !inPlace.includes(await versionOf('zarr'));
  }, 30);
  for (const name of ['tiff', 'zarr', 'netcdf']) expect((await ask(skope(name))).values).toEqual(VALUES);
  // The series API has dates, and so gives the steps in their order.
  expect((await ask('/datasets/paleo/series?variable=netcdf&point=-120.5,43.5')).series[0].values).toEqual(
    VALUES.toReversed(),
  );
  expect(await ask(skope('page'))).toMatchObject({
    status: 400,
    message: expect.stringMatching(/^paleo_page.nc could not be converted.*page/),
  });
  expect(readdirSync(join(root, 'data'), { recursive: true })).toEqual(files);
});

it('reads a GeoTIFF and a Zarr folder in a bucket, in place and converted', async () => {
  const s3 = await startS3();
  try {
    const store = await s3.newStore('under');
    for (const { key } of await listObjects(inPlaceServices(root).stores.data, ''))
      await store.write(key, { file: join(root, key) });
    const fresh = () => inPlaceServices(store, { RASTERDRILL_INGEST_QUIET_MS: '1' }, store);
    for (const [name, key] of [
      ['tiff', 'data/paleo_tiff.tif'],
      ['zarr', 'data/paleo_zarr.zarr'],
    ]) {
      const services = fresh();
      expect((await (await apiOf(services)(skope(name))).json()).values).toEqual(VALUES);
      const { version } = await services.catalog.variable('paleo', name);
      await eventually(async () => {
        await onObjectWritten(services, key);
        return (await fresh().catalog.variable('paleo', name)).version !== version;
      }, 30);
      expect((await (await apiOf(fresh())(skope(name))).json()).values).toEqual(VALUES);
    }
    expect(await fresh().catalog.ids()).toEqual(['paleo']);
  } finally {
    await s3.close();
  }
});
