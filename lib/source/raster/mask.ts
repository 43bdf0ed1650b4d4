// A mask marks a raster's gaps in a band of its own. Stored data has no such band, so the gaps are given a code.
import { LRUCache } from 'lru-cache';
import { ARRAY_TYPES, asNumbers, type DataType, isFloat } from '../../codec/numbers.ts';
import { cached } from '../../concurrency.ts';
import { type Block, overlap, type Rectangle, split } from '../../cube/block.ts';
import type { RasterHeader } from './header.ts';

/** A band in which 0 marks a cell as missing. */
export interface Mask {
  /** The size of the windows that are cheap to read. They are counted from the raster's first cell. */
  window: { rows: number; columns: number };
  /** Whether each band has a mask of its own. */
  perBand?: boolean;
  /** Blocks that cover a window. Only their first step counts. */
  read(window: Rectangle, band: number): Promise<Block[]>;
}

/** Integers take a wider type, which has a number to spare for the code. */
const MASKED_TYPES: Partial<Record<DataType, { dataType: DataType; code: number }>> = {
  int8: { dataType: 'int16', code: -(2 ** 15) },
  uint8: { dataType: 'int16', code: -(2 ** 15) },
  int16: { dataType: 'int32', code: -(2 ** 31) },
  uint16: { dataType: 'int32', code: -(2 ** 31) },
};

const CACHED_CELLS = 2 ** 25;

/** The type of masked values, and the code for a gap where that is not NaN. */
export function maskedType(type: DataType): { dataType: DataType; code?: number } {
  return MASKED_TYPES[type] ?? { dataType: isFloat(type) ? type : 'float64' };
}

export function stridesOf({ strides, rows, columns }: Block): NonNullable<Block['strides']> {
  return strides ?? { step: rows * columns, row: columns, column: 1 };
}

/**
 * What the last band is to the others, where it is marked as alpha. GDAL marks the fourth of any four bands of
 * bytes so unless it is told not to. Such a band stays data too, and is only data where more shows that it is.
 */
export function alphaRole({ bands, dataType }: RasterHeader, areSteps: boolean): 'mask' | 'both' | undefined {
  const last = bands[bands.length - 1];
  if (bands.length < 2 || last.color !== 'alpha') return undefined;
  if (/alpha|mask/i.test(last.description ?? '') || bands.length !== 4 || dataType !== 'uint8') return 'mask';
  const isDescribed =
    last.description || [...last.items.keys()].some((key) => !key.startsWith('STATISTICS_'));
  return areSteps || isDescribed || last.nodata !== undefined ? undefined : 'both';
}

/** A function that gives a block with its gaps coded. The block's `step` counts bands. */
export function masker(
  { width, height, dataType: storedType }: RasterHeader,
  masks: readonly Mask[],
  unmaskedBand: number | undefined,
): (block: Block) => Promise<Block> {
  const { dataType, code = Number.NaN } = maskedType(storedType);
  const readers = masks.map((mask) => {
    const max = Math.ceil(CACHED_CELLS / (mask.window.rows * mask.window.columns));
    return { mask, windows: new LRUCache<string, Promise<Block[]>>({ max: Math.min(max, 512) }) };
  });

  async function marksOver(area: Rectangle, band: number): Promise<Block[]> {
    const reads = readers.flatMap(({ mask, windows }) => {
      const { rows, columns } = mask.window;
      const [row, column] = [area.row - (area.row % rows), area.column - (area.column % columns)];
      const around = {
        row,
        column,
        rows: Math.min(height, Math.ceil((area.row + area.rows) / rows) * rows) - row,
        columns: Math.min(width, Math.ceil((area.column + area.columns) / columns) * columns) - column,
      };
      const own = mask.perBand ? band : 0;
      return Array.from(split(around, columns, rows), (window) =>
        cached(windows, `${own} ${window.row} ${window.column}`, () => mask.read(window, own)),
      );
    });
    return (await Promise.all(reads)).flat();
  }

  return async (block) => {
    const { steps, rows, columns } = block;
    const [stored, from] = [asNumbers(block.values), stridesOf(block)];
    const values = new ARRAY_TYPES[dataType](steps * rows * columns) as Float64Array;
    for (let step = 0, at = 0; step < steps; step++) {
      const plane = values.subarray(at, at + rows * columns);
      for (let row = 0; row < rows; row++) {
        const first = step * from.step + row * from.row;
        for (let column = 0; column < columns; column++) values[at++] = stored[first + column * from.column];
      }
      if (block.step + step === unmaskedBand) continue;
      for (const marks of await marksOver(block, block.step + step)) codeGaps(plane, block, marks, code);
    }
    return { ...block, values, strides: undefined };
  };
}

function codeGaps(plane: Float64Array, place: Rectangle, marks: Block, code: number): void {
  const area = overlap(place, marks);
  if (!area) return;
  const [flags, strides] = [asNumbers(marks.values), stridesOf(marks)];
  for (let row = area.row; row < area.row + area.rows; row++) {
    const from = (row - marks.row) * strides.row + (area.column - marks.column) * strides.column;
    const to = (row - place.row) * place.columns + area.column - place.column;
    for (let i = 0; i < area.columns; i++) if (flags[from + i * strides.column] === 0) plane[to + i] = code;
  }
}
