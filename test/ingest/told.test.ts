// What an ingest tells its user: steps that were replaced, warnings, and the causes of refusals.
import { utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { causeLines } from '../../lib/catalog/causes.ts';
import { importWork } from '../../lib/ingest/pipeline/import.ts';
import { ingestInputs } from '../../lib/ingest/pipeline/ingest-inputs.ts';
import { MemoryStore } from '../../lib/store/memory.ts';
import { runInProcess } from '../../lib/work.ts';
import { testServices } from '../support/datasets.ts';
import { python, rasterdrill, tempFolder } from '../support/tools.ts';
import { range, seriesNow, storedNow, uploader, valuesOf, writeDayFiles } from '../support/uploads.ts';

const fixtures = await writeDayFiles({
  'a.nc': { days: [0, 1, 2], variables: ['v', 'w'] },
  'b.nc': { days: [1, 2, 3], base: 10, variables: ['v', 'w'] },
  'c.nc': { days: [2], base: 20 },
  'apart.nc': { days: [7] },
});
for (const [index, name] of ['a.nc', 'b.nc', 'c.nc'].entries())
  utimesSync(join(fixtures, name), index + 1, index + 1);
await python(
  `
import os, sys, numpy as np, rasterio
for value, folder in enumerate(['2020/02/04', '2020/02/09', '2020/02/14', 'S2A_29RKH_20210301_0', 'S2A_29RKH_20210306_0', 'north', 'south', 'd32y19']):
    os.makedirs(f'{sys.argv[1]}/{folder}')
    with rasterio.open(f'{sys.argv[1]}/{folder}/ndvi.tif', 'w', driver='GTiff', width=1, height=1, count=1, dtype='uint8', crs='EPSG:4326', transform=rasterio.Affine(1, 0, 5, 0, -1, 5)) as file:
        file.write(np.full((1, 1, 1), value, 'uint8'))
with rasterio.open(sys.argv[1] + '/fill.tif', 'w', driver='GTiff', width=8, height=1, count=1, dtype='float32', crs='EPSG:4326', transform=rasterio.Affine(1, 0, 5, 0, -1, 5)) as file:
    file.write(np.array([[[1, 2, 3, 4, -9999, -9999, -9999, -9999]]], 'float32'))`,
  fixtures,
);
const add = (services, names, options?) =>
  ingestInputs(services, { dataset: 'd', inputs: names.map((name) => join(fixtures, name)), options });

describe('replaced steps', () => {
  test("show in the upload's state, counted once for all variables, and only where they still answered", async () => {
    const { upload, states } = uploader(testServices(), fixtures);
    for (const name of ['a.nc', 'b.nc', 'c.nc', 'apart.nc']) {
      vi.setSystemTime(Date.now() + 1000);
      await upload(name);
    }
    await upload('apart.nc');
    vi.useRealTimers();
    expect(Object.values(await states()).map(({ name, replaced }) => [name, replaced])).toEqual([
      ['a.nc', undefined],
      ['apart.nc', [{ file: 'apart.nc (another version)', steps: 1 }]],
      ['b.nc', [{ file: 'a.nc', steps: 2 }]],
      ['c.nc', [{ file: 'b.nc', steps: 1 }]],
    ]);
  });

  test('are no warning between two commands, and an older file is told that it lost', async () => {
    const services = testServices();
    await add(services, ['b.nc']);
    expect(await add(services, ['c.nc'])).toMatchObject({
      files: [{ replaced: [{ file: 'b.nc', steps: 1 }] }],
      warnings: [],
    });
    const { files } = await add(services, ['a.nc']);
    expect(files[0].replacedBy).toEqual([
      { file: 'b.nc', steps: 2 },
      { file: 'c.nc', steps: 1 },
    ]);
    expect(await seriesNow(services, 'd')).toEqual([0, 11, 22, 13]);
  });

  test('are a warning among the inputs of one command, which the dataset keeps', async () => {
    const services = testServices();
    const { warnings } = await add(services, ['a.nc', 'b.nc', 'apart.nc']);
    const message = expect.stringMatching(
      /^b\.nc replaced 2 steps of "v", "w" from a\.nc.*fileNamePattern.*timeStep/,
    );
    expect(warnings).toEqual([{ code: 'replaced-steps', message }]);
    expect(await services.catalog.fileWarnings('d', ['v', 'w'])).toEqual(warnings);
  });

  test('are not spoken of where files do not overlap, or come again as they were', async () => {
    const services = testServices();
    for (const _ of range(0, 2))
      expect(JSON.stringify(await add(services, ['a.nc', 'apart.nc']))).not.toMatch(/replaced|code/);
  });

  test("are in an import's notes and warnings, without the server's paths", async () => {
    const services = testServices(new MemoryStore(), { RASTERDRILL_ALLOWED_SOURCES: fixtures });
    const outcome = await runInProcess(
      importWork(services, { dataset: 'd', sources: [join(fixtures, '[ab].nc')] }),
    );
    expect(outcome.notes).toContain('b.nc replaced 2 steps from a.nc.');
    expect(outcome.warnings).toMatchObject([{ code: 'replaced-steps' }]);
    expect(JSON.stringify(outcome)).not.toContain(fixtures);
  });

  test('are printed by the command, which still succeeds', async () => {
    const args = ['ingest', 'a.nc', 'b.nc', '--dataset', 'd', '--data', tempFolder()];
    const { code, stdout, stderr } = await rasterdrill(args, { cwd: fixtures });
    expect([code, stdout]).toEqual([0, expect.stringContaining('b.nc replaced 2 steps from a.nc.')]);
    expect(stderr).toMatch(/^Warning: b\.nc replaced 2 steps.*\n.*--options FILE\.\n$/);
  });
});

test("a variable's warnings reach the summary and the upload's state", async () => {
  const warnings = [{ code: 'suspected-fill', message: expect.stringMatching(/-9999.*fillValue/s) }];
  expect((await add(testServices(), ['fill.tif'])).warnings).toEqual(warnings);
  const { upload, states } = uploader(testServices(), fixtures);
  await upload('fill.tif');
  expect((await states())['fill.tif'].warnings).toEqual(warnings);
});

describe('files of one name', () => {
  const stored = async (services) => {
    const variable = await storedNow(services, 'd', (await services.catalog.dataset('d')).variableNames[0]);
    const label = (time) =>
      variable.time.kind === 'dates' ? new Date(time).toISOString().slice(0, 10) : time;
    const values = await valuesOf(variable);
    return Object.fromEntries(variable.time.values.map((time, step) => [label(time), values[step]]));
  };

  test.each([
    ['2020/02/0*/ndvi.tif', undefined, { '2020-02-04': 0, '2020-02-09': 1 }],
    ['S2A*/ndvi.tif', undefined, { '2021-03-01': 3, '2021-03-06': 4 }],
    ['*th/ndvi.tif', undefined, { 'north/ndvi.tif': 5, 'south/ndvi.tif': 6 }],
    ['d32y19/ndvi.tif', { fileNamePattern: 'd%jy%y' }, { '2019-02-01': 7 }],
    ['2020/02/04/ndvi.tif', undefined, { 'ndvi.tif': 0 }],
  ])('at %s are told apart by their folders, where that is meant', async (glob, options, expected) => {
    const services = testServices();
    await add(services, [glob], options);
    expect(await stored(services)).toEqual(expected);
  });

  test('join their dated namesakes, also one at a time', async () => {
    const services = testServices();
    for (const glob of ['2020/02/0*/ndvi.tif', '2020/02/14/ndvi.tif']) await add(services, [glob]);
    expect(await stored(services)).toEqual({ '2020-02-04': 0, '2020-02-09': 1, '2020-02-14': 2 });
  });

  test('that replace each other from one command to the next name fileNamePattern', async () => {
    const services = testServices();
    await add(services, ['2020/02/04/ndvi.tif']);
    expect((await add(services, ['2020/02/09/ndvi.tif'])).warnings[0].message).toContain('fileNamePattern');
  });

  test('are dated by their folders as uploads', async () => {
    const services = testServices();
    for (const day of ['04', '09']) await uploader(services, fixtures).upload(`2020/02/${day}/ndvi.tif`);
    expect(await stored(services)).toEqual({ '2020-02-04': 0, '2020-02-09': 1 });
  });
});

describe('a refusal', () => {
  test('says each cause once, however many variables share it', () => {
    const causes = range(0, 200).map((n) => ({
      name: `v${n}`,
      reason: n ? 'It has no grid.' : 'It holds text.',
    }));
    expect(causeLines(causes)).toEqual(['v1, v2, v3 and 196 more: It has no grid.', 'v0: It holds text.']);
    const distinct = causes.map(({ name }) => ({ name, reason: `Its axis ${name}_x is odd.` }));
    expect(causeLines(distinct).slice(3)).toEqual([
      'v3: Its axis v3_x is odd.',
      'v4, v5, v6 and 193 more: for other causes.',
    ]);
  });

  test('says a cause once, however many files share it', async () => {
    const folder = tempFolder();
    for (const n of range(10, 40)) writeFileSync(join(folder, `${n}.nc`), '');
    const { message } = await ingestInputs(testServices(), { dataset: 'd', inputs: [folder] }).catch(
      (error) => error,
    );
    expect(message).toMatch(
      /^30 of 30 files could not be ingested\.\n"10\.nc" is empty.* 11\.nc, 12\.nc, 13\.nc and 26 more\.$/,
    );
  });
});
