import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readSnapshot } from '../../lib/catalog/commits/commit.ts';
import { datasetPrefix } from '../../lib/catalog/keys.ts';
import { ingestWarnings } from '../../lib/catalog/records/meaning.ts';
import { StoredDatasets } from '../../lib/catalog/stored-datasets.ts';
import { FolderStore } from '../../lib/store/folder.ts';
import { addVariables, days, folderOf, lonLatGrid, testServices } from '../support/datasets.ts';
import { projectRoot, tempFolder } from '../support/tools.ts';

const DAY = 86_400_000;
const grid = lonLatGrid(3, 2);

async function opened(services, id = 'd', name = 'v') {
  return (await new StoredDatasets(services.stores.own).open(id, datasetPrefix(id))).variable(name);
}

const dayBefore = ({ values }, method = 'mean') => ({
  starts: values.map((time) => time - DAY),
  ends: values,
  methods: values.map(() => method),
});

test('intervals last through appends and merges, and a step without one is an instant', async () => {
  const services = testServices();
  const all = days(20);
  for (const [day, value] of all.values.entries()) {
    const time = { ...all, values: [value] };
    const intervals = day === 3 ? undefined : dayBefore(time, day < 10 ? 'mean' : 'sum');
    await addVariables(services, 'd', [{ grid, time, intervals, storedAt: () => day }]);
  }
  expect((await readSnapshot(folderOf(services, 'd'))).variables.get('v').runs.length).toBeLessThan(10);
  expect((await opened(services)).intervals).toEqual({
    starts: all.values.map((time, day) => (day === 3 ? time : time - DAY)),
    ends: all.values,
    methods: all.values.map((_, day) => (day === 3 ? 'instant' : day < 10 ? 'mean' : 'sum')),
  });
});

test('traits, warnings and suspected fills leave with the file that brought them', async () => {
  const services = testServices();
  const warnings = [{ code: 'doubt', message: 'A doubt.' }];
  const settings = { origin: { key: 'a.nc' } };
  const variable = { grid, time: days(2), storedAt: (_, row) => (row ? -9999 : 5) };
  await addVariables(services, 'd', [{ ...variable, traits: { direction: true }, warnings }], settings);
  expect(await opened(services)).toMatchObject({
    traits: { direction: true, suspectedFills: [-9999] },
    warnings,
  });
  const told = ingestWarnings([...(await readSnapshot(folderOf(services, 'd'))).variables.values()]);
  expect(told.map(({ message }) => message)).toEqual(['A doubt.', expect.stringMatching(/-9999.*fillValue/)]);

  await addVariables(services, 'd', [{ ...variable, packing: { missing: [-9999] } }], settings);
  const mended = await opened(services);
  expect([mended.traits, mended.warnings, mended.intervals]).toEqual([{}, [], undefined]);
});

test('a variable is timeless only while it has one step', async () => {
  const services = testServices();
  const variable = { grid, traits: { timeless: true }, storedAt: () => 1 };
  await addVariables(services, 'd', [{ ...variable, time: days(1) }]);
  expect((await opened(services)).traits).toEqual({ timeless: true });
  await addVariables(services, 'd', [{ ...variable, time: days(1, '2001-01-01') }]);
  expect((await opened(services)).traits).toEqual({});
});

test('a variable of format 1 keeps going by stamp, and says so where newer files show that to mislead', async () => {
  const root = tempFolder();
  cpSync(join(projectRoot, 'test/fixtures/stored/v1'), root, { recursive: true });
  const services = testServices(new FolderStore(root));
  const before = await opened(services, 'deep');
  expect([before.intervals, before.warnings]).toEqual([undefined, []]);
  const time = { ...before.time, values: [Number(before.time.values.at(-1)) + DAY] };
  await addVariables(services, 'deep', [
    {
      grid: { spec: before.gridSpec },
      units: before.units,
      time,
      intervals: dayBefore(time),
      storedAt: () => 1,
    },
  ]);
  const after = await opened(services, 'deep');
  expect([after.intervals, after.warnings.map(({ code }) => code)]).toEqual([
    undefined,
    ['periods-by-stamp'],
  ]);
});
