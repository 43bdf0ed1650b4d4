import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { isFloat } from '../../codec/numbers.ts';
import { inOwnType } from '../../cube/packing.ts';
import type { Destination } from '../../export/cog.ts';
import { bandMetadata, element, GDAL_TYPES, vrtDataset } from '../../export/vrt.ts';
import { withScratch } from '../../scratch.ts';
import { positionOf } from '../geometry/footprint.ts';
import { findInGdal } from '../read/gdal-bands.ts';
import type { RasterBand } from '../read/raster.ts';
import { withSceneFile } from '../read/scene-file.ts';
import type { PlacedRaster, PlannedImage, Recipe } from '../recipe.ts';
import { runWarp, workingType } from '../render/warp.ts';
import type { Archive } from '../search/archive.ts';
import { blame } from '../search/search.ts';

/** GDAL interpolates in a look-up table, and keeps a float's digits only between entries of a like size. */
const MAGNITUDES = Array.from({ length: 14 }, (_, i) => 10 ** (6 * i - 39)).flatMap((size) => [size, -size]);

/** The part of a VRT's source that makes NaN of every missing number. */
function missingRule({ type, packing: { missing = [], validMin, validMax } }: RasterBand): string {
  const codes = missing.map((code) => inOwnType(type, Number(code))).filter((code) => !Number.isNaN(code));
  const bounds = [validMin, validMax].filter((bound) => bound !== undefined);
  // NODATA is one number, compared to seven digits, which would hide a wide integer's neighbours too.
  const isSimple = codes.length < 2 && bounds.length === 0 && type !== 'int8' && !type.endsWith('int32');
  if (isSimple) return element('NODATA', codes[0]);
  const isMissing = (value: number): boolean =>
    codes.includes(value) || value < (validMin ?? -Infinity) || value > (validMax ?? Infinity);
  const gap = (at: number): number => (isFloat(type) ? Math.abs(at) * 2 ** -30 || 1e-46 : 1);
  const near = [...codes, ...bounds]
    .filter(Number.isFinite)
    .flatMap((at) => [at - gap(at), at, at + gap(at)]);
  // GDAL before 3.7 hands out the signed bytes -128…-1 as 128…255.
  const inputs =
    type === 'int8'
      ? Array.from({ length: 384 }, (_, i) => i - 128)
      : [...near, 0, ...(isFloat(type) ? MAGNITUDES : [-(2 ** 33), 2 ** 33])];
  const entries = [...new Set(inputs)]
    .sort((a, b) => a - b)
    .map((input) => {
      const value = type === 'int8' ? (input << 24) >> 24 : input;
      return `${input}:${isMissing(value) ? 'nan' : value}`;
    });
  return element('LUT', entries.join());
}

/** A band as floats, with NaN for all that its missing codes, its mask or an alpha band hides. */
function sourceBand(
  dataset: string,
  band: RasterBand,
  type: string,
  position: number,
  masks: boolean,
): string {
  const source = (content: string): string =>
    `<ComplexSource>${element('SourceFilename', dataset)}${content}</ComplexSource>`;
  const values = source(element('SourceBand', band.index) + missingRule(band));
  // A source obeys its nodata or its mask, never both. So NaN is painted over wherever the mask is not full.
  const hide = `${element('SourceBand', `mask,${band.index}`)}<NODATA>255</NODATA><ScaleRatio>0</ScaleRatio><ScaleOffset>nan</ScaleOffset>`;
  return `<VRTRasterBand dataType="${type}" band="${position + 1}"><NoDataValue>nan</NoDataValue>${values}${masks ? source(hide) : ''}</VRTRasterBand>`;
}

/** A VRT that warps the VRT `source`, which is to lie beside it, onto the raster's cells of the output. */
function warpedVrt(
  raster: PlacedRaster,
  { grid }: Recipe,
  source: { name: string; bare: string },
  signal?: AbortSignal,
): Promise<Buffer> {
  const { row, rows, column, columns } = raster.area;
  const corners = [
    positionOf(grid.transform, column, row + rows),
    positionOf(grid.transform, column + columns, row),
  ];
  const cells = ['-te', ...corners.flat(), '-ts', columns, rows].map(String);
  return withScratch(async (scratch) => {
    const [from, to] = [join(scratch, source.name), join(scratch, 'warped.vrt')];
    await writeFile(from, source.bare);
    await runWarp(grid.crs, raster.resampling, ['-of', 'VRT', ...cells, from, to], signal);
    return readFile(to);
  });
}

/** Writes an image as a VRT that copies no pixel: it points, through a folder of small VRTs, at the scenes. */
export async function writeVrt(
  archive: Archive,
  recipe: Recipe,
  { label, scenes }: PlannedImage,
  { store, prefix }: Destination,
  signal?: AbortSignal,
): Promise<string> {
  const { grid, bands, encoding } = recipe;
  const layers: { raster: PlacedRaster; name: string }[] = [];
  for (const scene of scenes) {
    const path = (archive.base + scene.key).replace(/^s3:\/\//, '/vsis3/').replace(/^https?:/, '/vsicurl/$&');
    await withSceneFile(archive, scene, signal, async (file) => {
      for (const raster of scene.rasters) {
        const found = await Promise.all(raster.bands.map((band) => findInGdal(file, raster, band, signal)));
        const type = GDAL_TYPES[workingType(raster)];
        const sources = raster.bands.map((band, i) =>
          sourceBand(found[i].around.join(path), band, type, i, file.format === 'GeoTIFF'),
        );
        // gdalwarp needs only the bands' number and type, and so never opens the scene.
        const bare = vrtDataset(
          found[0].placement,
          sources.map((_, i) => `<VRTRasterBand dataType="${type}" band="${i + 1}"/>`),
        );
        const [folder, source, warped] = [
          `${label}.layers/`,
          `${layers.length}.scene.vrt`,
          `${layers.length}.vrt`,
        ];
        await store.write(prefix + folder + source, Buffer.from(vrtDataset(found[0].placement, sources)));
        await store.write(
          prefix + folder + warped,
          await warpedVrt(raster, recipe, { name: source, bare }, signal),
        );
        layers.push({ raster, name: folder + warped });
      }
    }).catch((error) => Promise.reject(blame(archive, scene, error)));
  }
  const stacked = bands.map((band, index) => {
    const sources = layers.flatMap(({ raster, name }) => {
      const position = raster.bands.findIndex((own) => own.name === band.name);
      if (position < 0) return [];
      const { row, rows, column, columns } = raster.area;
      const { scale, offset } = band.unpack ? raster.bands[position].packing : {};
      const content = [
        element('SourceFilename', name, 'relativeToVRT="1"'),
        element('SourceBand', position + 1),
        `<SrcRect xOff="0" yOff="0" xSize="${columns}" ySize="${rows}"/>`,
        `<DstRect xOff="${column}" yOff="${row}" xSize="${columns}" ySize="${rows}"/>`,
        element('NODATA', Number.NaN),
        element('ScaleRatio', scale),
        element('ScaleOffset', offset),
      ];
      return `<ComplexSource>${content.join('')}</ComplexSource>\n`;
    });
    const open = `<VRTRasterBand dataType="${GDAL_TYPES[encoding.type]}" band="${index + 1}">`;
    return `${open}${bandMetadata(band, encoding.nodata)}\n${sources.join('')}</VRTRasterBand>`;
  });
  await store.write(`${prefix}${label}.vrt`, Buffer.from(vrtDataset(grid, stacked)));
  return `${label}.vrt`;
}
