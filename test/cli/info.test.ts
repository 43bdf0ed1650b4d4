import { writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { printInfo } from '../../cli/info/info.ts';
import { hasSamples, projectRoot, python, run, samplePath } from '../support/tools.ts';
import { writeDayFiles } from '../support/uploads.ts';

const folder = await writeDayFiles({
  'heat_1.nc': { days: [0, 1] },
  'heat_2.nc': { days: [2] },
  "it's flat.nc": { days: [3], metres: true },
});
// Only the north-western cell has values: the others hold -9999, which the file does not call missing.
await python(
  `
import sys, numpy as np, pandas as pd, xarray as xr
values = np.full((2, 2, 5, 5), -9999, 'f4'); values[:, :, 0, 0] = [[1, 2], [3, 4]]
axis = lambda name, values, units: (name, values, {'units': units})
coords = {'time': pd.date_range('2020-06-01', periods=2), 'level': axis('level', [850, 500], 'hPa'),
          'lat': axis('lat', 10.04 - np.arange(5) / 100, 'degrees_north'), 'lon': axis('lon', np.arange(5) / 100 - 70, 'degrees_east')}
xr.Dataset({'rain': (list(coords), values, {'units': 'mm', 'long_name': 'Rainfall'})}, coords).to_netcdf(sys.argv[1], encoding={'rain': {'_FillValue': None}})`,
  join(folder, 'coast.nc'),
);

async function info(names: string[], format = 'text') {
  const [out, error] = ['log', 'error'].map((name) => vi.spyOn(console, name).mockImplementation(() => {}));
  onTestFinished(() => void vi.restoreAllMocks());
  const failure = await printInfo(
    names.map((name) => resolve(folder, name)),
    { format },
  ).catch((thrown) => thrown);
  return { failure, stdout: out.mock.calls.join('\n'), stderr: error.mock.calls.join('\n') };
}

/** Runs the suggested command through a shell, as someone who pastes it would. */
async function suggestedValues(stdout: string) {
  const [, words] = /^ {2}rasterdrill (series .*)$/m.exec(stdout);
  const command = `"${process.execPath}" "${projectRoot}/cli/main.ts" ${words} --format json`;
  return JSON.parse(await run('sh', ['-c', command])).series[0].values;
}

test('shows variables, units, grid, times, levels and warnings, and a command that finds values', async () => {
  const { stdout, stderr } = await info(['coast.nc']);
  expect(stdout.split('\n').slice(0, 6)).toEqual([
    'coast.nc: NetCDF-4',
    '',
    '  rain (mm): Rainfall',
    '    grid    5 × 5 cells (affine, EPSG:4326); box -70.005,9.995,-69.955,10.045',
    '    time    2 steps, 2020-06-01T00:00:00Z to 2020-06-02T00:00:00Z, proleptic_gregorian calendar',
    '    select  level (hPa): 500, 850',
  ]);
  expect(stderr).toMatch(/^Warning: .*-9999.*fillValue/);
  expect(await suggestedValues(stdout)).toEqual([1, 3]);
});

test('files that belong together are shown as one, and asked together', async () => {
  const { stdout } = await info(['heat*']);
  expect(stdout).toMatch(/^2 files \(heat_1\.nc, heat_2\.nc\).*3 steps, 2000-01-01T00:00:00Z to 2000-01-03/s);
  const values = await suggestedValues(stdout);
  expect(values.map((value) => value % 100)).toEqual([0, 1, 2]);
});

test('the command works for a grid with no CRS, and a name that needs quotes', async () =>
  expect((await suggestedValues((await info(["it's flat.nc"])).stdout))[0] % 100).toBe(3));

test('a bad file fails the command once the others are shown, also as JSON', async () => {
  writeFileSync(join(folder, 'empty.grib'), '');
  const { stdout, failure } = await info(['empty.grib', 'coast.nc', 'heat_1.nc'], 'json');
  expect(JSON.parse(stdout).datasets).toMatchObject([
    {
      files: ['coast.nc'],
      variables: [{ name: 'rain', time: { steps: 2 } }],
      warnings: [{ code: 'suspected-fill' }],
    },
    { files: ['heat_1.nc'], warnings: [] },
  ]);
  expect(failure.message).toMatch(/^"empty\.grib" is empty/);
});

test.skipIf(!hasSamples)('the command names the other file that holds the mesh', async () => {
  const { stdout } = await info([samplePath('producers/cam-tc')]);
  expect(stdout).toMatch(/rasterdrill series \S+cam-tc PS --point/);
});
