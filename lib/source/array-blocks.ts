import { bytesPerValue, type DataType } from '../codec/numbers.ts';
import type { Block, Rectangle } from '../cube/block.ts';
import type { StepRange } from '../time/axis.ts';
import { type ArrayFile, type ArrayInfo, type Slab, sizeOf } from './arrays.ts';

const SLAB_BYTES = 32 * 1024 * 1024;

/** Which of an array's dimensions is which. An absent one has length 1. */
export interface AxisRoles {
  time?: number;
  y?: number;
  x?: number;
  /** In the order of the variable's `dimensions`. */
  others: number[];
  /** Dimensions that are held at one index. */
  fixed?: ReadonlyMap<number, number>;
}

/** Every index of a box, the last dimension running fastest. */
export function* indices(counts: readonly number[]): Generator<number[]> {
  const total = counts.reduce((a, b) => a * b, 1);
  for (let flat = 0; flat < total; flat++) {
    const index = counts.map(() => 0);
    for (let d = counts.length - 1, rest = flat; d >= 0; rest = Math.floor(rest / counts[d--]))
      index[d] = rest % counts[d];
    yield index;
  }
}

/** Cuts a part of an array into slabs of whole chunks, so that each chunk is decoded once. */
export function* slabsOf(array: ArrayInfo, part: Slab, slabBytes: number = SLAB_BYTES): Generator<Slab> {
  const size = array.shape.map((length, d) => Math.min(length, array.chunks?.[d] || 1));
  const bytes = (): number => size.reduce((a, b) => a * b, bytesPerValue(array.dataType as DataType));
  for (let d = size.length - 1; d >= 0; d--) {
    size[d] = Math.min(array.shape[d], size[d] * Math.max(1, Math.floor(slabBytes / bytes())));
  }
  const first = part.offset.map((offset, d) => Math.floor(offset / size[d]));
  const across = part.count.map((count, d) => Math.ceil((part.offset[d] + count) / size[d]) - first[d]);
  for (const index of indices(across)) {
    const offset = index.map((i, d) => Math.max(part.offset[d], (first[d] + i) * size[d]));
    const count = index.map(
      (i, d) => Math.min(part.offset[d] + part.count[d], (first[d] + i + 1) * size[d]) - offset[d],
    );
    yield { offset, count };
  }
}

/** An array's values as blocks, of one `area` or `layer` if given. The next slab is decoded while the last one is being used. */
export async function* arrayBlocks(
  file: ArrayFile,
  array: ArrayInfo,
  roles: AxisRoles,
  steps: StepRange,
  area?: Rectangle,
  layer?: number,
): AsyncIterable<Block> {
  const part = { offset: array.shape.map(() => 0), count: [...array.shape] };
  const narrow = (d: number | undefined, offset: number, count: number): void => {
    if (d !== undefined) [part.offset[d], part.count[d]] = [offset, count];
  };
  narrow(roles.time, steps.start, steps.end - steps.start);
  for (const [d, index] of roles.fixed ?? []) narrow(d, index, 1);
  if (area) {
    narrow(roles.y, area.row, area.rows);
    narrow(roles.x, area.column, area.columns);
  }
  for (const [i, d] of layer === undefined ? [] : roles.others.entries()) {
    const later = sizeOf(roles.others.slice(i + 1).map((other) => array.shape[other]));
    narrow(d, Math.floor((layer as number) / later) % array.shape[d], 1);
  }
  const slabs = [...slabsOf(array, part)];
  let reading = file.read([{ array, slab: slabs[0] }]);
  for (const [number, { offset, count }] of slabs.entries()) {
    const [values] = await reading;
    if (number + 1 < slabs.length) {
      reading = file.read([{ array, slab: slabs[number + 1] }]);
      // Its failure is met above, unless the consumer has stopped by then.
      reading.catch(() => undefined);
    }
    const strides = count.map((_, d) => count.slice(d + 1).reduce((a, b) => a * b, 1));
    const along = (d: number | undefined): number[] =>
      d === undefined ? [0, 1, 0] : [offset[d], count[d], strides[d]];
    const [[step, stepCount, stepStride], [row, rows, rowStride], [column, columns, columnStride]] = [
      roles.time,
      roles.y,
      roles.x,
    ].map(along);
    for (const index of indices(roles.others.map((d) => count[d]))) {
      yield {
        layer: roles.others.reduce((flat, d, i) => flat * array.shape[d] + offset[d] + index[i], 0),
        step,
        steps: stepCount,
        row,
        rows,
        column,
        columns,
        values: values.subarray(roles.others.reduce((start, d, i) => start + index[i] * strides[d], 0)),
        strides: { step: stepStride, row: rowStride, column: columnStride },
      };
    }
  }
}
