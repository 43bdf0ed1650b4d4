// A field whose grid or packing we do not know goes to GDAL, in a file that holds its message alone.
import { randomUUID } from 'node:crypto';
import { rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { copyBlock } from '../../cube/block.ts';
import { Fault, isFault } from '../../errors.ts';
import { resolveCrs } from '../../grid/crs.ts';
import type { GridDescription } from '../../grid/spec.ts';
import { withByteFile } from '../binary/byte-file.ts';
import { type GdalInput, gdalSlab } from '../geotiff/gdal-slabs.ts';
import type { SourceRequest } from '../source.ts';
import { type GdalInfo, gdalInfo, headerOf } from '../through-gdal/info.ts';
import type { Field } from './field.ts';

async function withMessage<T>(
  { message }: Field,
  request: SourceRequest,
  work: (input: GdalInput, info: GdalInfo) => Promise<T>,
): Promise<T> {
  const { name, scratch, signal } = request;
  const path = join(scratch, `${randomUUID()}.grib`);
  const gdal = {
    drivers: ['GRIB', 'JP2OpenJPEG', 'PNG', 'MEM', 'VRT', 'GTiff'],
    // Or kelvin would become Celsius without a word.
    config: { GRIB_NORMALIZE_UNITS: 'NO' },
    names: { [path]: name },
    purpose: `the grid or packing of "${name}"`,
    timeoutSeconds: 300,
    signal,
  };
  try {
    await writeFile(
      path,
      await withByteFile(request.path, (file) => file.read(message.start, message.length)),
    );
    const info = await gdalInfo(path, gdal, 'GRIB');
    const args = ['-if', 'GRIB', '-ot', 'Float32'];
    return await work(
      { path, name, scratch, bands: info.bands.length, dataType: 'float32', args, gdal },
      info,
    );
  } finally {
    await rm(path, { force: true });
  }
}

async function valuesIn(input: GdalInput, info: GdalInfo, band: number): Promise<Float32Array> {
  const [columns, rows] = info.size;
  const slab = { step: band - 1, steps: 1, row: 0, rows, column: 0, columns };
  const values = new Float32Array(rows * columns);
  for (const block of await gdalSlab(input, slab)) copyBlock(block, { ...slab, layer: 0, values });
  const nodata = Math.fround(Number(info.bands[band - 1].noDataValue));
  return values.map((value) => (value === nodata ? Number.NaN : value));
}

/** The values in GDAL's order, which is that of `gridThroughGdal`. */
export function valuesThroughGdal(field: Field, request: SourceRequest): Promise<Float32Array> {
  return withMessage(field, request, (input, info) => valuesIn(input, info, field.message.field));
}

/**
 * The grid on which GDAL places a field. It opens some templates that it cannot place or decode, so both are tried.
 * `reason` says what we lack, for the fault where GDAL lacks it too.
 */
export async function gridThroughGdal(
  field: Field,
  request: SourceRequest,
  reason: string,
): Promise<GridDescription> {
  try {
    return await withMessage(field, request, async (input, info) => {
      const { width, height, transform, ...header } = headerOf(info);
      const crs = await header.crs();
      const isSound = transform?.[1] && transform[5] && width * height === (field.points ?? width * height);
      if (!crs || !isSound || !info.bands[field.message.field - 1]) throw new Fault('bad-file', reason);
      await resolveCrs(crs);
      await valuesIn(input, info, field.message.field);
      return { spec: { kind: 'affine', width, height, crs: request.options.crs ?? crs, transform } };
    });
  } catch (error) {
    if (!isFault(error, 'bad-file', 'bad-request')) throw error;
    throw new Fault('bad-file', `${reason} GDAL cannot read it rightly either.`);
  }
}
