import { join } from 'node:path';
import { expect, test } from 'vitest';
import { exportMesh } from '../../lib/export/mesh/export.ts';
import { detectMeshes } from '../../lib/source/ugrid/info.ts';
import { datasetOf, makeFixtures, warningCodes } from '../source/arrays/support.ts';
import { open } from '../source/formats/support.ts';
import { python } from '../support/tools.ts';

const { at, expected } = await makeFixtures(join(import.meta.dirname, 'native.py'));

test.each(expected)(
  '$files: $variable takes the element that shapely finds',
  async ({ files, variable, points, values, time, query }) => {
    const ask = await datasetOf(files.map(at));
    const found = [];
    for (const point of points) {
      const answer = await ask({ variable, point: point.join(), ...query });
      expect(warningCodes(answer), JSON.stringify(answer)).toEqual([]);
      if (time !== null) expect(answer.time).toEqual([time]);
      found.push(answer.series ? answer.series[0].values[0] : answer.detail);
    }
    expect(found.map((value) => (value === 0 ? 0 : value))).toEqual(values);
  },
);

test('a cubed sphere with no corners still covers the globe, each side shared by two cells', async () => {
  const [mesh] = await detectMeshes(at('fv3.nc'));
  // Euler's formula, for quadrilaterals that close a sphere.
  expect([mesh.faces, mesh.nodes]).toEqual([384, 386]);
});

test("mesh info lists a model's mesh and the variables on it, and not its tables", async () => {
  const [mesh] = await detectMeshes(at('flood.sww'));
  expect(mesh).toMatchObject({ nodes: 30, crs: 'EPSG:32756' });
  expect(mesh.variables.map(({ name, location }) => [name, location])).toEqual([
    ['stage', 'node'],
    ['stage_c', 'face'],
  ]);
});

test('the topology alone is written from a file, a dataset with data, and one that has only its mesh', async () => {
  const [withData, without] = [await datasetOf([at('fvcom.nc')]), await datasetOf([at('mpas-mesh.nc')])];
  const out = (name) => ({ topologyOnly: true, path: at(`${name}.out.nc`) });
  const requests = [
    [withData, { file: at('scrip.nc'), ...out('file') }],
    [withData, { dataset: 'd', ...out('data') }],
    [without, { dataset: 'd', ...out('mesh') }],
  ];
  for (const [{ services }, { path, ...request }] of requests) await exportMesh(services, request, path);
  const read = await python(
    `
import json, sys, netCDF4, numpy as np
from shapely.geometry import MultiPoint, Polygon
def summary(path):
    file = netCDF4.Dataset(path)
    [mesh] = file.get_variables_by_attributes(cf_role='mesh_topology')
    nodes = np.transpose([file[name][:] for name in mesh.node_coordinates.split()])
    area = sum(Polygon(nodes[face.compressed()]).area for face in file[mesh.face_node_connectivity][:])
    return [len(nodes), area / MultiPoint(nodes).convex_hull.area, len(file.get_variables_by_attributes(location=lambda value: value is not None, mesh=mesh.name, coordinates=lambda value: value is not None))]
print(json.dumps([summary(path) for path in sys.argv[1:]]))`,
    ...requests.map(([, { path }]) => path),
  );
  // A Delaunay mesh fills the convex hull of its nodes.
  expect(read).toEqual(requests.map(() => [30, expect.closeTo(1, 9), 0]));
});

test('an export keeps the time that each step covers', async () => {
  await exportMesh((await datasetOf([at('means.nc')])).services, { dataset: 'd' }, at('means.out.nc'));
  const [{ intervals }] = (await open(at('means.out.nc'))).variables;
  expect(intervals).toEqual({
    starts: [Date.UTC(2020, 0, 31)],
    ends: [Date.UTC(2020, 1, 1)],
    methods: ['mean'],
  });
});

test('data waits for a mesh of its own length, and the setting that it names works', async () => {
  await expect(datasetOf([at('other-length.nc'), at('scrip.nc')])).rejects.toThrow(
    /along "ncol" have no bounds or mesh.*set "x" to "ncol"/,
  );
  expect((await open(at('other-length.nc'), { x: 'ncol' })).variables[0].grid.spec.kind).toBe('elements');
});
