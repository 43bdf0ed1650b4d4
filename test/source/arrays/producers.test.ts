import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { hasSamples, samplePath } from '../../support/tools.ts';
import { datasetOf, warningCodes } from './support.ts';

const isGrib = ({ shows }) => shows.includes('GRIB');
const samples = hasSamples ? JSON.parse(readFileSync(samplePath('producers/expected.json'), 'utf8')) : [];

test.skipIf(!hasSamples).each(samples.filter((sample) => !isGrib(sample)))('$shows', async (sample) => {
  const paths = sample.files.map((file) => samplePath(`producers/${file}`));
  const ask = await datasetOf(paths, { variables: paths.length > 1 ? undefined : [sample.variable] });
  const answer = await ask({
    variable: sample.variable,
    point: sample.point.join(),
    ...(sample.crs && { crs: sample.crs }),
    ...Object.fromEntries(Object.entries(sample.select).map((choice) => ['select', choice.join(':')])),
  });
  expect(answer.time, JSON.stringify(answer)).toHaveLength(sample.steps);
  if (sample.firstTime)
    expect([answer.time[0], answer.time.at(-1)].map((time) => time.slice(0, 19))).toEqual([
      sample.firstTime,
      sample.lastTime,
    ]);
  const { values } = answer.series[0];
  const near = (value) =>
    value === null ? null : expect.closeTo(value, -Math.log10(2e-5 * Math.abs(value) + 1e-12));
  expect([...values.slice(0, 5), values.at(-1)]).toEqual([...sample.firstValues, sample.lastValue].map(near));
  expect(warningCodes(answer)).toEqual([]);
});
