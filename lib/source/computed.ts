import { ARRAY_TYPES, type DataType } from '../codec/numbers.ts';
import type { Packing } from '../cube/packing.ts';
import type { SourceVariable } from './source.ts';

export interface ComputedVariable extends Omit<SourceVariable, 'dimensions' | 'packingOf' | 'blocks'> {
  dataType: Exclude<DataType, 'int64' | 'uint64'>;
  dimensions?: SourceVariable['dimensions'];
  packing?: Packing;
  storedAt(step: number, row: number, column: number, layer: number): number;
}

const BLOCK_VALUES = 4 * 1024 * 1024;

/** A variable whose stored numbers come from a formula, and so need no file and no GDAL. */
export function computedVariable({
  dimensions = [],
  packing = {},
  storedAt,
  ...described
}: ComputedVariable): SourceVariable {
  const { width, height } = described.grid.spec;
  const layers = dimensions.reduce((count, { values }) => count * values.length, 1);
  const stepsPerBlock = Math.max(1, Math.floor(BLOCK_VALUES / (width * height)));
  return {
    ...described,
    dimensions,
    packingOf: () => packing,
    async *blocks({ start, end }) {
      for (let layer = 0; layer < layers; layer++) {
        for (let step = start; step < end; step += stepsPerBlock) {
          const steps = Math.min(stepsPerBlock, end - step);
          const values = new ARRAY_TYPES[described.dataType](steps * height * width);
          for (let s = 0, at = 0; s < steps; s++) {
            for (let row = 0; row < height; row++) {
              for (let column = 0; column < width; column++)
                values[at++] = storedAt(step + s, row, column, layer);
            }
          }
          yield { layer, step, steps, row: 0, rows: height, column: 0, columns: width, values };
        }
      }
    },
  };
}
