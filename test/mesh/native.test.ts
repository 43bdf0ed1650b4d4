import { join } from 'node:path';
import { expect, test } from 'vitest';
import { detectMeshes } from '../../lib/source/ugrid/info.ts';
import { datasetOf, makeFixtures, warningCodes } from '../source/arrays/support.ts';
import { open } from '../source/formats/support.ts';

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

test('data waits for a mesh of its own length, and the setting that it names works', async () => {
  await expect(datasetOf([at('other-length.nc'), at('scrip.nc')])).rejects.toThrow(
    /along "ncol" have no bounds or mesh.*set "x" to "ncol"/,
  );
  expect((await open(at('other-length.nc'), { x: 'ncol' })).variables[0].grid.spec.kind).toBe('elements');
});
