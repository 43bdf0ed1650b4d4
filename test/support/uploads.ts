import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { readUploadStates } from '../../lib/catalog/upload-states.ts';
import { readSeries } from '../../lib/cube/cube.ts';
import { onObjectWritten } from '../../lib/ingest/uploads/on-object.ts';
import { createServices } from '../../lib/services.ts';
import { python, tempFolder } from './tools.ts';

const WRITE_FILES = `
import json, os, sys, netCDF4, numpy as np
for name, spec in json.loads(sys.argv[2]).items():
    days, width = spec['days'], spec.get('width', 4)
    y, x = [('y', 'm'), ('x', 'm')] if spec.get('metres') else [('lat', 'degrees_north'), ('lon', 'degrees_east')]
    with netCDF4.Dataset(os.path.join(sys.argv[1], name), 'w', format='NETCDF3_CLASSIC') as file:
        for axis, values, units in [('time', days, 'days since 2000-01-01'), (y[0], [2.5, 1.5, 0.5], y[1]), (x[0], np.arange(width) + 0.5, x[1])]:
            file.createDimension(axis, len(values))
            variable = file.createVariable(axis, 'f8', (axis,))
            variable[:], variable.units = values, units
        for number, variable in enumerate(spec.get('variables', ['v'])):
            data = file.createVariable(variable, 'f4', ('time', y[0], x[0]))
            data.units = spec.get('units', 'K')
            data[:] = spec.get('base', 0) + number + np.array(days)[:, None, None] + 100 * np.arange(3 * width).reshape(3, width)
`;

/** NetCDF files written by netCDF4. Cell `c` of variable `n` on day `d` holds `base + n + d + 100 × c`. */
export async function writeDayFiles(
  files: Record<
    string,
    { days: number[]; base?: number; units?: string; width?: number; metres?: boolean; variables?: string[] }
  >,
) {
  const folder = tempFolder();
  await python(WRITE_FILES, folder, JSON.stringify(files));
  return folder;
}

export function range(start: number, end: number) {
  return Array.from({ length: end - start }, (_, i) => start + i);
}

export async function valuesOf(variable, cell = 0, layer = []) {
  const steps = { start: 0, end: variable.time.values.length };
  return [...(await readSeries(variable.cube(layer), [cell], { steps }))[0]];
}

/** A variable as a new process would find it, or nothing. */
export async function storedNow(services, id: string, name = 'v') {
  const dataset = await createServices(services.settings, services.stores).catalog.find(id);
  return dataset?.variableNames.includes(name) ? dataset.variable(name) : undefined;
}

export async function seriesNow(services, id: string, name = 'v', cell = 0) {
  const variable = await storedNow(services, id, name);
  return variable && valuesOf(variable, cell);
}

/** Writes fixtures, or text, under `uploads/d/`. */
export function uploader(services, fixtures: string) {
  const put = async (name: string, from: string | object = name) => {
    const bytes =
      typeof from === 'string' ? await readFile(join(fixtures, from)) : Buffer.from(JSON.stringify(from));
    await services.stores.data.write(`uploads/d/${name}`, bytes);
  };
  const event = (name: string) => onObjectWritten(services, `uploads/d/${name}`);
  return {
    put,
    event,
    upload: (name: string, from?: string | object) => put(name, from).then(() => event(name)),
    states: async () =>
      Object.fromEntries(
        (await readUploadStates(services.stores.own, 'd')).map((state) => [state.name, state]),
      ),
  };
}
