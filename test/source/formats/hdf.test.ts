import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { LON_LAT, transformer } from '../../../lib/grid/crs.ts';
import { checkFile } from '../../../lib/source/check-file.ts';
import { parseOdl } from '../../../lib/source/hdf/eos-metadata.ts';
import { propertyRuns } from '../../support/property.ts';
import { expectValues, makeFixtures, open, openVariable, refusal, timesOf, valuesOf } from './support.ts';

const { at, expected } = await makeFixtures('hdf.py');
const counting = (count, value = (i) => i) => Array.from({ length: count }, (_, i) => value(i));
const MOD13 = 'MOD13A2.A2020049.h09v05.061.2020326033640.hdf';

describe('HDF4', () => {
  test.each(['plain', 'deflate', 'run-length', 'huffman', 'chunked', 'chunked-deflate'])(
    '%s, in every type',
    async (name) => {
      const { format, variables } = await open(at(`${name}.hdf`));
      expect([format, variables.length]).toEqual(['HDF4', 7]);
      for (const variable of variables) {
        expect(variable.dataType).toBe(variable.name);
        expect(await valuesOf(variable)).toEqual(
          counting(72, (i) => i - (variable.name[0] === 'u' ? 0 : 30)),
        );
      }
    },
  );

  test('an unlimited dimension', async () => {
    expect(await valuesOf(await openVariable(at('growing.hdf'), 'int16'))).toEqual(
      counting(72, (i) => i - 30),
    );
  });

  test('dimensions with no names are matched by length', async () => {
    const variable = await openVariable(at('unnamed.hdf'), 'v');
    expect(await valuesOf(variable)).toEqual(counting(24, (i) => (i % 6) * 4 + Math.floor(i / 6)));
  });

  test("GDAL's own images", async () => {
    const [variable] = (await open(at('gdal.hdf'))).variables;
    expect(variable.grid.spec).toMatchObject({ width: 6, height: 4, transform: [5, 1, 0, 50, 0, -1] });
    expect(await valuesOf(variable)).toEqual(counting(48, (i) => (i === 1 ? null : i)));
  });

  test('an external element is never read', async () => {
    const { variables, skipped } = await open(at('external.hdf'));
    expect(variables.map(({ name }) => name)).toEqual(['inside']);
    expect(skipped).toEqual([{ name: 'outside', reason: expect.stringContaining('another file') }]);
    await expect(checkFile({ path: at('external.hdf'), name: 'x.hdf' })).rejects.toThrow(
      '"x.hdf" refers to other files',
    );
    await checkFile({ path: at('plain.hdf'), name: 'x.hdf' });
  });
});

describe('HDF-EOS', () => {
  test.each(Object.keys(expected))('%s lies where GDAL puts it', async (name) => {
    const { spec } = (await openVariable(at(name), `${expected[name].grid}/field`)).grid;
    expectValues(spec.transform, expected[name].transform, 1e-12);
    const [x, y] = (await transformer(LON_LAT, spec.crs))(expected[name].place);
    expectValues(
      [(x - spec.transform[0]) / spec.transform[1], (y - spec.transform[3]) / spec.transform[5]],
      [4.5, 2.5],
      1e-4,
    );
  });

  test.each([
    ['world.hdf', {}, (i) => 0.5 * (i + 100)],
    ['world.hdf', { scaling: 'cf' }, (i) => 0.5 * i - 100],
    ['huffman-eos.hdf', {}, (i) => 0.5 * (i + 100)],
    ['lst.hdf', {}, (i) => 0.002 * i + 0.49],
    [MOD13, {}, (i) => i / 10_000],
  ])('%s %j is scaled by its own rule', async (name, options, value) => {
    const [variable] = (await open(at(name), options)).variables;
    expectValues(
      await valuesOf(variable),
      counting(24, (i) => (i < 1 || i > 22 ? null : value(i))),
      1e-12,
    );
  });

  test('a MODIS tile is dated by its day of acquisition', async () => {
    expect(timesOf((await open(at(MOD13))).variables[0])).toEqual(['2020-02-18T00:00:00Z']);
  });

  test('HDF-EOS 5, with x before y', async () => {
    const { format, variables, skipped } = await open(at('eos.he5'));
    expect([format, skipped, variables[0].units]).toEqual(['HDF-EOS 5', [], 'DU']);
    expect(variables[0].grid.spec.transform).toEqual([-180, 190.5 / 6, 0, 90, 0, -45]);
    expect(await valuesOf(variables[0])).toEqual(counting(24, (i) => (i === 3 ? null : 2 * i + 1)));
  });

  test('any text parses as structural metadata, with a node for each opening', () => {
    const line = fc.oneof(
      fc.constantFrom('GROUP=a', 'END_GROUP=a', 'OBJECT=b', 'END_OBJECT=b', 'k=("x",1)', 'k='),
      fc.stringMatching(/^[a-z=", ]*$/),
    );
    fc.assert(
      fc.property(fc.array(line), (lines) => {
        expect(parseOdl(lines.join('\n'))).toHaveLength(
          lines.filter((one) => /^(GROUP|OBJECT)=/.test(one)).length,
        );
      }),
      propertyRuns(),
    );
  });
});

describe('plain HDF5', () => {
  test('axes in another group are matched by length, in any order', async () => {
    const variable = await openVariable(at('plain.h5'), 'data/v');
    expect(timesOf(variable).at(-1)).toBe('2020-01-04T00:00:00Z');
    expect(await valuesOf(variable)).toEqual(counting(96));
    expect(await refusal(at('plain.h5'))).toBe('data/table: Its type is not a plain number.');
  });

  test('a square grid is not guessed at', async () => {
    expect(await refusal(at('square.h5'))).toMatch(/data\/v: .*same length.*set "x" and "y"/);
    expect(await valuesOf(await openVariable(at('square.h5'), 'data/named'))).toEqual(counting(16));
    const confirmed = await openVariable(at('square.h5'), 'data/v', { x: 'longitude', y: 'latitude' });
    expect((await valuesOf(confirmed)).slice(0, 5)).toEqual([0, 4, 8, 12, 1]);
  });

  test('2-D longitudes and latitudes need no attribute', async () => {
    const { variables } = await open(at('swath.h5'));
    expect(variables.map(({ name, grid }) => [name, grid.spec.kind])).toEqual([['science/v', 'curvilinear']]);
    expect(await valuesOf(variables[0])).toEqual(counting(16));
  });
});
