import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { discover } from '../../lib/scenes/discover.ts';
import { startS3 } from '../support/s3.ts';
import { rasterdrill } from '../support/tools.ts';
import { copyToStore, makeScenes } from './support.ts';

let scenes: string;
let s3: Awaited<ReturnType<typeof startS3>>;
beforeAll(async () => {
  [scenes, s3] = await Promise.all([makeScenes(), startS3()]);
  vi.stubEnv('AWS_ENDPOINT_URL', s3.endpoint);
});
afterAll(() => s3.close());

test('the command takes tiles from a KML name, and writes the catalog and the bands', async () => {
  const bucket = await s3.newStore();
  await copyToStore(`${scenes}/modis`, bucket, 'MCD/');
  const { stdout, stderr } = await rasterdrill(
    [
      ...[
        'discover',
        '--source',
        `${bucket.root}/MCD/{h}/{v}/%Y%j/*_B0?.TIF`,
        '--band-names',
        'filename',
        '--requester-pays',
      ],
      ...['--start', '2017-01-01', '--end', '2017-01-02', '--bbox', '19.3,39.6,21,42.7'],
      ...['--grid', 'modis.kml', '--grid-values', 'Name=h:{h} v:{v}', '--out', 'catalog.csv'],
    ],
    { cwd: scenes },
  );
  expect(stderr).toBe('');
  expect(stdout.split('\n')[1]).toMatch(/^1 +B01 +int16 +138993.815 × 138993.815 .* 4$/);
  const rows = readFileSync(`${scenes}/catalog.csv`, 'utf8').trim().split('\n');
  expect(rows[0]).toBe('path,time,west,south,east,north,crs,bands,h,v');
  expect(rows.slice(1).map((row) => /MCD\/(.*?)\/M\./.exec(row)[1])).toEqual([
    '19/04/2017001',
    '19/05/2017001',
    '19/04/2017002',
    '19/05/2017002',
  ]);
  // In the sinusoidal projection, longitude is x / cos(latitude): 10° / cos 40° and 20° / cos 50°.
  expect(rows[1]).toContain(',2017-01-01T00:00:00Z,13.054073,40,31.114477,50,');
});

test.each([
  // Within the tile's bounding box, but beyond its slanted edge.
  ['modis/19/04/2017001/*', [13.2, 49, 14, 49.9], false],
  ['modis/19/04/2017001/*', [13.2, 40.1, 14, 41], true],
  // Part of this tile lies off the Earth, which is not the same as on its far side.
  ['modis/09/02/2017001/*', [150, 60, 170, 70], false],
  ['modis/09/02/2017001/*', [-175, 60.5, -170, 61], true],
  ['pole/a.tif', [100, 89.9, 101, 89.99], true],
  ['dateline/a.tif', [-179.9, 0.2, -179.8, 0.3], true],
  ['dateline/a.tif', [0, 0.2, 1, 0.3], false],
  ['globe/a.tif', [-50, 0, -49, 1], true],
])('%s meets %j: %s', async (source, bbox, meets) => {
  const found = discover({ source: `${scenes}/${source}`, bbox });
  if (meets) expect((await found).scenes).toHaveLength(1);
  else await expect(found).rejects.toThrow(/None of the 1 matching scenes meets the box/);
});

test('a scene that goes round the globe has a box that does', async () => {
  expect((await discover({ source: `${scenes}/globe/a.tif` })).scenes[0].bbox).toEqual([-180, -90, 180, 90]);
});

test('subdatasets are bands, on S3 too', async () => {
  const bucket = await s3.newStore();
  await copyToStore(`${scenes}/netcdf`, bucket, '');
  const { bands, scenes: found } = await discover({ source: `${bucket.root}/*%Y%m%d.nc` });
  expect(bands).toEqual(
    ['sst', 'ice'].map((name) => ({
      index: 1,
      name,
      type: 'int16',
      resolution: [1, 1],
      crs: 'EPSG:4326',
      scenes: 1,
    })),
  );
  expect(found[0].bbox).toEqual([20, 10, 23, 12]);
});
