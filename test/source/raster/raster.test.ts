import { copyFileSync, cpSync, readFileSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { isNotData } from '../../../lib/source/not-data.ts';
import { openSource } from '../../../lib/source/open.ts';
import { bandSuffix } from '../../../lib/source/raster/band-names.ts';
import { isSidecarOf } from '../../../lib/source/sidecars.ts';
import { allValues, inPlaceServices } from '../../support/in-place.ts';
import { tempFolder } from '../../support/tools.ts';
import {
  expectValues,
  makeFixtures,
  open,
  refusal,
  requestFor,
  timesOf,
  valuesOf,
} from '../formats/support.ts';

const { at, expected } = await makeFixtures('../../raster/fixtures.py');
const only = async (file, options?, name?) => (await open(at(file), options, name)).variables[0];
afterEach(() => vi.unstubAllEnvs());

describe('gaps', () => {
  test.each(Object.keys(expected).filter((name) => name.startsWith('gaps_')))(
    '%s, converted and in place',
    async (name) => {
      const { variables } = await openSource({ ...requestFor(at(`data/${name}.tif`)), bandsAsSteps: true });
      expectValues(await valuesOf(variables[0]), expected[name], 0);
      const inPlace = await inPlaceServices(at('')).catalog.variable('gaps', name.slice(5));
      expectValues(await allValues(inPlace), expected[name], 0);
    },
  );

  test('a damaged .aux.xml is not passed over, as it may hold the nodata value', async () => {
    copyFileSync(at('plain.tif'), at('cut.tif'));
    writeFileSync(at('cut.tif.aux.xml'), '<PAMDataset><PAMRasterBand band="1"><NoDataV');
    expect(await refusal(at('cut.tif'))).toMatch('"cut.tif.aux.xml" is damaged');
  });

  test.each([
    ['chirps-v2.0.2020.01.01.tif', null],
    ['CHIRTSmax.2016.01.tif', null],
    ['depth.tif', -9999],
  ])('an undeclared -9999 in %s gives %s', async (name, value) => {
    expect(await valuesOf(await only('plain.tif', {}, name))).toEqual([value]);
  });
});

describe('scales', () => {
  test.each([
    ['MOD13Q1.A2020001.ndvi.tif', 0.5],
    ['ndvi.tif', 0.5],
    ['MOD11A1.A2020001.emis.tif', 0.99],
    ['MOD07_L2.A2020001.tif', 200],
    ['people.tif', 5000],
  ])('%s is %d', async (name, value) => {
    const variable = await only(name);
    expectValues(await valuesOf(variable), [value]);
    expect(variable.warnings).toBeUndefined();
  });

  test('a scale that is only in the metadata warns, until "scaling" applies it', async () => {
    const [stored, scaled] = [await only('item-scale.tif'), await only('item-scale.tif', { scaling: 'cf' })];
    expect([await valuesOf(stored), stored.warnings[0].message]).toEqual([
      [5000],
      expect.stringContaining('"scaling"'),
    ]);
    expect([await valuesOf(scaled), scaled.warnings]).toEqual([[50], undefined]);
  });
});

test.each([
  ['palette.tif', 'map.tif', { classes: true }],
  ['categories.tif', 'categories.tif', { classes: true }],
  ['codes.tif', 'nlcd_2019.tif', { classes: true }],
  ['codes.tif', 'nlcd_2019_percent_canopy.tif', {}],
  ['plain.tif', 'wind_dir_20200101.tif', { direction: true }],
  ['plain.tif', 'wind_speed_20200101.tif', {}],
])('%s called %s has the traits %j', async (file, name, traits) => {
  expect((await only(file, {}, name)).traits).toEqual({ ...traits, timeless: true });
});

describe('bands', () => {
  /** Each variable as `name[dimension=values] times: values`, with midnight left out of times. */
  async function layout(file, name = file, request = {}) {
    const { variables } = await openSource({ ...requestFor(at(file), {}, name), ...request });
    const lines = variables.map(async (variable) => {
      const dimensions = variable.dimensions.map((one) => `[${one.name}=${one.values}]`).join('');
      const ends = (list) => (list.length > 4 ? `${list[0]}..${list.at(-1)}` : list.join());
      const times = timesOf(variable).map((time) => String(time).replace(/T00:00:00Z|:00Z/, ''));
      const codes = (variable.warnings ?? []).map(({ code }) => ` !${code}`).join('');
      return `${variable.name}${dimensions} ${ends(times)}: ${ends(await valuesOf(variable))}${codes}`;
    });
    return (await Promise.all(lines)).join('; ');
  }

  test.each([
    ['named.tif', 's2_20210301.tif', 'red 2021-03-01: 1; nir 2021-03-01: 2; swir 2021-03-01: 3'],
    ['named.tif', 's2_2021.tif', 'red 2021-01-01: 1; nir 2021-01-01: 2; swir 2021-01-01: 3'],
    ['named.tif', 's2.tif', 'value 1,2,3: 1,2,3'],
    ['stack3.tif', 's2_20210301.tif', 'value[band=1,2,3] 2021-03-01: 1,2,3'],
    ['counted.tif', 's2_20210301.tif', 'value[band=1,2,3] 2021-03-01: 1,2,3'],
    ['stack12.tif', 'rain_2020.tif', 'value 2020-01-01..2020-12-01: 1..12 !guessed-steps'],
    ['months.tif', 'rain_2020.tif', 'value 2020-01-01..2020-12-01: 1..12'],
    ['stack366.tif', 'rain_2020.tif', 'value 2020-01-01..2020-12-31: 1..366'],
    ['stack366.tif', 'rain_2021.tif', 'value 1..366: 1..366 !undated-bands'],
    ['stack29.tif', 'rain_2020-02.tif', 'value 2020-02-01..2020-02-29: 1..29'],
    ['stack46.tif', 'lai_2020.tif', 'value 1..46: 1..46 !undated-bands'],
    ['terra.tif', 'rain_20200101.tif', 'value 2021-03-01,2021-03-02T06:30: 1,2'],
    ['terra-one.tif', 'rain_202103.tif', 'value 2021-03-01: 1'],
    ['terra-one.tif', 'rain_20200101.tif', 'value 2021-03-01: 1 !name-and-time-differ'],
    ['terra-json.tif', undefined, 'value 2021-03-01,2021-03-02T06:30: 1,2'],
    ['terra-months.tif', undefined, 'value 2021-03-01,2021-04-01: 1,2'],
    ['from-netcdf.tif', undefined, 'value[level=850,500] 2000-02-30,2000-03-01: 1,3,2,4'],
    ['one-level.tif', undefined, 'value 2000-02-30,2000-03-01: 2,4'],
    ['from-grib.tif', undefined, 'TMP 2020-01-01,2020-01-01T06:00: 1,3; RH 2020-01-01,2020-01-01T06:00: 2,4'],
    ['earth-engine.tif', undefined, 'red 2020-01-01,2020-01-17: 1,3; nir 2020-01-01,2020-01-17: 2,4'],
    ['codes.tif', 'T29RKH_20200204_B04_10m.tif', 'B04 2020-02-04: 3'],
    ['codes.tif', 'S2A_29RKH_20200204_0_L2A/B08.tif', 'B08 2020-02-04: 3'],
    ['codes.tif', '2020/02/04/rain.tif', 'rain 2020-02-04: 3'],
    ['codes.tif', 'year=2020/month=2/tif/rain.tif', 'rain 2020-02-01: 3'],
    ['codes.tif', '2020/035/rain.tif', 'rain 2020-02-04: 3'],
    ['codes.tif', '20200204/f003.tif', 'value 20200204/f003.tif: 3'],
    ['codes.tif', '2020/001/062/rain.tif', 'value 2020/001/062/rain.tif: 3'],
  ])('%s called %s', async (file, name, wanted) => expect(await layout(file, name)).toBe(wanted));

  test.each([
    ['named.tif', { bandsAsSteps: true }, 'value 1,2,3: 1,2,3'],
    ['named.tif', { options: { timeStep: '1 day' } }, 'value 2021-03-01,2021-03-02,2021-03-03: 1,2,3'],
    ['named.tif', { options: { variables: ['nir'] } }, 'nir 2021-03-01: 2'],
    ['stack3.tif', { options: { fileNamePattern: '%Y%d%m' } }, 'value[band=1,2,3] 2021-01-03: 1,2,3'],
  ])('%s of one day, with %j', async (file, request, wanted) => {
    expect(await layout(file, 's2_20210301.tif', request)).toBe(wanted);
  });

  test('asking for one band does not put the files of another in it', async () => {
    const request = { options: { variables: ['B01'] } };
    await expect(layout('codes.tif', 'a_20200101_B02.tif', request)).rejects.toThrow('It has: B02');
    expect(await layout('codes.tif', 'a_20200101_B02.tif', { options: { variables: ['blue'] } })).toMatch(
      /^blue/,
    );
  });

  test.each([
    ['named.tif', 's2_20210301.tif', 'numbers', 'value 1,2,3: 1,2,3'],
    ['terra.tif', 'rain.tif', 'numbers', 'value 1,2: 1,2'],
    ['terra.tif', 'rain.tif', 'dates', 'value 2021-03-01,2021-03-02T06:30: 1,2'],
    ['codes.tif', 'a_20200102_B01.tif', 'dates', 'value 2020-01-02: 3'],
    ['codes.tif', 'a_20200102_B02.tif', 'dates', 'B02 2020-01-02: 3'],
    ['codes.tif', '20200102/rain.tif', 'names', 'value 20200102/rain.tif: 3'],
  ])('%s called %s, beside a format 1 variable of %s', async (file, name, kind, wanted) => {
    const formerVariables = new Map([['value', { kind, dimensions: [], files: ['a_20200101_B01.tif'] }]]);
    expect(await layout(file, name, { formerVariables })).toBe(wanted);
  });

  test('units come from terra, NetCDF and GRIB', async () => {
    const units = async (file) => (await open(at(file))).variables.map((variable) => variable.units);
    expect(await Promise.all(['terra.tif', 'from-netcdf.tif', 'from-grib.tif'].map(units))).toEqual([
      ['mm'],
      ['K'],
      ['degC', '%'],
    ]);
  });

  test.each([
    ['LC08_L2SP_001062_20201031_20201106_02_T2_SR_B4.TIF', 'SR_B4'],
    ['HLS.S30.T10SEG.2020001T190000.v2.0.B8A.tif', 'B8A'],
    ['MOD09A1.061_sur_refl_b01_doy2020001_aid0001.tif', 'sur_refl_b01'],
    ['tas_B1_2050.tif', undefined],
    ['infrared.tif', undefined],
  ])('the band of %s is %s', (name, band) => expect(bandSuffix(name)).toBe(band));
});

describe('formats that GDAL reads', () => {
  const files = Object.keys(expected).filter((name) => name.includes('/'));

  test.each(files)('%s, zipped with its sidecars', async (name) => {
    const source = await open(at(`${name.split('/')[0]}.zip`));
    expect(source.variables.map(({ grid }) => grid.spec)).toMatchObject([
      { crs: 'EPSG:4326', transform: [10, 0.5, 0, 50, 0, -0.5].map((term) => expect.closeTo(term, 9)) },
    ]);
    expect(source.skipped.map((one) => one.name)).toEqual([expect.stringMatching(/README$/)]);
    expectValues(await valuesOf(source.variables[0]), expected[name], 0);
  });

  test.each(['world/rain.tif', 'bil/rain.bil'])('%s, loose', async (name) => {
    expectValues(await valuesOf(await only(name)), expected[name], 0);
  });

  test.each([true, false])(
    'pictures and tables beside the data are listed, with GDAL (%s) or not',
    async (hasGdal) => {
      if (!hasGdal) vi.stubEnv('PATH', tempFolder());
      const { variables, skipped } = await open(at('extras.zip'));
      expect([variables.length, ...skipped.map(({ name }) => name.slice(11))]).toEqual([
        1,
        'preview.png',
        'rain.csv',
        'rain.dbf',
      ]);
    },
  );

  test('an ArcInfo grid is a folder, and goes by its name', async () => {
    const variable = await only('arcinfo.zip');
    expect([timesOf(variable), await valuesOf(variable)]).toEqual([
      ['2020-03-01T00:00:00Z'],
      expected.arcinfo,
    ]);
  });

  test('an ASCII grid that ArcGIS saved as text', async () => {
    const variable = await only('arcgis.zip');
    expect([timesOf(variable), variable.grid.spec.crs]).toEqual([['2020-01-01T00:00:00Z'], 'EPSG:4326']);
  });

  test("WorldClim's BIL is signed, though its header does not say so", async () => {
    expect(await valuesOf(await only('worldclim/tmin1.bil'))).toEqual([null, -35, 120, 0]);
  });

  function copyOf(folder) {
    const copy = tempFolder();
    cpSync(at(folder), copy, { recursive: true });
    return (name) => join(copy, name);
  }

  test.each([
    ['world', 'rain.tif', 'rain.tfw'],
    ['bil', 'rain.bil', 'rain.hdr'],
    ['envi', 'rain.dat', 'rain.hdr'],
    ['r', 'rain.grd', 'rain.gri'],
    ['saga', 'rain.sdat', 'rain.sgrd'],
    ['idrisi', 'rain.rst', 'rain.rdc'],
  ])('%s: %s waits for %s', async (folder, data, sidecar) => {
    const inCopy = copyOf(folder);
    rmSync(inCopy(sidecar));
    await expect(open(inCopy(data))).rejects.toMatchObject({
      code: 'not-ready',
      message: expect.stringContaining(sidecar),
    });
    expect([isSidecarOf(`a/${sidecar}`, `a/${data}`), isSidecarOf(`b/${sidecar}`, `a/${data}`)]).toEqual([
      true,
      false,
    ]);
    expect([isNotData(sidecar), isNotData(data)]).toEqual([true, false]);
  });

  test.each(['envi/rain.dat', 'bil/rain.bil', 'ascii/rain.asc'])('%s is refused when cut', async (name) => {
    const path = copyOf(name.split('/')[0])(name.split('/')[1]);
    truncateSync(path, 1000);
    expect(await refusal(path)).toMatch(/truncated|Failed to read|File short/);
  });

  test('a header that names another file is refused', async () => {
    const inCopy = copyOf('ermapper');
    const header = readFileSync(inCopy('rain.ers'), 'utf8');
    writeFileSync(
      inCopy('rain.ers'),
      header.replace('Version', `DataFile = "${at('bil/rain.bil')}"\nVersion`),
    );
    expect(await refusal(inCopy('rain'))).toMatch('other files are never read');
    writeFileSync(inCopy('a.lbl'), `PDS_VERSION_ID = PDS3\n^IMAGE = "${at('bil/rain.bil')}"\n\0`);
    expect(await refusal(inCopy('a.lbl'))).toMatch('nor another raster that GDAL reads');
  });

  test('without GDAL the error says so, and a plain TIFF with its sidecars needs none', async () => {
    vi.stubEnv('PATH', tempFolder());
    await expect(open(at('bil/rain.bil'))).rejects.toMatchObject({
      code: 'unsupported',
      message: expect.stringMatching(/^Reading "rain.bil".* needs GDAL/),
    });
    expectValues(await valuesOf(await only('world.zip')), expected['world/rain.tif'], 0);
  });
});

test('with fileNamePattern the name dates a file of one step, and warns where the time inside differs', async () => {
  const options = { fileNamePattern: 'f_%Y%m%d' };
  const several = await open(at('levels.nc'), options, 'f_20200102.nc');
  expect([timesOf(several.variables[0])[0], several.warnings ?? []]).toEqual(['2000-02-30T00:00:00Z', []]);
  const [differs, agrees] = await Promise.all(
    ['f_20200102.tif', 'f_20210301.tif'].map((name) => open(at('terra-one.tif'), options, name)),
  );
  expect(timesOf(differs.variables[0])).toEqual(['2020-01-02T00:00:00Z']);
  expect([differs.warnings[0].message, agrees.warnings]).toEqual([expect.stringContaining('2021-03-01'), []]);
});
