import { cp, mkdir, readdir, readFile, utimes } from 'node:fs/promises';
import { join } from 'node:path';
import { afterEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { claimConversion, readConversionFailure } from '../../lib/catalog/upload-states.ts';
import { createIngestHandler, objectEvent } from '../../lib/ingest/uploads/handler.ts';
import { maintain } from '../../lib/ingest/uploads/maintenance.ts';
import { onObjectWritten } from '../../lib/ingest/uploads/on-object.ts';
import { FolderStore } from '../../lib/store/folder.ts';
import { MemoryStore } from '../../lib/store/memory.ts';
import { counted, observed } from '../../lib/store/observed.ts';
import { listObjects } from '../../lib/store/store.ts';
import { apiOf, testServices } from '../support/datasets.ts';
import { startS3 } from '../support/s3.ts';
import { python, tempFolder } from '../support/tools.ts';
import { seriesNow, storedNow, uploader, writeDayFiles } from '../support/uploads.ts';

const fixtures = await writeDayFiles({
  'a.nc': { days: [0, 1, 2] },
  'b.nc': { days: [2, 3], base: 10 },
  'flat0.nc': { days: [0], metres: true },
  'flat1.nc': { days: [1], metres: true },
  'c.nc': { days: [4], units: 'degC' },
  'wide.nc': { days: [5], width: 5 },
  'two.nc': { days: [0], variables: ['v', 'w'] },
});
await python(
  `import sys, xarray
xarray.open_dataset(sys.argv[1] + '/a.nc').to_zarr(sys.argv[1] + '/store', encoding={'v': {'chunks': (1, 3, 4)}}, consolidated=False)`,
  fixtures,
);

afterEach(() => vi.useRealTimers());
function passTime(ms: number) {
  vi.setSystemTime(Date.now() + ms);
}

function setUp(base = new MemoryStore(), environment = {}) {
  const { store, operations } = counted(base);
  const services = testServices(store, environment);
  const writes = (part = '') =>
    operations.filter(({ kind, key }) => kind === 'write' && key.includes(part)).length;
  return {
    services,
    store,
    writes,
    series: (name?) => seriesNow(services, 'd', name),
    ...uploader(services, fixtures),
  };
}

describe('uploads', () => {
  test('the file modified last wins an overlap, whatever the order of events', async () => {
    const { put, event, series, states } = setUp();
    await put('b.nc');
    passTime(1000);
    await put('a.nc');
    for (const name of ['a.nc', 'b.nc']) await event(name);
    expect(await series()).toEqual([0, 1, 2, 13]);
    expect((await states())['a.nc']).toEqual({
      name: 'a.nc',
      state: 'done',
      updated: expect.any(String),
      variables: ['v'],
      skipped: [],
    });
  });

  test('a repeated event, or a restart, writes nothing', async () => {
    const { services, upload, event, writes } = setUp();
    for (const name of ['a.nc', 'c.nc']) await upload(name);
    const before = writes();
    for (const name of ['a.nc', 'c.nc', 'dataset.json']) await event(name);
    expect(writes()).toBe(before);
    await maintain(services, undefined, Date.now() + 60_000);
    expect([writes('segments/'), writes('manifest')]).toEqual([1, 1]);
  });

  test('a new version of a key wins its overlaps even with an older date, and the other steps stay', async () => {
    const root = tempFolder();
    const { upload, put, event, series } = setUp(new FolderStore(root));
    await upload('latest.nc', 'a.nc');
    await put('latest.nc', 'b.nc');
    await utimes(join(root, 'uploads/d/latest.nc'), 1000, 1000);
    await event('latest.nc');
    expect(await series()).toEqual([0, 1, 12, 13]);
  });

  test('a refused file records its cause and writes no data', async () => {
    const { store, upload, series, states, writes } = setUp();
    await upload('a.nc');
    await upload('wide.nc');
    await upload('login.nc', { html: 'Please sign in' });
    const { 'wide.nc': wide, 'login.nc': login } = await states();
    expect(wide).toMatchObject({ state: 'failed', cause: expect.stringMatching(/5 × 3 cells, not 4 × 3/) });
    expect(login.state).toBe('failed');
    expect(login.cause).not.toMatch(/rasterdrill-|\/tmp/);
    expect([writes('segments/'), writes('manifest')]).toEqual([1, 1]);
    await store.delete('uploads/d/a.nc');
    await store.delete('uploads/d/wide.nc');
    await maintain(testServices(store));
    expect(await series()).toEqual([0, 1, 2]);
    expect(Object.keys(await states())).toEqual(['a.nc', 'login.nc']);
  });

  test.each([
    'a.nc.part',
    'a.nc.crdownload',
    '.a.nc.Xk2p',
    '.cache/a.nc',
    'a.nc.aux.xml',
    'a.grib2.idx',
    'a.nc.6aF3c2Be',
    'a.nc~',
  ])('%s is not data', async (name) => {
    const { services, upload, writes } = setUp();
    await upload(name, 'a.nc');
    await maintain(services, undefined, Date.now() + 60_000);
    expect(writes('_rasterdrill')).toBe(0);
  });

  test('S3 events name keys form-encoded, under the root of a bucket', async () => {
    const s3 = await startS3();
    onTestFinished(() => s3.close());
    const { services, put, series, writes } = setUp(await s3.newStore('root'));
    await put('été 1+1 & 100%.nc.20200101', 'a.nc');
    await createIngestHandler(services)(objectEvent(services, 'uploads/d/été 1+1 & 100%.nc.20200101'));
    await maintain(services, undefined, Date.now() + 60_000);
    expect([await series(), writes('segments/')]).toEqual([[0, 1, 2], 1]);
  });

  test('maintenance finds a file that raised no event, and then costs a few listings', async () => {
    const { services, put, series } = setUp();
    await put('a.nc');
    await maintain(services);
    expect(await series()).toBeUndefined();
    passTime(60_000);
    for (let round = 0; round < 3; round++) await maintain(services);
    expect(await series()).toEqual([0, 1, 2]);
    const { store, operations } = counted(services.stores.data);
    await maintain(testServices(store));
    expect(operations.filter(({ kind }) => kind !== 'list').map(({ key }) => key)).toEqual([
      '_rasterdrill/datasets/d/checked.json',
    ]);
  });

  test('a file too large for the disk is refused without being read', async () => {
    const { upload, states } = setUp(
      observed(new MemoryStore(), ({ kind, key }, perform) =>
        kind === 'read' && key.endsWith('.nc') ? expect.unreachable() : perform(),
      ),
      { RASTERDRILL_INGEST_LARGEST_FILE: '100' },
    );
    await upload('a.nc');
    expect((await states())['a.nc'].cause).toMatch(/up to 100 bytes\. Use "rasterdrill ingest"/);
  });
});

describe('dataset.json', () => {
  test.each([
    [{ units: 'degC' }, { units: 'degC' }],
    [{ calendar: '360_day' }, { time: { calendar: '360_day' } }],
  ])('%j reaches every upload in one commit', async (options, expected) => {
    const { services, upload, put, event, series, writes } = setUp();
    for (const name of ['a.nc', 'b.nc']) await upload(name);
    await put('dataset.json', options);
    // After a restart, the files' events may come before that of the settings.
    for (const name of ['b.nc', 'dataset.json', 'a.nc']) await event(name);
    expect(await storedNow(services, 'd')).toMatchObject(expected);
    expect([await series(), writes('manifest')]).toEqual([[0, 1, 12, 13], 3]);
  });

  test('a wrong CRS can be put right', async () => {
    const { services, upload, series } = setUp();
    await upload('dataset.json', { crs: 'EPSG:3857' });
    for (const name of ['flat0.nc', 'flat1.nc']) await upload(name);
    expect((await storedNow(services, 'd')).gridSpec.crs).toBe('EPSG:3857');
    await upload('dataset.json', { crs: 'EPSG:32633' });
    expect([(await storedNow(services, 'd')).gridSpec.crs, await series()]).toEqual(['EPSG:32633', [0, 1]]);
  });

  test('it mends a failed upload, and a title alone converts nothing', async () => {
    const { services, upload, series, writes } = setUp();
    for (const name of ['a.nc', 'c.nc']) await upload(name);
    await upload('dataset.json', { units: 'K' });
    expect(await series()).toEqual([0, 1, 2, 4]);
    const before = writes('segments/');
    await upload('dataset.json', { units: 'K', title: 'Heat' });
    expect([(await services.catalog.dataset('d')).title, writes('segments/')]).toEqual(['Heat', before]);
  });

  test('choosing variables drops the others', async () => {
    const { upload, series } = setUp();
    await upload('two.nc');
    await upload('dataset.json', { variables: ['w'] });
    expect([await series('v'), await series('w')]).toEqual([undefined, [1]]);
  });

  test('a file that comes between the new settings and their event waits for the others', async () => {
    const { services, upload, put, event, series, states } = setUp();
    await upload('a.nc');
    await put('dataset.json', { calendar: 'noleap' });
    await upload('b.nc');
    expect((await states())['b.nc'].state).toBe('waiting');
    await event('dataset.json');
    expect([await series(), (await storedNow(services, 'd')).time.calendar]).toEqual([
      [0, 1, 12, 13],
      'noleap',
    ]);
  });

  test('steps whose file is gone take a new unit, but are never dropped for a new calendar', async () => {
    const { services, store, upload, series, states } = setUp();
    for (const name of ['a.nc', 'b.nc']) await upload(name);
    await store.delete('uploads/d/a.nc');
    await upload('dataset.json', { units: 'degC' });
    expect((await storedNow(services, 'd')).units).toBe('degC');
    await upload('dataset.json', { units: 'degC', calendar: 'noleap' });
    expect((await states())['b.nc']).toMatchObject({
      state: 'failed',
      cause: expect.stringMatching(/noleap/),
    });
    expect(await series()).toEqual([0, 1, 12, 13]);
  });

  test.each([
    [{ variabels: ['v'] }, 'dataset.json'],
    [{ variables: ['typo'] }, 'a.nc'],
  ])('the mistake %j loses nothing', async (options, blamed) => {
    const { upload, series, states } = setUp();
    await upload('a.nc');
    await upload('dataset.json', options);
    expect((await states())[blamed]).toMatchObject({
      state: 'failed',
      cause: expect.stringMatching(/variabels|typo/),
    });
    await upload('b.nc');
    expect(await series()).toEqual([0, 1, 2]);
    await upload('dataset.json', {});
    expect(await series()).toEqual([0, 1, 12, 13]);
    expect(Object.values(await states()).map(({ state }) => state)).toEqual(['done', 'done']);
  });
});

describe('a Zarr folder', () => {
  test.each(['cube.zarr/', 'no extension/', ''])(
    'at "%s" is read once it is quiet, and again when it changes',
    async (folder) => {
      const { services, put, event, series, states } = setUp();
      const entries = await readdir(join(fixtures, 'store'), { recursive: true, withFileTypes: true });
      const keys = entries
        .filter((entry) => entry.isFile())
        .map((entry) => join(entry.parentPath, entry.name).slice(fixtures.length + 7));
      const early = keys.filter((key) => key !== 'v/2.0.0');
      for (const key of early) await put(folder + key, `store/${key}`);
      for (const key of early) expect((await event(folder + key)).retryInMs).toBeGreaterThan(0);
      passTime(9000);
      await put(`${folder}v/2.0.0`, 'store/v/2.0.0');
      passTime(2000);
      await maintain(services);
      expect([await series(), Object.values(await states()).map(({ state }) => state)]).toEqual([
        undefined,
        ['waiting'],
      ]);
      passTime(10_001);
      await maintain(services);
      expect(await series()).toEqual([0, 1, 2]);
      await put(`${folder}v/1.0.0`, 'store/v/2.0.0');
      passTime((await event(`${folder}v/1.0.0`)).retryInMs);
      await event(`${folder}v/1.0.0`);
      expect(await series()).toEqual([0, 2, 2]);
    },
  );
});

describe('a source in place', () => {
  test('that was there before is converted once, replaced whole, and forgotten when it goes', async () => {
    const root = tempFolder();
    await mkdir(join(root, 'data'));
    await cp(join(fixtures, 'a.nc'), join(root, 'data/d_v.nc'));
    const { services, store, series, writes } = setUp(new FolderStore(root));
    await maintain(services, undefined, Date.now() + 60_000);
    await onObjectWritten(services, 'data/d_v.nc');
    expect([await series(), writes('segments/')]).toEqual([[0, 1, 2], 1]);
    await store.write('data/d_v.nc', await readFile(join(fixtures, 'wide.nc')));
    await onObjectWritten(services, 'data/d_v.nc');
    expect(await series()).toEqual([5]);
    await store.delete('data/d_v.nc');
    for (const hours of [2, 4]) await maintain(services, undefined, Date.now() + hours * 3_600_000);
    expect((await listObjects(store, '_rasterdrill/conver')).map(({ key }) => key)).toEqual([
      '_rasterdrill/converted/data/d_v.nc/manifest.json',
    ]);
  });

  test('that is bad has its cause recorded, and one of many requests queues it', async () => {
    const { services, store } = setUp();
    const { etag: version } = await store.write('data/d_v.nc', Buffer.alloc(0));
    const claims = await Promise.all(
      [1, 2, 3].map(() => claimConversion(store, { key: 'data/d_v.nc', version, modified: 0 })),
    );
    expect(claims.filter(Boolean)).toHaveLength(1);
    await onObjectWritten(services, 'data/d_v.nc');
    expect(await readConversionFailure(store, 'data/d_v.nc')).toEqual({
      version,
      cause: expect.stringMatching(/empty/),
    });
  });
});

describe('the routes', () => {
  test('a deleted dataset stays gone, keeps its uploads, frees its space, and can be made anew', async () => {
    const { services, store, upload, event, series } = setUp();
    const api = apiOf(services);
    await upload('a.nc');
    expect(await (await api('/datasets/d', { method: 'DELETE' })).json()).toEqual({
      id: 'd',
      uploadsKept: 1,
    });
    await event('a.nc');
    for (const hours of [1, 3]) await maintain(services, undefined, Date.now() + hours * 3_600_000);
    expect((await (await api('/datasets')).json()).datasets).toEqual([]);
    expect([
      (await api('/datasets/d')).status,
      (await api('/datasets/d', { method: 'DELETE' })).status,
    ]).toEqual([404, 404]);
    expect(await listObjects(store, '_rasterdrill/datasets/d/segments/')).toEqual([]);
    expect(await store.stat('uploads/d/a.nc')).toBeDefined();
    await upload('wide.nc');
    expect([await series(), await services.catalog.ids()]).toEqual([[5], ['d']]);
  });

  test('a presigned upload lands under the dataset', async () => {
    const s3 = await startS3();
    onTestFinished(() => s3.close());
    const { services, event, series } = setUp(await s3.newStore());
    const { url, method } = await (
      await apiOf(services)('/datasets/d/uploads', { body: { name: '2000/a b.nc' } })
    ).json();
    expect((await fetch(url, { method, body: await readFile(join(fixtures, 'a.nc')) })).status).toBe(200);
    await event('2000/a b.nc');
    expect(await series()).toEqual([0, 1, 2]);
  });

  test.each([
    ['d', '../other/a.nc'],
    ['d', '/a.nc'],
    ['d', 'a.nc.part'],
    ['d', 7],
    ['d', 'a\n.nc'],
    ['..%2Fdata', 'a.nc'],
  ])('an upload to %s as %j is refused', async (id, name) => {
    expect((await apiOf(testServices())(`/datasets/${id}/uploads`, { body: { name } })).status).toBe(400);
  });
});
