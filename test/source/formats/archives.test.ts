import { createHash } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { bunzip2 } from '../../../lib/codec/bzip2.ts';
import { runQuery } from '../../../lib/series/cells/query.ts';
import { openSource } from '../../../lib/source/open.ts';
import { addFile, testServices } from '../../support/datasets.ts';
import { propertyRuns } from '../../support/property.ts';
import { expectValues, makeFixtures, open, refusal, requestFor, timesOf } from './support.ts';

const { at, expected } = await makeFixtures('archives.py');

test.each([
  ['cru.nc.gz', 'pre', [1]],
  ['chirps.2020.01.01.tif.gz', 'value', [1]],
  ['icon.grib2.bz2', 't2m', [1]],
  ['stored.grib2.gz', 't2m', [1]],
  ['cds.zip', 't2m', [1]],
  ['cds.zip', 'tp', [2, 3]],
  ['stored.zip', 'value', [1]],
  ['pax.tar.gz', 'value', [1, 2]],
  ['gnu.tar', 'value', [1, 2]],
  ['ustar.tar.bz2', 'value', [1, 2]],
])('%s gives the series of %s', async (name, variableName, numbers) => {
  const services = testServices();
  await addFile(services, 'packed', at(name));
  const variable = await (await services.catalog.dataset('packed')).variable(variableName);
  expect(timesOf(variable)).toEqual(numbers.map((_, i) => `2020-01-0${i + 1}T00:00:00Z`));
  const [{ statistics }] = await runQuery({
    variable,
    places: [{ point: [1, 0] }],
    layers: [[]],
    steps: { start: 0, end: numbers.length },
    cells: 'center',
    statistics: [],
  });
  expectValues(
    Array.from(statistics.value),
    numbers.map((number) => number + 0.04),
  );
});

test('a size in a PAX header wins, as it must for a file of 8 GiB', async () => {
  const bytes = readFileSync(at('pax-size.tar'));
  expect(bytes.toString('latin1', 1024 + 124, 1024 + 135)).toBe('00000000000');
  expect((await open(at('pax-size.tar'))).variables.map(timesOf)).toEqual([['2020-01-01T00:00:00Z']]);
});

test('a member that is not data is listed, and one without the variables asked for is no fault', async () => {
  expect((await open(at('cds.zip'))).skipped.map(({ name }) => name)).toEqual(['cds.zip/licence.pdf']);
  expect((await open(at('cds.zip'), { variables: ['t2m'] })).variables.map(({ name }) => name)).toEqual([
    't2m',
  ]);
});

test('where no member has the variables asked for, those that they have are named', async () => {
  expect(await refusal(at('cds.zip'), { variables: ['u'] })).toMatch(/It has: t2m\..*It has: tp\./);
});

test.each([
  ['overlap.zip', /tmin_2020.tif.*tmax_2020.tif" both hold "value" at 2020-01-01/],
  ['cut-member.zip', /"cut-member.zip\/b.nc" is truncated/],
  ['notes.zip', /holds no data file/],
  ['escape.zip', /invalid relative path/],
  ['escape.tar', /which is outside it/],
  ['link.tar', /a.nc is a link/],
  ['bomb.gz', /expands from \d+ to over 268435456 bytes/],
  ['onion.gz', /too deep/],
])('%s is refused', async (name, cause) => {
  expect(await refusal(at(name))).toMatch(cause);
});

test('an archive that would fill the disk points to the command line', async () => {
  await expect(openSource({ ...requestFor(at('cru.nc.gz')), room: 1000 })).rejects.toThrow(
    'rasterdrill ingest',
  );
});

test.each(['cru.nc.gz', 'icon.grib2.bz2', 'cds.zip', 'gnu.tar'])('%s is refused when cut', async (name) => {
  const bytes = readFileSync(at(name));
  for (const length of name === 'gnu.tar' ? [1600, 2048] : [bytes.length >> 1, bytes.length - 2]) {
    writeFileSync(at('cut'), bytes.subarray(0, length));
    expect(await refusal(at('cut'))).toMatch('truncated');
  }
});

test('a changed byte in a zip is noticed', async () => {
  const bytes = readFileSync(at('stored.zip'));
  bytes[300] ^= 1;
  writeFileSync(at('changed'), bytes);
  expect(await refusal(at('changed'))).toMatch('rain_20200101.tif fails its checksum');
});

test.each(Object.keys(expected))('bzip2 of %s gives what was compressed', (name) => {
  const bytes = readFileSync(at(name));
  const text = Buffer.concat([...bunzip2([bytes.subarray(0, 11), bytes.subarray(11)])]);
  expect(createHash('md5').update(text).digest('hex')).toBe(expected[name]);
});

test('bzip2 with any byte changed gives the same bytes or is refused', () => {
  const sound = readFileSync(at('icon.grib2.bz2'));
  const decoded = (bytes) => Buffer.concat([...bunzip2([bytes])]).toString('hex');
  fc.assert(
    fc.property(fc.noBias(fc.nat(sound.length - 1)), fc.nat(255), (i, value) => {
      try {
        return decoded(Buffer.from(sound).fill(value, i, i + 1)) === decoded(sound);
      } catch (error) {
        return error instanceof RangeError;
      }
    }),
    propertyRuns(300),
  );
});
