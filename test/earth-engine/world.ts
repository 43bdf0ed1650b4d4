import { afterAll, beforeEach } from 'vitest';
import { python } from '../support/tools.ts';
import { startEarthEngine } from './server.ts';

export const CHIRPS = 'UCSB-CHG/CHIRPS/DAILY';
export const SRTM = 'USGS/SRTMGL1_003';
export const LANDSAT = 'LANDSAT/LC08/C02/T1_L2';
export const ERA5_LAND = 'ECMWF/ERA5_LAND/DAILY_AGGR';
export const SENTINEL_1 = 'COPERNICUS/S1_GRD';
export const SENTINEL_2 = 'COPERNICUS/S2_SR_HARMONIZED';
/** Metres in a degree of the equator, to the digits that Earth Engine reports. */
export const DEGREE = 111319.49079327357;

const day = (n: number) => new Date(Date.UTC(2020, 0, n)).toISOString();
const uint16 = { precision: 'INT', range: { max: 65535 } };

const wholeDegrees = { scaleX: 1, scaleY: -1 };

const ASSETS = {
  // On its real grid, whose pixels are centred on the tenths of a degree. A value says which pixel it is.
  [ERA5_LAND]: [1, 2, 3].map((n) => ({
    time: day(n),
    grid: { scaleX: 0.1, scaleY: -0.1, translateX: -180.05, translateY: 90.05 },
    bands: { temperature_2m: (x, y) => Math.round(10 * x) + Math.round(10 * y) / 1000 + 1000 * n },
  })),
  // The polarisations differ from image to image, and the first has neither VV nor VH.
  [SENTINEL_1]: [
    { time: day(1), bands: { HH: () => -1, angle: () => 30 } },
    { time: day(2), bands: { VV: () => -10, VH: () => -20, angle: () => 40 } },
    { time: day(3), bands: { VV: () => -12, angle: () => 50 } },
  ],
  // From west to east: clear on all days; cloudy on the second; all black; always cloudy. The last has no SCL.
  [SENTINEL_2]: [1, 2, 3, 4].map((n) => ({
    time: day(n),
    ...uint16,
    grid: wholeDegrees,
    bands: {
      B4: (x) => (x > 32 && x < 33 ? 0 : 1000),
      B8: (x) => (x > 32 && x < 33 ? 0 : 1000 + 2000 * n),
      ...(n < 4 && { SCL: (x) => (x > 33 || (x > 31 && x < 32 && n === 2) ? 9 : 4) }),
    },
  })),
  'OTHER/TILES': [0, 1].map((x) => ({ box: [x, 0, x + 1, 1], bands: { height: () => 100 + x } })),
  'OTHER/CENTRES': { grid: wholeDegrees, bands: { x: (x) => x, y: (_, y) => y } },
  'OTHER/STEPS': { grid: wholeDegrees, bands: { x: (x) => 10 * x, QA: (x) => (x > 1 ? 8 : 2) } },
  // 1 January to 30 April 2020, but for March. Rain is the day of the year, plus 1000 × the whole degrees
  // east of 30°. South of 29° it is masked.
  [CHIRPS]: Array.from({ length: 121 }, (_, i) => i + 1)
    .filter((n) => n < 61 || n > 91)
    .map((n) => ({
      time: day(n),
      bands: { precipitation: (x, y) => (y < 29 ? undefined : n + 1000 * Math.floor(x - 30)) },
    })),
  [SRTM]: {
    time: '2000-02-11',
    bands: { elevation: (x, y) => 1000 * Math.floor(y) + Math.floor(x) },
    precision: 'INT',
    range: { min: -32768, max: 32767 },
  },
  // Two scenes that overlap from 31° to 32°, one with a band that the other lacks, and one elsewhere.
  [LANDSAT]: [
    {
      time: '2020-01-05T08:30:00Z',
      box: [30, 28, 32, 32],
      ...uint16,
      bands: { SR_B4: () => 10000, ST_B10: () => 40000, QA_PIXEL: () => 1, NEW: () => 5 },
    },
    {
      time: '2020-01-21T23:59:59Z',
      box: [31, 28, 33, 32],
      ...uint16,
      bands: { SR_B4: () => 20000, ST_B10: () => 44000, QA_PIXEL: () => 2 },
    },
    {
      time: '2020-02-02T08:30:00Z',
      box: [100, 0, 102, 2],
      ...uint16,
      bands: { SR_B4: () => 1, ST_B10: () => 1, QA_PIXEL: () => 4 },
    },
  ],
  'OTHER/COUNTS': {
    bands: { people: () => 2 ** 24 + 1, elevation: () => 0 },
    precision: 'INT',
    range: { max: 2 ** 31 - 1 },
  },
  'OTHER/RAMP': { bands: { x: (x) => x, y: (_, y) => y }, precision: 'DOUBLE' },
  'OTHER/BORDERS': 'TABLE',
};

export async function world() {
  const fake = await startEarthEngine(ASSETS);
  beforeEach(() => void fake.reset());
  afterAll(fake.close);
  return fake;
}

export const rain = {
  assets: [{ id: CHIRPS, bands: ['precipitation'] }],
  start: '2020-01',
  end: '2020-02',
  bbox: [30, 28, 32, 30] as const,
  scale: DEGREE,
};

/** Files as GDAL reads them: values unpacked, and null for nodata. */
export function readTiffs(files: string[]) {
  return python(
    `
import sys, json, rasterio
def read(path):
    with rasterio.open(path) as f:
        bands = [(f.read(i + 1, masked=True).astype('f8') * f.scales[i] + f.offsets[i]).tolist() for i in range(f.count)]
        return dict(bands=bands, names=f.descriptions, units=f.units, bounds=list(f.bounds), epsg=f.crs.to_epsg(), type=f.dtypes[0])
print(json.dumps([read(path) for path in sys.argv[1:]]))`,
    ...files,
  );
}
