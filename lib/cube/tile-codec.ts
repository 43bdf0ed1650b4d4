import { promisify } from 'node:util';
import { constants, deflateRaw, deflateSync, inflateRaw, inflateRawSync, type ZlibOptions } from 'node:zlib';
import { joinBytes } from '../codec/buffers.ts';
import { isFloat } from '../codec/numbers.ts';
import { predictRow, restoreRow } from '../codec/predictor.ts';
import { type Layout, rowBytes, unitBytes, unitsPerTile } from './layout.ts';

const deflate = promisify(deflateRaw);
const inflate = promisify(inflateRaw);
const ZLIB_HEADER = Uint8Array.of(0x78, 0x9c);

// In noisy data a search for matches finds little, and without one deflating is three times as quick and
// inflating twice. Each tile tries both on its first unit.
const RUNS_ONLY: ZlibOptions = { strategy: constants.Z_RLE, memLevel: 7 };
const FULL_SEARCH: ZlibOptions = { level: 6 };
const QUICK_MAY_COST = 1.075;
/** Below this much work, handing it to another thread costs more than it saves. */
const THREAD_POOL_FROM_BYTES = 256 * 1024;

/** Node has no Adler-32 of its own, but a zlib stream ends in one, and level 0 only copies. */
function adler32(bytes: Uint8Array): Uint8Array {
  return deflateSync(bytes, { level: 0, chunkSize: bytes.length + 1024 }).subarray(-4);
}

/**
 * Compresses a pixel-interleaved tile, overwriting it. Each unit is deflated alone and ends on a byte
 * boundary, so it can be inflated alone; joined, the units are one ordinary zlib stream.
 */
export async function encodeTile(layout: Layout, tile: Uint8Array): Promise<Uint8Array[]> {
  const row = rowBytes(layout);
  for (let at = 0; at < tile.length; at += row)
    predictRow(layout.dataType, tile.subarray(at, at + row), layout.steps);
  const count = unitsPerTile(layout);
  const size = unitBytes(layout);
  const pack = (unit: number, method: ZlibOptions): Promise<Uint8Array> =>
    deflate(tile.subarray(unit * size, (unit + 1) * size), {
      ...method,
      finishFlush: unit === count - 1 ? constants.Z_FINISH : constants.Z_FULL_FLUSH,
      chunkSize: size + 1024,
    });
  const trying = Promise.all([pack(0, RUNS_ONLY), pack(0, FULL_SEARCH)]);
  const checksum = adler32(tile);
  const [quick, thorough] = await trying;
  const useQuick = quick.length <= thorough.length * QUICK_MAY_COST;
  const units = await Promise.all(
    Array.from({ length: count }, (_, unit) =>
      unit > 0 ? pack(unit, useQuick ? RUNS_ONLY : FULL_SEARCH) : useQuick ? quick : thorough,
    ),
  );
  units[0] = Buffer.concat([ZLIB_HEADER, units[0]]);
  units[count - 1] = Buffer.concat([units[count - 1], checksum]);
  return units;
}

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
  const stream = first % unitsPerTile(layout) === 0 ? joined.subarray(ZLIB_HEADER.length) : joined;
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
    const start = wanted[i].pixel - row * tileWidth;
    while (i + 1 < wanted.length && wanted[i + 1].pixel < (row + 1) * tileWidth) i++;
    const end = wanted[i].pixel + wanted[i].cells - row * tileWidth;
    restoreRow(dataType, rows.subarray(row * size, (row + 1) * size), steps, start, end);
  }
}
