import { randomUUID } from 'node:crypto';
import { mkdir, readFile, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { type NumberArray, viewAs } from '../../../codec/numbers.ts';
import { type ByteFile, damaged, withByteFile } from '../../binary/byte-file.ts';
import { runGdal } from '../../gdal.ts';
import type { SourceRequest } from '../../source.ts';
import type { Encoding } from '../field.ts';
import type { Octets } from '../octets.ts';

const BATCH_VALUES = 2 ** 24;

/** Values packed as a JPEG 2000 or PNG image: templates 5.40 and 5.41. */
export interface Image {
  encoding: Encoding;
  width: number;
  height: number;
}

export function isImage({ template, bits }: Encoding): boolean {
  return (template === 40 || template === 41) && bits > 0;
}

/** A section of zeros but for these [position, width, value] entries, followed by `rest`. */
function section(
  number: number,
  length: number,
  entries: number[][],
  rest: Uint8Array = new Uint8Array(),
): Buffer {
  const bytes = Buffer.alloc(length);
  for (const [position, width, value] of [[1, 4, length + rest.length], [5, 1, number], ...entries])
    bytes.writeUIntBE(value, position - 1, width);
  return Buffer.concat([bytes, rest]);
}

/**
 * The image in a message of our own, with a plain grid and parameter and no scaling. GDAL then gives back
 * the packed integers in their stored order, and has nothing to convert, flip or shift.
 */
function plainMessage(
  file: ByteFile,
  { encoding: { data, bitmap, template, section: packing }, width, height }: Image,
): Buffer {
  const unscaled = Buffer.from((packing as Octets).bytes).fill(0, 11, 19);
  unscaled.writeUInt16BE(template, 9);
  const body = Buffer.concat([
    section(1, 21, [
      [10, 1, 2],
      [13, 2, 2000],
      [15, 1, 1],
      [16, 1, 1],
    ]),
    section(3, 72, [
      [7, 4, width * height],
      [31, 4, width],
      [35, 4, height],
      [47, 4, 10 * height],
      [55, 1, 48],
      [56, 4, 10],
      [60, 4, 10 * (width - 1)],
      [64, 4, 10],
      [68, 4, 10],
    ]),
    section(4, 34, [
      [10, 1, 3],
      [18, 1, 1],
      [23, 1, 1],
      [29, 1, 255],
    ]),
    unscaled,
    bitmap ? section(6, 6, [], file.read(bitmap.start, bitmap.length)) : section(6, 6, [[6, 1, 255]]),
    section(7, 5, [], file.read(data.start, data.length)),
    Buffer.from('7777'),
  ]);
  const head = Buffer.from('GRIB\0\0\0\x02\0\0\0\0\0\0\0\0', 'latin1');
  head.writeUInt32BE(16 + body.length, 12);
  return Buffer.concat([head, body]);
}

async function decodeBatch(
  { path, name, scratch, signal }: SourceRequest,
  images: readonly Image[],
): Promise<NumberArray[]> {
  const folder = join(scratch, randomUUID());
  const [input, output] = [join(folder, 'images.grib2'), join(folder, 'values.raw')];
  await mkdir(folder);
  try {
    await writeFile(
      input,
      await withByteFile(path, (file) => images.map((image) => plainMessage(file, image))),
    );
    await runGdal(
      'gdal_translate',
      ['-q', '-of', 'ENVI', '-ot', 'Float32', '-co', 'INTERLEAVE=BSQ', input, output],
      {
        drivers: ['GRIB', 'ENVI', 'VRT', 'JP2OpenJPEG'],
        // The output's header is one, and the folder holds only our own files.
        sidecars: true,
        config: { GRIB_NORMALIZE_UNITS: 'NO', GRIB_ADJUST_LONGITUDE_RANGE: 'NO' },
        names: { [input]: name },
        purpose: `"${name}", whose values are packed as JPEG 2000 or PNG,`,
        timeoutSeconds: 300,
        signal,
      },
    );
    const values = viewAs('float32', await readFile(output)) as Float32Array;
    const size = images[0].width * images[0].height;
    if (values.length !== size * images.length) throw damaged('an image of values does not decode');
    return images.map((_, i) => values.subarray(i * size, (i + 1) * size));
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

/**
 * Gives an image's integers, one for each point of the grid. `following` lists the images that will be asked for
 * next, from this one on, so that one start of GDAL decodes many.
 */
export type ImageDecoder = (encoding: Encoding, following: () => Image[]) => Promise<NumberArray>;

export function imageDecoder(request: SourceRequest): ImageDecoder {
  let batch: { images: Image[]; values: Promise<NumberArray[]> } | undefined;
  return async (wanted, following) => {
    const isWanted = ({ encoding }: Image): boolean => encoding === wanted;
    if (!batch?.images.some(isWanted)) {
      const next = following();
      const { width, height } = next[0];
      const most = Math.min(2000, Math.max(1, Math.floor(BATCH_VALUES / (width * height))));
      const images = next.filter((image) => image.width === width && image.height === height).slice(0, most);
      batch = { images, values: decodeBatch(request, images) };
    }
    const { images, values } = batch;
    return (await values)[images.findIndex(isWanted)];
  };
}
