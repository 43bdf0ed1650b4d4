// TIFF's predictors: 2 is in section 14 of TIFF 6.0, and 3 in Adobe's TIFF Technical Note 3.
import { bytesPerValue, type DataType, isFloat } from './numbers.ts';
import { gatherPlanes, splitPlanes } from './shuffle.ts';
import { sharedWorkspace as workspace } from './simd/kernels.ts';

/** 1 is none. 2 takes differences between numbers, and 3 between the bytes of a row that is split into planes. */
export type Predictor = 1 | 2 | 3;

/** The rows of a tile or strip. */
export interface Rows {
  predictor: Predictor;
  /** Bytes in one number. */
  size: number;
  rowBytes: number;
  /** Numbers in one pixel. */
  bands: number;
}

/** The predictor that we write. Few readers can difference 64-bit integers, so those get none. */
export function predictorOf(type: DataType): Predictor {
  return isFloat(type) ? 3 : bytesPerValue(type) === 8 ? 1 : 2;
}

/** Applies the predictor to whole rows of little-endian numbers, in place. */
export function predictRows(bytes: Uint8Array, { predictor, size, rowBytes, bands }: Rows): void {
  if (predictor === 1) return;
  const lane = predictor === 3 ? 1 : size;
  const [plane, distance] = [rowBytes / size, bands * lane];
  const [row, spare, reversed] = workspace.reserve(rowBytes, rowBytes, rowBytes);
  for (let at = 0; at < bytes.length; at += rowBytes) {
    workspace.bytes.set(bytes.subarray(at, at + rowBytes), row);
    if (predictor === 3) {
      const planes = splitPlanes(workspace, size, row, spare, rowBytes);
      for (let byte = 0; byte < size; byte++)
        workspace.bytes.copyWithin(
          reversed + (size - 1 - byte) * plane,
          planes + byte * plane,
          planes + (byte + 1) * plane,
        );
    }
    const from = predictor === 3 ? reversed : row;
    workspace.bytes.copyWithin(spare, from, from + distance);
    workspace.kernels.subtractBehind(lane, from + distance, spare + distance, rowBytes - distance, distance);
    bytes.set(workspace.bytes.subarray(spare, spare + rowBytes), at);
  }
}

/** Keeps the workspace small, and in the processor's cache. */
const BYTES_AT_ONCE = 128 * 1024;

/** Undoes the predictor in whole rows, in place. The numbers are little-endian afterwards. */
export function restoreRows(bytes: Uint8Array, { predictor, size, rowBytes, bands }: Rows): void {
  if (predictor === 1) return;
  const lane = predictor === 3 ? 1 : size;
  const distance = bands * lane;
  const together =
    bands === 1 && rowBytes % 16 === 0 ? Math.ceil(BYTES_AT_ONCE / rowBytes) * rowBytes : rowBytes;
  for (let at = 0; at < bytes.length; at += together) {
    const rows = bytes.subarray(at, at + together);
    const [from, to] = workspace.reserve(rows.length, rows.length);
    workspace.bytes.set(rows, from);
    if (bands === 1) workspace.kernels.runningSums(lane, from, rowBytes, rows.length / rowBytes);
    else {
      workspace.bytes.copyWithin(to, from, from + distance);
      workspace.kernels.addBehind(lane, from + distance, to + distance, rowBytes - distance, distance);
    }
    const restored = bands === 1 ? from : to;
    rows.set(workspace.bytes.subarray(restored, restored + rows.length));
  }
  for (let at = 0; predictor === 3 && at < bytes.length; at += rowBytes) {
    const row = bytes.subarray(at, at + rowBytes);
    row.set(gatherPlanes(row, size, 0, rowBytes / size, true));
  }
}
