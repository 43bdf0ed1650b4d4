import { spawn } from 'node:child_process';
import { once } from 'node:events';
import {
  chmodSync,
  cpSync,
  mkdirSync,
  readdirSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { afterAll, describe, expect, test } from 'vitest';
import { isWritable, startNotes } from '../../cli/server/start-notes.ts';
import { openServices } from '../../lib/services.ts';
import { parseSettings } from '../../lib/settings.ts';
import { eventually, projectRoot, python, tempFolder } from '../support/tools.ts';
import { writeDayFiles } from '../support/uploads.ts';

const fixtures = await writeDayFiles({
  'heat_2000a.nc': { days: [0, 1] },
  'heat_2000b.nc': { days: [2, 3] },
  'heat_2000c.nc': { days: [4] },
  'other.nc': { days: [9], base: 50 },
  'wide.nc': { days: [0], width: 5, base: 7 },
});
const downloads = tempFolder();
const cache = tempFolder();
const put = (name: string, from = name) => cpSync(join(fixtures, from), join(downloads, name));
for (const name of ['heat_2000a.nc', 'heat_2000b.nc']) put(name);
put('model/run.nc', 'wide.nc');
writeFileSync(join(downloads, 'model/dataset.json'), '{"units": "degC"}');
writeFileSync(join(downloads, 'broken.nc'), '<html>Please sign in</html>');
for (const name of ['paper.pdf', 'setup.exe', 'photos.zip', 'heat_2001.nc.crdownload'])
  writeFileSync(join(downloads, name), 'something else');
await python(
  `
import sys, numpy as np, xarray
from osgeo import gdal
image = gdal.GetDriverByName('GTiff').Create(sys.argv[1] + '/rain_20000101.tif', 4, 3, 1, gdal.GDT_Byte)
image.GetRasterBand(1).Fill(9); del image
open(sys.argv[1] + '/rain_20000101.tfw', 'w').write('1\\n0\\n0\\n-1\\n0.5\\n2.5\\n')
open(sys.argv[1] + '/rain_20000101.prj', 'w').write('GEOGCS["GCS_WGS_1984",DATUM["D_WGS_1984",SPHEROID["WGS_1984",6378137,298.257223563]],PRIMEM["Greenwich",0],UNIT["Degree",0.0174532925199433]]')
xarray.open_dataset(sys.argv[2]).to_zarr(sys.argv[1] + '/cube.zarr')`,
  downloads,
  join(fixtures, 'other.nc'),
);

const children = [];
afterAll(() => {
  for (const child of children) child.kill('SIGKILL');
});

async function serve(...args: string[]) {
  const env = { ...process.env, XDG_CACHE_HOME: cache };
  const child = spawn(process.execPath, [join(projectRoot, 'cli/main.ts'), 'serve', ...args, '--port', '0'], {
    env,
  });
  children.push(child);
  let printed = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (piece) => (printed += piece));
  const [, url] = await eventually(async () => /Listening on (\S+)/.exec(printed));
  const get = async (path: string) => (await fetch(url + path)).json();
  const point = async (id: string) => (await get(`/datasets/${id}/series?point=0.5,2.5`)).series?.[0].values;
  return {
    get,
    printed: () => printed,
    ids: async () => (await get('/datasets')).datasets.map(({ id }) => id),
    gives: (id: string, values: number[]) =>
      expect.poll(() => point(id), { timeout: 60_000, interval: 200 }).toEqual(values),
    stop: () => child.kill('SIGTERM') && once(child, 'close'),
  };
}

const listing = () =>
  readdirSync(downloads, { recursive: true }).map((name) => [name, statSync(join(downloads, name)).mtimeMs]);

describe('a folder of downloads', () => {
  let server: Awaited<ReturnType<typeof serve>>;

  test('is served as datasets of the files that belong together, and is left untouched', async () => {
    const before = listing();
    server = await serve(downloads);
    await server.gives('heat', [0, 1, 2, 3]);
    await server.gives('rain', [9]);
    await server.gives('model_run', [7]);
    await server.gives('cube', [59]);
    expect(await server.ids()).toEqual(['cube', 'heat', 'model_run', 'rain']);
    expect((await server.get('/datasets/model_run')).variables[0].units).toBe('degC');
    expect(listing()).toEqual(before);
  });

  test('shows each ingest and each failure, and says nothing of what is no data', async () => {
    await expect.poll(server.printed).toMatch(/cube is ready/);
    expect(server.printed()).toContain('Ingesting 2 files (heat_2000a.nc, heat_2000b.nc) into heat\n');
    expect(server.printed().match(/^Failed: .*/gm)).toEqual([
      expect.stringMatching(/broken\.nc.*(HTML|web page)/i),
    ]);
    expect(server.printed()).not.toMatch(/pdf|exe|zip|crdownload|uploads\//);
  });

  test('follows files that come, change and go', async () => {
    put('heat_2000c.nc');
    await server.gives('heat', [0, 1, 2, 3, 4]);
    put('heat_2000b.nc', 'other.nc');
    await server.gives('heat', [0, 1, 4, 59]);
    for (const name of ['heat_2000a.nc', 'model/run.nc']) rmSync(join(downloads, name));
    await server.gives('heat', [4, 59]);
    await expect.poll(server.ids, { timeout: 30_000 }).toEqual(['cube', 'heat', 'rain']);
  });

  test('is not ingested again at the next start', async () => {
    await server.stop();
    put('late.nc', 'other.nc');
    server = await serve(downloads);
    await server.gives('late', [59]);
    await server.gives('heat', [4, 59]);
    await server.stop();
    expect(server.printed().match(/^Ingesting.*/gm)).toEqual(['Ingesting late.nc into late']);
  });
});

test('a file that is named is served with its sidecars, and without its neighbours', async () => {
  const server = await serve(join(downloads, 'rain_20000101.tif'));
  await server.gives('rain', [9]);
  expect(await server.ids()).toEqual(['rain']);
  await server.stop();
});

describe('at the start, the operator is told', () => {
  const SETTING = 'TIMESERIES_DATA_PATH_TEMPLATE';
  const notesFor = async (template?: string, data?: string) =>
    (await startNotes(await openServices(parseSettings({ [SETTING]: template }, { data })), template)).join(
      '\n',
    );
  const elsewhere = tempFolder();
  cpSync(join(fixtures, 'other.nc'), join(elsewhere, 'd_v.nc'));

  test('nothing of an ordinary root', async () => expect(await notesFor(undefined, tempFolder())).toBe(''));

  test('of loose files in a root', async () =>
    expect(await notesFor(undefined, elsewhere)).toMatch(`Not served: d_v.nc. Move them to uploads/NAME/`));

  test('how many files fit the template', async () =>
    expect(await notesFor(`${elsewhere}/{datasetId}_{variableName}`)).toMatch(/^Looked for .*: found 1\.$/));

  test('that an absolute template is taken under --data, and what lies at the template itself', async () => {
    const [template, root] = [`${elsewhere}/{datasetId}_{variableName}`, tempFolder()];
    const notes = await notesFor(template, root);
    expect(notes).toContain(`Looked for SKOPE files at ${root}${template}`);
    expect(notes).toContain(`At ${template} itself, found 1. To serve from there, give no root.`);
  });

  test("that the template's folder is missing, or holds other names", async () => {
    expect(await notesFor(`${elsewhere}/absent/{datasetId}_{variableName}`)).toContain(
      `${elsewhere}/absent/ does not exist`,
    );
    expect(await notesFor(`${elsewhere}/{datasetId}-{variableName}`)).toContain(
      'holds d_v.nc, which do not fit',
    );
  });

  test.each([
    ['data/d_v.nc', 'd_v.nc'],
    ['data', ''],
  ])('that the link %s leads outside the root', async (link, target) => {
    const root = tempFolder();
    if (target) mkdirSync(join(root, 'data'));
    symlinkSync(join(elsewhere, target), join(root, link));
    expect(await notesFor(undefined, root)).toContain(
      `not followed: ${link} (to ${join(elsewhere, target)})`,
    );
  });
});

test('the banner does not suggest uploads/ in a read-only root', async () => {
  const root = tempFolder();
  expect(isWritable(join(root, 'uploads'))).toBe(true);
  chmodSync(root, 0o555);
  const server = await serve('--data', root, '--cache', tempFolder());
  await server.stop();
  expect(server.printed()).toMatch(/^(?!.*uploads\/).*Explorer/s);
});
