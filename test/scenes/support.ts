import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { python, run, tempFolder } from '../support/tools.ts';

export async function makeScenes() {
  const folder = tempFolder();
  await run('/usr/bin/python3', ['-W', 'ignore', join(import.meta.dirname, 'make_scenes.py'), folder]);
  return folder;
}

export async function copyToStore(folder: string, store, prefix: string) {
  for (const name of readdirSync(folder, { recursive: true }) as string[])
    if (statSync(join(folder, name)).isFile()) await store.write(prefix + name, { file: join(folder, name) });
}

/** What rasterio reads from each file: unpacked values by band and row, with null where missing. */
export function readImages(...paths: string[]) {
  return python(
    `
import json, sys, rasterio
def read(path):
    with rasterio.open(path) as d:
        values = [(d.read(i + 1, masked=True).astype('f8') * d.scales[i] + d.offsets[i]).tolist() for i in range(d.count)]
        return dict(values=values, type=d.dtypes[0], names=d.descriptions, scales=d.scales, offsets=d.offsets, units=d.units,
                    transform=d.transform.to_gdal(), epsg=d.crs.to_epsg(), tags=d.tags())
print(json.dumps([read(path) for path in sys.argv[1:]]))`,
    ...paths,
  );
}

/**
 * Compares a mosaic of the UTM scenes with gdalwarp's for each day, reduced by numpy. Gives the largest
 * difference, how many cells are missing in only one of the two, and how many have data.
 */
export function compareWithGdal(
  scenes: string,
  cases: { path: string; days: string[]; reducer?: string; resampling?: string }[],
) {
  return python(
    `
import glob, json, sys, numpy as np
from osgeo import gdal
def compare(path, days, reducer='mosaic', resampling='near'):
    ours = gdal.Open(path)
    x, dx, _, y, _, dy = ours.GetGeoTransform()
    bounds = (x, y + dy * ours.RasterYSize, x + dx * ours.RasterXSize, y)
    worst = unlike = filled = 0
    for index in range(1, ours.RasterCount + 1):
        band = ours.GetRasterBand(index)
        source = ['red', 'nir'].index(band.GetDescription()) + 1
        def warp(days):
            inputs = [gdal.Translate('', f, format='MEM', bandList=[source]) for day in days for f in sorted(glob.glob(f'{sys.argv[1]}/utm/*/{day}.tif'))]
            warped = gdal.Warp('', inputs, format='MEM', dstSRS=ours.GetProjection(), outputBounds=bounds, width=ours.RasterXSize, height=ours.RasterYSize,
                               errorThreshold=0, resampleAlg=resampling, outputType=gdal.GDT_Float64, dstNodata=np.nan)
            return warped.ReadAsArray() * 0.0001 - 0.1
        if reducer == 'mosaic': expected = warp(days)
        else:
            stack = np.array([warp([day]) for day in days])
            expected = np.where(np.isnan(stack).all(0), np.nan, getattr(np, 'nan' + reducer)(stack, axis=0))
        stored = band.ReadAsArray().astype('f8')
        got = np.where(stored == band.GetNoDataValue(), np.nan, stored) * (band.GetScale() or 1) + (band.GetOffset() or 0)
        worst = max(worst, float(np.nanmax(abs(got - expected))))
        unlike += int((np.isnan(got) != np.isnan(expected)).sum())
        filled += int((~np.isnan(got)).sum())
    return dict(worst=worst, unlike=unlike, filled=filled)
print(json.dumps([compare(**case) for case in json.loads(sys.argv[2])]))`,
    scenes,
    JSON.stringify(cases),
  );
}

/** Cloudy scenes and other small archives, with the composites that NumPy makes of them. */
export async function makeOptical() {
  const folder = tempFolder();
  await run('/usr/bin/python3', ['-W', 'ignore', join(import.meta.dirname, 'make_optical.py'), folder]);
  return { folder, expected: JSON.parse(readFileSync(join(folder, 'expected.json'), 'utf8')) };
}

/** Rows of numbers, to the precision of a float32 near 1. */
export function closeTo(rows: (number | null)[][], digits = 6) {
  return rows.map((row) => row.map((value) => (value === null ? null : expect.closeTo(value, digits))));
}
