import { bytesPerValue, type DataType, isFloat } from './numbers.ts';
import { heap, kernels, reserve } from './simd/kernels.ts';

/** TIFF's number for the predictor. Few readers can difference 64-bit integers, so those get none. */
export function predictorOf(type: DataType): 1 | 2 | 3 {
  return isFloat(type) ? 3 : bytesPerValue(type) === 8 ? 1 : 2;
}

/** The width in bytes of the numbers that are differenced: the floating-point predictor works on bytes. */
function laneBytes(type: DataType): number {
  return isFloat(type) ? 1 : bytesPerValue(type);
}

/** The top bit of each lane in a 32-bit word, by lane width. */
const TOP_BITS = [0, 0x80808080, 0x80008000, 0, 0x80000000];

/** Replaces each lane by its difference from the same band's in the pixel before, or undoes that. */
function runAlong(
  kernel: 'difference' | 'accumulate',
  type: DataType,
  bytes: Uint8Array,
  bands: number,
): void {
  const distance = bands * laneBytes(type);
  if (bytes.length <= distance) return;
  const [from, to] = reserve(bytes.length, bytes.length);
  heap.bytes.set(bytes, from);
  heap.bytes.copyWithin(to, from, from + distance);
  kernels[kernel](
    from + distance,
    to + distance,
    bytes.length - distance,
    distance,
    TOP_BITS[laneBytes(type)],
  );
  bytes.set(heap.bytes.subarray(to + distance, to + bytes.length), distance);
}

/** Splits little-endian values of 4 or 8 bytes, in place, into a plane for each byte, the most significant first. */
export function toPlanes(bytes: Uint8Array, size: number): void {
  const half = bytes.length / 2;
  let [from, to] = reserve(bytes.length, bytes.length);
  heap.bytes.set(bytes, from);
  for (let planes = 1; planes < size; planes *= 2, [from, to] = [to, from]) {
    kernels.alternate(from + 1, to, half);
    kernels.alternate(from, to + half, half);
  }
  bytes.set(heap.bytes.subarray(from, from + bytes.length));
}

/** Undoes `toPlanes` for the values from `start` up to `end`. The other bytes hold nothing of use. */
export function fromPlanes(
  bytes: Uint8Array,
  size: number,
  start: number = 0,
  end: number = bytes.length / size,
): void {
  const count = end - start;
  let [from, to] = reserve(count * size, count * size);
  for (let byte = 0; byte < size; byte++) {
    const plane = ((size - 1 - byte) * bytes.length) / size;
    heap.bytes.set(bytes.subarray(plane + start, plane + end), from + byte * count);
  }
  for (let planes = size; planes > 1; planes /= 2, [from, to] = [to, from])
    kernels.zip(from, to, (count * size) / 2);
  bytes.set(heap.bytes.subarray(from, from + count * size), start * size);
}

/** Applies the predictor, in place, to one tile row of `bands` interleaved values a pixel. */
export function predictRow(type: DataType, row: Uint8Array, bands: number): void {
  if (isFloat(type)) toPlanes(row, bytesPerValue(type));
  if (predictorOf(type) !== 1) runAlong('difference', type, row, bands);
}

/** Undoes `predictRow` for the pixels from `start` up to `end`. A row of integers may stop after them. */
export function restoreRow(type: DataType, row: Uint8Array, bands: number, start: number, end: number): void {
  const size = bytesPerValue(type);
  if (isFloat(type)) {
    runAlong('accumulate', type, row, bands);
    fromPlanes(row, size, start * bands, end * bands);
  } else if (predictorOf(type) === 2)
    runAlong('accumulate', type, row.subarray(0, end * bands * size), bands);
}
