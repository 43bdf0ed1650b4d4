import { ARRAY_TYPES, type DataType } from '../../codec/numbers.ts';
import { copyBlock } from '../../cube/block.ts';
import type { Brick, Piece } from '../../cube/cube.ts';
import type { Mask } from '../../cube/packing.ts';
import { visitPieces } from '../../cube/pieces.ts';
import { forEachSpanWithin } from '../../cube/spans.ts';
import type { CellSpan } from '../../grid/grid.ts';

const VALUES_PER_PIECE = 64 * 1024;

/** Like `visitPieces`, for a brick of any size in any order of dimensions, as other people's files have them. */
export function visitFilePieces(
  brick: Brick,
  layout: { dataType: DataType; width: number },
  spans: readonly CellSpan[],
  mask: Mask,
  visit: (piece: Piece) => void,
): void {
  const steps = brick.positions.length;
  const most = Math.min(brick.columns, Math.ceil(VALUES_PER_PIECE / steps));
  const values = new ARRAY_TYPES[layout.dataType](most * steps);
  const strides = { step: 1, column: steps, row: 0 };
  const from = { ...brick, layer: 0, step: 0, steps };
  forEachSpanWithin(spans, layout.width, brick, (_, row, first, cells) => {
    for (let column = first; column < first + cells; column += most) {
      const part = {
        ...from,
        row,
        rows: 1,
        column,
        columns: Math.min(most, first + cells - column),
        values,
        strides,
      };
      copyBlock(from, part);
      visitPieces(part, layout, spans, mask, visit);
    }
  });
}
