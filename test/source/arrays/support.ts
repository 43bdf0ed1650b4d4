import { join, resolve } from 'node:path';
import { openGrid } from '../../../lib/grid/open.ts';
import { ingestInputs } from '../../../lib/ingest/pipeline/ingest-inputs.ts';
import { apiOf, testServices } from '../../support/datasets.ts';
import { run, tempFolder } from '../../support/tools.ts';

/** Runs a script in fixtures/, which writes files to a folder and prints what independent tools make of them. */
export async function makeFixtures(script: string) {
  const folder = tempFolder();
  const output = await run(
    '/usr/bin/python3',
    ['-B', '-W', 'ignore', resolve(import.meta.dirname, 'fixtures', script)],
    { cwd: folder },
  );
  return { at: (name: string) => join(folder, name), expected: JSON.parse(output.trim() || '{}') };
}

/** Ingests files into one dataset, and gives a function that asks the API for a series of it. */
export async function datasetOf(paths: string[], options = {}) {
  const services = testServices();
  await ingestInputs(services, { dataset: 'd', inputs: paths, options });
  const api = apiOf(services);
  const ask = async (query) => (await api(`/datasets/d/series?${new URLSearchParams(query)}`)).json();
  return Object.assign(ask, { services });
}

/** Opens a grid as a source describes it. */
export function gridOf({ spec, files }) {
  return openGrid(spec, async (name, range) =>
    files[name].subarray(range?.offset, range && range.offset + range.length),
  );
}

export function warningCodes({ warnings = [] }) {
  return warnings.map(({ code }) => code);
}
