import { open, readFile, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { bytesPerValue } from '../../codec/numbers.ts';
import type { Rectangle } from '../../cube/block.ts';
import { Fault, isFault } from '../../errors.ts';
import type { Planes } from '../../export/planes.ts';
import { element, GDAL_TYPES, vrtDataset } from '../../export/vrt.ts';
import { runGdal } from '../../source/gdal.ts';
import { positionOf } from '../geometry/footprint.ts';
import { gdalName, OUT_OF_REACH, type RasterBand } from '../header.ts';
import type { Recipe } from '../plan.ts';
import type { SceneFile } from '../scene-file.ts';
import type { NamedRaster } from '../search/band-names.ts';
import { fitsFloat32 } from './output-bands.ts';

/** Every bit set is a NaN, in either float type. */
const NANS = Buffer.alloc(1024 * 1024, 0xff);

function workingType({ bands }: NamedRaster): 'float32' | 'float64' {
  return bands.every(({ type }) => fitsFloat32(type)) ? 'float32' : 'float64';
}

function valueRules({ type, nodata, wrapped, valid }: RasterBand): string {
  const code = nodata === undefined ? undefined : Number(nodata);
  // GDAL compares NODATA to seven digits, which would hide a wide integer's neighbours too. A look-up table is exact.
  if (!wrapped && !valid && (code === undefined || !type.endsWith('int32'))) return element('NODATA', code);
  const [low, high] = valid ?? [-(2 ** 33), 2 ** 33];
  const entry = (input: number, value = input): string =>
    `${input}:${value === code || value < low || value > high ? 'nan' : value}`;
  // Signed bytes arrive as 128…255 for -128…-1.
  if (wrapped)
    return element('LUT', Array.from({ length: 256 }, (_, byte) => entry(byte, (byte << 24) >> 24)).join());
  const breaks = [low, high, ...(code === undefined ? [] : [code])].flatMap((at) => [at - 1, at, at + 1]);
  return element(
    'LUT',
    [...new Set(breaks)]
      .sort((a, b) => a - b)
      .map((input) => entry(input))
      .join(),
  );
}

/** A raster's chosen bands as floats, with NaN for all that its nodata, mask or alpha band hides. */
export function sourceVrt(path: string, raster: NamedRaster): string {
  const bands = raster.bands.map((band, position) => {
    const { index, nodata, masked } = band;
    const source = (content: string): string =>
      `<ComplexSource>${element('SourceFilename', gdalName(path, raster))}${content}</ComplexSource>`;
    const values = element('SourceBand', index) + valueRules(band);
    // A source obeys its nodata or its mask, never both. So NaN is painted over wherever the mask is not full.
    const hide = `${element('SourceBand', `mask,${index}`)}<NODATA>255</NODATA><ScaleRatio>0</ScaleRatio><ScaleOffset>nan</ScaleOffset>`;
    const sources = !masked
      ? source(values)
      : nodata === undefined
        ? source(`${values}<UseMaskBand>true</UseMaskBand>`)
        : source(values) + source(hide);
    return `<VRTRasterBand dataType="${GDAL_TYPES[workingType(raster)]}" band="${position + 1}"><NoDataValue>nan</NoDataValue>${sources}</VRTRasterBand>`;
  });
  return vrtDataset(raster, bands);
}

/** Runs gdalwarp with the exact transformation, on full-resolution cells, each band with its own gaps. */
export async function runWarp(
  { gdal, path, scratch }: SceneFile,
  { grid, resampling }: Recipe,
  args: string[],
): Promise<void> {
  const method = resampling === 'nearest' ? 'near' : resampling;
  const exact = ['-q', '-et', '0', '-ovr', 'NONE', '-r', method, '-t_srs', grid.crs];
  const gaps = ['-srcnodata', 'nan', '-dstnodata', 'nan', '-wo', 'UNIFIED_SRC_NODATA=NO'];
  // GDAL reports cells that the scene's projection cannot reach as errors, so we read its log ourselves.
  const log = join(scratch, 'warp.log');
  await writeFile(log, '');
  const settings = {
    ...gdal,
    drivers: [...gdal.drivers, 'VRT', 'ENVI'],
    config: { ...gdal.config, CPL_LOG: log },
  };
  const failure = await runGdal('gdalwarp', [...exact, ...gaps, ...args], settings).then(
    () => undefined,
    (error) => (isFault(error, 'bad-file') ? error : Promise.reject(error)),
  );
  const errors = [...(await readFile(log, 'utf8')).matchAll(/^ERROR \d+: (.*)$/gm)].map((match) => match[1]);
  const cause = errors.find((error) => !OUT_OF_REACH.test(error)) ?? (failure && errors[0]);
  if (cause)
    throw new Fault(
      'bad-file',
      `GDAL failed: ${cause.replaceAll(path, 'the scene').replaceAll(tmpdir(), '…')}`,
    );
  if (failure) throw failure;
}

/** Warps a raster onto some cells of the output. The result has a plane for each band, of stored numbers. */
export async function warpRaster(
  file: SceneFile,
  raster: NamedRaster,
  recipe: Recipe,
  area: Rectangle,
  stem: string,
): Promise<Planes> {
  const planes = { path: `${stem}.raw`, type: workingType(raster), width: area.columns, height: area.rows };
  // We make the target ourselves, full of NaN: in one that GDAL makes, a part that it skips would read as 0.
  const target = await open(planes.path, 'w');
  try {
    let left = area.columns * area.rows * raster.bands.length * bytesPerValue(planes.type);
    while (left > 0) left -= (await target.write(NANS, 0, Math.min(left, NANS.length))).bytesWritten;
  } finally {
    await target.close();
  }
  const { transform } = recipe.grid;
  const corner = positionOf(transform, area.column, area.row);
  const header = {
    samples: area.columns,
    lines: area.rows,
    bands: raster.bands.length,
    'data type': planes.type === 'float32' ? 4 : 5,
    interleave: 'bsq',
    'byte order': 0,
    'map info': `{Arbitrary, 1, 1, ${corner.join(', ')}, ${transform[1]}, ${-transform[5]}}`,
  };
  const lines = Object.entries(header).map(([key, value]) => `${key} = ${value}\n`);
  await writeFile(`${stem}.hdr`, `ENVI\n${lines.join('')}`);
  const source = join(file.scratch, 'source.vrt');
  await writeFile(source, sourceVrt(file.path, raster));
  // GDAL must find the header beside the target. Both folders hold only what we put there.
  const config = { ...file.gdal.config, GDAL_DISABLE_READDIR_ON_OPEN: 'TRUE' };
  await runWarp({ ...file, gdal: { ...file.gdal, config } }, recipe, [source, planes.path]);
  return planes;
}
