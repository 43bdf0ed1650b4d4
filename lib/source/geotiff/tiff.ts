// The layout of a TIFF's images: TIFF 6.0, sections 2 (structure), 3 (strips), 15 (tiles) and 19 (sample formats).
// geotiff.js parses the directories, of BigTIFF too.
import { GeoTIFF, type GeoTIFFImage, type ImageFileDirectory } from 'geotiff';
import type { DataType } from '../../codec/numbers.ts';
import { Fault, isFault, messageOf } from '../../errors.ts';
import { changedMeanwhile, type Store } from '../../store/store.ts';
import { parseNodata } from '../raster/header.ts';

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

/** How an image of a TIFF is laid out. A strip counts as a tile as wide as the image. */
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
  photometric: number;
  extraSamples: number[];
  documentName: string;
}

/** A TIFF's first image, which is the raster, and what its other images add. */
export interface TiffFile extends Tiff {
  mask?: Tiff;
  /** Why it holds more than is read, if it does. */
  unread?: string;
}

const HEAD_BYTES = 64 * 1024;
const LARGEST_FIELD_BYTES = 32 * 1024 * 1024;
const MOST_CELLS = 2 ** 40;
/** Overviews and their masks may come before the image's own mask. */
const MOST_IMAGES = 64;
/** The bits of NewSubfileType, section 8. */
const SUBFILE = { overview: 1, mask: 4 };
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

export function tilesAcross(tiff: Tiff): number {
  return Math.ceil(tiff.width / tiff.tileWidth);
}

export function tilesPerPlane(tiff: Tiff): number {
  return tilesAcross(tiff) * Math.ceil(tiff.height / tiff.tileHeight);
}

async function parseImage(object: TiffObject, image: GeoTIFFImage): Promise<Tiff> {
  const directory = image.fileDirectory;
  const [bits = 1, ...otherBits] = Array.from(directory.getValue('BitsPerSample') ?? []);
  if (otherBits.some((other) => other !== bits)) throw badTiff(object, 'its bands differ in type');
  const tiled = directory.hasTag('TileWidth');
  const [width, height, bands] = [image.getWidth(), image.getHeight(), image.getSamplesPerPixel()];
  const inTiles = directory.hasTag(TAGS.tileOffsets);
  const tiff: Tiff = {
    object,
    directory,
    littleEndian: image.littleEndian,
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
    photometric: Number(directory.getValue('PhotometricInterpretation')),
    extraSamples: Array.from((await directory.loadValue('ExtraSamples')) ?? [], Number),
    documentName: String((await directory.loadValue('DocumentName')) ?? '').replaceAll('\0', ''),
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

async function laterImages(file: GeoTIFF, first: Tiff): Promise<Pick<TiffFile, 'mask' | 'unread'>> {
  let { directory } = first;
  for (let index = 1; index < MOST_IMAGES && directory.nextIFDByteOffset > 0; index++) {
    // Some writers leave rubbish where the list of images should end, which GDAL passes over too.
    const image = await file.getImage(index).catch((error) => {
      if (isFault(error) && error.code !== 'bad-file') throw error;
    });
    if (!image) return { unread: 'They are damaged, and one of them may have been a mask.' };
    directory = image.fileDirectory;
    const kind = Number((await directory.loadValue('NewSubfileType')) ?? 0);
    const isFullSize = image.getWidth() === first.width && image.getHeight() === first.height;
    if (kind & SUBFILE.overview || !isFullSize) continue;
    if (kind & SUBFILE.mask) return { mask: await parseImage(first.object, image) };
    return {
      unread: 'Only the first page of a TIFF is read. Save the pages as bands, or as files of their own.',
    };
  }
  return {};
}

export async function openTiff(object: TiffObject): Promise<TiffFile> {
  try {
    const file = await GeoTIFF.fromSource(headerSource(object));
    const first = await parseImage(object, await file.getImage());
    return { ...first, ...(await laterImages(file, first)) };
  } catch (error) {
    if (isFault(error) || (error as NodeJS.ErrnoException).syscall) throw error;
    throw badTiff(object, `its header is damaged or cut short (${messageOf(error)})`);
  }
}
