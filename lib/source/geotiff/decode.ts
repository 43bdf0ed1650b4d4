// From a tile's bytes to its numbers. TIFF 6.0, sections 9 (PackBits), 13 (LZW) and 14 (differences); Adobe's
// Technical Notes 2 (DEFLATE) and 3 (the floating-point predictor). The code for zstd is libtiff's.
import { pipeline, Readable } from 'node:stream';
import { createInflate } from 'node:zlib';
import { getDecoder } from 'geotiff';
import { LzwDecoder } from '../../codec/lzw.ts';
import { ARRAY_TYPES, bytesPerValue, isFloat, type StoredArray, viewAs } from '../../codec/numbers.ts';
import { type Predictor, restoreRows } from '../../codec/predictor.ts';
import { decompress as decompressAs } from '../../codec/registry.ts';
import { inOwnType } from '../../cube/packing.ts';
import type { Tiff } from './tiff.ts';

const NONE = 1;
const LZW = 5;
const DEFLATE = [8, 32946];
const PACKBITS = 32773;
const ZSTD = 50000;
const YCBCR = 6;
const STREAM_PIECE_BYTES = 1024 * 1024;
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
  // Some writers pad the last strip.
  const mostBytes = 2 * whole + 1024;
  if (DEFLATE.includes(tiff.compression)) return decompressAs('zlib', bytes, mostBytes);
  if (tiff.compression === ZSTD) return decompressAs('zstd', bytes, mostBytes);
  if (tiff.compression === LZW) {
    const output = Buffer.allocUnsafe(wanted + LzwDecoder.OVERRUN);
    return output.subarray(0, lzw.restart().decode(bytes, output, wanted).written);
  }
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

/** Whole decompressed rows as numbers. The bytes may be changed. */
export function rowValues(tiff: Tiff, decompressed: Uint8Array): StoredArray {
  const { dataType, tileBands } = tiff;
  const size = bytesPerValue(dataType);
  // libtiff ignores the tag for these.
  const predictor = ([NONE, PACKBITS].includes(tiff.compression) ? 1 : tiff.predictor) as Predictor;
  // Differences are taken between numbers, so the byte order is put right first. Byte planes have no order.
  if (!tiff.littleEndian && predictor !== 3) swapBytes(decompressed, size);
  restoreRows(decompressed, { predictor, size, rowBytes: tileRowBytes(tiff), bands: tileBands });
  return viewAs(dataType, decompressed);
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
