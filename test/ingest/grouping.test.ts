import { expect, test } from 'vitest';
import { joinGroup, outlineOfFile } from '../../lib/ingest/grouping/file-group.ts';
import { seriesKey, seriesName } from '../../lib/ingest/grouping/series-name.ts';
import { days, lonLatGrid } from '../support/datasets.ts';

test.each([
  ['chirps-v2.0.2020.01.01.tif', 'chirps-v2.0.2021.12.31.tif.gz', 'value'],
  ['MOD13A1.A2020153.h30v10.006.2020170024036.hdf', 'MOD13A1.A2020169.h30v10.006.2020186031212.hdf', 'NDVI'],
  ['tas_Amon_X_rcp85_r1i1p1_200601-200612.nc', 'tas_Amon_X_rcp85_r1i1p1_200701-200712.nc', 'tas'],
  ['2020/02/04/B04.tif', '2021/11/29/B04.tif', 'B04'],
  ['gfs.20240101/gfs.t00z.pgrb2.0p25.f003', 'gfs.20240102/gfs.t12z.pgrb2.0p25.f120', 't'],
  ['opera_20200601T0000.h5', 'opera_20200601T0015.h5', 'RATE'],
  ['wrfout_d01_2020-01-01_00:00:00', 'wrfout_d01_2020-11-12_18:00:00', 'T2'],
  ['download.nc', 'download (1).nc', 't2m'],
  ['3f2a9c0d41b7e6a58c1d2e3f4a5b6c7d.nc', '0b1c2d3e4f5a69788796a5b4c3d2e1f0.nc', 't2m'],
  ['rain_jan.tif', 'rain_February.tif', 'value'],
  ['rain_1_2020.tif', 'rain_12_2020.tif', 'value'],
  ['out_1.nc', 'out_12.nc', 'h'],
  ['era5_old.nc', 'era5_new.nc', 't2m'],
])('%s and %s are named alike', (a, b, variable) =>
  expect(seriesKey(a, [variable])).toBe(seriesKey(b, [variable])),
);

test.each([
  ['ndvi_20200101.tif', 'lst_20200102.tif', 'value'],
  ['u_20200101.tif', 'a_20200102.tif', 'value'],
  ['tas_X_ssp126_2015.nc', 'tas_X_ssp585_2016.nc', 'tas'],
  ['tas_X_r1i1p1_2015.nc', 'tas_X_r2i1p1_2016.nc', 'tas'],
  ['wind_850_2019.nc', 'wind_500_2020.nc', 'u'],
  ['wind_1000_2019.nc', 'wind_2020.nc', 'u'],
  ['control/2019.nc', 'warmer/2020.nc', 'tas'],
])('%s and %s are not', (a, b, variable) =>
  expect(seriesKey(a, [variable])).not.toBe(seriesKey(b, [variable])),
);

test.each([
  [['bcsd_obs_1999.nc'], 'bcsd_obs'],
  [['era5_t2m_2020.nc', 'era5_tp_2020.nc'], 'era5'],
  [['2020.nc', '2021.nc'], 'Grid_rain'],
])('%j make a dataset called %s', (names, expected) => expect(seriesName(names, 'Grid/rain')).toBe(expected));

function groupsOf(files) {
  const groups = [];
  for (const [name, changes] of Object.entries(files)) {
    const variable = {
      name: 'v',
      units: 'K',
      grid: lonLatGrid(4, 3),
      time: days(10),
      dimensions: [],
      ...changes,
    };
    joinGroup(groups, outlineOfFile(name, { variables: [variable] }));
  }
  return groups.map((group) => group.files.map(({ name }) => name).join(' '));
}

const later = days(10, '2000-01-10');
const level = (value) => [{ name: 'level', values: [value] }];
test.each([
  ['other times, even with one in common', { 'x_1.nc': {}, 'x_2.nc': { time: later } }, ['x_1.nc x_2.nc']],
  ['other variables', { 'x_v.nc': {}, 'x_w.nc': { name: 'w' } }, ['x_v.nc x_w.nc']],
  [
    'other levels',
    { 'x_1.nc': { dimensions: level(1) }, 'x_2.nc': { dimensions: level(2) } },
    ['x_1.nc x_2.nc'],
  ],
  ['the same times', { 'x_1.nc': {}, 'x_2.nc': {} }, ['x_1.nc', 'x_2.nc']],
  ['another unit', { 'x_1.nc': {}, 'x_2.nc': { time: later, units: 'degC' } }, ['x_1.nc', 'x_2.nc']],
  ['another grid', { 'x_v.nc': {}, 'x_w.nc': { name: 'w', grid: lonLatGrid(5, 3) } }, ['x_v.nc', 'x_w.nc']],
])('files with %s are grouped as such', (_, files, expected) => expect(groupsOf(files)).toEqual(expected));
