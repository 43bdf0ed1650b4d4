import { expect, test } from 'vitest';
import { timeLabel } from '../../../lib/time/axis.ts';
import { open, openVariable, refusal, valuesOf } from '../formats/support.ts';
import { datasetOf, makeFixtures, warningCodes } from './support.ts';

const { at, expected } = await makeFixtures('images.py');

test.each(expected)(
  '$name: $variable lies where pyproj puts it',
  async ({ name, variable, points, value, time, covers }) => {
    const ask = await datasetOf([at(name)]);
    for (const point of points) {
      const answer = await ask({ variable, point: point.join() });
      expect([answer.time?.[0], answer.series?.[0].values[0]], JSON.stringify(answer)).toEqual([
        time,
        expect.closeTo(value, 6),
      ]);
      expect(warningCodes(answer)).toEqual([]);
    }
    const stored = (await open(at(name))).variables.find((one) => one.name.endsWith(variable));
    const bounds = stored.intervals && [stored.intervals.starts[0], stored.intervals.ends[0]];
    expect(bounds?.map((bound) => timeLabel(stored.time, bound)) ?? null).toEqual(covers);
  },
);

test.each([
  ['odim-dry.h5', 'dataset1/data1/data', [null, 0, 9]],
  ['odim-no-echo.h5', 'dataset1/data1/data', [null, null, 18]],
  ['knmi-old.h5', 'image1/image_data', [null, expect.closeTo(0.01), expect.closeTo(0.02)]],
  ['3B42.HDF', 'precipitation', [null, 11, 12]],
  ['ioapi-lambert.nc', 'O3', [null, 11, 12]],
  ['types.h5', 'half', [null, 2.75, 3]],
  ['types.h5', 'big_half', [null, 2.75, 3]],
  ['types.h5', 'twelve_bits', [-10, -11, -12]],
])('%s: %s begins with %j', async (name, variable, values) => {
  expect((await valuesOf(await openVariable(at(name), variable))).slice(0, 3)).toEqual(values);
});

test.each([
  ['odim-volume.h5', /range and azimuth \(PVOL\)/],
  ['ioapi-cut.nc', /NROWS and NCOLS say 40 × 6/],
  ['bare-wrf.nc', /^T2: This is WRF output without XLAT/],
  ['odim-gnomonic.h5', /gnom, is not supported\. Reproject the file/],
  ['moving.nc', /Its cells move/],
  ['types.h5', /^unknown: .*filter 40000, for which GDAL has no plugin/m],
])('%s is refused with its cause', async (name, cause) => {
  expect(await refusal(at(name))).toMatch(cause);
});

test('the settings that a refusal advises for a bare array work', async () => {
  const [, x, y] = /to "(\w+)" and "(\w+)" to ask by column and row/.exec(await refusal(at('bare.h5')));
  const ask = await datasetOf([at('bare.h5')], { x, y });
  expect((await ask({ point: '4,1', crs: 'native' })).series[0].values).toEqual([20]);
});
