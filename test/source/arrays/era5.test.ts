import { expect, test } from 'vitest';
import { ingestInputs } from '../../../lib/ingest/pipeline/ingest-inputs.ts';
import { datasetOf, makeFixtures } from './support.ts';

const { at } = await makeFixtures('era5.py');

test.each([
  [['old.nc', 'old-mixed.nc', 'new.nc'], 'level'],
  [['new.nc', 'old.nc', 'old-mixed.nc'], 'pressure_level'],
  [['old-mixed.nc', 'new.nc', 'old.nc'], 'level'],
])('%j make one series', async ([first, ...later], level) => {
  const ask = await datasetOf([at(first)]);
  for (const name of later) await ingestInputs(ask.services, { dataset: 'd', inputs: [at(name)] });
  const valuesWith = async (...choices) => {
    const select = [`${level}:850`, ...choices].map((choice) => ['select', choice]);
    return (await ask([['point', '0,0'], ...select])).series[0].values;
  };
  expect(await valuesWith()).toEqual([0, 1, 2, 3, 4]);
  expect(await valuesWith('number:0')).toEqual([0, 1, 2, 3, 4]);
  expect(await valuesWith('expver:5')).toEqual([null, null, 2, null, null]);
});

test('a real ensemble does not join the single run', async () => {
  await expect(datasetOf([at('old.nc'), at('ensemble.nc')])).rejects.toThrow('its other dimensions are');
});
