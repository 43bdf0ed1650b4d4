import type { StoredArray } from '../codec/numbers.ts';

export interface Rectangle {
  row: number;
  rows: number;
  column: number;
  columns: number;
}

/** Distances between neighbours in an array. */
export interface Strides {
  step: number;
  row: number;
  column: number;
}

/** Stored numbers of one layer, over a rectangle of cells and consecutive steps. */
export interface Block extends Rectangle {
  /** The index of the level or member: all other dimensions, flattened with the last running fastest. */
  layer: number;
  step: number;
  steps: number;
  values: StoredArray;
  /** Distances in `values`, for any order of dimensions. The default is step, row, column. */
  strides?: Strides;
}

export function overlap(a: Rectangle, b: Rectangle): Rectangle | undefined {
  const row = Math.max(a.row, b.row);
  const column = Math.max(a.column, b.column);
  const rows = Math.min(a.row + a.rows, b.row + b.rows) - row;
  const columns = Math.min(a.column + a.columns, b.column + b.columns) - column;
  return rows > 0 && columns > 0 ? { row, rows, column, columns } : undefined;
}

/** Cuts a rectangle into parts of at most the given size, row by row. */
export function* split(whole: Rectangle, columns: number, rows: number): Generator<Rectangle> {
  for (let top = 0; top < whole.rows; top += rows) {
    for (let left = 0; left < whole.columns; left += columns) {
      yield {
        row: whole.row + top,
        rows: Math.min(rows, whole.rows - top),
        column: whole.column + left,
        columns: Math.min(columns, whole.columns - left),
      };
    }
  }
}

export function wholeGrid({ width, height }: { width: number; height: number }): Rectangle {
  return { row: 0, rows: height, column: 0, columns: width };
}

export function stridesOf({ strides, rows, columns }: Omit<Block, 'values'>): Strides {
  return strides ?? { step: rows * columns, row: columns, column: 1 };
}

/** The strides of an array that holds each cell's series in one piece. */
export function seriesStrides({ columns, steps }: { columns: number; steps: number }): Strides {
  return { step: 1, column: steps, row: columns * steps };
}

const INTEGER_ARRAYS = { 1: Uint8Array, 2: Int16Array, 4: Int32Array, 8: BigInt64Array };

/** The numbers as integers of the same bits, since copying a float may change the bits of a NaN. */
function bitsOf({ buffer, byteOffset, length, BYTES_PER_ELEMENT }: StoredArray): Uint8Array {
  return new INTEGER_ARRAYS[BYTES_PER_ELEMENT as 1](buffer as ArrayBuffer, byteOffset, length);
}

/** One direction of a copy: how many values, and how far apart they lie on each side. */
interface Axis {
  count: number;
  from: number;
  to: number;
}

/** Shorter stretches are quicker to copy value by value. */
const SHORTEST_BULK_COPY = 16;
/** Few enough that the cache holds a line of each. */
const VALUES_PER_GATHER = 8;

function copyPlane(
  source: Uint8Array,
  i: number,
  target: Uint8Array,
  o: number,
  outer: Axis,
  inner: Axis,
): void {
  if (inner.from === 1 && inner.to === 1 && inner.count >= SHORTEST_BULK_COPY) {
    for (let a = 0; a < outer.count; a++, i += outer.from, o += outer.to)
      target.set(source.subarray(i, i + inner.count), o);
    return;
  }
  const { from, to } = inner;
  for (let first = 0; first < inner.count; first += VALUES_PER_GATHER) {
    const count = Math.min(VALUES_PER_GATHER, inner.count - first);
    for (
      let a = 0, p = i + first * from, q = o + first * to;
      a < outer.count;
      a++, p += outer.from, q += outer.to
    )
      for (let b = 0; b < count; b++) target[q + b * to] = source[p + b * from];
  }
}

/** Copies the cells and steps that two blocks share. */
export function copyBlock(from: Block, to: Block): void {
  const area = overlap(from, to);
  const step = Math.max(from.step, to.step);
  const steps = Math.min(from.step + from.steps, to.step + to.steps) - step;
  if (!area || steps <= 0) return;
  const [a, b] = [stridesOf(from), stridesOf(to)];
  const cornerIn = (block: Block, strides: Strides): number =>
    (step - block.step) * strides.step +
    (area.row - block.row) * strides.row +
    (area.column - block.column) * strides.column;
  // The axis along which the target lies side by side comes first, and axes that continue each other become one.
  const axes = [
    { count: area.columns, from: a.column, to: b.column },
    { count: area.rows, from: a.row, to: b.row },
    { count: steps, from: a.step, to: b.step },
  ]
    .filter(({ count }) => count > 1)
    .sort((x, y) => x.to - y.to);
  while (
    axes[1] &&
    axes[1].from === axes[0].from * axes[0].count &&
    axes[1].to === axes[0].to * axes[0].count
  )
    axes[0].count *= axes.splice(1, 1)[0].count;
  const single = { count: 1, from: 0, to: 0 };
  const inner = axes.shift() ?? single;
  const [middle = single, outer = single] = axes.sort((x, y) => x.from - y.from);
  const isAlike = from.values.constructor === to.values.constructor;
  const [source, target] = [from, to].map(({ values }) =>
    isAlike ? bitsOf(values) : (values as Uint8Array),
  );
  const [i, o] = [cornerIn(from, a), cornerIn(to, b)];
  for (let k = 0; k < outer.count; k++)
    copyPlane(source, i + k * outer.from, target, o + k * outer.to, middle, inner);
}

/** A part of a block, without copying. */
export function viewOf(block: Block, part: Omit<Block, 'values'>): Block {
  const strides = stridesOf(block);
  const corner =
    (part.step - block.step) * strides.step +
    (part.row - block.row) * strides.row +
    (part.column - block.column) * strides.column;
  return { ...part, strides, values: block.values.subarray(corner) };
}
