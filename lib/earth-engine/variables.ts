import { open } from 'node:fs/promises';
import { split } from '../cube/block.ts';
import { LON_LAT } from '../grid/crs.ts';
import type { GridDescription } from '../grid/spec.ts';
import type { SourceVariable } from '../source/source.ts';
import { NODATA, resultingBands } from './image/expression.ts';
import { CALENDAR } from './image/periods.ts';
import { pixelBytes } from './image/pixels.ts';
import type { Part } from './parts.ts';

const BLOCK_BYTES = 8 * 1024 * 1024;

/** A variable for each band of a part's images, which `fetchImage` left at `paths`. */
export function variablesOf(
  { grid, recipe, period, periods, names }: Part,
  paths: string[],
): SourceVariable[] {
  const { west, north, step: size, width, height } = grid;
  const cells: GridDescription = {
    spec: { kind: 'affine', width, height, crs: LON_LAT, transform: [west, size, 0, north, 0, -size] },
  };
  const Numbers = recipe.dataType === 'float32' ? Float32Array : Float64Array;
  const rowBytes = width * pixelBytes(recipe);
  const count = recipe.bands.length;
  return resultingBands(recipe).map(({ name, units, scale, offset }, band): SourceVariable => {
    const packing = { scale, offset, missing: [NODATA] };
    return {
      name: names[band],
      units,
      attributes: {
        source: `ee://${recipe.id}`,
        band: name,
        ...(recipe.reducer && { reducer: recipe.reducer, period }),
      },
      dataType: recipe.dataType,
      grid: cells,
      time: recipe.reducer
        ? { kind: 'dates', calendar: CALENDAR, values: periods.map(({ date }) => date) }
        : { kind: 'numbers', values: [1] },
      dimensions: [],
      packingOf: () => packing,
      async *blocks({ start, end }) {
        const whole = { row: 0, rows: height, column: 0, columns: width };
        for (let step = start; step < end; step++) {
          const file = await open(paths[step]);
          try {
            for (const strip of split(whole, width, Math.ceil(BLOCK_BYTES / rowBytes))) {
              const pixels = new Numbers(strip.rows * width * count);
              const { bytesRead } = await file.read(pixels, 0, pixels.byteLength, strip.row * rowBytes);
              if (bytesRead !== pixels.byteLength)
                throw new Error('A fetched image is shorter than its grid.');
              const values = new Numbers(strip.rows * width);
              for (let i = 0; i < values.length; i++) values[i] = pixels[i * count + band];
              yield { ...strip, layer: 0, step, steps: 1, values };
            }
          } finally {
            await file.close();
          }
        }
      },
    };
  });
}
