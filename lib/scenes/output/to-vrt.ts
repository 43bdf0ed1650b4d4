import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Destination } from '../../export/cog.ts';
import { bandMetadata, element, GDAL_TYPES, vrtDataset } from '../../export/vrt.ts';
import { positionOf } from '../geometry/footprint.ts';
import type { PlacedRaster, PlannedImage, Recipe } from '../plan.ts';
import { runWarp, sourceVrt } from '../render/warp.ts';
import { withSceneFile } from '../scene-file.ts';
import type { Archive } from '../search/archive.ts';
import { blame } from '../search/search.ts';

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
    const path = archive.base + scene.key;
    await withSceneFile(archive, scene, signal, async (file) => {
      for (const raster of scene.rasters) {
        const { row, rows, column, columns } = raster.area;
        const [source, warped] = [`${layers.length}.scene.vrt`, `${layers.length}.vrt`];
        const corners = [
          positionOf(grid.transform, column, row + rows),
          positionOf(grid.transform, column + columns, row),
        ];
        const cells = ['-te', ...corners.flat(), '-ts', columns, rows].map(String);
        await writeFile(join(file.scratch, source), sourceVrt(file.path, raster));
        await runWarp(file, recipe, [
          '-of',
          'VRT',
          ...cells,
          join(file.scratch, source),
          join(file.scratch, warped),
        ]);
        const folder = `${label}.layers/`;
        await store.write(
          prefix + folder + source,
          Buffer.from(sourceVrt(path.replace(/^s3:\/\//, '/vsis3/'), raster)),
        );
        await store.write(prefix + folder + warped, await readFile(join(file.scratch, warped)));
        layers.push({ raster, name: folder + warped });
      }
    }).catch((error) => Promise.reject(blame(path, error)));
  }
  const stacked = bands.map((band, index) => {
    const sources = layers.flatMap(({ raster, name }) => {
      const position = raster.bands.findIndex((own) => own.name === band.name);
      if (position < 0) return [];
      const { row, rows, column, columns } = raster.area;
      const { scale, offset } = band.unpack
        ? raster.bands[position]
        : { scale: undefined, offset: undefined };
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
