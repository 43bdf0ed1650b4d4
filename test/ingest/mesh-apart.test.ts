import { copyFile, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { deleteDataset } from '../../lib/catalog/commits/delete-dataset.ts';
import { ingestInputs } from '../../lib/ingest/pipeline/ingest-inputs.ts';
import { testServices } from '../support/datasets.ts';
import { python, tempFolder } from '../support/tools.ts';
import { storedNow, uploader, valuesOf } from '../support/uploads.ts';

const fixtures = tempFolder();
await python(
  `
import shutil, sys, netCDF4
with netCDF4.Dataset(sys.argv[1] + '/net.nc', 'w') as file:
    for name, size in [('node', 4), ('face', 2), ('three', 3)]: file.createDimension(name, size)
    file.createVariable('mesh', 'i4').setncatts({'cf_role': 'mesh_topology', 'topology_dimension': 2, 'node_coordinates': 'x y', 'face_node_connectivity': 'faces'})
    for name, values, units in [('x', [0, 1, 1, 0], 'degrees_east'), ('y', [0, 0, 1, 1], 'degrees_north')]:
        axis = file.createVariable(name, 'f8', ('node',))
        axis[:], axis.units = values, units
    file.createVariable('faces', 'i4', ('face', 'three'))[:] = [[0, 1, 2], [0, 2, 3]]
with netCDF4.Dataset(shutil.copy(sys.argv[1] + '/net.nc', sys.argv[1] + '/swapped.mesh'), 'a') as file:
    file['faces'][:] = [[0, 2, 3], [0, 1, 2]]
with netCDF4.Dataset(sys.argv[1] + '/data.nc', 'w') as file:
    for name in ['time', 'face']: file.createDimension(name, 2)
    time = file.createVariable('time', 'f8', ('time',))
    time[:], time.units = [0, 1], 'days since 2000-01-01'
    v = file.createVariable('v', 'f4', ('time', 'face'))
    v[:], v.mesh, v.location = [[1, 2], [3, 4]], 'mesh', 'face'`,
  fixtures,
);

async function secondFace(services) {
  const variable = await storedNow(services, 'd');
  return valuesOf(variable, (await (await variable.grid()).locate([[0.2, 0.8]], undefined))[0]);
}

test.each([
  ['data.nc', 'net.nc', { state: 'waiting', cause: expect.stringContaining('mesh') }],
  ['net.nc', 'data.nc', { state: 'done' }],
])('%s may be uploaded before %s', async (first, second, meanwhile) => {
  const services = testServices();
  const { upload, states } = uploader(services, fixtures);
  await upload(first);
  expect((await states())[first]).toMatchObject(meanwhile);
  await upload(second);
  expect(await secondFace(services)).toEqual([2, 4]);
  expect(Object.values(await states()).map(({ state }) => state)).toEqual(['done', 'done']);
});

test("the command's other inputs may hold the mesh", async () => {
  const services = testServices();
  await ingestInputs(services, { dataset: 'd', inputs: [join(fixtures, '*.nc')] });
  expect(await secondFace(services)).toEqual([2, 4]);
});

const add = (services, path) => ingestInputs(services, { dataset: 'd', inputs: [path] });

test('an earlier command may have brought the mesh, from a file that is gone by now', async () => {
  const services = testServices();
  const net = join(tempFolder(), 'net.nc');
  await copyFile(join(fixtures, 'net.nc'), net);
  await add(services, net);
  await rm(net);
  await add(services, join(fixtures, 'data.nc'));
  expect(await secondFace(services)).toEqual([2, 4]);
});

test.each([
  ['named', (services) => add(services, join(fixtures, 'net.nc'))],
  ['uploaded', (services) => uploader(services, fixtures).upload('net.nc')],
])('a dataset with only a mesh that was %s says so, and forgets it when deleted', async (_, bring) => {
  const services = testServices();
  await bring(services);
  await expect(services.catalog.dataset('d')).rejects.toThrow('has a mesh and no data');
  await deleteDataset(services, 'd');
  await expect(add(services, join(fixtures, 'data.nc'))).rejects.toThrow('which is in another file');
});

test('an upload finds the mesh that a command brought', async () => {
  const services = testServices();
  await add(services, join(fixtures, 'net.nc'));
  await uploader(services, fixtures).upload('data.nc');
  expect(await secondFace(services)).toEqual([2, 4]);
});

test("an uploaded mesh counts before an earlier command's", async () => {
  const services = testServices();
  await add(services, join(fixtures, 'swapped.mesh'));
  await uploader(services, fixtures).upload('net.nc');
  await add(services, join(fixtures, 'data.nc'));
  expect(await secondFace(services)).toEqual([2, 4]);
});
