import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { FORMAT_VERSION } from '../../lib/catalog/records/manifest.ts';
import { upgrade } from '../../lib/catalog/upgrade/upgrade.ts';
import { exportMesh } from '../../lib/export/mesh/export.ts';
import { FolderStore } from '../../lib/store/folder.ts';
import { addFile, apiOf, testServices } from '../support/datasets.ts';
import { projectRoot, python, run, tempFolder } from '../support/tools.ts';
import { range } from '../support/uploads.ts';

// Expected values follow from the formulas in sources.py.
const fixtures = join(projectRoot, 'test/fixtures/stored');
const versions = range(1, FORMAT_VERSION + 1).map((version) => `v${version}`);
const UPGRADED = 'v1 and upgraded';
const sources = tempFolder();
beforeAll(() => run('/usr/bin/python3', [join(fixtures, 'sources.py'), sources]));

async function copyOf(version: string) {
  const root = tempFolder();
  cpSync(join(fixtures, version.split(' ')[0]), root, { recursive: true });
  if (version === UPGRADED) await Array.fromAsync(upgrade(new FolderStore(root)));
  return root;
}

const servicesAt = (root: string) => testServices(new FolderStore(root));

async function ask(root: string, dataset: string, query: string) {
  const answer = await (await apiOf(servicesAt(root))(`/datasets/${dataset}/series?${query}`)).json();
  expect(answer.detail).toBeUndefined();
  return { time: answer.time, values: answer.series.map(({ values }) => values) };
}

const near = (values: number[]) => values.map((value) => expect.closeTo(value, 8));

const POINTS = [
  { dataset: 'levels', query: 'point=1.5,4.5&select=level:500', stored: [1080, 540.75, 541], later: 4323 },
  { dataset: 'curved', query: 'point=18.25,16.6', stored: [316, 316.25], later: 316.5 },
  { dataset: 'mesh', query: 'variable=on_face&point=3.5,17.5', stored: [343, 343.25], later: 343.5 },
  { dataset: 'mesh', query: 'variable=on_node&point=3.1,17.1', stored: [360, 360.25], later: 360.5 },
  { dataset: 'stations', query: 'select=station:10', stored: [50, 51], later: 52 },
];

test('each format version has a fixture', () => {
  expect(
    readdirSync(fixtures)
      .filter((name) => /^v\d/.test(name))
      .sort(),
  ).toEqual(versions);
});

describe.each([...versions, UPGRADED])('data stored as %s', (version) => {
  test.each(POINTS)(
    'answers $query of $dataset, and can be appended to',
    async ({ dataset, query, stored, later }) => {
      const root = await copyOf(version);
      expect((await ask(root, dataset, query)).values).toEqual([stored]);
      await addFile(servicesAt(root), dataset, join(sources, `${dataset}_later.nc`));
      expect((await ask(root, dataset, query)).values).toEqual([[...stored, later]]);
    },
  );

  test('gives one step of a whole grid', async () => {
    const { values } = await ask(
      await copyOf(version),
      'deep',
      'bbox=all&cells=center&stats=median,max&start=2000-01-08&end=2000-01-08',
    );
    const stored = range(1, 512)
      .map((cell) => (cell >> 5) + (((7 * 512 + cell) ** 2 % 65521) % 4))
      .sort((a, b) => a - b);
    expect(values).toEqual([[stored[255] / 2], [stored[510] / 2]]);
  });

  test('keeps its calendar', async () => {
    const { time } = await ask(await copyOf(version), 'levels', POINTS[0].query);
    expect(time).toEqual(['2000-02-29T00:00:00Z', '2000-02-30T00:00:00Z', '2000-03-01T00:00:00Z']);
  });

  test.each(['center', 'exact'])('joins its summaries with new cells under cells=%s', async (rule) => {
    const root = await copyOf(version);
    await addFile(servicesAt(root), 'deep', join(sources, 'deep_later.nc'));
    const expected = await python(
      `import json, sys, numpy as np, xarray
v = xarray.concat([xarray.open_dataset(f'{sys.argv[1]}/{name}.nc').v for name in ('deep', 'deep_later')], 'time')
weighted = v.weighted(np.cos(np.radians(v.lat)) ** (sys.argv[2] == 'exact'))
cells = ['lat', 'lon']
print(json.dumps([part.values.tolist() for part in (weighted.mean(cells), weighted.std(cells), v.min(cells), v.max(cells), v.sum(cells))]))`,
      sources,
      rule,
    );
    const { values } = await ask(root, 'deep', `bbox=all&cells=${rule}&stats=mean,std,min,max,sum`);
    expect(values).toEqual(expected.map(near));
  });

  test('weights and exports its mesh', async () => {
    const root = await copyOf(version);
    const { values } = await ask(root, 'mesh', 'variable=on_face&bbox=2,0,4,1&stats=mean,count');
    expect(values).toEqual([near([2.5, 2.75]), near([2, 2])]);
    await exportMesh(servicesAt(root), { dataset: 'mesh' }, join(root, 'out.nc'));
    const script = `import json, sys, netCDF4; print(json.dumps(netCDF4.Dataset(sys.argv[1])['on_node'][0].tolist()))`;
    expect(await python(script, join(root, 'out.nc'))).toEqual(range(0, 441));
  });
});

test('a newer format is refused by name, by readers and writers, and left as it is', async () => {
  const root = await copyOf('v1');
  const path = join(root, '_rasterdrill/datasets/stations/manifest.json');
  const newer = JSON.stringify({ formatVersion: FORMAT_VERSION + 1, anything: [] });
  writeFileSync(path, newer);
  const named = new RegExp(`format version ${FORMAT_VERSION + 1}.*Upgrade`);
  const api = apiOf(servicesAt(root));
  expect((await (await api('/datasets/stations/series?select=station:10')).json()).detail).toMatch(named);
  await expect(addFile(servicesAt(root), 'stations', join(sources, 'stations_later.nc'))).rejects.toThrow(
    named,
  );
  expect(readFileSync(path, 'utf8')).toBe(newer);
  expect((await (await api('/datasets')).json()).datasets.map(({ id }) => id)).toContain('mesh');
});
