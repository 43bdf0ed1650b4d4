import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { progressBar } from '../../cli/progress.ts';
import { ingestInputs } from '../../lib/ingest/pipeline/ingest-inputs.ts';
import { FolderStore } from '../../lib/store/folder.ts';
import { MemoryStore } from '../../lib/store/memory.ts';
import { counted } from '../../lib/store/observed.ts';
import { listObjects } from '../../lib/store/store.ts';
import { testServices } from '../support/datasets.ts';
import { startS3 } from '../support/s3.ts';
import { rasterdrill, tempFolder } from '../support/tools.ts';
import { range, seriesNow, storedNow, writeDayFiles } from '../support/uploads.ts';

const daily = await writeDayFiles(
  Object.fromEntries(range(0, 30).map((day) => [`day${day}.nc`, { days: [day] }])),
);
const mixed = await writeDayFiles({
  'a.nc': { days: [0, 1], variables: ['v', 'w'] },
  'b.nc': { days: [2], width: 5 },
});
await writeFile(join(daily, 'day0.nc.aux.xml'), '<PAMDataset/>');

test.each([join(daily, 'day*'), daily])('many small files make one commit and one segment', async (input) => {
  const { store, operations } = counted(new MemoryStore());
  const services = testServices(store);
  const progress: number[] = [];
  await ingestInputs(services, {
    dataset: 'd',
    inputs: [input],
    onProgress: (done, total) => progress.push(done / total),
  });
  expect(await seriesNow(services, 'd', 'v', 5)).toEqual(range(500, 530));
  expect(
    operations.filter(({ kind, key }) => kind === 'write' && key.endsWith('manifest.json')),
  ).toHaveLength(1);
  expect(await listObjects(store, '_rasterdrill/datasets/d/segments/')).toHaveLength(1);
  expect([progress.at(-1), progress]).toEqual([1, progress.toSorted((a, b) => a - b)]);
});

test('the same files again may change the calendar, and one variable at a time adds up', async () => {
  const services = testServices();
  for (const options of [{}, { calendar: 'noleap' }])
    await ingestInputs(services, { dataset: 'd', inputs: [daily], options });
  expect((await storedNow(services, 'd')).time.calendar).toBe('noleap');
  for (const name of ['v', 'w'])
    await ingestInputs(services, {
      dataset: 'e',
      inputs: [join(mixed, 'a.nc')],
      options: { variables: [name] },
    });
  expect([await seriesNow(services, 'e', 'v'), await seriesNow(services, 'e', 'w')]).toEqual([
    [0, 1],
    [1, 2],
  ]);
});

test('files of other variables are passed over, unless no file has those asked for', async () => {
  const services = testServices();
  const ingest = (variable) =>
    ingestInputs(services, { dataset: 'd', inputs: [mixed], options: { variables: [variable] } });
  expect(await ingest('w')).toMatchObject({ files: [{ name: 'a.nc' }], failures: [] });
  expect(await seriesNow(services, 'd', 'w')).toEqual([1, 2]);
  await expect(ingest('u')).rejects.toThrow(/2 of 2 files.*has none of the "variables"/s);
});

test('keys, folders and patterns in a bucket are inputs', async () => {
  const s3 = await startS3();
  onTestFinished(() => s3.close());
  vi.stubEnv('AWS_ENDPOINT_URL', s3.endpoint);
  onTestFinished(() => vi.unstubAllEnvs());
  const bucket = await s3.newStore();
  for (const [day, key] of ['x/0.nc', 'x/y/1.nc', 'x/y/2.nc', 'z/3.nc', 'z/4.grib', 'z/y/5.nc'].entries())
    await bucket.write(key, await readFile(join(daily, `day${day}.nc`)));
  const services = testServices();
  await ingestInputs(services, {
    dataset: 'd',
    inputs: ['x/0.nc', 'x/y', 'z/*.nc'].map((key) => `${bucket.root}/${key}`),
  });
  expect(await seriesNow(services, 'd')).toEqual([0, 1, 2, 3]);
});

test('the command keeps the good files, names the bad one and fails; delete frees the space', async () => {
  const data = tempFolder();
  const { code, stdout, stderr } = await rasterdrill(['ingest', '*.nc', '--dataset', 'd', '--data', data], {
    cwd: mixed,
  });
  expect(stdout).toContain(
    'v (K): 4 × 3 cells (affine, EPSG:4326); 2 steps, 2000-01-01T00:00:00Z to 2000-01-02T00:00:00Z',
  );
  expect(stderr).toMatch(
    /^rasterdrill: 1 of 2 files could not be ingested\.\nb\.nc: .*5 × 3 cells, not 4 × 3.*\n$/,
  );
  expect(code).toBe(1);
  expect((await rasterdrill(['delete', 'd', '--data', data])).stdout).toBe('Deleted d.\n');
  const left = await listObjects(new FolderStore(data), '_rasterdrill/datasets/');
  expect(left.map(({ key }) => key)).toEqual(['_rasterdrill/datasets/d/manifest.json']);
});

test.each([
  ['absent.nc', /no file absent\.nc/],
  [join(daily, '*.grib'), /No data file matches/],
  ['ftp://127.0.0.1/a.nc', /cannot be read/],
])('an input that names nothing is refused: %#', (input, message) =>
  expect(ingestInputs(testServices(), { dataset: 'd', inputs: [input] })).rejects.toThrow(message),
);

test.each([
  [true, [`\r\x1b[Ka b [${'#'.repeat(15)}${'-'.repeat(15)}]  50%`, '\r\x1b[K']],
  [false, []],
])('the progress bar draws only on a terminal: %s', (isTTY, expected) => {
  const written: string[] = [];
  const bar = progressBar('a\x1bb', { isTTY, columns: 80, write: (text) => written.push(text) });
  bar.update(500, 1000);
  bar.update(501, 1000);
  bar.end();
  expect(written).toEqual(expected);
});
