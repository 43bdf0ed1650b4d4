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

/** Copies the cells and steps that two blocks share. */
export function copyBlock(from: Block, to: Block): void {
  const area = overlap(from, to);
  if (!area) return;
  const stridesOf = (block: Block): NonNullable<Block['strides']> =>
    block.strides ?? { step: block.rows * block.columns, row: block.columns, column: 1 };
  const [a, b] = [stridesOf(from), stridesOf(to)];
  // Both arrays have one type, and nothing here does arithmetic on their elements.
  const [source, target] = [from.values as Uint8Array, to.values as Uint8Array];
  const contiguous = a.column === 1 && b.column === 1;
  const wholeRows = contiguous && a.row === area.columns && b.row === area.columns;
  const [rows, length] = wholeRows ? [1, area.rows * area.columns] : [area.rows, area.columns];
  const end = Math.min(from.step + from.steps, to.step + to.steps);
  for (let step = Math.max(from.step, to.step); step < end; step++) {
    for (let row = area.row; row < area.row + rows; row++) {
      const i =
        (step - from.step) * a.step + (row - from.row) * a.row + (area.column - from.column) * a.column;
      const o = (step - to.step) * b.step + (row - to.row) * b.row + (area.column - to.column) * b.column;
      if (contiguous && length > 8) target.set(source.subarray(i, i + length), o);
      else for (let c = 0; c < length; c++) target[o + c * b.column] = source[i + c * a.column];
    }
  }
}
