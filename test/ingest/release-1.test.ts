import { utimes } from 'node:fs/promises';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { readUploadStates } from '../../lib/catalog/upload-states.ts';
import { batchSchema } from '../../lib/ingest/uploads/batch.ts';
import { maintain } from '../../lib/ingest/uploads/maintenance.ts';
import { onObjectWritten } from '../../lib/ingest/uploads/on-object.ts';
import { FolderStore } from '../../lib/store/folder.ts';
import { counted } from '../../lib/store/observed.ts';
import { testServices } from '../support/datasets.ts';
import { run, tempFolder } from '../support/tools.ts';
import { storedNow, valuesOf } from '../support/uploads.ts';

const root = tempFolder();
const fixture = join(import.meta.dirname, 'fixtures/release-1');
const { store, operations } = counted(new FolderStore(root));
const services = testServices(store);
const scan = () => maintain(services, undefined, Date.now() + 60_000);
const [JAN_1, JAN_2, JAN_3] = [1, 2, 3].map((day) => Date.UTC(2020, 0, day));
let writtenByFirstScan: string[];

async function contents(id: string) {
  const entries = (await services.catalog.dataset(id)).variableNames.map(async (name) => {
    const variable = await storedNow(services, id, name);
    const layer = variable.dimensions.map(({ values }) => values[0]);
    return [name, [variable.time.values, await valuesOf(variable, 0, layer)]];
  });
  return Object.fromEntries(await Promise.all(entries));
}

beforeAll(async () => {
  await run('tar', ['-xzf', `${fixture}.tar.gz`, '--no-same-owner', '-C', root]);
  await scan();
  writtenByFirstScan = operations.filter(({ kind }) => kind === 'write').map(({ key }) => key);
  // The second round meets manifests that this release has written.
  for (const day of ['2', '3']) {
    await run('/usr/bin/python3', ['-W', 'ignore', `${fixture}.py`, root, day]);
    await scan();
  }
});

test('nothing that release 1 ingested is ingested again', () =>
  expect(writtenByFirstScan.filter((key) => !/\/(previews\/|checked\.json)/.test(key))).toEqual([]));

const values = [10, 20, 30];
test.each([
  [
    'suffix',
    {
      value: [[JAN_1, JAN_2, JAN_3], values],
      B02: [
        [JAN_2, JAN_3],
        [21, 31],
      ],
    },
  ],
  ['folders', { value: [[1, 2, 3].map((day) => `2020-01-0${day}/B04.tif`), values] }],
  ['era5', { t2m: [[JAN_1, JAN_2, JAN_3], values] }],
  ['integers', { t2m: [[20200101, 20200102, 20200103], values] }],
  ['pattern', { t2m: [[1, 2, 3].map((day) => Date.UTC(2000, 0, day)), values] }],
  ['sidecar', { value: [[JAN_1, JAN_2, JAN_3], values] }],
])('further uploads join the dataset "%s" under its old names and times', async (id, expected) =>
  expect(await contents(id)).toEqual(expected),
);

test('a stack of undated bands still replaces the one before, and now says so', async () => {
  expect(await contents('spectral')).toEqual({
    value: [
      [1, 2],
      [30, 31],
    ],
  });
  expect((await readUploadStates(store, 'spectral'))[1].replaced).toEqual([
    { file: 's2_20200101.tif', steps: 2 },
  ]);
});

test('a sidecar that release 1 passed over counts once it is written again', async () => {
  const key = 'uploads/sidecar/rain_20200101.tif.aux.xml';
  await utimes(join(root, key), 4e9, 4e9);
  await onObjectWritten(services, key);
  expect(await contents('sidecar')).toEqual({
    value: [
      [JAN_1, JAN_2, JAN_3],
      [Number.NaN, 20, 30],
    ],
  });
});

test('the parameters of an ingest job from release 1 are still read', () => {
  const found = { key: 'uploads/d/a.nc', version: '1', modified: 0, size: 9, isFolder: false };
  const progress = { name: 'a.nc', state: 'ingesting', updated: '' };
  const claims = [{ found, progress, name: 'a.nc', stateKey: 'k', etag: 'e' }];
  expect(batchSchema.parse({ dataset: 'd', options: {}, digest: '', claims }).claims).toMatchObject([
    { file: found, status: progress },
  ]);
});
