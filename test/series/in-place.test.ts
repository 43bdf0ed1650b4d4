// A file that is read in place answers as it does after conversion, whose numbers other tests hold to GDAL's and xarray's.
import { mkdtemp, rm, utimes } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { FilesCatalog } from '../../cli/series/in-place/catalog.ts';
import { openFiles } from '../../cli/series/in-place/files-dataset.ts';
import { ingestInputs } from '../../lib/ingest/pipeline/ingest-inputs.ts';
import { series } from '../../lib/series/series.ts';
import { SourceReader } from '../../lib/source/in-place/source-reader.ts';
import { openSource } from '../../lib/source/open.ts';
import { testServices } from '../support/datasets.ts';
import { python } from '../support/tools.ts';

const folder = await mkdtemp(join(tmpdir(), 'in-place-'));
afterAll(() => rm(folder, { recursive: true }));

beforeAll(async () => {
  await python(
    `import sys, numpy as np, pandas, xarray, rasterio
step, level, row, column = np.mgrid[:12, :2, :20, :24]
values = (1000 * level + 50 * step + 3 * row + column % 7).astype('f4')
values[:, :, 3, 4] = np.nan
data = xarray.Dataset({'v': (('time', 'level', 'lat', 'lon'), values, {'units': 'K'})}, {
    'time': pandas.date_range('2020-01-25', periods=12), 'level': [850, 500],
    'lat': ('lat', np.arange(20) + 0.5, {'units': 'degrees_north'}), 'lon': ('lon', np.arange(24) + 0.5, {'units': 'degrees_east'})})
path = lambda name: f'{sys.argv[1]}/{name}'
packed = {'dtype': 'i2', 'scale_factor': 0.5, 'add_offset': 7, '_FillValue': -32767}
data.to_netcdf(path('chunked.nc'), encoding={'v': {**packed, 'zlib': True, 'chunksizes': (5, 1, 8, 8)}})
data.isel(time=slice(None, None, -1)).transpose('lon', 'level', 'time', 'lat').to_netcdf(path('turned.nc'), format='NETCDF3_CLASSIC')
data.to_zarr(path('store.zarr'), encoding={'v': {'chunks': (12, 2, 4, 4)}})
data.isel(time=slice(0, 8)).to_netcdf(path('part-1.nc'), encoding={'v': packed})
(data.isel(time=slice(6, 12)) + 0.25).assign(v=lambda d: d.v.assign_attrs(units='K')).to_netcdf(path('part-2.nc'))
data.fillna(9999).to_netcdf(path('untagged.nc'))`,
    folder,
  );
  await utimes(join(folder, 'part-1.nc'), 1e9, 1e9);
});

async function bothWays(names) {
  const request = { dataset: 'd', inputs: names.map((name) => join(folder, name)) };
  const [stored, empty] = [testServices(), testServices()];
  const summary = await ingestInputs(stored, request);
  const files = await openFiles(empty, request);
  return { stored, summary, files, inPlace: { ...empty, catalog: new FilesCatalog(empty.stores, files) } };
}

const QUESTIONS = [
  { point: ['4.5,3.5', '22.5,18.5'], select: 'level:500' },
  {
    bbox: '2.3,1.2,17.6,11.9',
    stats: 'all,count,mode',
    select: 'level:500..850',
    start: '2020-01-28',
    end: '2020-02-02',
  },
  { bbox: '3,2,6,4', cells: 'center', stats: 'values', select: 'level:850' },
  { geometry: 'LINESTRING(1 1,23 19)', select: 'level:850', period: 'month' },
];

const toNineDigits = (answer) =>
  JSON.parse(JSON.stringify(answer), (_, value) =>
    typeof value === 'number' ? Number(value.toPrecision(9)) : value,
  );

test.each([['chunked.nc'], ['turned.nc'], ['store.zarr'], ['part-1.nc', 'part-2.nc']])(
  '%s gives the answers and the report of its conversion, and nothing is written',
  async (...names) => {
    const { stored, summary, files, inPlace } = await bothWays(names);
    for (const question of QUESTIONS)
      expect(toNineDigits(await series(inPlace, 'd', question))).toEqual(
        toNineDigits(await series(stored, 'd', question)),
      );
    const {
      series: [{ values }],
    } = await series(inPlace, 'd', { point: '22.5,18.5', select: 'level:500' });
    expect(values.slice(0, 2)).toEqual([1055, 1105]);
    expect(files.summary).toEqual(summary);
    expect(files.fileWarnings(['v'])).toEqual(await stored.catalog.fileWarnings('d', ['v']));
    expect(files.fileWarnings(['v']).map(({ code }) => code)).toEqual(
      names.length > 1 ? ['replaced-steps'] : [],
    );
    expect(await Array.fromAsync(inPlace.stores.own.list(''))).toEqual([]);
    await files.close();
  },
);

test('an undeclared fill is suspected once a cell that holds it is read', async () => {
  const { inPlace, files } = await bothWays(['untagged.nc']);
  const variable = await files.variable('v');
  await series(inPlace, 'd', { point: '22.5,18.5', select: 'level:500' });
  expect(variable.traits.suspectedFills).toBeUndefined();
  await series(inPlace, 'd', { point: '4.5,3.5', select: 'level:500' });
  expect(variable.traits.suspectedFills).toEqual([9999]);
  await files.close();
});

test('only the wanted cells, steps and layer are asked of the file, each chunk in one request', async () => {
  const request = { path: join(folder, 'chunked.nc'), name: 'chunked.nc', options: {}, scratch: folder };
  const [variable] = (await openSource(request)).variables;
  const given = [];
  async function* blocks(...wanted) {
    for await (const block of variable.blocks(...wanted)) {
      given.push([block.layer, block.step, block.steps, block.row, block.rows, block.column, block.columns]);
      yield block;
    }
  }
  const reader = new SourceReader(variable, 1, (use) => use({ ...variable, blocks }));
  const spans = [24 * 1 + 2, 24 * 3 + 5, 24 * 18 + 22].map((start) => ({ start, length: 1 }));
  await reader.read({ spans: [spans], bands: [{ start: 2, end: 4 }] }, () => undefined);
  expect(given).toEqual([
    [1, 2, 2, 1, 3, 2, 4],
    [1, 2, 2, 18, 1, 22, 1],
  ]);
});

test('a file that changes while it is open is an error, not a mix of old and new', async () => {
  const { files } = await bothWays(['part-2.nc']);
  await utimes(join(folder, 'part-2.nc'), 2e9, 2e9);
  await expect(files.close()).rejects.toThrow('changed while it was being read');
});
