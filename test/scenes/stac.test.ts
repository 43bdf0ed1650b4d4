import { mkdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { afterAll, beforeEach, expect, test } from 'vitest';
import { mosaicJob } from '../../lib/jobs/kinds/mosaic.ts';
import { admit } from '../../lib/jobs/submit.ts';
import { discover } from '../../lib/scenes/discover.ts';
import { mosaic } from '../../lib/scenes/mosaic.ts';
import { parseQuery } from '../../lib/scenes/stac/query.ts';
import { testServices } from '../support/datasets.ts';
import { python, tempFolder } from '../support/tools.ts';
import { PAGINGS, startStac } from './stac-server.ts';
import { closeTo, makeOptical, readImages } from './support.ts';

const { folder, expected } = await makeOptical();
const COG = 'image/tiff; application=geotiff; profile=cloud-optimized';
const CLOUDS = { '2020-06-01': 5, '2020-06-11': 60, '2020-06-21': 10, '2020-07-06': 0 };
const BOXES = { '33TWA': [15, 45.1498, 15.0062, 45.1535], '33TWB': [15.004, 45.1498, 15.0102, 45.1535] };

/** Items as Earth Search words them: assets by common name, and two tiles of one pass 14 seconds apart. */
function itemsUnder(base: string) {
  return Object.entries(CLOUDS).flatMap(([day, clouds]) =>
    Object.entries(BOXES).map(([tile, bbox], i) => {
      const href = (name) => `${base}s2/${tile}/${day.replaceAll('-', '')}/${name}.tif`;
      const band = (name, common_name) => ({
        href: href(`R10m/${name}`),
        type: COG,
        roles: ['data', 'reflectance'],
        'eo:bands': [{ name, common_name }],
        'raster:bands': [{ nodata: 0, scale: 0.0001, offset: -0.1 }],
      });
      const assets = {
        'red-jp2': { ...band('B04', 'red'), href: `${base}absent.jp2`, type: 'image/jp2' },
        red: band('B04', 'red'),
        nir: band('B08', 'nir'),
        SCL: { href: href('R20m/SCL'), type: COG, roles: ['data'] },
        thumbnail: { href: `${base}absent.jpg`, type: 'image/jpeg', roles: ['thumbnail'] },
      };
      const properties = {
        datetime: `${day}T10:00:${10 + 14 * i}.5Z`,
        platform: 'sentinel-2a',
        'eo:cloud_cover': clouds,
      };
      return {
        type: 'Feature',
        stac_version: '1.0.0',
        id: `${tile}_${day}`,
        collection: 's2',
        bbox,
        geometry: null,
        properties,
        assets,
        links: [],
      };
    }),
  );
}

const stac = await startStac(folder, (url) => [
  ...itemsUnder(`${url}/files/`),
  { ...itemsUnder('absent/')[0], collection: 'other' },
]);
beforeEach(() => void stac.reset());
afterAll(stac.close);

function write(path: string, value: object) {
  mkdirSync(dirname(join(folder, path)), { recursive: true });
  writeFileSync(join(folder, path), JSON.stringify(value));
  return join(folder, path);
}
const june = { collection: 's2', start: '2020-06', end: '2020-06' };
const search = { ...june, bbox: [15, 45, 15.1, 45.2], query: 'eo:cloud_cover < 20', bands: 'red' };
const CLEAR = ['33TWA_2020-06-01', '33TWB_2020-06-01', '33TWA_2020-06-21', '33TWB_2020-06-21'];
const found = async (request) => (await discover(request)).scenes.map(({ values }) => values.item);
const ndvi = {
  ...june,
  expression: 'ndvi=where(SCL == 4 || SCL == 5, (nir - B04) / (nir + B04))',
  period: 'month',
};

test.each(PAGINGS)(
  'an API is searched by box, time, collection and property, and paged by %s',
  async (paging) => {
    Object.assign(stac, { paging, extension: 'query' });
    expect(await found({ ...search, stac: stac.url })).toEqual(CLEAR);
    expect(stac.searches).toHaveLength(2);
    expect(stac.searches[0]).toMatchObject({
      bbox: search.bbox,
      collections: ['s2'],
      datetime: '2020-06-01T00:00:00.000Z/2020-06-30T23:59:59.999Z',
      query: { 'eo:cloud_cover': { lt: 20 } },
    });
  },
);

test('a property goes as CQL2 where that is declared, and is tested here where nothing is', async () => {
  Object.assign(stac, { paging: 'POST with merge', extension: 'filter' });
  expect(await found({ ...search, stac: stac.url })).toEqual(CLEAR);
  expect(stac.searches[0].filter).toEqual({ op: '<', args: [{ property: 'eo:cloud_cover' }, 20] });
  for (const path of ['', '/search', '/collections/s2']) {
    stac.reset();
    expect(await found({ ...search, stac: stac.url + path })).toEqual(CLEAR);
    expect(stac.searches).toHaveLength(3);
  }
});

test("a composite has the items' scale and offset, and the tiles of one pass count once", async () => {
  const { files, warnings } = await mosaic({ ...ndvi, stac: stac.url }, { out: tempFolder() });
  expect([(await readImages(files[0]))[0].values[0], warnings]).toEqual([closeTo(expected.scaled), []]);
  stac.ranges = false;
  const daily = await mosaic({ stac: stac.url, collection: 's2', start: '2020-07' }, { out: tempFolder() });
  expect(await readImages(...daily.files.slice(0, -1))).toMatchObject([
    { names: ['red', 'nir', 'SCL'], scales: [0.0001, 0.0001, 1] },
  ]);
});

test('a static catalog and an item collection are read from files and from the web, by their relative links', async () => {
  const items = itemsUnder('../../../');
  for (const item of items) write(`static/s2/items/${item.id}.json`, item);
  const collection = (id, interval, links) =>
    write(`static/${id}/collection.json`, {
      type: 'Collection',
      id,
      extent: { spatial: { bbox: [[-180, -90, 180, 90]] }, temporal: { interval: [interval] } },
      links,
    });
  collection(
    's2',
    ['2020-01-01T00:00:00Z', null],
    [
      { rel: 'child', href: '../catalog.json' },
      ...items.map(({ id }) => ({ rel: 'item', href: `./items/${id}.json` })),
    ],
  );
  collection('old', [null, '1999-01-01T00:00:00Z'], [{ rel: 'item', href: 'absent.json' }]);
  const catalog = write('static/catalog.json', {
    type: 'Catalog',
    id: 'root',
    links: ['s2', 'old'].map((id) => ({ rel: 'child', href: `${id}/collection.json` })),
  });
  const list = write('items.json', { type: 'FeatureCollection', features: itemsUnder('./') });
  for (const address of [catalog, `${stac.url}/files/static/catalog.json`, list])
    expect(await found({ ...search, collection: undefined, stac: address })).toEqual(CLEAR);
  await expect(found({ ...search, stac: catalog, collection: 'S2' })).rejects.toThrow(
    /no collection "S2". Did you mean "s2"/,
  );
});

test('STAC 1.1 bands are read, a signature stays out of the index, and only the tiles under the box are fetched', async () => {
  await python(
    `
import sys, rasterio, numpy as np
data = np.random.default_rng(1).integers(1, 250, (1, 2048, 2048)).astype('uint8'); data[0, :8, :8] = 7
for name, options in [('large.tif', dict(tiled=True, compress='deflate')), ('lerc.tif', dict(tiled=True, compress='lerc')), ('large.jp2', dict(driver='JP2OpenJPEG', reversible=True, quality=100, blockxsize=256, blockysize=256))]:
    with rasterio.open(f'{sys.argv[1]}/{name}', 'w', width=2048, height=2048, count=1, dtype='uint8', crs='EPSG:4326', transform=rasterio.Affine(0.01, 0, 0, 0, -0.01, 50), **options) as out: out.write(data)`,
    folder,
  );
  const files = [];
  for (const name of ['large.tif', 'lerc.tif', 'large.jp2']) {
    const asset = {
      href: `${stac.url}/files/${name}?signature=secret`,
      bands: [{ name: 'heat', unit: 'K', 'raster:scale': 2 }],
      'raster:offset': 100,
    };
    const item = write('one.json', {
      type: 'Feature',
      id: 'one',
      properties: {
        datetime: null,
        start_datetime: '2020-01-01T00:00:00Z',
        end_datetime: '2020-12-31T00:00:00Z',
      },
      assets: { data: asset },
    });
    stac.reset();
    files.push(
      (
        await mosaic(
          { stac: item, bands: 'heat', start: '2020-06', bbox: [0, 49.99, 0.02, 50] },
          { out: tempFolder() },
        )
      ).files,
    );
    expect(stac.bytesSent, name).toBeLessThan(statSync(join(folder, name)).size / 3);
  }
  expect(await readImages(...files.map(([image]) => image))).toMatchObject(
    Array(3).fill({ units: ['K'], values: [[[114, 114]]] }),
  );
  expect(readFileSync(files[0][1], 'utf8')).not.toContain('secret');
});

test("Sentinel-2's offset is warned of where an item is silent or contradicts itself", async () => {
  const [item] = itemsUnder('./');
  const codes = async (properties, bands) => {
    const assets = { red: { ...item.assets.red, 'raster:bands': bands } };
    const address = write('doubt.json', {
      ...item,
      assets,
      properties: { ...item.properties, 's2:processing_baseline': '05.00', ...properties },
    });
    return (await discover({ stac: address })).warnings.map(({ code }) => code);
  };
  const [applied, offset] = [{ 'earthsearch:boa_offset_applied': true }, [{ offset: -0.1, scale: 0.0001 }]];
  expect([
    await codes({}, []),
    await codes(applied, offset),
    await codes({}, offset),
    await codes(applied, []),
  ]).toEqual([['offset-not-stated'], ['offset-in-doubt'], [], []]);
});

test('a job reads only allowed catalogs, next pages and assets', async () => {
  const plan = async (allowed: string, address: string) => {
    const services = testServices(undefined, { RASTERDRILL_ALLOWED_SOURCES: allowed });
    const { parameters } = await admit(services, { type: 'mosaic', parameters: { ...ndvi, stac: address } });
    const workspace = { store: services.stores.own, prefix: 'work/' };
    return mosaicJob.plan(parameters, {
      services,
      id: 'j',
      prefix: 'work/',
      workspace,
      scratch: tempFolder(),
    });
  };
  const api = `${stac.url}/search`;
  expect(await plan(stac.url, api)).toEqual([{ step: 0 }]);
  await expect(plan(`${stac.url}/files/`, api)).rejects.toThrow(/search is not among the sources/);
  stac.reset();
  await expect(plan(api, api)).rejects.toThrow(/B08.tif is not among the sources|SCL.tif is not among/);
  expect(stac.bytesSent).toBe(0);
  stac.nextOrigin = `${stac.url}/elsewhere`;
  await expect(plan(api, api)).rejects.toThrow(/elsewhere\/search is not among the sources/);
  const outside = write('inner/items.json', { type: 'FeatureCollection', features: itemsUnder('../') });
  await expect(plan(dirname(outside), outside)).rejects.toThrow(/\.tif is not among the sources/);
  // A catalog on the web cannot name a file of this machine, even an allowed one.
  write('local.json', { type: 'FeatureCollection', features: itemsUnder(`file://${folder}/`) });
  await expect(plan(`${stac.url},${folder}`, `${stac.url}/files/local.json`)).rejects.toThrow(
    /file:.* is not among the sources/,
  );
});

test.each([
  [{ bands: 'rde' }, /No item has a band "rde". Did you mean "red"/],
  [{ query: 'eo:cloudcover < 20' }, /no item has a property "eo:cloudcover". Did you mean "eo:cloud_cover"/i],
  [{ query: 'eo:cloud_cover < 20 || platform = x' }, /cannot be read.*joined by &&/],
  [{ start: '2021', end: '2021' }, /No item of .* matches/],
  [{ stac: `${folder}/expected.json` }, /expected.json is not a STAC API/],
  [{ stac: `${stac.url}/files/none.json` }, /none.json cannot be read.*404/],
  [{ stac: undefined, source: 'a.tif' }, /need --stac/],
])('refuses %j', (more, message) =>
  expect(found({ ...search, stac: stac.url, ...more })).rejects.toThrow(message),
);

test('a query has numbers, text and truth values', () => {
  expect(
    parseQuery("`eo:cloud_cover`<=1e1 and landsat:wrs_path == 062, platform != 'a, b' && ok=true").map(
      Object.values,
    ),
  ).toEqual([
    ['eo:cloud_cover', '<=', 10],
    ['landsat:wrs_path', '=', '062'],
    ['platform', '<>', 'a, b'],
    ['ok', '=', true],
  ]);
});
