// The start of a COG: TIFF 6.0 sections 2 and 15, BigTIFF, and the order that OGC 21-026 asks for.
import { bytesOf, bytesPerValue, type DataType, isFloat } from '../../codec/numbers.ts';
import { predictorOf } from '../../codec/predictor.ts';
import type { MapLevel } from './layout.ts';

type Numbers = Uint16Array | Uint32Array | BigUint64Array | Float64Array;
export type Field = [tag: number, value: string | Numbers];

export const shorts = (...values: number[]): Uint16Array => Uint16Array.from(values);

export interface CogDescription {
  dataType: DataType;
  bands: number;
  /** The full image, then the overviews. `tileLengths` goes band by band. */
  images: readonly { level: MapLevel; tileLengths: Uint32Array }[];
  /** For the full image alone. */
  georeferencing: readonly Field[];
  nodata?: string;
  /** GDAL's XML. */
  metadata: string;
}

const DEFLATE = 8;
const GDAL_METADATA = 42112;
/** Beyond this the offsets of a classic TIFF may not reach. */
const LARGEST_CLASSIC_TILE_BYTES = 3.9 * 2 ** 30;

function fieldsOf(
  { dataType, bands, images, ...cog }: CogDescription,
  index: number,
  offsets: Numbers,
): Field[] {
  const { level, tileLengths } = images[index];
  const perBand = (value: number): Uint16Array => new Uint16Array(bands).fill(value);
  const fields: Field[] = [
    [256, Uint32Array.of(level.width)], // ImageWidth
    [257, Uint32Array.of(level.height)], // ImageLength
    [258, perBand(8 * bytesPerValue(dataType))], // BitsPerSample
    [259, shorts(DEFLATE)], // Compression
    [262, shorts(1)], // PhotometricInterpretation: black is zero
    [277, shorts(bands)], // SamplesPerPixel
    [284, shorts(bands > 1 ? 2 : 1)], // PlanarConfiguration: each band by itself
    [317, shorts(predictorOf(dataType))], // Predictor
    [322, Uint32Array.of(level.tileWidth)], // TileWidth
    [323, Uint32Array.of(level.tileHeight)], // TileLength
    [324, offsets], // TileOffsets
    [325, tileLengths], // TileByteCounts
    [339, perBand(isFloat(dataType) ? 3 : dataType.startsWith('u') ? 1 : 2)], // SampleFormat
  ];
  if (bands > 1) fields.push([338, new Uint16Array(bands - 1)]); // ExtraSamples
  if (cog.nodata !== undefined) fields.push([42113, cog.nodata]); // GDAL_NODATA
  if (index > 0)
    fields.push([254, Uint32Array.of(1)]); // NewSubfileType: an overview
  else fields.push(...cog.georeferencing, [GDAL_METADATA, cog.metadata]);
  return fields.sort(([a], [b]) => a - b);
}

function typeCode(value: Field[1]): number {
  if (typeof value === 'string') return 2;
  if (value instanceof Float64Array) return 12;
  return value instanceof Uint16Array ? 3 : value instanceof Uint32Array ? 4 : 16;
}

/** All directories, then the values that do not fit in them. The long metadata comes last, after `tablesEnd`. */
function encode(directories: readonly Field[][], isBig: boolean): { bytes: Buffer; tablesEnd: number } {
  // The bytes of an offset, of the count of a directory's fields, and of one field.
  const [word, countBytes, fieldBytes] = isBig ? [8, 8, 20] : [4, 2, 12];
  const lengthOf = (fields: Field[]): number => countBytes + fields.length * fieldBytes + word;
  const head = Buffer.alloc(directories.reduce((end, fields) => end + lengthOf(fields), 2 * word));
  const putWord = (value: number, at: number): unknown => head.writeUIntLE(value, at, Math.min(word, 6));
  head.write(isBig ? 'II+\0\x08\0\0\0' : 'II*\0', 'latin1');
  const apart: { tag: number; bytes: Uint8Array; at: number }[] = [];
  let link = word;
  for (const fields of directories) {
    putWord(link + word, link);
    head.writeUInt16LE(fields.length, link + word);
    fields.forEach(([tag, value], index) => {
      const at = link + word + countBytes + index * fieldBytes;
      const bytes = typeof value === 'string' ? Buffer.from(`${value}\0`) : bytesOf(value);
      head.writeUInt16LE(tag, at);
      head.writeUInt16LE(typeCode(value), at + 2);
      putWord(typeof value === 'string' ? bytes.length : value.length, at + 4);
      if (bytes.length <= word) head.set(bytes, at + 4 + word);
      else apart.push({ tag, bytes, at: at + 4 + word });
    });
    link += lengthOf(fields);
  }
  const parts: Uint8Array[] = [head];
  let [end, tablesEnd] = [head.length, head.length];
  for (const { tag, bytes, at } of apart.sort(
    (a, b) => Number(a.tag === GDAL_METADATA) - Number(b.tag === GDAL_METADATA),
  )) {
    putWord(end, at);
    parts.push(bytes, new Uint8Array(bytes.length % 2));
    end += bytes.length + (bytes.length % 2);
    if (tag !== GDAL_METADATA) tablesEnd = end;
  }
  return { bytes: Buffer.concat(parts), tablesEnd };
}

/** Everything before the tiles, which follow without gaps: the smallest overview first, and the full image last. */
export function cogHeader(
  cog: CogDescription,
  largestClassic: number = LARGEST_CLASSIC_TILE_BYTES,
): { bytes: Buffer; tablesEnd: number } {
  const tileBytes = cog.images.reduce((sum, { tileLengths }) => tileLengths.reduce((a, b) => a + b, sum), 0);
  const isBig = tileBytes > largestClassic;
  const withTilesAt = (start: number): ReturnType<typeof encode> => {
    const directories: Field[][] = [];
    for (let index = cog.images.length - 1, end = start; index >= 0; index--) {
      const offsets = Array.from(cog.images[index].tileLengths, (length) => {
        end += length;
        return end - length;
      });
      directories[index] = fieldsOf(
        cog,
        index,
        isBig ? BigUint64Array.from(offsets, BigInt) : Uint32Array.from(offsets),
      );
    }
    return encode(directories, isBig);
  };
  // The header's length does not depend on the offsets in it.
  return withTilesAt(withTilesAt(0).bytes.length);
}
