import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { resolveVariableName } from '../../../lib/catalog/dataset.ts';
import { runQuery } from '../../../lib/series/cells/query.ts';
import { addFile, testServices } from '../../support/datasets.ts';
import { hasSamples, samplePath } from '../../support/tools.ts';
import { expectValues, timesOf } from './support.ts';

const listing = samplePath('producers/expected.json');
const samples = (hasSamples ? JSON.parse(readFileSync(listing, 'utf8')) : []).filter(({ shows }) =>
  shows.includes('GRIB'),
);

test.skipIf(samples.length === 0).each(samples)('$files', async (sample) => {
  const services = testServices();
  await addFile(services, 'sample', samplePath(`producers/${sample.files[0]}`));
  const dataset = await services.catalog.dataset('sample');
  const variable = await dataset.variable(
    resolveVariableName(dataset, sample.variable ?? dataset.variableNames[0]),
  );
  const times = timesOf(variable);
  expect([times.length, times[0], times.at(-1)]).toEqual([
    sample.steps,
    `${sample.firstTime}Z`,
    `${sample.lastTime}Z`,
  ]);
  const [{ statistics }] = await runQuery({
    variable,
    places: [{ point: sample.point }],
    layers: [variable.dimensions.map(({ values }) => values[0])],
    steps: { start: 0, end: times.length },
    cells: 'center',
    statistics: [],
  });
  expectValues([...statistics.value], sample.firstValues, 1e-5);
});
