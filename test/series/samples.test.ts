import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { requestFromFlags } from '../../cli/series/flags.ts';
import { addFile, apiOf, testServices } from '../support/datasets.ts';
import { hasSamples, sampleCases, samplePath } from '../support/tools.ts';
import { answerOf, expectClose } from './support.ts';

const services = testServices();
const api = apiOf(services);

describe.skipIf(!hasSamples)('public samples', () => {
  for (const { files, shape, feature, variable, select, steps, firstTime, mean } of sampleCases().filter(
    ({ shape }) => shape,
  )) {
    test(`the mean of ${files[0]} in ${shape}, under each rule`, async () => {
      await addFile(services, files[0], samplePath(`real/${files[0]}`));
      const [[label, name]] = Object.entries(feature);
      const { parameters } = await requestFromFlags({
        shape: samplePath(`real/${shape}`),
        label,
        feature: [name],
      });
      for (const cells of ['exact', 'center', 'touched']) {
        const { time, series, warnings } = await answerOf(api, files[0], {
          ...parameters,
          variable,
          select,
          cells,
        });
        expect(warnings?.filter(({ code }) => code !== 'mostly-outside') ?? []).toEqual([]);
        expect([time.length, time[0], series[0].label]).toEqual([steps, `${firstTime}Z`, name]);
        const { firstValues, lastValue } = mean[cells];
        const { values } = series[0];
        expectClose(
          [...values.slice(0, 5), values.at(-1)],
          [...firstValues, lastValue],
          cells === 'exact' ? 1e-4 : 1e-5,
        );
      }
    });
  }

  test('a box inside one cell gives that cell, and provinces off the grid are marked', async () => {
    await addFile(services, 'wind', samplePath('real/sub.nc'));
    const { firstValues } = sampleCases().find(({ files, point }) => files[0] === 'sub.nc' && point);
    const small = await answerOf(api, 'wind', 'variable=u&select=level:850&bbox=5.80,51.30,5.85,51.35');
    expectClose(small.series[0].values.slice(0, 5), firstValues, 1e-5);
    const geometry = readFileSync(samplePath('real/provinces-nl.geojson'), 'utf8');
    const { series } = await answerOf(api, 'wind', {
      variable: 'u',
      select: { level: 850 },
      geometry,
      features: 'each',
    });
    const named = (name) => series.find(({ label }) => label === name);
    expect(series).toHaveLength(12);
    expect([named('Groningen').outside, named('Groningen').values[0]]).toEqual([true, null]);
    expectClose(
      [named('Limburg').values[0]],
      [sampleCases().find(({ feature }) => feature?.name === 'Limburg').mean.exact.firstValues[0]],
      1e-4,
    );
  });
});
