import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { exportMesh } from '../../lib/export/mesh/export.ts';
import { ingestInputs } from '../../lib/ingest/pipeline/ingest-inputs.ts';
import { detectMeshes } from '../../lib/source/ugrid/info.ts';
import { addFile, apiOf, testServices } from '../support/datasets.ts';
import { python, run, tempFolder } from '../support/tools.ts';

const folder = tempFolder();
const file = (name) => join(folder, `${name}.nc`);
const oracle = JSON.parse(
  await run('/usr/bin/python3', ['-W', 'ignore', join(import.meta.dirname, 'models.py'), folder]),
);
const services = testServices();
const DATASETS = {
  adcirc: ['adcirc', 'adcirc_later'],
  schism: ['schism_salinity', 'schism_temperature', 'schism'],
  fesom: ['fesom', 'fesom_temp'],
  bare: ['bare_a', 'bare_b', 'bare'],
  ...Object.fromEntries(['fvcom', 'delft', 'xugrid', 'lfric', 'subset'].map((name) => [name, [name]])),
};
const failures = [];
for (const [dataset, names] of Object.entries(DATASETS)) {
  if (names.length === 1) await addFile(services, dataset, file(dataset));
  else failures.push(...(await ingestInputs(services, { dataset, inputs: names.map(file) })).failures);
}

async function ask(dataset, body) {
  const response = await apiOf(services)(`/datasets/${dataset}/series`, { body });
  const answer = await response.json();
  expect(answer.detail).toBeUndefined();
  return { time: answer.time, values: answer.series.map(({ values }) => values) };
}

const HOURS = [0, 1, 2].map((hour) => `2020-01-01T0${hour}:00:00Z`);

test('every file is taken, a mesh with no data on it too', () => {
  expect(failures).toEqual([]);
});

test.each([
  ['adcirc', 'zeta', 'node'],
  ['schism', 'elevation', 'node'],
  ['schism', 'dryFlagElement', 'face'],
  ['schism', 'salinity', 'node', { nSCHISM_vgrid_layers: 1 }],
  ['schism', 'temperature', 'node', { nSCHISM_vgrid_layers: 1 }],
  ['fvcom', 'zeta', 'node'],
  ['fvcom', 'u', 'face', { siglay: 1 }],
  ['fesom', 'temp', 'node', { nz1: 7.5 }],
  ['fesom', 'u', 'face', { nz1: 7.5 }],
  ['bare', 'bare_a', 'face'],
  ['delft', 'mesh2d_sa1', 'face', { mesh2d_nLayers: 1 }],
  ['xugrid', 'head', 'face'],
  ['lfric', 'theta', 'face', { half_levels: 1.5 }],
  ['subset', 'waterlevel', 'node'],
])(
  '%s: %s takes the %s that shapely finds, in its export too',
  async (dataset, variable, location, select?) => {
    const exported = `${dataset}-${variable}`;
    await exportMesh(services, { dataset, variables: [variable] }, file(exported));
    await addFile(services, exported, file(exported));
    const values = oracle[location].map((element) =>
      [0, 1000, 2000].map((base) => base + element + (select ? 0.5 : 0)),
    );
    for (const id of [dataset, exported])
      expect(await ask(id, { variable, point: oracle.points, select, end: HOURS[2] })).toEqual({
        time: HOURS,
        values,
      });
  },
);

test('values on a location index set lie at its elements, and the others are missing', async () => {
  const { values } = await ask('subset', { variable: 'gauged', point: oracle.points, start: HOURS[2] });
  expect(values.flat()).toEqual(oracle.node.map((node) => (node % 2 ? node + 2000 : null)));
});

test('nodes given by branch and offset lie along the line of the branch', async () => {
  // The second branch is 400 long and drawn as 200, so its offsets 100 and 300 are at (150, 0) and (200, 50).
  const point = ['21,0', '124,0', '126,0', '200,74', '200,76'];
  const { values } = await ask('delft', { variable: 'mesh1d_s1', point, crs: 'native', end: HOURS[0] });
  expect(values.flat()).toEqual([1, 2, 3, 4, 5]);
  expect((await detectMeshes(file('delft'))).map(({ name }) => name)).toEqual([
    'mesh2d',
    'network',
    'mesh1d',
  ]);
});

describe('the export of fields that had no time dimension', () => {
  const READ = `
import json, sys, netCDF4, numpy as np
data = netCDF4.Dataset(sys.argv[1])
print(json.dumps({name: dict({key: np.asarray(value).tolist() for key, value in v.__dict__.items()}, dimensions=v.dimensions, second=v[..., 1].tolist())
                  for name, v in data.variables.items() if 'location' in v.ncattrs()}))
`;
  async function written(request) {
    await exportMesh(services, request, file('out'));
    return python(READ, file('out'));
  }

  test('has none, whatever the time range and however many files held them', async () => {
    for (const range of [{}, { start: '2020-01-01T04' }]) {
      const { depth } = await written({ dataset: 'adcirc', ...range });
      expect(depth).toMatchObject({ dimensions: ['adcirc_mesh_nnodes'], second: 1 });
      expect(depth.timeless).toBeUndefined();
    }
  });

  test('keeps the values in force where they differ between files', async () => {
    const seconds = async (start, end) => (await written({ dataset: 'adcirc', start, end })).manning.second;
    expect(await seconds('2020-01-01T01', '2020-01-01T02')).toEqual([1]);
    expect(await seconds('2020-01-01T01', '2020-01-01T03')).toEqual([1, 10_801]);
    expect(await seconds('2020-01-01T04', '2020')).toEqual([10_801]);
  });

  test('does not hide that a time range holds no step', async () => {
    await expect(written({ dataset: 'adcirc', start: '2021' })).rejects.toThrow('There is no step from 2021');
  });

  test('keeps their date and their flags', async () => {
    const variable = 'mesh2d_edge_type';
    expect((await written({ dataset: 'delft', variables: [variable] }))[variable]).toMatchObject({
      dimensions: ['mesh2d_nedges'],
      flag_values: [0, 1],
      cell_methods: 'mesh2d_nedges: mean',
    });
    await addFile(services, 'flags', file('out'));
    expect((await ask('flags', { variable, bbox: 'all' })).time).toEqual([HOURS[0]]);
  });
});
