import { readFileSync, writeFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { checkFile } from '../../../lib/source/check-file.ts';
import { propertyRuns } from '../../support/property.ts';
import { makeFixtures, open, refusal } from './support.ts';

const { at } = await makeFixtures('bad.py');
const SOUND = ['netcdf3', 'cdf5', 'netcdf4', 'hdf5', 'latest', 'hdf4', 'grib1', 'grib2'];

function saved(content) {
  writeFileSync(at('upload'), content);
  return at('upload');
}

test.each([...SOUND, 'tiff'])('%s is told by its content, whatever its name', async (name) => {
  expect(await refusal(at(name), {}, 'data.zip')).toBe('');
  expect((await open(at(name), {}, 'data.zip')).variables).not.toEqual([]);
});

test.each([
  ['', '"data.nc" is empty.'],
  ['<!DOCTYPE html>\n<html><title>Earthdata Login</title>', /"data.nc" is a web page.*login/],
  ['<?xml version="1.0"?><Error><Code>AccessDenied</Code></Error>', /XML document/],
  ['version https://git-lfs.github.com/spec/v1', /git lfs pull/],
  [gzipSync('<html>'), /is a web page/],
  [Buffer.from('\xfd7zXZ\0GRIB\0\0\0\x02', 'latin1'), /packed with xz/],
  ['lon,lat,value\n1,2,3', /is a table, not a grid.*--points/],
  ['%PDF-1.4', /is a PDF document/],
  ['{"type": "FeatureCollection"}', /is GeoJSON.*--shape/],
  ['Sorry, the server is busy', /is text, not NetCDF/],
  ['\x01\x02\x03\x04', /not NetCDF, HDF, GRIB, GeoTIFF or Zarr, nor another raster that GDAL reads/],
])('%j is refused for what it is', async (content, message) => {
  expect(await refusal(saved(content), {}, 'data.nc')).toMatch(message);
});

test.each([...SOUND, 'tiff'])('%s that is cut anywhere is refused as truncated', async (name) => {
  const bytes = readFileSync(at(name));
  // The HDF4 library writes one spare byte after the last element.
  for (const length of [20, 100, bytes.length >> 1, bytes.length - 2]) {
    const message = await refusal(saved(bytes.subarray(0, length)), {}, 'data.nc');
    expect(message, `${length} bytes`).toMatch(/truncated|cut short/);
    expect(message).not.toContain(at(''));
    if (name !== 'tiff') await expect(checkFile({ path: at('upload'), name })).rejects.toThrow('truncated');
  }
});

test('a GRIB file cut within the first bytes of a message is refused', async () => {
  const message = readFileSync(at('grib2'));
  for (const length of [2, 6, 12])
    expect(await refusal(saved(Buffer.concat([message, message.subarray(0, length)])))).toMatch('truncated');
});

test('absurd dimensions are refused', async () => {
  expect(await refusal(at('absurd'))).toMatch(/^v: .*2 × 1000000 × 2000000.*too large to be real/);
});

test('a compression that is not supported is named', async () => {
  expect(await refusal(at('plugin'))).toMatch(/^zfp: .*ZFP.*nccopy/);
});

test('values that GDAL fails to decode, without a word, are not taken for zeros', async () => {
  expect(await refusal(at('undecodable'), { variables: ['with_lzf'] })).toMatch(
    'filter 32000, for which GDAL has no plugin',
  );
  expect(await refusal(at('undecodable'), { variables: ['spoilt'] })).toMatch('"/spoilt" cannot be decoded');
});

describe('no other file is read', () => {
  test('through a VRT named .tif', async () => {
    expect(await refusal(at('vrt'), {}, 'scene.tif')).toMatch('"scene.tif" is a GDAL VRT');
  });

  test('through a VRT in the user block of an HDF5 file', async () => {
    expect(await refusal(at('disguised'))).toMatch('begins with a VRT');
  });

  test('through HDF5 links, external storage or virtual datasets', async () => {
    const { variables, skipped } = await open(at('links'));
    expect(variables.map(({ name }) => name)).toEqual(['inside']);
    expect(Object.fromEntries(skipped.map(({ name, reason }) => [name, reason]))).toEqual({
      link: expect.stringContaining('another file'),
      storage: expect.stringContaining('another file'),
      virtual: expect.stringContaining('another file'),
      needs_gdal: expect.stringContaining('not given a file that refers to others'),
    });
    await expect(checkFile({ path: at('links'), name: 'a.h5' })).rejects.toThrow('/link, /storage, /virtual');
  });
});

test.each(SOUND)('%s with any bytes changed is read or refused, and never crashes', async (name) => {
  const sound = readFileSync(at(name));
  const used = [...sound.keys()].filter((i) => sound[i] || sound[i - 1] || sound[i + 1]);
  const change = fc.tuple(fc.nat(used.length - 1), fc.nat(255));
  await fc.assert(
    fc.asyncProperty(fc.array(fc.noBias(change), { minLength: 1, maxLength: 3 }), async (changes) => {
      const bytes = Buffer.from(sound);
      for (const [i, value] of changes) bytes[used[i]] = value;
      try {
        for (const variable of (await open(saved(bytes))).variables) {
          for await (const block of variable.blocks({ start: 0, end: 1 }))
            expect(block.values.length).toBeGreaterThanOrEqual(block.rows * block.columns);
        }
      } catch (error) {
        if (error.name !== 'Fault') throw error;
        expect(error.message).not.toContain(at(''));
      }
    }),
    propertyRuns(150),
  );
});
