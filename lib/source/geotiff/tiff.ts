import { GeoTIFF, type ImageFileDirectory } from 'geotiff';
import type { DataType } from '../../codec/numbers.ts';
import { Fault, isFault, messageOf } from '../../errors.ts';
import { changedMeanwhile, type Store } from '../../store/store.ts';

/** One version of a file. `name` is what messages call it. */
export interface TiffObject {
  store: Store;
  key: string;
  etag: string;
  size: number;
  name: string;
}

/** Offsets or byte counts of the tiles: the numbers, or where in the file a long table lies. */
export type TileTable = { length: number } & (
  | { values: ArrayLike<number> }
  | { offset: number; entryBytes: number }
);

/** How the first image of a TIFF is laid out. A strip counts as a tile as wide as the image. */
export interface Tiff {
  object: TiffObject;
  directory: ImageFileDirectory;
  littleEndian: boolean;
  width: number;
  height: number;
  bands: number;
  /** The narrowest type that holds the samples, which may have fewer `bits`. */
  dataType: DataType;
  bits: number;
  tiled: boolean;
  tileWidth: number;
  tileHeight: number;
  /** All of them where pixels are interleaved, or 1. */
  tileBands: number;
  compression: number;
  predictor: number;
  bitsReversed: boolean;
  offsets: TileTable;
  byteCounts: TileTable;
  /** The XML in which GDAL keeps scales, units and band descriptions. */
  metadata: string;
  nodata?: number;
}

const HEAD_BYTES = 64 * 1024;
const LARGEST_FIELD_BYTES = 32 * 1024 * 1024;
const MOST_CELLS = 2 ** 40;
const TAGS = { stripOffsets: 273, stripByteCounts: 279, tileOffsets: 324, tileByteCounts: 325 };

export function badTiff({ name }: Pick<TiffObject, 'name'>, cause: string): Fault {
  return new Fault('bad-file', `${name} is not a usable GeoTIFF: ${cause}.`);
}

export function cutShort(object: TiffObject): Fault {
  return badTiff(object, `it is cut short at ${object.size} bytes. Copy it again`);
}

export async function readBytes(
  object: TiffObject,
  offset: number,
  length: number,
  signal?: AbortSignal,
): Promise<Uint8Array> {
  if (offset + length > object.size) throw cutShort(object);
  if (length === 0) return new Uint8Array();
  const read = await object.store.read(object.key, {
    range: { offset, length },
    ifMatch: object.etag,
    signal,
  });
  if (read?.bytes.length !== length) throw changedMeanwhile(object.key);
  return read.bytes;
}

/** geotiff.js asks for each field by itself, so its reads are served from larger ones. */
function headerSource(object: TiffObject): Parameters<typeof GeoTIFF.fromSource>[0] {
  const held: { offset: number; bytes: Uint8Array }[] = [];
  const fetchSlice = async ({ offset, length }: { offset: number; length: number }): Promise<ArrayBuffer> => {
    if (offset >= object.size) throw cutShort(object);
    if (length > LARGEST_FIELD_BYTES) throw badTiff(object, 'its header has a field of absurd size');
    const end = Math.min(offset + length, object.size);
    let piece = held.find((known) => known.offset <= offset && end <= known.offset + known.bytes.length);
    if (!piece) {
      piece = {
        offset,
        bytes: await readBytes(object, offset, Math.min(length + HEAD_BYTES, object.size - offset)),
      };
      held.push(piece);
    }
    return new Uint8Array(piece.bytes.subarray(offset - piece.offset, end - piece.offset)).buffer;
  };
  return {
    fetch: (slices: { offset: number; length: number }[]) => Promise.all(slices.map(fetchSlice)),
  } as never;
}

function sampleType(object: TiffObject, format: number, bits: number): DataType {
  const width = [8, 16, 32, 64].find((size) => size >= bits);
  if (width && format === 3 && bits >= 16) return width === 64 ? 'float64' : 'float32';
  if (width && format === 2) return `int${width}` as DataType;
  if (width && (format === 1 || format === 4)) return `uint${width}` as DataType;
  throw badTiff(object, format > 4 ? 'its values are complex numbers' : `its values have ${bits} bits`);
}

/** geotiff.js reads long tables as little-endian whatever the file is, so only their place is taken from it. */
async function tileTable(directory: ImageFileDirectory, tag: number): Promise<TileTable> {
  const long = directory.deferredArrays.get(tag);
  if (long) return { length: long.length, offset: long.arrayOffset, entryBytes: long.itemSize };
  const values = ((await directory.loadValue(tag)) ?? []) as ArrayLike<number>;
  return { length: values.length, values };
}

/** As C libraries print it: `-9999`, `nan`, `-inf`, `1.#QNAN`, `-3,4e+38`. */
export function parseNodata(field: string | undefined): number | undefined {
  const text = field?.replaceAll('\0', '').trim();
  if (!text) return undefined;
  if (/nan|#ind/i.test(text)) return Number.NaN;
  if (/inf/i.test(text)) return text.startsWith('-') ? -Infinity : Infinity;
  const value = Number.parseFloat(text.replace(',', '.'));
  return Number.isNaN(value) ? undefined : value;
}

export function tilesAcross(tiff: Tiff): number {
  return Math.ceil(tiff.width / tiff.tileWidth);
}

export function tilesPerPlane(tiff: Tiff): number {
  return tilesAcross(tiff) * Math.ceil(tiff.height / tiff.tileHeight);
}

async function parse(object: TiffObject): Promise<Tiff> {
  const file = await GeoTIFF.fromSource(headerSource(object));
  const image = await file.getImage();
  const directory = image.fileDirectory;
  const [bits = 1, ...otherBits] = Array.from(directory.getValue('BitsPerSample') ?? []);
  if (otherBits.some((other) => other !== bits)) throw badTiff(object, 'its bands differ in type');
  const tiled = directory.hasTag('TileWidth');
  const [width, height, bands] = [image.getWidth(), image.getHeight(), image.getSamplesPerPixel()];
  const inTiles = directory.hasTag(TAGS.tileOffsets);
  const tiff: Tiff = {
    object,
    directory,
    littleEndian: file.littleEndian,
    width,
    height,
    bands,
    dataType: sampleType(object, directory.getValue('SampleFormat')?.[0] ?? 1, bits),
    bits,
    tiled,
    tileWidth: tiled ? Number(directory.getValue('TileWidth')) : width,
    tileHeight: tiled
      ? Number(directory.getValue('TileLength'))
      : Math.min(height, directory.getValue('RowsPerStrip') || height),
    tileBands: image.planarConfiguration === 1 ? bands : 1,
    compression: directory.getValue('Compression') ?? 1,
    predictor: Number((await directory.loadValue('Predictor')) ?? 1),
    bitsReversed: (await directory.loadValue('FillOrder')) === 2,
    offsets: await tileTable(directory, inTiles ? TAGS.tileOffsets : TAGS.stripOffsets),
    byteCounts: await tileTable(directory, inTiles ? TAGS.tileByteCounts : TAGS.stripByteCounts),
    metadata: String((await directory.loadValue('GDAL_METADATA')) ?? ''),
    nodata: parseNodata(directory.getValue('GDAL_NODATA')),
  };
  const sizes = [width, height, bands, tiff.tileWidth, tiff.tileHeight];
  const tiles = tilesPerPlane(tiff) * (bands / tiff.tileBands);
  const sane = sizes.every((size) => Number.isInteger(size) && size > 0) && bands < 2 ** 16;
  if (
    !sane ||
    width * height * bands > MOST_CELLS ||
    Math.min(tiff.offsets.length, tiff.byteCounts.length) < tiles
  )
    throw badTiff(object, `it claims ${width} × ${height} cells in ${bands} bands, which it does not hold`);
  return tiff;
}

export async function openTiff(object: TiffObject): Promise<Tiff> {
  try {
    return await parse(object);
  } catch (error) {
    if (isFault(error) || (error as NodeJS.ErrnoException).syscall) throw error;
    throw badTiff(object, `its header is damaged or cut short (${messageOf(error)})`);
  }
}
