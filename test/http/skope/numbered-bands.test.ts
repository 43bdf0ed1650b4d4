import { expect, test } from 'vitest';
import { conversionStateKey, readStatus } from '../../../lib/catalog/upload-states.ts';
import { maintain } from '../../../lib/ingest/uploads/maintenance.ts';
import { writeJson } from '../../../lib/store/json.ts';
import { apiOf } from '../../support/datasets.ts';
import { convert, inPlaceServices } from '../../support/in-place.ts';
import { python, tempFolder } from '../../support/tools.ts';

// Band b, from 1, holds 100 × b + the cell's number. The last cell of band 3 is nodata.
const root = tempFolder();
await python(
  `
import os, sys, numpy as np
from osgeo import gdal
os.mkdir(sys.argv[1] + '/data')
image = gdal.GetDriverByName('MEM').Create('', 2, 2, 12, gdal.GDT_Int16)
image.SetGeoTransform([10, 1, 0, 50, 0, -1]); image.SetProjection('EPSG:4326')
for b in range(1, 13):
    image.GetRasterBand(b).WriteRaster(0, 0, 2, 2, (100 * b + np.arange(4)).astype('int16').tobytes())
    image.GetRasterBand(b).SetNoDataValue(303)
gdal.Translate(sys.argv[1] + '/data/d_v.nc', image, format='netCDF')`,
  root,
);
const EXPECTED = Array.from({ length: 12 }, (_, band) => (band === 2 ? null : 100 * (band + 1) + 3));

async function valuesAfterScan(services) {
  await maintain({ ...services, background: undefined }, undefined, Date.now() + 60_000);
  const url = '/timeseries-service/api/v1/timeseries/d/v?longitude=11.5&latitude=48.5';
  return (await (await apiOf(services)(url)).json()).values;
}

test("GDAL's Band1 to BandN are the steps, in the order of their numbers", async () =>
  expect(await valuesAfterScan(inPlaceServices(root))).toEqual(EXPECTED));

test('a file that release 1 converted to so many variables is converted again', async () => {
  const services = inPlaceServices(root);
  const key = 'data/d_v.nc';
  await valuesAfterScan(services);
  const { variables } = await convert(services, key);
  const { status } = await readStatus(services.stores.own, conversionStateKey(key));
  await writeJson(services.stores.own, conversionStateKey(key), {
    ...status,
    variables,
    sidecars: undefined,
  });
  expect((await services.catalog.variable('d', 'v').catch((error) => error)).message).toMatch(/Band1/);
  expect(await valuesAfterScan(services)).toEqual(EXPECTED);
});
