import { promisify } from 'node:util';
import { constants, inflateRaw, inflateRawSync } from 'node:zlib';
import { joinBytes } from '../../codec/buffers.ts';
import { bytesPerValue, isFloat } from '../../codec/numbers.ts';
import { predictorOf, restoreRows } from '../../codec/predictor.ts';
import { type Layout, rowBytes, unitBytes, unitsPerTile } from './layout.ts';

// Each flush unit was deflated alone and ends on a byte boundary. Joined, a tile's units are one zlib stream.
const inflate = promisify(inflateRaw);
const ZLIB_HEADER_BYTES = 2;
/** Below this much work, handing it to another thread costs more than it saves. */
const THREAD_POOL_FROM_BYTES = 256 * 1024;

/** Consecutive pixels of one row of a flush unit. */
export interface Pixels {
  pixel: number;
  cells: number;
}

/** The share of a flush unit that has to be inflated to reach its wanted pixels, which ascend. */
export function shareNeeded({ tileWidth, unitRows, dataType }: Layout, wanted: readonly Pixels[]): number {
  const last = wanted[wanted.length - 1];
  // A row of floats is stored as planes of bytes, so any one pixel needs all of it.
  const pixels = isFloat(dataType)
    ? (Math.floor(last.pixel / tileWidth) + 1) * tileWidth
    : last.pixel + last.cells;
  return pixels / (tileWidth * unitRows);
}

/**
 * Inflates consecutive flush units of a tile, from unit number `first`, and of the last at least `share`. Inflating
 * is most of a query's work, and a part of the stream gives a like part of the rows, so it tries the part that should do.
 */
export async function inflateUnits(
  layout: Layout,
  first: number,
  units: readonly Uint8Array[],
  share: number,
): Promise<Uint8Array> {
  const joined = joinBytes(units);
  const stream = first % unitsPerTile(layout) === 0 ? joined.subarray(ZLIB_HEADER_BYTES) : joined;
  const size = unitBytes(layout) * units.length;
  const options = { finishFlush: constants.Z_SYNC_FLUSH, chunkSize: size + 64 };
  const run = size >= THREAD_POOL_FROM_BYTES ? inflate : inflateRawSync;
  const guess = stream.length - Math.floor(units[units.length - 1].length * (1 - share - 0.06)) + 256;
  const rows = await run(stream.subarray(0, guess), options);
  return rows.length >= Math.round(size - (1 - share) * unitBytes(layout)) ? rows : run(stream, options);
}

/** Undoes the predictor for the wanted pixels of an inflated unit. The other pixels hold nothing of use. */
export function restorePixels(layout: Layout, rows: Uint8Array, wanted: readonly Pixels[]): void {
  const { tileWidth, dataType, steps } = layout;
  const size = rowBytes(layout);
  for (let i = 0; i < wanted.length; i++) {
    const row = Math.floor(wanted[i].pixel / tileWidth);
    while (i + 1 < wanted.length && wanted[i + 1].pixel < (row + 1) * tileWidth) i++;
    const end = wanted[i].pixel + wanted[i].cells - row * tileWidth;
    // A row of integers may stop after the last wanted pixel.
    const length = isFloat(dataType) ? size : (end * size) / tileWidth;
    const shape = {
      predictor: predictorOf(dataType),
      size: bytesPerValue(dataType),
      rowBytes: length,
      bands: steps,
    };
    restoreRows(rows.subarray(row * size, row * size + length), shape);
  }
}
