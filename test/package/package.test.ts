import { cpSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { dirname, join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import packageJson from '../../package.json' with { type: 'json' };
import { projectRoot, python, run, tempFolder } from '../support/tools.ts';

// The real `npm install` needs the registry, and is in scripts/try-package.sh.
const user = tempFolder();
const installed = join(user, 'node_modules/rasterdrill');

function link(names: string[]) {
  for (const name of names) {
    mkdirSync(dirname(join(user, 'node_modules', name)), { recursive: true });
    symlinkSync(join(projectRoot, 'node_modules', name), join(user, 'node_modules', name));
  }
}

async function runModule(script: string) {
  return JSON.parse(await run(process.execPath, ['--input-type=module', '-e', script], { cwd: user }));
}

function builtFiles(folder: string) {
  return readdirSync(join(installed, 'dist', folder), { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map(({ parentPath, name }) => ({ name, text: readFileSync(join(parentPath, name), 'utf8') }));
}

beforeAll(async () => {
  await run(process.execPath, [join(projectRoot, 'scripts/build.ts'), join(installed, 'dist')]);
  cpSync(join(projectRoot, 'package.json'), join(installed, 'package.json'));
  link([...Object.keys({ ...packageJson.dependencies, ...packageJson.peerDependencies }), '@types/node']);
  await python(
    `import sys, numpy as np, rasterio
for day in 1, 2:
    with rasterio.open(f'{sys.argv[1]}/rain_2000010{day}.tif', 'w', 'GTiff', 2, 2, 1, 'EPSG:4326', rasterio.Affine(1, 0, 0, 0, -1, 2), 'int16') as file:
        file.write(np.array([[1, 2], [3, 4]], 'int16') * 10 ** day, 1)`,
    user,
  );
});

test('the exports are these and no others', async () => {
  const names =
    await runModule(`const entries = [await import('rasterdrill'), await import('rasterdrill/cdk')];
    console.log(JSON.stringify(entries.map(Object.keys)));`);
  expect(names).toEqual([
    [
      'Fault',
      'detectMeshes',
      'discover',
      'downloadEarthEngine',
      'exportDataset',
      'exportMesh',
      'ingest',
      'mosaic',
      'series',
      'seriesBytes',
    ],
    ['Rasterdrill'],
  ]);
});

test('the library ingests, queries, exports, discovers and mosaics, and throws faults', async () => {
  const results = await runModule(`import * as drill from 'rasterdrill';
    const root = { data: 'store' };
    const at = async (dataset) => (await drill.series(dataset, { point: '1.5,0.5' }, root)).series[0].values;
    const scenes = { source: 'rain_%Y%m%d.tif' };
    await drill.ingest({ dataset: 'rain', inputs: ['rain_*.tif'] }, root);
    await drill.mosaic({ ...scenes, period: 'month', reducer: 'sum' }, { ...root, dataset: 'monthly' });
    const fault = (error) => error instanceof drill.Fault && error.code;
    const earth = { assets: [{ id: 'USGS/SRTMGL1_003', bands: ['height'] }], bbox: [0, 0, 1, 1], scale: 1000 };
    console.log(JSON.stringify({
      daily: await at('rain'),
      monthly: await at('monthly'),
      exported: (await drill.exportDataset({ dataset: 'rain', variable: 'value', format: 'netcdf' }, { ...root, out: 'out' })).files.length,
      scenes: (await drill.discover(scenes)).scenes.length,
      unknown: await at('snow').catch(fault),
      misspeltBand: await drill.downloadEarthEngine(earth, { out: 'out' }).catch((error) => error.message),
    }));`);
  expect(results).toEqual({
    daily: [40, 400],
    monthly: [440],
    exported: 1,
    scenes: 2,
    unknown: 'not-found',
    misspeltBand: expect.stringContaining('elevation'),
  });
});

test('the library detects and writes meshes', async () => {
  await python(
    `import sys, netCDF4
with netCDF4.Dataset(sys.argv[1], 'w') as file:
    for name, size in ('node', 4), ('face', 2), ('corner', 3): file.createDimension(name, size)
    file.createVariable('mesh', 'i4').setncatts(dict(cf_role='mesh_topology', topology_dimension=2, node_coordinates='lon lat', face_node_connectivity='faces'))
    for name, units, values in ('lon', 'degrees_east', [0, 1, 1, 0]), ('lat', 'degrees_north', [0, 0, 1, 1]):
        file.createVariable(name, 'f8', 'node')[:], file[name].units = values, units
    file.createVariable('faces', 'i4', ('face', 'corner'))[:] = [[0, 1, 2], [0, 2, 3]]
    file.createVariable('depth', 'f4', 'face').setncatts(dict(mesh='mesh', location='face'))
    file['depth'][:] = [5, 7]`,
    join(user, 'bay.nc'),
  );
  const [whole, cut, none] = await runModule(`import { detectMeshes, exportMesh, ingest } from 'rasterdrill';
    await ingest({ dataset: 'bay', inputs: ['bay.nc'] }, { data: 'store' });
    await exportMesh({ dataset: 'bay', bbox: [0.8, 0.1, 0.9, 0.2] }, { data: 'store', out: 'cut.nc' });
    console.log(JSON.stringify(await Promise.all(['bay.nc', 'cut.nc', 'rain_20000101.tif'].map((path) => detectMeshes(path)))));`);
  expect(whole).toMatchObject([{ nodes: 4, faces: 2, variables: [{ name: 'depth', location: 'face' }] }]);
  expect(cut).toMatchObject([{ nodes: 3, faces: 1 }]);
  expect(none).toEqual([]);
});

test("the deployment page's app synthesizes, with the package's own bundles as its assets", async () => {
  const page = readFileSync(join(projectRoot, 'docs/deployment.md'), 'utf8');
  writeFileSync(join(user, 'app.mjs'), /```js\n(\/\/ app\.mjs.*?)```/s.exec(page)[1]);
  await run(process.execPath, ['app.mjs'], { cwd: user, env: { ...process.env, CDK_OUTDIR: 'cdk.out' } });
  const staged = readdirSync(join(user, 'cdk.out'), { recursive: true }).map((path) =>
    String(path).split('/').at(-1),
  );
  expect(staged).toEqual(
    expect.arrayContaining(['Climate.template.json', 'index.mjs', 'Dockerfile', 'runtime.mjs']),
  );
});

test('the types are there, and catch mistakes', async () => {
  writeFileSync(
    join(user, 'use.mts'),
    `import { exportDataset, ingest, series } from 'rasterdrill';
    import type { RasterdrillProps } from 'rasterdrill/cdk';
    export const label: string = (await series('a', { point: '1,2' })).series[0].variable;
    // @ts-expect-error
    export const wrong: number = (await series('a', { point: '1,2' })).dataset;
    // @ts-expect-error
    await ingest({ dataset: 'a', inputs: 1 });
    // @ts-expect-error
    await exportDataset({ dataset: 'a', variable: 'b', format: 'png' }, { out: '.' });
    // @ts-expect-error
    export const props: RasterdrillProps = { readAccess: 'everyone' };`,
  );
  const options = '--noEmit --strict --skipLibCheck --module nodenext --types node use.mts'.split(' ');
  const tsc = join(projectRoot, 'node_modules/typescript/bin/tsc');
  expect(await run(process.execPath, [tsc, ...options], { cwd: user }).catch((error) => error.stdout)).toBe(
    '',
  );
});

test('the library imports only its dependencies, and the CDK only in the construct', () => {
  for (const { name, text } of builtFiles('library')) {
    const allowed = Object.keys({
      ...packageJson.dependencies,
      ...(name === 'cdk.mjs' && packageJson.peerDependencies),
    });
    const imported = [...text.matchAll(/(?:^import |^(?:import .*|\}) from |import\()"([^."][^"]*)"/gm)].map(
      ([, path]) => path,
    );
    const packages = imported
      .filter((path) => !isBuiltin(path))
      .map((path) => /^(@[^/]+\/)?[^/]+/.exec(path)[0]);
    expect(allowed, name).toEqual(expect.arrayContaining([...new Set(packages)]));
  }
});

test('the command needs no other package, and the build names no folder of this machine', async () => {
  const alone = tempFolder();
  cpSync(join(installed, dirname(packageJson.bin.rasterdrill)), alone, { recursive: true });
  const command = [
    join(alone, 'cli.mjs'),
    'series',
    join(user, 'rain_20000101.tif'),
    'value',
    '--point',
    '0.5,1.5',
    '--format',
    'json',
  ];
  expect(JSON.parse(await run(process.execPath, command, { cwd: alone })).series[0].values).toEqual([10]);
  expect(readFileSync(join(alone, 'THIRD-PARTY-NOTICES.txt'), 'utf8')).toMatch(/^zod \d/m);
  expect(
    builtFiles('.')
      .filter(({ text }) => text.includes(`${projectRoot}/`))
      .map(({ name }) => name),
  ).toEqual([]);
});
