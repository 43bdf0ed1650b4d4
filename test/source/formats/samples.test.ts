import { createHash } from 'node:crypto';
import { expect, test } from 'vitest';
import { resolveVariableName } from '../../../lib/catalog/dataset.ts';
import { bytesOf } from '../../../lib/codec/numbers.ts';
import { runQuery } from '../../../lib/series/cells/query.ts';
import { openArrays } from '../../../lib/source/formats.ts';
import { calendarNamed } from '../../../lib/time/calendar.ts';
import { addFile, testServices } from '../../support/datasets.ts';
import { python, sampleCases, samplePath } from '../../support/tools.ts';
import { expectValues, open, requestFor, timesOf, valuesOf } from './support.ts';

const cases = sampleCases().filter(({ point, shows }) => point && !shows.startsWith('UGRID'));

test.skipIf(cases.length === 0).each(cases)('$shows', async (sample) => {
  const services = testServices();
  for (const file of sample.files) await addFile(services, 'sample', samplePath(`real/${file}`));
  const dataset = await services.catalog.dataset('sample');
  const variable = await dataset.variable(resolveVariableName(dataset, sample.variable));
  const times = timesOf(variable);
  expect([variable.units, times.length]).toEqual([sample.units, sample.steps]);
  if (sample.firstTime) {
    expect([times[0], times.at(-1)]).toEqual([`${sample.firstTime}Z`, `${sample.lastTime}Z`]);
    expect(variable.time.calendar).toBe(calendarNamed(sample.calendar));
  }
  expect(variable.dimensions.map(({ name }) => name)).toEqual(
    expect.arrayContaining(Object.keys(sample.select)),
  );
  const [{ statistics }] = await runQuery({
    variable,
    places: [{ point: sample.point }],
    layers: [variable.dimensions.map(({ name, values }) => sample.select[name] ?? values[0])],
    steps: { start: 0, end: times.length },
    cells: 'center',
    statistics: [],
  });
  const values = [...statistics.value];
  expectValues([...values.slice(0, 5), values.at(-1)], [...sample.firstValues, sample.lastValue]);
});

const files = [...new Set(sampleCases().flatMap((sample) => sample.files))].map((file) =>
  samplePath(`real/${file}`),
);
const digest = (values) => createHash('md5').update(bytesOf(values)).digest('hex');

test.skipIf(files.length === 0)(
  'every numeric array of every sample is what netCDF4 or cfgrib reads',
  async () => {
    const expected = await python(
      `
import hashlib, json, sys, netCDF4, numpy as np, xarray as xr
def digest(values): return hashlib.md5(np.ascontiguousarray(values, values.dtype.newbyteorder('<')).tobytes()).hexdigest()
def walk(group):
    group.set_auto_maskandscale(False)
    own = {f"{group.path.rstrip('/')}/{key}": digest(np.asarray(v[...])) for key, v in group.variables.items() if np.dtype(v.dtype).kind in 'iuf'}
    return own | {key: value for child in group.groups.values() for key, value in walk(child).items()}
def grib(path):
    data = xr.open_dataset(path, engine='cfgrib', backend_kwargs={'indexpath': ''})
    data = data.sortby('isobaricInhPa') if 'isobaricInhPa' in data.dims else data
    return {key: digest(np.nan_to_num(v.transpose(..., 'time' if 'time' in v.dims else 'step', 'latitude', 'longitude').values, nan=-1)) for key, v in data.items()}
print(json.dumps({path: grib(path) if path.endswith('.grib') else walk(netCDF4.Dataset(path)) for path in sys.argv[1:]}))`,
      ...files.filter((path) => !path.endsWith('.zip')),
    );
    for (const path of Object.keys(expected)) {
      const found = {};
      if (path.endsWith('.grib')) {
        for (const variable of (await open(path)).variables)
          found[variable.name] = digest(Float32Array.from(await valuesOf(variable), (value) => value ?? -1));
      } else {
        const file = await openArrays(requestFor(path));
        for (const array of file.arrays.filter(({ dataType }) => dataType !== 'string'))
          found[array.path] = digest((await file.read([{ array }]))[0]);
      }
      expect(found, path).toEqual(expected[path]);
    }
  },
);
