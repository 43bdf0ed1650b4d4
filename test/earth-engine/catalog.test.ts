import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import fc from 'fast-check';
import { afterAll, expect, test } from 'vitest';
import { npyPixels } from '../../lib/earth-engine/api/npy.ts';
import { CURATED, findEntry } from '../../lib/earth-engine/catalog/catalog.ts';
import { entrySchema } from '../../lib/earth-engine/catalog/entry.ts';
import { fetchIndex } from '../../lib/earth-engine/catalog/stac.ts';
import { periodsOf } from '../../lib/earth-engine/image/periods.ts';
import { fileStem } from '../../lib/earth-engine/image/recipe.ts';
import { propertyRuns } from '../support/property.ts';
import { python, rasterdrill, tempFolder } from '../support/tools.ts';

const children = (...hrefs) => ({
  links: [{ rel: 'root', href: '/catalog.json' }, ...hrefs.map((href) => ({ rel: 'child', href }))],
});
const DOCUMENTS = {
  '/catalog.json': children('USGS/catalog.json', 'NEW/catalog.json'),
  '/USGS/catalog.json': children('USGS_SRTMGL1_003.json'),
  '/USGS/USGS_SRTMGL1_003.json': { id: 'USGS/SRTMGL1_003', title: 'Heights', 'gee:type': 'image' },
  '/NEW/catalog.json': children('DEEP/catalog.json', '../catalog.json'),
  '/NEW/DEEP/catalog.json': children('../NEW_SEA_V1_2.json'),
  '/NEW/NEW_SEA_V1_2.json': {
    id: 'NEW/SEA/V1_2',
    title: 'Sea',
    keywords: ['brine', 'temperature'],
    'gee:type': 'image_collection',
    'gee:interval': { type: 'cadence', unit: 'day', interval: 8 },
    summaries: {
      'eo:bands': [
        {
          name: 'sst',
          gsd: 1000,
          'gee:units': '&deg;C',
          'gee:scale': 0.01,
          'gee:offset': 20,
          center_wavelength: 11,
        },
        { name: 'qa', gsd: 4000, 'gee:bitmask': {} },
      ],
      sst: { minimum: -5, maximum: 9 },
    },
  },
};
const server = createServer((request, response) => response.end(JSON.stringify(DOCUMENTS[request.url])));
await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));
afterAll(() => server.close().closeAllConnections());
const stac = `http://127.0.0.1:${(server.address() as AddressInfo).port}/catalog.json`;

test('at least twenty assets are complete, with no band twice', () => {
  expect(new Set(CURATED.map(({ id }) => id)).size).toBeGreaterThanOrEqual(20);
  for (const entry of CURATED) {
    expect(entrySchema.parse(entry).metres).toBeGreaterThan(0);
    expect(new Set(entry.bands.map(({ name }) => name)).size).toBe(entry.bands.length);
  }
  // ERA5-Land has 50 variables, of which 19 accumulate.
  expect(['HOURLY', 'DAILY_AGGR'].map((name) => findEntry(`ECMWF/ERA5_LAND/${name}`).bands.length)).toEqual([
    69, 150,
  ]);
});

test("the command shows an asset's bands", async () => {
  const { stdout } = await rasterdrill(['ee', 'catalog', 'LANDSAT/LC09/C02/T1_L2']);
  expect(stdout).toMatch(/image_collection +16 days +median +30 +19/);
  expect(stdout).toMatch(/ST_B10 +K +0.00341802 +149 +10.895 +0 to 65535/);
});

test('a refresh lists every asset, and says which are not curated', async () => {
  const { stdout } = await rasterdrill(['ee', 'catalog', '--refresh', '--stac', stac], {
    env: { XDG_CACHE_HOME: tempFolder() },
  });
  expect(
    stdout
      .trim()
      .split('\n')
      .slice(1)
      .map((line) => line.split(/ +/).slice(0, 2)),
  ).toEqual([
    ['NEW/SEA/V1_2', 'no'],
    ['USGS/SRTMGL1_003', 'yes'],
  ]);
});

test('a refresh makes an entry for any asset', async () => {
  expect((await fetchIndex(stac))[0]).toEqual({
    keywords: ['brine', 'temperature'],
    id: 'NEW/SEA/V1_2',
    title: 'Sea',
    type: 'image_collection',
    cadence: '8 days',
    reducer: 'mean',
    metres: 1000,
    bands: [
      { name: 'sst', units: 'degC', scale: 0.01, offset: 20, wavelength: 11, range: [-5, 9] },
      { name: 'qa', metres: 4000, coded: true },
    ],
  });
});

test('any asset is found by id or by word, from an index that is kept for use offline', async () => {
  const env = { XDG_CACHE_HOME: tempFolder() };
  const catalog = (...args) => rasterdrill(['ee', 'catalog', ...args], { env });
  expect((await catalog('brine')).stderr).toMatch(/No asset .* matches "brine".*Add --refresh once/);
  const fetched = await catalog('NEW/SEA/V1_2', '--refresh', '--stac', stac);
  expect(entrySchema.parse(JSON.parse(fetched.stdout)).bands[0]).toMatchObject({ name: 'sst', scale: 0.01 });
  // A refresh that fails leaves the index. With no --stac, nothing is fetched from here on.
  expect((await catalog('--stac', `${stac}.gone`)).stderr).toMatch(/is not a STAC document/);
  expect((await catalog('Brine', 'SST')).stdout).toMatch(/\nNEW\/SEA\/V1_2 +no +image_collection +Sea\n$/);
  expect((await catalog('new/sea/v1_2')).stdout).toMatch(/sst +degC +0.01 +20/);
  expect((await catalog('NEW/SEE/V1_2')).stderr).toMatch(/Did you mean "NEW\/SEA\/V1_2"/);
});

test('150 bands still give a file name that fits, and differs', () => {
  const { id, bands } = findEntry('ECMWF/ERA5_LAND/DAILY_AGGR');
  const [all, fewer] = [bands, bands.slice(0, -1)].map((some) => fileStem({ id, bands: some }, '1970-01-01'));
  expect(all.length).toBeLessThan(235);
  expect(all).not.toBe(fewer);
});

test('periods cover a window exactly once, and start on the first of their month or year', () => {
  const instant = fc.integer({ min: -2e12, max: 2e12 });
  fc.assert(
    fc.property(
      instant,
      fc.integer({ min: 1, max: 1e11 }),
      fc.constantFrom('day', 'month', 'year'),
      (start, length, unit) => {
        const periods = periodsOf({ start, end: start + length }, { period: unit });
        expect([...periods.map((period) => period.start), start + length]).toEqual([
          start,
          ...periods.map(({ end }) => end),
        ]);
        const suffix = `${{ day: '', month: '-01', year: '-01-01' }[unit]}T00:00:00.000Z`;
        expect(periods.every(({ date }) => new Date(date).toISOString().endsWith(suffix))).toBe(true);
      },
    ),
    propertyRuns(),
  );
});

test('what NumPy writes is read, and is refused if cut anywhere or not as asked', async () => {
  const file = Buffer.from(
    await python(`
import io, json, numpy as np
out = io.BytesIO(); np.save(out, np.array([[(1, 2), (3, 4), (5, 6)]], dtype=[('a', '<f4'), ('b', '<f4')]))
print(json.dumps(list(out.getvalue())))`),
  );
  const asked = { bands: ['a', 'b'], bytesPerValue: 4, rows: 1, columns: 3 };
  expect([...new Float32Array(Uint8Array.from(npyPixels(file, asked)).buffer)]).toEqual([1, 2, 3, 4, 5, 6]);
  for (let length = 0; length < file.length; length++)
    expect(() => npyPixels(file.subarray(0, length), asked)).toThrow(/unexpected/);
  for (const change of [{ bands: ['b', 'a'] }, { rows: 3, columns: 1 }, { bytesPerValue: 8 }])
    expect(() => npyPixels(file, { ...asked, ...change })).toThrow(/unexpected/);
});
