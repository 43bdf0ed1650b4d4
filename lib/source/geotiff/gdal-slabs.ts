// GDAL decodes a part of any raster into an uncompressed TIFF, the one plain format in which it can write every type.
import { randomUUID } from 'node:crypto';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { bytesPerValue, type DataType } from '../../codec/numbers.ts';
import type { Block } from '../../cube/block.ts';
import { Fault } from '../../errors.ts';
import { type GdalOptions, runGdal } from '../gdal.ts';
import type { Mask } from '../raster/mask.ts';
import { localObject } from './objects.ts';
import { openTiff } from './tiff.ts';
import { readSlab, type Slab } from './tiles.ts';

/** A raster as GDAL is to open it. */
export interface GdalInput {
  path: string;
  name: string;
  scratch: string;
  bands: number;
  dataType: DataType;
  /** For gdal_translate, such as the driver to use. */
  args: string[];
  gdal: GdalOptions;
}

/** Each start of GDAL is slow, so its windows are large. */
const MASK_WINDOW = { rows: 2048, columns: 2048 };

export async function gdalSlab(input: GdalInput, slab: Slab, bands?: string[]): Promise<Block[]> {
  const path = join(input.scratch, `${randomUUID()}.tif`);
  const creation = [
    'PROFILE=BASELINE',
    'INTERLEAVE=BAND',
    'PHOTOMETRIC=MINISBLACK',
    `BLOCKYSIZE=${slab.rows}`,
  ];
  const some = Array.from(
    { length: slab.steps < input.bands ? slab.steps : 0 },
    (_, i) => `${slab.step + i + 1}`,
  );
  const args = [
    ...['-q', ...input.args, '-of', 'GTiff', '-mask', 'none', '-a_nodata', 'none'],
    ...creation.flatMap((option) => ['-co', option]),
    ...['-srcwin', ...[slab.column, slab.row, slab.columns, slab.rows].map(String)],
    ...(bands ?? some).flatMap((band) => ['-b', band]),
  ];
  try {
    await runGdal('gdal_translate', [...args, input.path, path], input.gdal);
    // Before version 3.7 GDAL has no signed bytes, and passes them on as unsigned ones.
    const plain = { ...(await openTiff(await localObject(path, input.name))), dataType: input.dataType };
    if (plain.bits !== 8 * bytesPerValue(input.dataType) || plain.bands !== slab.steps)
      throw new Fault('bad-file', `GDAL reads "${input.name}" as another type than its header gives.`);
    return (await readSlab(plain, { ...slab, step: 0, row: 0, column: 0 })).map((block) => ({
      ...block,
      step: slab.step + block.step,
      row: slab.row + block.row,
      column: slab.column,
    }));
  } finally {
    await rm(path, { force: true });
  }
}

/** A band as a mask: by its number from 1, or `mask` for the one that GDAL finds itself. */
export function gdalMask(input: GdalInput, band: number | 'mask'): Mask {
  return {
    window: MASK_WINDOW,
    read: (window) => gdalSlab(input, { ...window, step: 0, steps: 1 }, [String(band)]),
  };
}
