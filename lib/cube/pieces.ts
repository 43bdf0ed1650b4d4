// From what a layout decodes to what a query asked for: first bricks of stored numbers, then pieces of values.
import type { DataType } from '../codec/numbers.ts';
import type { CellSpan } from '../grid/grid.ts';
import type { Brick, Piece } from './cube.ts';
import { type Mask, Unpacker } from './packing.ts';
import type { CellReader, CellsWanted } from './readers.ts';
import type { Selection } from './selection.ts';
import { forEachSpanWithin } from './spans.ts';

/** Reads cells, and cuts what is decoded down to the selected bands. */
export function readBricks(
  reader: CellReader,
  selection: Selection,
  wanted: CellsWanted,
  visit: (brick: Brick) => void,
): Promise<void> {
  return reader.read(wanted, ({ row, rows, column, columns, band, bands, values, strides }) => {
    const stretch = selection.within(band, bands);
    if (!stretch) return;
    const { positions, packings } = stretch;
    const skipped = (stretch.band - band) * strides.step;
    visit({
      row,
      rows,
      column,
      columns,
      values: skipped ? values.subarray(skipped) : values,
      strides,
      positions,
      packings,
    });
  });
}

/** By a brick's `positions`, which all bricks of the same steps share. */
const unpackers = new WeakMap<Int32Array, { mask: Mask; positions: Int32Array; unpacker: Unpacker }>();

function unpackerOf(
  { positions: all, packings }: Brick,
  dataType: DataType,
  mask: Mask,
): { positions: Int32Array; unpacker: Unpacker } {
  const known = unpackers.get(all);
  if (known?.mask === mask) return known;
  const bands = new Int32Array(all.length);
  let count = 0;
  for (let band = 0; band < all.length; band++) if (all[band] >= 0) bands[count++] = band;
  const wanted = bands.subarray(0, count);
  const positions = count === all.length ? all : wanted.map((band) => all[band]);
  const made = { mask, positions, unpacker: new Unpacker(dataType, wanted, (band) => packings[band], mask) };
  unpackers.set(all, made);
  return made;
}

/** Pieces are valid only during a visit, so every query can use the one buffer. */
let values = new Float64Array();

/** Unpacks the cells of a brick that the spans ask for. The brick has one step, or holds each cell's steps together. */
export function visitPieces(
  brick: Brick,
  { dataType, width }: { dataType: DataType; width: number },
  spans: readonly CellSpan[],
  mask: Mask,
  visit: (piece: Piece) => void,
): void {
  const { positions, unpacker } = unpackerOf(brick, dataType, mask);
  const { strides } = brick;
  forEachSpanWithin(spans, width, brick, (span, row, column, cells) => {
    if (values.length < cells * positions.length) values = new Float64Array(cells * positions.length);
    const from = (row - brick.row) * strides.row + (column - brick.column) * strides.column;
    unpacker.unpack(brick.values, from, cells, strides.column, values);
    visit({ span, cell: row * width + column, cells, positions, values });
  });
}
