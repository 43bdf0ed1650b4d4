import { bytesOf, bytesPerValue, type StoredArray } from '../codec/numbers.ts';
import type { Block, Rectangle } from './block.ts';
import type { Layout } from './layout.ts';

/** One row of one step: `count` values, side by side in `from`, go `stride` apart in `to`. */
type Scatter<T> = (from: T, i: number, to: T, o: number, count: number, stride: number) => void;

// The same loop four times over: the engine compiles a function well only while it sees one array type.
const scatter8: Scatter<Uint8Array> = (from, i, to, o, count, stride) => {
  for (let c = 0; c < count; c++) to[o + c * stride] = from[i + c];
};
const scatter16: Scatter<Int16Array> = (from, i, to, o, count, stride) => {
  for (let c = 0; c < count; c++) to[o + c * stride] = from[i + c];
};
const scatter32: Scatter<Int32Array> = (from, i, to, o, count, stride) => {
  for (let c = 0; c < count; c++) to[o + c * stride] = from[i + c];
};
const scatter64: Scatter<BigInt64Array> = (from, i, to, o, count, stride) => {
  for (let c = 0; c < count; c++) to[o + c * stride] = from[i + c];
};

const BY_SIZE = {
  1: [Uint8Array, scatter8],
  2: [Int16Array, scatter16],
  4: [Int32Array, scatter32],
  8: [BigInt64Array, scatter64],
} as const;

/** Copies the cells `area` of a window in step, row, column order into a pixel-interleaved tile, bit for bit. */
export function interleave(layout: Layout, window: Block, area: Rectangle, tile: StoredArray): void {
  const { steps, tileWidth } = layout;
  const [View, scatter] = BY_SIZE[bytesPerValue(layout.dataType) as 1];
  const [from, to] = [window.values, tile].map((values) => {
    const { buffer, byteOffset } = bytesOf(values);
    return new View(buffer as ArrayBuffer, byteOffset, values.length);
  });
  const corner = (area.row - window.row) * window.columns + area.column - window.column;
  for (let step = 0; step < steps; step++) {
    for (let row = 0; row < area.rows; row++) {
      const start = corner + (step * window.rows + row) * window.columns;
      scatter(from, start, to, row * tileWidth * steps + step, area.columns, steps);
    }
  }
}
