// From a tile's bytes to its numbers. TIFF 6.0, sections 9 (PackBits), 13 (LZW) and 14 (differences); Adobe's
// Technical Notes 2 (DEFLATE) and 3 (the floating-point predictor). The code for zstd is libtiff's.
import { pipeline, Readable } from 'node:stream';
import { promisify } from 'node:util';
import { createInflate, inflate, inflateSync } from 'node:zlib';
import { getDecoder } from 'geotiff';
import { LzwDecoder } from '../../codec/lzw.ts';
import {
  ARRAY_TYPES,
  bytesPerValue,
  type DataType,
  isFloat,
  type StoredArray,
  viewAs,
} from '../../codec/numbers.ts';
import { statedZstdSize } from '../../codec/zstd-frame.ts';
import { inOwnType } from '../../cube/packing.ts';
import type { Tiff } from './tiff.ts';

const NONE = 1;
const LZW = 5;
const DEFLATE = [8, 32946];
const PACKBITS = 32773;
const ZSTD = 50000;
const YCBCR = 6;
/** Below this, a trip through the thread pool costs more than inflating. */
const LARGEST_BLOCKING_INFLATE = 64 * 1024;
const STREAM_PIECE_BYTES = 1024 * 1024;
const inflateAsync = promisify(inflate);
const lzw = new LzwDecoder();

/** Why only GDAL can decode the file, if so. geotiff.js drops LERC's mask, and its JPEG differs from libjpeg's. */
export function whyUndecodable(tiff: Tiff): string | undefined {
  if (![NONE, LZW, ...DEFLATE, PACKBITS, ZSTD].includes(tiff.compression))
    return `it uses TIFF compression ${tiff.compression}`;
  if (tiff.bits !== 8 * bytesPerValue(tiff.dataType)) return `its values have ${tiff.bits} bits`;
  if (tiff.photometric === YCBCR) return 'it holds YCbCr colours';
  if (tiff.bitsReversed) return 'its bits are reversed';
  return [1, 2, 3].includes(tiff.predictor) ? undefined : `it uses TIFF predictor ${tiff.predictor}`;
}

/** libtiff stops inflating once it has a tile's bytes, and so passes damage that zlib's checksum would show. */
export function hasChecksums(tiff: Tiff): boolean {
  return !whyUndecodable(tiff) && DEFLATE.includes(tiff.compression);
}

export function canStream(tiff: Tiff): boolean {
  return !whyUndecodable(tiff) && [NONE, LZW, ...DEFLATE].includes(tiff.compression);
}

export function tileRowBytes(tiff: Tiff): number {
  return tiff.tileWidth * tiff.tileBands * bytesPerValue(tiff.dataType);
}

/** At least the first `wanted` bytes of a tile, unless it is damaged. */
export async function decompress(tiff: Tiff, bytes: Uint8Array, wanted: number): Promise<Uint8Array> {
  const whole = tileRowBytes(tiff) * tiff.tileHeight;
  if (tiff.compression === NONE) return bytes;
  if (DEFLATE.includes(tiff.compression)) {
    // Some writers pad the last strip.
    const limits = { maxOutputLength: 2 * whole + 1024, chunkSize: Math.max(64, whole + 1) };
    return whole <= LARGEST_BLOCKING_INFLATE ? inflateSync(bytes, limits) : inflateAsync(bytes, limits);
  }
  if (tiff.compression === LZW) {
    const output = Buffer.allocUnsafe(wanted + LzwDecoder.OVERRUN);
    return output.subarray(0, lzw.restart().decode(bytes, output, wanted).written);
  }
  if (tiff.compression === ZSTD && statedZstdSize(bytes) > 2 * whole + 1024)
    throw new Error('it expands too far');
  const decoder = await getDecoder(tiff.compression, { predictor: 1 } as never);
  return new Uint8Array(await decoder.decode(new Uint8Array(bytes).buffer));
}

/** A tile too large to hold, decompressed as its pieces arrive. */
export async function* decompressStream(
  tiff: Tiff,
  pieces: AsyncIterable<Uint8Array>,
): AsyncIterable<Uint8Array> {
  if (tiff.compression === NONE) yield* pieces;
  else if (tiff.compression === LZW) {
    const decoder = new LzwDecoder();
    for await (let piece of pieces) {
      for (let full = true; full; ) {
        const output = Buffer.allocUnsafe(STREAM_PIECE_BYTES + LzwDecoder.OVERRUN);
        const { read, written } = decoder.decode(piece, output, STREAM_PIECE_BYTES);
        yield output.subarray(0, written);
        piece = piece.subarray(read);
        full = written >= STREAM_PIECE_BYTES;
      }
    }
  } else {
    // A failure reaches the reader through the last stream.
    yield* pipeline(
      Readable.from(pieces, { highWaterMark: 1 }),
      createInflate({ chunkSize: STREAM_PIECE_BYTES }),
      () => undefined,
    );
  }
}

function swapBytes(bytes: Uint8Array, size: number): void {
  const buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  if (size > 1) buffer[`swap${(8 * size) as 16 | 32 | 64}`]();
}

function accumulate(values: Uint8Array, rowLength: number, stride: number): void {
  for (let row = 0; row < values.length; row += rowLength) {
    for (let i = row + stride; i < row + rowLength; i++) values[i] += values[i - stride];
  }
}

/** Whole decompressed rows as numbers. The bytes may be changed. */
export function rowValues(tiff: Tiff, decompressed: Uint8Array): StoredArray {
  const { dataType, tileBands } = tiff;
  const size = bytesPerValue(dataType);
  const rowLength = tiff.tileWidth * tileBands;
  // libtiff ignores the tag for these.
  const predictor = [NONE, PACKBITS].includes(tiff.compression) ? 1 : tiff.predictor;
  if (predictor === 3) {
    // Each row holds its values' bytes plane by plane, the most significant first.
    accumulate(decompressed, rowLength * size, tileBands);
    const bytes = new Uint8Array(decompressed.length);
    for (let row = 0; row < bytes.length; row += rowLength * size) {
      for (let plane = 0; plane < size; plane++) {
        const [from, to] = [row + plane * rowLength, row + size - 1 - plane];
        for (let i = 0; i < rowLength; i++) bytes[to + i * size] = decompressed[from + i];
      }
    }
    return viewAs(dataType, bytes);
  }
  const bytes = decompressed.byteOffset % size === 0 ? decompressed : new Uint8Array(decompressed);
  // Differences are taken between numbers, so the byte order is put right first.
  if (!tiff.littleEndian) swapBytes(bytes, size);
  if (predictor === 2)
    accumulate(viewAs(`uint${8 * size}` as DataType, bytes) as Uint8Array, rowLength, tileBands);
  return viewAs(dataType, bytes);
}

/** What a tile that was never written holds: the nodata value, or 0 where the type has none. */
export function sparseValues({ dataType, nodata = 0 }: Tiff, count: number): StoredArray {
  const values = new ARRAY_TYPES[dataType](count);
  const own = inOwnType(dataType, nodata);
  if (isFloat(dataType)) return (values as Float64Array).fill(own);
  if (Number.isNaN(own)) return values;
  if (bytesPerValue(dataType) < 8) return (values as Int32Array).fill(own);
  // The largest 64-bit integers are read as the double just beyond them.
  const beyond = own === (dataType === 'int64' ? 2 ** 63 : 2 ** 64);
  return (values as BigInt64Array).fill(BigInt(own) - (beyond ? 1n : 0n));
}
