import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { exportMesh } from '../../lib/export/mesh/export.ts';
import { ingestInputs } from '../../lib/ingest/pipeline/ingest-inputs.ts';
import { detectMeshes } from '../../lib/source/ugrid/info.ts';
import { MemoryStore } from '../../lib/store/memory.ts';
import { addFile, apiOf, testServices } from '../support/datasets.ts';
import { python, rasterdrill, run, sampleCases, samplePath, tempFolder } from '../support/tools.ts';

const folder = tempFolder();
const file = (name) => join(folder, `${name}.nc`);
const oracle = JSON.parse(
  await run('/usr/bin/python3', ['-W', 'ignore', join(import.meta.dirname, 'fixtures.py'), folder]),
);
const services = testServices();
const api = apiOf(services);
for (const name of ['plain', 'turned', 'utm', 'two', 'globe']) await addFile(services, name, file(name));

async function ask(dataset, parameters) {
  const response = await api(`/datasets/${dataset}/series`, { body: parameters });
  const answer = await response.json();
  return response.ok ? answer.series : answer.detail;
}

/** At the first step, each element holds its own number. */
async function elementsAt(dataset, variable, points, more = { crs: 'native' }) {
  const series = await ask(dataset, { variable, point: points, ...more });
  return series.map(({ outside, values }) => (outside ? null : values[0]));
}

describe('detection', () => {
  test.each(['by_role', 'by_attributes', 'by_name'])('finds a mesh %s', async (name) => {
    const { node, face } = oracle.counts;
    const variables = [{ name: 'on_face', location: 'face' }];
    expect(await detectMeshes(file(name))).toMatchObject([
      { name: 'mesh', topologyDimension: 2, nodes: node, faces: face, variables },
    ]);
    await addFile(services, name, file(name));
    expect(await elementsAt(name, 'on_face', oracle.points)).toEqual(oracle.face.points);
  });

  test('gives an empty list for a file with no mesh', async () => {
    expect(await detectMeshes(file('no_mesh'))).toEqual([]);
  });

  test('the command describes each mesh of a file', async () => {
    const { stdout } = await rasterdrill(['mesh', 'info', file('two')]);
    expect(stdout).toMatch(/^mesh: mesh\n {2}625 nodes.*up to 6 nodes/);
    expect(stdout).toMatch(
      /river: 1-D network\n {2}7 nodes, 5 edges\n.*flow\(time, river_edge\): float64 on edges, m/s,
    );
  });

  test.each([
    ['beyond', 'names node 9999, and the nodes are 0 to 624'],
    ['negative', 'names node -5'],
    ['short', 'has only 2 different nodes'],
    ['gap', 'has a node after a fill value'],
  ])('refuses connectivity that is %s', async (name, cause) => {
    const message = `"mesh_face_nodes" is broken: face 7 (counting from 0) ${cause}`;
    await expect(addFile(services, 'broken', file(`broken_${name}`))).rejects.toThrow(message);
  });

  test('refuses a file whose faces are numbered otherwise than the stored ones', async () => {
    await expect(addFile(services, 'plain', file('renumbered'))).rejects.toThrow('numbers them otherwise');
  });

  test.each([
    ['mesh_alone', 'data_alone'],
    ['data_alone', 'mesh_alone'],
  ])('joins %s and %s', async (...names) => {
    await ingestInputs(services, { dataset: names[0], inputs: names.map(file) });
    expect(await elementsAt(names[0], 'on_face', oracle.points)).toEqual(oracle.face.points);
  });

  test('data without its mesh says what it waits for', async () => {
    await expect(addFile(services, 'lone', file('data_alone'))).rejects.toThrow(
      'mesh "mesh", which is in another file',
    );
  });
});

describe.each(['plain', 'turned'])('a mesh of triangles, quads and hexagons (%s)', (dataset) => {
  describe.each(['face', 'node', 'edge'])('with data on each %s', (location) => {
    const [variable, expected] = [`on_${location}`, oracle[location]];

    test('takes the elements that shapely finds, and none off the mesh', async () => {
      expect(expected.points).toContain(null);
      expect(await elementsAt(dataset, variable, oracle.points)).toEqual(expected.points);
    });

    test.each([
      ['exact', { geometry: oracle.area }],
      ['touched', { geometry: oracle.area, cells: 'touched' }],
      ['center', { geometry: oracle.area, cells: 'center' }],
      ['count', { geometry: oracle.area, stats: 'count' }],
      ['line', { geometry: oracle.line }],
      ['whole', { bbox: 'all' }],
    ])('weights them as shapely does: %s', async (name, parameters) => {
      const [{ values }] = await ask(dataset, { variable, crs: 'native', ...parameters });
      expect(values[0] / expected[name]).toBeCloseTo(1, 6);
      expect(values[2] - values[0]).toBeCloseTo(name === 'count' ? 0 : 20_000, 6);
    });
  });

  test('has layers', async () => {
    const got = await elementsAt(dataset, 'layered', oracle.points, { crs: 'native', select: { layer: 1 } });
    expect(got).toEqual(oracle.face.points.map((face) => face && face + 0.5));
  });
});

describe('a CRS', () => {
  test('from the file, or from the options, lets longitude and latitude in', async () => {
    expect(await elementsAt('utm', 'on_face', oracle.lonLat, {})).toEqual(oracle.face.points);
    await addFile(services, 'given', file('plain'), {
      options: { crs: '+proj=utm +zone=33 +datum=WGS84', variables: ['on_node'] },
    });
    expect((await (await api('/datasets/given')).json()).variables[0].extent[0]).toBeCloseTo(10.511, 2);
  });

  test('that is absent is named as the cause', async () => {
    expect(await ask('plain', { variable: 'on_face', point: '1,2' })).toContain('crs=native');
  });

  test('on the globe holds across the antimeridian and the poles', async () => {
    // A side of the cube reaches 45° at its middle, though its corners are at 35°.
    const points = [
      [0, 44],
      [0, 46],
      [179, 0],
      [-179, 0],
      [190, 3],
      [-90, 10],
      [12, 90],
      [-170, -89],
    ];
    expect(await elementsAt('globe', 'on_face', points, {})).toEqual([0, 4, 2, 2, 2, 3, 4, 5]);
    expect(
      await elementsAt(
        'globe',
        'on_node',
        [
          [170, 10],
          [-170, -10],
          [50, 88],
        ],
        {},
      ),
    ).toEqual([6, 3, 5]);
    const [all] = await ask('globe', { variable: 'on_face', bbox: 'all' });
    expect(all.values[0]).toBeCloseTo(2.5, 3);
    const [across] = await ask('globe', { variable: 'on_face', bbox: '125,-1,-135,1' });
    expect(across.values[0]).toBeCloseTo((10 * 1 + 90 * 2) / 100, 6);
  });
});

describe('a 1-D network', () => {
  test('gives the nearest element within the length of its median edge', async () => {
    const points = [
      [40, 10],
      [195, 5],
      [390, -99],
      [390, -101],
    ];
    expect(await elementsAt('two', 'flow', points)).toEqual([0, 1, 2, null]);
    // The second point is nearest to the edge 1–2, but to the node 5.
    expect(await elementsAt('two', 'level', points)).toEqual([0, 5, 3, null]);
  });

  test('takes another distance from the options', async () => {
    await addFile(services, 'near', file('two'), { options: { networkReach: 7, variables: ['flow'] } });
    expect(
      await elementsAt('near', 'flow', [
        [40, 6],
        [40, 8],
      ]),
    ).toEqual([0, null]);
  });

  test('weights edges by their length inside, and nodes by half of each', async () => {
    const box = { bbox: '50,-10,250,10', crs: 'native', stats: 'mean,count' };
    const firsts = async (variable) =>
      (await ask('two', { variable, ...box })).map(({ values }) => values[0]);
    expect(await firsts('flow')).toEqual([150 / 200, 50 / 100 + 150 / 200]);
    const [mean, count] = await firsts('level');
    expect(mean).toBeCloseTo((25 * 0 + 100 * 1 + 75 * 2) / 200, 9);
    expect(count).toBeCloseTo(25 / 50 + 100 / 150 + 75 / 200, 9);
    const [crossed] = await ask('two', {
      variable: 'flow',
      crs: 'native',
      geometry: 'LINESTRING(150 50, 350 50)',
    });
    expect(crossed.values[0]).toBe(3.5);
  });
});

describe('export', () => {
  const READ = `
import json, sys, cftime, netCDF4, numpy as np, pyproj
def read(path):
    data = netCDF4.Dataset(path)
    mesh = data['mesh']
    links = data[mesh.face_node_connectivity]
    xy = np.transpose([data[name][:] for name in mesh.node_coordinates.split()])
    found = dict(corners=[xy[row.compressed() - links.start_index].tolist() for row in np.ma.array(links[:])], nodes=len(xy), variables={},
                 times=[str(t) for t in cftime.num2date(data['time'][:], data['time'].units, data['time'].calendar)])
    if 'edge_node_connectivity' in mesh.ncattrs(): found['edges'] = xy[data[mesh.edge_node_connectivity][:]].tolist()
    if 'face_coordinates' in mesh.ncattrs(): found['centre'] = [float(data[name][0]) for name in mesh.face_coordinates.split()]
    for name, v in data.variables.items():
        if 'location' not in v.ncattrs(): continue
        values = v[:].transpose(0, 2, 1) if v.dimensions[-1] == 'layer' else v[:]
        found['variables'][name] = [str(v.dtype), v.mesh, v.location, v.units, v.standard_name, float(v._FillValue), values.tolist()]
        if 'grid_mapping' in v.ncattrs(): found['epsg'] = pyproj.CRS.from_cf(data[v.grid_mapping].__dict__).to_epsg()
        if 'grid_mapping' in v.ncattrs(): found['epsgForQgis'] = pyproj.CRS(data[v.grid_mapping].wkt).to_epsg()
    return found
print(json.dumps([read(path) for path in sys.argv[1:]]))
`;

  test('of a whole mesh keeps its order, types and attributes, and gives the same series again', async () => {
    await exportMesh(services, { dataset: 'turned' }, file('whole'));
    const [source, { centre, ...written }] = await python(READ, file('plain'), file('whole'));
    expect(written).toEqual(source);
    expect(centre[0]).toBeCloseTo(
      source.corners[0].reduce((sum, [x]) => sum + x, 0) / source.corners[0].length,
      9,
    );
    await addFile(services, 'again', file('whole'));
    const parameters = {
      variable: ['on_face', 'on_node', 'on_edge', 'packed'],
      geometry: oracle.area,
      crs: 'native',
      stats: 'all',
    };
    expect(await ask('again', parameters)).toEqual(await ask('turned', parameters));
  });

  test('cut to a shape and a time renumbers what is left', async () => {
    const cut = { geometry: oracle.area, crs: 'native', start: '2001-02-29', end: '2001-02-30' };
    await exportMesh(services, { dataset: 'plain', ...cut }, file('cut'));
    const [source, written] = await python(READ, file('plain'), file('cut'));
    expect(written.times).toEqual(['2001-02-29 00:00:00', '2001-02-30 00:00:00']);
    expect(written.corners).toEqual(oracle.touchedFaces.map((face) => source.corners[face]));
    expect(written.nodes).toBe(new Set(written.corners.flat().map(String)).size);
    expect(written.variables.on_face.at(-1)[0]).toEqual(oracle.touchedFaces.map((face) => face + 10_000));
    expect(written.edges).toEqual(
      written.variables.on_edge.at(-1)[0].map((value) => source.edges[value - 10_000]),
    );
  });

  test('adds edges where the source had none, and keeps the CRS', async () => {
    await exportMesh(services, { dataset: 'utm' }, file('utm_out'));
    const [written] = await python(READ, file('utm_out'));
    expect(written.edges).toHaveLength(oracle.counts.edge);
    expect([written.epsg, written.epsgForQgis]).toEqual([32633, 32633]);
    await addFile(services, 'utm', file('utm_out'));
    expect(await elementsAt('utm', 'on_face', oracle.lonLat, {})).toEqual(oracle.face.points);
  });

  test('from the command line writes a network and a mesh together', async () => {
    const data = tempFolder();
    await rasterdrill(['ingest', file('two'), '--dataset', 'two', '--data', data]);
    const command = [
      'mesh',
      'export',
      'two',
      '--data',
      data,
      '--bbox',
      '50,-10,250,40',
      '--crs',
      'native',
      '--out',
      file('both'),
    ];
    expect(await rasterdrill(command)).toMatchObject({ code: 0 });
    expect((await detectMeshes(file('both')))[1]).toMatchObject({ name: 'river', nodes: 5, edges: 3 });
    expect((await rasterdrill(command)).stderr).toContain('--overwrite');
  });
});

for (const { files, variable, point, crs, ...expected } of sampleCases().filter(({ mesh }) => mesh)) {
  test(`${files[0]} gives xarray's series, and so does its export`, async () => {
    const own = testServices(new MemoryStore());
    await addFile(own, 'sample', samplePath(`real/${files[0]}`));
    await exportMesh(own, { dataset: 'sample' }, file('sample'));
    await addFile(own, 'exported', file('sample'));
    for (const dataset of ['sample', 'exported']) {
      const { time, series } = await (
        await apiOf(own)(`/datasets/${dataset}/series`, { body: { variable, point, crs } })
      ).json();
      const { values, units } = series[0];
      expect([time.length, time[0], time.at(-1), units]).toEqual([
        expected.steps,
        `${expected.firstTime}Z`,
        `${expected.lastTime}Z`,
        expected.units,
      ]);
      const got = [...values.slice(0, expected.firstValues.length), values.at(-1)];
      for (const [i, want] of [...expected.firstValues, expected.lastValue].entries()) {
        expect(Math.abs(got[i] - want)).toBeLessThanOrEqual(1e-5 * Math.abs(want));
      }
    }
  });
}
