import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { readSeries } from '../../lib/cube/cube.ts';
import { parseFeatures } from '../../lib/grid/geometry.ts';
import { readShapeFile } from '../../lib/places/shape-file.ts';
import { momentsOf } from '../cube/support.ts';
import { addFile, testServices } from '../support/datasets.ts';
import { hasSamples, sampleCases, samplePath } from '../support/tools.ts';
import { shape } from './support.ts';

async function variableOf(sample) {
  const services = testServices();
  const name = sample.variable.replace(/^\//, '');
  await addFile(services, 'sample', samplePath(`real/${sample.files[0]}`), {
    options: { variables: [name] },
  });
  const variable = await (await services.catalog.dataset('sample')).variable(name);
  const cube = variable.cube(variable.dimensions.map(({ name, values }) => sample.select[name] ?? values[0]));
  return { grid: await variable.grid(), cube, steps: { start: 0, end: sample.steps } };
}

function expectSeries(values, { firstValues, lastValue }) {
  const wanted = [...firstValues, lastValue];
  [...values.slice(0, firstValues.length), values.at(-1)].forEach((value, i) => {
    expect(Math.abs(value - wanted[i])).toBeLessThanOrEqual(2e-7 * Math.abs(wanted[i]));
  });
}

describe.skipIf(!hasSamples)('public sample files', () => {
  const samples = sampleCases()
    .filter(({ mesh }) => !mesh)
    .map((sample) => [sample.files[0], sample]);

  test.each(samples.filter(([, sample]) => sample.point))(
    'a point in %s',
    async (_, sample) => {
      const { grid, cube, steps } = await variableOf(sample);
      const [cell] = await grid.locate([sample.point], undefined);
      expectSeries((await readSeries(cube, [cell], { steps }))[0], sample);
      const [center] = await grid.centers([cell], undefined);
      expect(Math.hypot(center[0] - sample.point[0], center[1] - sample.point[1])).toBeLessThan(1e-3);
    },
    120_000,
  );

  test.each(samples.filter(([, sample]) => sample.shape))(
    'a polygon on %s, under every rule',
    async (_, sample) => {
      const { grid, cube, steps } = await variableOf(sample);
      const { features, crs } = await readShapeFile(samplePath(`real/${sample.shape}`));
      const [[key, value]] = Object.entries(sample.feature);
      const { geometry } = features.find(({ properties }) => properties[key] === value);
      for (const rule of ['exact', 'touched', 'center']) {
        const coverage = await grid.cover([geometry], crs, rule);
        expectSeries(
          (await momentsOf(cube, grid, { coverage, steps, wanted: ['mean'] })).mean,
          sample.mean[rule],
        );
      }
    },
    120_000,
  );

  test('a box inside one cell, and provinces on and off the grid', async () => {
    const { grid } = await variableOf(samples.find(([file]) => file === 'sub.nc')[1]);
    const { spans } = await grid.cover(shape([5.8, 51.3, 5.85, 51.35]), undefined, 'exact');
    expect(spans).toEqual([
      {
        start: (await grid.locate([[5.75, 51.25]], undefined))[0],
        length: 1,
        fraction: expect.closeTo(0.04, 9),
      },
    ]);
    const { features } = parseFeatures(readFileSync(samplePath('real/provinces-nl.geojson'), 'utf8'));
    const covers = async (name) =>
      (
        await grid.cover(
          [features.find(({ properties }) => properties.name === name).geometry],
          undefined,
          'exact',
        )
      ).spans.length > 0;
    expect([await covers('Groningen'), await covers('Noord-Brabant')]).toEqual([false, true]);
  }, 120_000);
});
