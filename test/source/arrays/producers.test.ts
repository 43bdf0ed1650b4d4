import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { hasSamples, python, samplePath } from '../../support/tools.ts';
import { openVariable } from '../formats/support.ts';
import { datasetOf, gridOf, warningCodes } from './support.ts';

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

test.skipIf(!hasSamples).each([
  ['sic_SImon_CCCma-CanESM5_ssp245_r13i1p2f1_2020.nc', 'siconc', 'longitude', 'latitude'],
  ['SS_MODIS_A-JPL-L2P-v2014.0.nc', 'sea_surface_temperature', 'lon', 'lat'],
])('in %s, the centres of cells with values lie in their own cells', async (name, ...names) => {
  const path = samplePath(`producers/${name}`);
  const { points, cells } = await python(
    `
import json, sys, netCDF4, numpy as np
values, lon, lat = (netCDF4.Dataset(sys.argv[1])[name][:] for name in sys.argv[2:])
cells = np.random.default_rng(0).choice(np.flatnonzero(~np.ma.getmaskarray(values[0] + lon)), 2000)
print(json.dumps(dict(cells=cells.tolist(), points=np.c_[lon.ravel()[cells], lat.ravel()[cells]].tolist())))`,
    path,
    ...names,
  );
  const grid = await gridOf((await openVariable(path, names[0])).grid);
  expect(await grid.locate(points, undefined)).toEqual(cells);
});
