import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { inPlacePrefixes, inPlaceSourceKey } from '../../lib/catalog/in-place/keys.ts';
import { expand, splits } from '../../lib/catalog/in-place/templates.ts';
import { sourceVersion } from '../../lib/catalog/in-place/versions.ts';
import { conversionStateKey, recordUploadState } from '../../lib/catalog/upload-states.ts';
import { parseSettings } from '../../lib/settings.ts';
import { FolderStore } from '../../lib/store/folder.ts';
import { writeJson } from '../../lib/store/json.ts';
import { MemoryStore } from '../../lib/store/memory.ts';
import { counted, observed } from '../../lib/store/observed.ts';
import { addVariables, apiOf, days, lonLatGrid } from '../support/datasets.ts';
import { allValues, inPlaceServices, pretendConverted } from '../support/in-place.ts';
import { propertyRuns } from '../support/property.ts';
import { tempFolder } from '../support/tools.ts';

const constant = (value, name = 'v') => ({
  name,
  grid: lonLatGrid(1, 1),
  time: days(1),
  storedAt: () => value,
});

async function withFiles(keys: string[], environment = {}) {
  const store = new MemoryStore();
  for (const key of keys) await store.write(key, Buffer.from('CDF\x01'));
  return { ...inPlaceServices(store, environment, store), store };
}

async function answerOf({ catalog }, id, name) {
  return (await allValues(await catalog.variable(id, name)))[0];
}

async function recordConversion({ store }, key, state) {
  const { version } = await sourceVersion(store, key);
  await writeJson(store, conversionStateKey(key), { name: key, updated: '', version, ...state });
}

describe('settings', () => {
  const absolute = { TIMESERIES_DATA_PATH_TEMPLATE: '/project/SKOPE/data/{datasetId}_{variableName}' };

  it('take an absolute template with no root as that place, and keep our objects out of it', () => {
    const home = tempFolder();
    const settings = parseSettings({ ...absolute, XDG_CACHE_HOME: home });
    expect(settings).toMatchObject({
      data: '/project/SKOPE/data',
      templates: { data: '{datasetId}_{variableName}' },
    });
    expect(settings.cache.startsWith(join(home, 'rasterdrill/'))).toBe(true);
    expect(parseSettings(absolute, { cache: '/c' }).cache).toBe('/c');
    const apart = parseSettings({
      ...absolute,
      TIMESERIES_UNCERTAINTY_PATH_TEMPLATE: '/project/SKOPE/database/{datasetId}/{variableName}',
    });
    expect([apart.data, ...inPlacePrefixes(apart.templates)]).toEqual([
      '/project/SKOPE',
      'data/',
      'database/',
    ]);
  });

  it('drop the leading slash under a root', () => {
    expect(parseSettings(absolute, { data: 's3://b' })).toMatchObject({
      cache: undefined,
      templates: { uncertainty: 'project/SKOPE/data/{datasetId}_{variableName}_uncertainty' },
    });
  });

  it.each([
    [{ TIMESERIES_DATA_PATH_TEMPLATE: 'data/{datasetId}' }, /TIMESERIES_DATA_PATH_TEMPLATE must hold both/],
    [
      { TIMESERIES_UNCERTAINTY_PATH_TEMPLATE: '{variableName}' },
      /TIMESERIES_UNCERTAINTY_PATH_TEMPLATE must hold both/,
    ],
    [
      { RASTERDRILL_DATA: 'a', TIMESERIES_DATA_PATH_TEMPLATE: '../{datasetId}/{variableName}' },
      /outside the data root/,
    ],
    [{ TIMESERIES_MAX_PROCESSING_TIME: 'soon' }, /TIMESERIES_MAX_PROCESSING_TIME/],
  ])('refuse %j', (environment, message) => expect(() => parseSettings(environment)).toThrow(message));
});

describe('templates', () => {
  it('split what they expand, and never lead out of their folder', () => {
    const templates = [
      'd/{datasetId}_{variableName}',
      'd/{variableName}/{datasetId}',
      'd/{datasetId}{variableName}/x',
      'd/{datasetId}/{datasetId}-{variableName}.v',
    ];
    const name = fc.string({
      unit: fc.constantFrom('a', '_', '.', '/', '\\', '-', '$&', '{variableName}', '\0'),
      maxLength: 5,
    });
    const property = fc.property(
      fc.constantFrom(...templates),
      fc.record({ datasetId: name, variableName: name }),
      (template, names) => {
        const key = expand(template, names);
        if (key === undefined)
          return void expect(`${names.datasetId}|${names.variableName}`).toMatch(
            /[/\\\0]|(^|\|)\.{0,2}(\||$)/,
          );
        expect([join(key), key.split('/').length]).toEqual([key, template.split('/').length]);
        expect(splits(template, key)).toContainEqual({ ...names });
      },
    );
    fc.assert(property, propertyRuns(1000));
  });

  it.each([
    ['data/a_b.tif', 'data/a_b.tif'],
    ['data/a_b', 'data/a_b'],
    ['data/a_b.zarr/v/0.0', 'data/a_b.zarr'],
    ['data/a_b.zarr', 'data/a_b.zarr'],
    ['data/a_b.tif.aux.xml', undefined],
    ['data/.a_b.tif.Xy12', undefined],
    ['data/ab.tif', undefined],
    ['data/sub/a_b.tif', undefined],
    ['uploads/a/a_b.tif', undefined],
  ])('%s belongs to %s', (key, source) =>
    expect(inPlaceSourceKey(parseSettings({}).templates, key)).toBe(source),
  );

  it('cannot reach our own objects or uploads', () => {
    for (const datasetId of ['_rasterdrill', 'uploads'])
      expect(expand('{datasetId}/{variableName}', { datasetId, variableName: 'x' })).toBeUndefined();
  });

  it('do not follow a link out of the root', async () => {
    const [root, elsewhere] = [tempFolder(), tempFolder()];
    mkdirSync(join(root, 'data'));
    writeFileSync(join(elsewhere, 'secret'), 'CDF\x01');
    symlinkSync(join(elsewhere, 'secret'), join(root, 'data/a_b.nc'));
    await expect(inPlaceServices(root).catalog.variable('a', 'b')).rejects.toMatchObject({
      code: 'not-found',
    });
  });
});

describe('listings', () => {
  const keys = [
    'a_b_c.tif',
    'a_b_c.nc',
    'a_b_c_uncertainty.tif',
    'a_b_d.zarr/.zgroup',
    'x_y',
    'x_y.tif.ovr',
    'read_me.txt',
  ].map((name) => `data/${name}`);

  it('split at the last separator, hide uncertainty files, and answer every split', async () => {
    const services = await withFiles(keys);
    await addVariables(services, 'b', [constant(1)]);
    await addVariables(services, 'x', [constant(1)]);
    const { catalog } = services;
    expect(await catalog.ids()).toEqual(['a_b', 'b', 'x']);
    expect(await catalog.ids({ after: 'a_b', limit: 1 })).toEqual(['b']);
    expect((await catalog.dataset('a_b')).variableNames).toEqual(['c', 'd']);
    expect((await catalog.dataset('a')).variableNames).toEqual(['b_c', 'b_d']);
    expect((await catalog.dataset('x')).variableNames).toEqual(['y', 'v']);
    await expect(catalog.variable('a_b', 'e')).rejects.toThrow('It has: c, d.');
    await expect(catalog.variable('q', 'e')).rejects.toThrow('There are: a_b, b, x.');
  });

  it('follow datasets.json, whose mistakes stop no query', async () => {
    const { catalog, store } = await withFiles(keys);
    await writeJson(store, 'datasets.json', { datasets: [{ id: 'a', title: 'A' }, 'unused'] });
    expect(await catalog.ids()).toEqual(['a', 'x']);
    expect((await catalog.dataset('a')).title).toBe('A');
    await store.write('datasets.json', Buffer.from('{'));
    await expect(catalog.ids()).rejects.toThrow(/datasets.json .* cannot be read/);
    expect((await catalog.dataset('x')).variableNames).toEqual(['y']);
  });

  it('work with names in folders', async () => {
    const files = [
      't/one/cube.tif',
      'p/one/cube.tif',
      'p/two/cube.nc',
      'p/three/other.nc',
      'uploads/four/cube.nc',
    ];
    const { catalog } = await withFiles(files, {
      TIMESERIES_DATA_PATH_TEMPLATE: '{variableName}/{datasetId}/cube',
    });
    expect(await catalog.ids()).toEqual(['one', 'two']);
    expect((await catalog.dataset('one')).variableNames).toEqual(['p', 't']);
  });
});

describe('a file at a key', () => {
  it('wins by its exact key, then by each extension in order, and then an upload answers', async () => {
    const keys = ['data/a_v', 'data/a_v.tif', 'data/a_v.nc', 'data/a_v.nc4'];
    const services = await withFiles(keys);
    await addVariables(services, 'a', [constant(keys.length)]);
    for (const [rank, key] of keys.entries()) await pretendConverted(services, key, [constant(rank)]);
    for (const [rank, key] of keys.entries()) {
      expect(await answerOf(services, 'a', 'v')).toBe(rank);
      await services.store.delete(key);
    }
    expect(await answerOf(services, 'a', 'v')).toBe(keys.length);
  });

  it('is queued once by many requests and processes, and again when it changes', async () => {
    const services = await withFiles(['data/a_b.nc']);
    const other = inPlaceServices(services.store, {}, services.store);
    const asked = await Promise.allSettled(
      [services, services, other, other].map(({ catalog }) => catalog.variable('a', 'b')),
    );
    expect(asked.map(({ reason }) => reason.code)).toEqual(Array(4).fill('not-ready'));
    expect([...services.queued, ...other.queued]).toEqual(['data/a_b.nc']);
    await pretendConverted(services, 'data/a_b.nc', [constant(1)]);
    expect(await answerOf(services, 'a', 'b')).toBe(1);
    await services.store.write('data/a_b.nc', Buffer.from('CDF\x02'));
    await expect(answerOf(services, 'a', 'b')).rejects.toMatchObject({ code: 'not-ready' });
    expect([...services.queued, ...other.queued]).toHaveLength(2);
  });

  it("answers with its conversion's failure, until it is replaced", async () => {
    const services = await withFiles(['data/a_b.nc']);
    await recordConversion(services, 'data/a_b.nc', { state: 'failed', cause: 'It is cut short.' });
    await expect(answerOf(services, 'a', 'b')).rejects.toMatchObject({
      code: 'bad-file',
      message: 'a_b.nc could not be converted. It is cut short.',
    });
    expect(services.queued).toEqual([]);
    await services.store.write('data/a_b.nc', Buffer.from('CDF\x02'));
    await expect(answerOf(services, 'a', 'b')).rejects.toMatchObject({ code: 'not-ready' });
  });

  it('gives the variable of its name, or its only one, but none in place of an unusable namesake', async () => {
    const services = await withFiles(['data/a_pr.nc', 'data/a_snow.nc', 'data/a_only.nc', 'data/a_bad.nc']);
    for (const name of ['pr', 'snow'])
      await pretendConverted(services, `data/a_${name}.nc`, [constant(1, 'tas'), constant(2, 'group/pr')]);
    for (const name of ['only', 'bad'])
      await pretendConverted(services, `data/a_${name}.nc`, [constant(3, 'other')]);
    await recordConversion(services, 'data/a_bad.nc', { state: 'ingesting' });
    await expect(answerOf(services, 'a', 'bad')).rejects.toMatchObject({ code: 'not-ready' });
    await recordConversion(services, 'data/a_bad.nc', {
      state: 'done',
      skipped: [{ name: 'bad', reason: 'It holds text.' }],
    });
    expect([await answerOf(services, 'a', 'pr'), await answerOf(services, 'a', 'only')]).toEqual([2, 3]);
    expect((await services.catalog.variable('a', 'only')).name).toBe('only');
    await expect(answerOf(services, 'a', 'snow')).rejects.toThrow('It has: tas, group/pr.');
    await expect(answerOf(services, 'a', 'bad')).rejects.toThrow('It holds text.');
  });

  it('has no uncertainty where the template is empty', async () => {
    const services = await withFiles(['data/a_b.nc', 'data/a_b_uncertainty.nc'], {
      TIMESERIES_UNCERTAINTY_PATH_TEMPLATE: '',
    });
    await pretendConverted(services, 'data/a_b.nc', [constant(1)]);
    expect((await services.catalog.withUncertainty('a', 'b')).uncertainty).toBeUndefined();
  });

  it("changes its version with any of a Zarr folder's objects", async () => {
    const { store } = await withFiles(Array.from({ length: 1200 }, (_, i) => `data/a_b.zarr/v/${i}`));
    const before = await sourceVersion(store, 'data/a_b.zarr');
    await store.write('data/a_b.zarr/v/999', Buffer.from('new'));
    expect((await sourceVersion(store, 'data/a_b.zarr')).version).not.toBe(before.version);
  });
});

it('says why an uploaded dataset has no data', async () => {
  const { catalog, store } = await withFiles(['uploads/a/one.nc']);
  await expect(catalog.variable('a', 'v')).rejects.toMatchObject({ code: 'not-ready' });
  await recordUploadState(store, 'a', { name: 'one.nc', state: 'ingesting' });
  await expect(catalog.dataset('a')).rejects.toThrow('"a" is still being ingested (one.nc)');
  await recordUploadState(store, 'a', { name: 'one.nc', state: 'failed', cause: 'It is a web page.' });
  await expect(catalog.variable('a', 'v')).rejects.toMatchObject({
    code: 'bad-file',
    message: expect.stringContaining('one.nc: It is a web page.'),
  });
});

describe('the cost of a point', () => {
  const cube = (name) => ({
    name,
    grid: lonLatGrid(64, 64),
    time: days(2000),
    dataType: 'int16',
    storedAt: (step, row) => step + row,
  });
  const skope = (id, latitude) =>
    `/timeseries-service/api/v1/timeseries/${id}/v?longitude=3.5&latitude=${latitude}&timeout=5000`;

  /** Holds requests until no more come, so that each release is one round trip. */
  function likeS3(inner) {
    const tally = { rounds: 0, operations: [] };
    let held = [];
    const release = async () => {
      for (let count = -1; count !== held.length; await new Promise((resolve) => setTimeout(resolve, 5)))
        count = held.length;
      tally.rounds++;
      for (const start of held.splice(0)) start();
      held = [];
    };
    const store = observed(inner, async (operation, perform) => {
      tally.operations.push(operation);
      await new Promise((start) => held.push(start) === 1 && release());
      return perform();
    });
    return { store: { ...store, remote: true, localPath: undefined }, tally };
  }

  it.each([
    ['uploaded', 1],
    ['converted', 1],
    ['uncertain', 2],
  ])('on S3, %s: four round trips cold, and %i GET warm', async (id, files) => {
    const keys = id === 'uploaded' ? [] : [`data/${id}_v.nc`, `data/${id}_v_uncertainty.nc`].slice(0, files);
    const setup = await withFiles(keys);
    if (id === 'uploaded') await addVariables(setup, id, [cube('v')]);
    for (const key of keys) {
      await pretendConverted(setup, key, [cube('other')]);
      await recordConversion(setup, key, { state: 'done' });
    }
    const { store, tally } = likeS3(setup.store);
    const api = apiOf(inPlaceServices(store, {}, store));
    expect((await (await api(skope(id, 49.5))).json()).values[1999]).toBe(1999);
    expect(tally.rounds).toBeLessThanOrEqual(4);
    tally.operations.length = 0;
    expect((await (await api(skope(id, 47.5))).json()).values[1999]).toBe(2001);
    expect(tally.operations.map(({ kind }) => kind)).toEqual(Array(files).fill('read'));
  });

  it('on S3, a repeated unknown name costs nothing', async () => {
    const { store, tally } = likeS3(new MemoryStore());
    const api = apiOf(inPlaceServices(store, {}, store));
    await api(skope('none', 1));
    tally.operations.length = 0;
    expect((await api(skope('none', 2))).status).toBe(400);
    expect(tally.operations).toEqual([]);
  });

  it('on a folder: one look at the manifest and one read, and a commit is seen at once', async () => {
    const { store, operations } = counted(new FolderStore(tempFolder()));
    const services = inPlaceServices(store, {}, store);
    const api = apiOf(services);
    await addVariables(services, 'd', [constant(1)]);
    const point = async () => (await (await api(skope('d', 49.5).replace('3.5', '0.5'))).json()).values;
    await point();
    operations.length = 0;
    expect(await point()).toEqual([1]);
    expect(operations.map(({ kind }) => kind)).toEqual(['stat', 'read']);
    await addVariables(services, 'd', [{ ...constant(2), time: days(1, '2000-01-02') }]);
    expect(await point()).toEqual([1, 2]);
  });
});
