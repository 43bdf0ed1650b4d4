import type { Variable } from '../../catalog/dataset.ts';
import type { Coordinate } from '../../catalog/records/record.ts';
import { type DataType, isFloat } from '../../codec/numbers.ts';
import { inOwnType } from '../../cube/packing.ts';
import type { CellSpan } from '../../grid/grid.ts';
import type { StepRange } from '../../time/axis.ts';
import type { Attributes, SlabWriter } from '../netcdf.ts';

const WINDOW_VALUES = 16 * 1024 * 1024;

/** What NetCDF puts where nothing was written, for a type whose source named no fill value. */
const DEFAULT_FILLS: Partial<Record<DataType, number>> = {
  int8: -127,
  uint8: 255,
  int16: -32_767,
  uint16: 65_535,
  int32: -2_147_483_647,
  uint32: 4_294_967_295,
  int64: -(2 ** 63),
  uint64: 2 ** 64 - 2048,
};

export interface Storage {
  type: DataType;
  attributes: Attributes;
  toStored(value: number): number;
}

/** The source's own type, fill value and packing. Files that were packed differently share none, and so give plain floats. */
export function storageOf({ dataType, packing, uniformlyPacked, singlePrecision }: Variable): Storage {
  const type = uniformlyPacked ? dataType : singlePrecision ? 'float32' : 'float64';
  const { scale, offset, missing = [], float32 } = uniformlyPacked ? packing : { missing: [] };
  const declared = missing.map((code) => inOwnType(type, Number(code)))[0];
  const fill =
    declared === undefined || Number.isNaN(declared) ? (DEFAULT_FILLS[type] ?? Number.NaN) : declared;
  // Any byte may be data, so bytes get no fill value that their source did not have.
  const spare = declared !== undefined || !type.endsWith('int8');
  const typed = (value: number | undefined): Attributes[string] =>
    value !== undefined && float32 ? Float32Array.of(value) : value;
  return {
    type,
    attributes: {
      _FillValue: spare ? fill : undefined,
      scale_factor: typed(scale),
      add_offset: typed(offset),
    },
    toStored(value) {
      if (Number.isNaN(value)) return fill;
      const stored = (value - (offset ?? 0)) / (scale ?? 1);
      return isFloat(type) ? stored : Math.round(stored);
    },
  };
}

export interface DataTarget {
  variable: Variable;
  /** In the file. */
  name: string;
  /** Absent for a variable that does not change. */
  steps?: StepRange;
  /** The stored cell of each element of the file. */
  cells: Uint32Array;
}

/** A variable's stored numbers in the file's order of elements, a few steps of one layer at a time. */
export async function* readSlabs(
  { variable, steps = { start: 0, end: 1 }, cells }: Omit<DataTarget, 'name'>,
  signal?: AbortSignal,
): AsyncIterable<{ layer: number[]; start: number; values: Float64Array }> {
  const { toStored } = storageOf(variable);
  const elements = new Int32Array(variable.gridSpec.width * variable.gridSpec.height);
  for (const [element, cell] of cells.entries()) elements[cell] = element;
  const spans: CellSpan[] = [];
  for (const start of cells.toSorted()) {
    const last = spans.at(-1);
    if (last && last.start + last.length === start) last.length++;
    else spans.push({ start, length: 1 });
  }
  const layers = variable.dimensions.reduce<number[][]>(
    (heads, { values }) => heads.flatMap((head) => values.map((_, index) => [...head, index])),
    [[]],
  );
  const most = Math.max(1, Math.floor(WINDOW_VALUES / cells.length));
  for (const indices of layers) {
    const cube = variable.cube(indices.map((index, d): Coordinate => variable.dimensions[d].values[index]));
    for (let start = steps.start; start < steps.end; start += most) {
      const window = { start, end: Math.min(steps.end, start + most) };
      const stored = new Float64Array((window.end - start) * cells.length).fill(toStored(Number.NaN));
      await cube.read({ spans, steps: window, signal }, ({ cell, cells: count, positions, values }) => {
        for (let c = 0, from = 0; c < count; c++) {
          for (const position of positions)
            stored[position * cells.length + elements[cell + c]] = toStored(values[from++]);
        }
      });
      yield { layer: indices, start, values: stored };
    }
  }
}

/** Writes one variable. Its dimensions are time, the others, then the elements. */
export async function writeData(target: DataTarget, write: SlabWriter, signal?: AbortSignal): Promise<void> {
  const { name, steps, cells } = target;
  for await (const { layer, start, values } of readSlabs(target, signal)) {
    write(name, values, {
      offset: [...(steps ? [start - steps.start] : []), ...layer, 0],
      count: [...(steps ? [values.length / cells.length] : []), ...layer.map(() => 1), cells.length],
    });
  }
}
