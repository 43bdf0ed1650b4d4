import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { apiOf, testServices } from '../support/datasets.ts';
import { python, tempFolder } from '../support/tools.ts';

const api = apiOf(testServices());
const post = (files) =>
  api('/places', {
    body: {
      files: Object.entries(files).map(([name, bytes]) => ({
        name,
        base64: Buffer.from(bytes).toString('base64'),
      })),
    },
  });

test('a projected shapefile comes back in longitude and latitude, with its edges bent as PROJ bends them', async () => {
  const folder = tempFolder();
  const make = `
import sys
from osgeo import ogr, osr
crs = osr.SpatialReference(); crs.ImportFromEPSG(32633)
file = ogr.GetDriverByName('ESRI Shapefile').CreateDataSource(sys.argv[1] + '/a.shp')
layer = file.CreateLayer('a', crs, ogr.wkbPolygon)
layer.CreateField(ogr.FieldDefn('name', ogr.OFTString))
feature = ogr.Feature(layer.GetLayerDefn())
feature['name'] = 'wide'
feature.SetGeometry(ogr.CreateGeometryFromWkt('POLYGON((200000 5000000,800000 5000000,800000 5600000,200000 5000000))'))
layer.CreateFeature(feature); file = None`;
  await python(make, folder);
  const parts = ['shp', 'shx', 'dbf', 'prj'].map((extension) => [
    `a.${extension}`,
    readFileSync(join(folder, `a.${extension}`)),
  ]);
  const [{ geometry, properties }] = (await (await post(Object.fromEntries(parts))).json()).features;
  expect(properties).toEqual({ name: 'wide' });
  const distance = `
import json, sys, pyproj
from shapely.geometry import Point, shape
middle = pyproj.Transformer.from_crs(32633, 4326, always_xy=True).transform(430000, 5000000)
print(shape(json.loads(sys.argv[1])).boundary.distance(Point(middle)))`;
  // Its corners alone would miss by 0.05°.
  expect(await python(distance, JSON.stringify(geometry))).toBeLessThan(2e-4);
});

test('a file with no places is refused by its name', async () => {
  const answer = await post({ 'notes.csv': 'a,b\n1,2\n' });
  expect(answer.status).toBeGreaterThanOrEqual(400);
  expect((await answer.json()).detail).toMatch(/notes\.csv.*lon and lat/);
});
