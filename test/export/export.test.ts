import { statSync } from 'node:fs';
import { beforeAll, expect, test } from 'vitest';
import { exportDataset } from '../../lib/export/export.ts';
import { textVariable, writeNetCdf } from '../../lib/export/netcdf.ts';
import { exportJob } from '../../lib/jobs/kinds/export.ts';
import { FolderStore } from '../../lib/store/folder.ts';
import { readImages } from '../scenes/support.ts';
import { addFile, addVariables, days, lonLatGrid, testServices } from '../support/datasets.ts';
import { python, rasterdrill, tempFolder } from '../support/tools.ts';

const root = tempFolder();
const services = testServices(new FolderStore(root));
const storedAt = (step: number, row: number, column: number, layer: number) =>
  layer * 10000 + step * 100 + row * 10 + column;
const affine = (crs: string, transform: number[]) => ({
  spec: { kind: 'affine', width: 3, height: 2, crs, transform },
});
const ROTATED_POLE = '+proj=ob_tran +o_proj=longlat +o_lon_p=0 +o_lat_p=39.25 +lon_0=18 +R=6371229';

beforeAll(async () => {
  const plain = { grid: lonLatGrid(4, 3), time: days(3), storedAt };
  const packing = { scale: 0.5, offset: 10, missing: [111] };
  const calendarDays = (calendar: string, values: number[]) => ({
    kind: 'dates',
    calendar,
    values: values.map((day) => day * 86_400_000),
  });
  await addVariables(services, 'd', [
    {
      ...plain,
      name: 'packed',
      units: 'K',
      dataType: 'uint16',
      packing,
      time: days(4, '2000-01-29'),
      dimensions: [{ name: 'level', units: 'hPa', values: [500, 850] }],
    },
    {
      ...plain,
      name: 'bytes',
      dataType: 'uint8',
      storedAt: (_step, _row, column) => [0, 255, 7, 128][column],
    },
    {
      ...plain,
      name: 'utm',
      grid: affine('EPSG:32633', [500000, 30, 0, 5000000, 0, 30]),
      dimensions: [{ name: 'member', values: ['a', 'ß'] }],
    },
    { ...plain, name: 'turned', grid: affine('EPSG:4326', [10, 1, 0.5, 50, 0.5, -1]) },
    { ...plain, name: 'pole', grid: affine(ROTATED_POLE, [-1.5, 1, 0, 0.5, 0, -1]) },
    {
      ...plain,
      name: 'uneven',
      grid: {
        spec: {
          kind: 'rectilinear',
          width: 2,
          height: 2,
          crs: 'EPSG:4326',
          xEdges: [0, 1, 2],
          yEdges: [0, 1, 4],
        },
      },
    },
    { ...plain, name: 'globe', grid: lonLatGrid(36, 1, 0, 10, 10) },
    { ...plain, name: 'model', time: calendarDays('360_day', [58, 59, 60]) },
    { ...plain, name: 'old', time: calendarDays('standard', [-141428, -141427]) },
  ] as never);
});

async function exported(variable: string, more = {}, options = {}) {
  return (await exportDataset(services, { dataset: 'd', variable, ...more }, tempFolder(), options)).files;
}

function inXarray(...paths: string[]) {
  return python(
    `
import json, sys, pyproj, xarray, numpy as np
def read(path):
    d = xarray.open_zarr(path, chunks=None, decode_coords='all', use_cftime=True) if path.endswith('zarr') else xarray.open_dataset(path, decode_coords='all', use_cftime=True)
    (v,) = d.data_vars.values()
    coords = {name: c.values.tolist() for name, c in d.coords.items() if name != 'crs'}
    crs = pyproj.CRS.from_cf(d.crs.attrs)
    return dict(dims=v.dims, values=np.ma.masked_invalid(v.values).tolist(), **coords, **v.attrs, epsg=crs.to_epsg(), mapping=d.crs.attrs.get('grid_mapping_name'))
print(json.dumps([read(path) for path in sys.argv[1:]], default=lambda t: str(t)[:10]))`,
    ...paths,
  );
}

/** Exports each request in each of three formats, in tiny batches, and gives what xarray reads from all alike. */
async function inEachFormat(...requests: [string, object?][]) {
  const paths = [];
  for (const [variable, more] of requests)
    for (const format of ['netcdf', 'netcdf4', 'zarr'])
      paths.push(
        ...(await exported(
          variable,
          { ...more, format },
          { batchBytes: format === 'zarr' ? 50 : 1, windowBytes: 50 },
        )),
      );
  const read = await inXarray(...paths);
  for (const [index, one] of read.entries()) expect(one).toEqual(read[index - (index % 3)]);
  return read.filter((_, index) => index % 3 === 0);
}

test('xarray reads time, other dimensions, CRS, packing and gaps', async () => {
  const [packed, bytes, utm] = await inEachFormat(
    ['packed', { bbox: [1, 48, 3, 49], end: '2000-01-31' }],
    ['bytes', { bbox: '0,49,4,50', end: '2000-01-01' }],
    ['utm'],
  );
  expect(packed).toMatchObject({
    dims: ['time', 'level', 'lat', 'lon'],
    time: ['2000-01-29', '2000-01-30', '2000-01-31'],
    level: [500, 850],
    lat: [48.5],
    lon: [1.5, 2.5],
    units: 'K',
    epsg: 4326,
  });
  expect(packed.values).toEqual([
    [[[15.5, 16]], [[5015.5, 5016]]],
    [[[null, 66]], [[5065.5, 5066]]],
    [[[115.5, 116]], [[5115.5, 5116]]],
  ]);
  expect(bytes.values).toEqual([[[0, 255, 7, 128]]]);
  expect(utm).toMatchObject({
    member: ['a', 'ß'],
    x: [500015, 500045, 500075],
    y: [5000015, 5000045],
    epsg: 32633,
    mapping: 'transverse_mercator',
  });
  expect(utm.values[2][1]).toEqual([
    [10200, 10201, 10202],
    [10210, 10211, 10212],
  ]);
});

test('composites skip gaps, and follow the calendar', async () => {
  const cell = { bbox: [1, 48, 2, 49], select: { level: 500 }, period: 'month' };
  const reducers = ['mean', 'median', 'min', 'max', 'sum', 'mosaic'];
  const [model, sums, old, ...composites] = await inEachFormat(
    ['model'],
    ['model', { period: 'month', reducer: 'sum' }],
    ['old'],
    ...reducers.map((reducer) => ['packed', { ...cell, reducer }] as never),
  );
  // January holds 15.5, a gap and 115.5; February 165.5.
  expect(composites.map(({ values }) => values.flat(3))).toEqual(
    [65.5, 65.5, 15.5, 115.5, 131, 115.5].map((value) => [value, 165.5]),
  );
  expect(composites[0]).toMatchObject({
    cell_methods: 'time: mean',
    time_bounds: [
      ['2000-01-01', '2000-02-01'],
      ['2000-02-01', '2000-03-01'],
    ],
  });
  expect(model.time).toEqual(['1970-02-29', '1970-02-30', '1970-03-01']);
  expect(sums.values.map((image) => image[0][0])).toEqual([100, 200]);
  expect(old.time).toEqual(['1582-10-04', '1582-10-15']);
});

test('shapes, the seam, and uneven and rotated grids keep their cells', async () => {
  const day = { end: '2000-01-01' };
  const [shape, seam, uneven, turned, pole] = await inEachFormat(
    ['model', { end: '1970-02-29', geometry: 'POLYGON((1.1 49.9, 2.5 49.9, 1.1 48.5, 1.1 49.9))' }],
    ['globe', { ...day, bbox: [-15, 1, 15, 9] }],
    ['uneven', day],
    ['turned', day],
    ['pole', day],
  );
  expect(shape.values).toEqual([
    [
      [1, 2],
      [11, null],
    ],
  ]);
  expect(seam).toMatchObject({ lon: [-15, -5, 5, 15], values: [[[34, 35, 0, 1]]] });
  expect(uneven).toMatchObject({
    lat: [0.5, 2.5],
    lat_bounds: [
      [0, 1],
      [1, 4],
    ],
  });
  expect([turned.lon[1][2], turned.lat[1][2], turned.values[0][1][2]]).toEqual([13.25, 49.75, 12]);
  // The rotated origin lies 90° from the pole.
  expect([pole.lon[0][1], pole.lat[0][1]]).toEqual([expect.closeTo(18, 6), expect.closeTo(50.75, 6)]);
  expect(pole).toMatchObject({ rlon: [-1, 0, 1], mapping: 'rotated_latitude_longitude' });
});

test('a curvilinear grid keeps its coordinates', async () => {
  const path = `${tempFolder()}/curved.nc`;
  await python(
    `
import sys, xarray, numpy as np
j, i = np.mgrid[:3, :4]
coords = dict(lon=(('j', 'i'), 10 + i + j * j / 8, {'units': 'degrees_east'}), lat=(('j', 'i'), 50 + j + i / 8, {'units': 'degrees_north'}), time=[np.datetime64('2000-01-01')])
xarray.Dataset({'curved': (('time', 'j', 'i'), [10.0 * j + i])}, coords).to_netcdf(sys.argv[1])`,
    path,
  );
  await addFile(services, 'd', path);
  const [curved] = await inEachFormat(['curved', { bbox: [12.4, 52.2, 13.6, 52.4], cells: 'center' }]);
  expect(curved).toMatchObject({ values: [[[22, 23]]], lon: [[12.5, 13.5]], lat: [[52.25, 52.375]] });
  await expect(exported('curved')).rejects.toThrow(/curvilinear.*NetCDF or Zarr/);
});

test('COGs hold a band for each layer, north up, with scale and offset', async () => {
  const day = { end: '2000-01-01' };
  const paths = await exported('packed', { bbox: [1, 48, 3, 49], end: '2000-01-30' });
  expect(paths.map((path) => path.split('/').at(-1))).toEqual([
    'd_packed_2000-01-29.tif',
    'd_packed_2000-01-30.tif',
  ]);
  const others = [
    await exported('utm', { ...day, select: { member: 'a' } }),
    await exported('globe', { ...day, bbox: [-15, 1, 15, 9] }),
    await exported('turned', day),
  ];
  const [packed, utm, seam, turned] = await readImages(paths[1], ...others.flat());
  expect(packed).toMatchObject({
    type: 'uint16',
    scales: [0.5, 0.5],
    names: ['packed level=500', 'packed level=850'],
    units: ['K', 'K'],
    values: [[[null, 66]], [[5065.5, 5066]]],
    transform: [1, 1, 0, 49, 0, -1],
    tags: { time: '2000-01-30T00:00:00Z' },
  });
  expect(utm).toMatchObject({
    epsg: 32633,
    transform: [500000, 30, 0, 5000060, 0, -30],
    values: [
      [
        [10, 11, 12],
        [0, 1, 2],
      ],
    ],
  });
  expect(seam).toMatchObject({ transform: [-20, 10, 0, 10, 0, -10], values: [[[34, 35, 0, 1]]] });
  expect(turned.transform).toEqual([10, 1, 0.5, 50, 0.5, -1]);
});

test.each([
  ['uneven', {}, /unevenly spaced.*NetCDF or Zarr/],
  ['pole', {}, /no way to write its CRS.*NetCDF or Zarr/],
  ['bytes', { bbox: [20, 20, 21, 21] }, /holds no cell of the grid, which covers 0,47,4,50/],
  ['bytes', { bbox: '1,2,3' }, /four numbers/],
  ['bytes', { start: '2001' }, /no step from 2001/],
  ['packed', { select: { level: 1 } }, /It has: 500, 850/],
])('refuses %s with %j', (variable, more, message) =>
  expect(exported(variable, more)).rejects.toThrow(message),
);

test('the command writes a file, and replaces it only when told to', async () => {
  const cwd = tempFolder();
  const args = [
    'export',
    'd',
    'packed',
    '--data',
    root,
    '--select',
    'level:850',
    '--format',
    'netcdf',
    '--out',
    'out',
  ];
  expect((await rasterdrill(args, { cwd })).stdout).toBe('out/d_packed.nc\n');
  expect((await rasterdrill(args, { cwd })).stderr).toMatch(/already holds d_packed.nc/);
  expect((await rasterdrill([...args, '--overwrite'], { cwd })).code).toBe(0);
});

test('seasons, water years, formulas and the new reducers are those of xarray', async () => {
  const value = (step, _row, column) => 270 + ((step * 7 + column) % 23);
  await addVariables(services, 'long', [
    { grid: lonLatGrid(2, 1), time: days(800), units: 'K', storedAt: value },
  ]);
  const requests = [
    { period: 'season', reducer: 'p90', units: 'degC' },
    { period: 'year', yearStart: 10, expression: 'hot=v > 285', reducer: 'sum' },
    { period: 'year', months: '6,7,8', reducer: 'std' },
  ];
  const paths = [];
  for (const more of requests)
    paths.push(
      ...(await exportDataset(services, { dataset: 'long', format: 'netcdf4', ...more }, tempFolder())).files,
    );
  const script = `
import json, sys, numpy as np, pandas as pd, xarray as xr
v = xr.DataArray(270.0 + (np.arange(800)[:, None] * 7 + np.arange(2)) % 23, dims=['time', 'lon'], coords={'time': pd.date_range('2000-01-01', periods=800)})
wanted = [(v - 273.15).resample(time='QS-DEC').quantile(0.9), (v > 285).resample(time='AS-OCT').sum(), v[v.time.dt.month.isin([6, 7, 8])].resample(time='AS').std()]
def agrees(path, want):
    (got,) = xr.open_dataset(path, decode_coords='all').data_vars.values()
    return bool(np.array_equal(got.time, want.time) and np.allclose(got[:, 0], want, atol=1e-4))
print(json.dumps([agrees(*pair) for pair in zip(sys.argv[1:], wanted)]))`;
  expect(await python(script, ...paths)).toEqual([true, true, true]);
});

test('the command takes a file, writes one file, and says when --out looks like one', async () => {
  const cwd = tempFolder();
  const [source] = await exported('packed', { format: 'netcdf', select: { level: 850 } });
  const one = await rasterdrill(
    ['export', source, '--period', 'all', '--reducer', 'max', '--file', 'most.nc'],
    { cwd },
  );
  expect(one).toMatchObject({ stdout: 'most.nc\n', stderr: '' });
  expect((await inXarray(`${cwd}/most.nc`))[0].values[0][0][0][0]).toBe(10300 * 0.5 + 10);
  const folder = await rasterdrill(['export', source, '--format', 'netcdf', '--out', 'x.nc'], { cwd });
  expect(folder.stderr).toMatch(/--file x\.nc/);
  expect(statSync(`${cwd}/x.nc`).isDirectory()).toBe(true);
  expect((await rasterdrill(['export', source, '--file', 'many.tif'], { cwd })).stderr).toMatch(
    /--period all/,
  );
});

test('NetCDF-4 is compressed, and the NetCDF library and GDAL read it', async () => {
  const storedAt = (step, row, column) => step + (row % 7) + (column % 5);
  await addVariables(services, 'wide', [
    { grid: lonLatGrid(90, 40), time: days(60), dataType: 'int16', storedAt },
  ]);
  const out = tempFolder();
  const { files } = await exportDataset(services, { dataset: 'wide', variable: 'v', format: 'netcdf4' }, out);
  const script = `
import json, sys, netCDF4, rasterio
d = netCDF4.Dataset(sys.argv[1])
r = rasterio.open(sys.argv[1])
print(json.dumps([d.data_model, d['v'].filters()['zlib'], d['v'].dimensions, int(d['v'][59, 39, 89]), r.count, list(r.bounds), int(r.read(3)[8, 6])]))`;
  const expected = ['NETCDF4', true, ['time', 'lat', 'lon'], 59 + 4 + 4, 60, [0, 10, 90, 50], 2 + 1 + 1];
  expect(await python(script, files[0])).toEqual(expected);
  expect(statSync(files[0]).size).toBeLessThan((90 * 40 * 60 * 2) / 4);
});

test('a job whose steps all run twice gives the same file, and notices a changed dataset', async () => {
  const parameters = exportJob.parameters.parse({
    dataset: 'd',
    variable: 'bytes',
    bbox: [1, 49, 3, 50],
    format: 'netcdf',
  });
  const context = {
    services,
    id: 'j',
    prefix: 'work/',
    workspace: { store: services.stores.own, prefix: 'work/' },
    scratch: tempFolder(),
  };
  const [part] = await exportJob.plan(parameters, context);
  await exportJob.runPart(parameters, part, context);
  const results = [await exportJob.runPart(parameters, part, context)];
  await exportJob.finish(parameters, results, context);
  const { files } = await exportJob.finish(parameters, results, context);
  expect((await inXarray(`${root}/${files[0].key}`))[0].values.flat(2)).toEqual([255, 7, 255, 7, 255, 7]);
  await addVariables(services, 'd', [
    { name: 'bytes', dataType: 'uint8', grid: lonLatGrid(4, 3), time: days(1, '1999-01-01'), storedAt },
  ]);
  await expect(exportJob.runPart(parameters, part, context)).rejects.toThrow(/dataset changed/);
});

test.each([
  ['NETCDF3_64BIT_OFFSET', ['int8', 'uint8', 'int16', 'uint16', 'int32', 'uint32', 'float32', 'float64']],
  ['NETCDF3_64BIT_DATA', ['uint8', 'uint32', 'int64', 'uint64']],
])('the NetCDF writer takes slabs in any order, as %s', async (format, types) => {
  const path = `${tempFolder()}/a.nc`;
  const edge = (type: string) => (type[0] === 'u' ? 2 ** Math.min(50, Number(type.slice(4))) - 2 : -5);
  const text = textVariable('label', 'y', ['a', 'bcd']);
  const variables = [
    ...types.map((type) => ({ name: type, type, dimensions: ['y', 'x'] })),
    {
      name: 'mesh',
      type: 'int32',
      dimensions: [],
      values: [4],
      attributes: { topology_dimension: Int32Array.of(2) },
    },
    text.variable,
  ];
  const schema = { dimensions: { y: 2, x: 3, ...text.dimensions }, variables } as never;
  await writeNetCdf(path, schema, (write) => {
    for (const type of types) {
      write(type, [2, 3, 5, edge(type)], { offset: [0, 1], count: [2, 2] });
      write(type, [1, 4], { offset: [0, 0], count: [2, 1] });
    }
  });
  const script = `
import json, sys, netCDF4
d = netCDF4.Dataset(sys.argv[1])
print(json.dumps(dict({name: v[:].tolist() for name, v in d.variables.items()}, format=d.data_model, topology=str(d['mesh'].topology_dimension.dtype))))`;
  const grids = Object.fromEntries(
    types.map((type) => [
      type,
      [
        [1, 2, 3],
        [4, 5, edge(type)],
      ],
    ]),
  );
  expect(await python(script, path)).toEqual({
    ...grids,
    format,
    mesh: 4,
    topology: 'int32',
    label: ['a', 'bcd'],
  });
  await expect(writeNetCdf(path, schema)).rejects.toThrow(/Not every value/);
});
