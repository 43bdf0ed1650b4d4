import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ARRAY_TYPES, bytesOf, bytesPerValue, isFloat } from '../../lib/codec/numbers.ts';
import { predictorOf, predictRows, restoreRows } from '../../lib/codec/predictor.ts';
import { Unpacker } from '../../lib/cube/packing.ts';
import { compileModule, MODULES } from '../../scripts/kernels.ts';
import { propertyRuns } from '../support/property.ts';
import { range } from '../support/uploads.ts';

const shape = fc.record({ cells: fc.integer({ min: 1, max: 20 }), steps: fc.integer({ min: 1, max: 21 }) });
const listOf = (item, length: number) => fc.array(item, { minLength: length, maxLength: length });

test('the checked-in kernels are their source, compiled', async () => {
  for (const module of MODULES)
    expect(JSON.parse(readFileSync(`${module}.json`, 'utf8'))).toBe(await compileModule(module));
});

test('rows are predicted as TIFF defines it, and restored, at every alignment', () => {
  const types = fc.constantFrom('uint8', 'uint16', 'uint32', 'float32', 'float64');
  const sizes = fc.oneof(shape, fc.constant({ cells: 32, steps: 1 }));
  const tiles = fc
    .tuple(types, sizes, fc.integer({ min: 1, max: 3 }))
    .chain(([type, { cells, steps }, rows]) => {
      const length = cells * steps * bytesPerValue(type);
      const row = fc.uint8Array({ minLength: length, maxLength: length });
      return listOf(row, rows).map((plain) => ({ type, cells, steps, plain }));
    });
  fc.assert(
    fc.property(tiles, ({ type, cells, steps, plain }) => {
      const [size, count] = [bytesPerValue(type), cells * steps];
      const predicted = plain.map((bytes) => {
        const lanes = isFloat(type)
          ? bytes.map((_, i) => bytes[(i % count) * size + size - 1 - Math.floor(i / count)])
          : new ARRAY_TYPES[type](bytes.slice().buffer);
        return bytesOf(lanes.map((lane, i) => lane - (lanes[i - steps] ?? 0)));
      });
      const [tile, rows] = [
        Buffer.concat(plain),
        { predictor: predictorOf(type), size, rowBytes: count * size, bands: steps },
      ];
      predictRows(tile, rows);
      expect(tile).toEqual(Buffer.concat(predicted));
      restoreRows(tile, rows);
      expect(tile).toEqual(Buffer.concat(plain));
    }),
    propertyRuns(),
  );
});

test('each step is unpacked by its own packing', () => {
  const small = fc.integer({ min: -5, max: 5 });
  const packing = fc.record({
    scale: fc.constantFrom(0.1, -3),
    offset: fc.constantFrom(0.7, 100),
    missing: fc.array(small, { maxLength: 3 }),
    validMin: fc.integer({ min: -6, max: 0 }),
    validMax: fc.integer({ min: 0, max: 6 }),
    float32: fc.boolean(),
  });
  const cases = shape.chain(({ cells, steps }) =>
    fc.tuple(
      listOf(small, cells * steps),
      listOf(packing, steps),
      fc.subarray(range(0, steps), { minLength: 1 }),
    ),
  );
  fc.assert(
    fc.property(cases, ([stored, packings, bands]) => {
      const [steps, cells] = [packings.length, stored.length / packings.length];
      const values = new Float64Array(cells * bands.length);
      new Unpacker('int16', bands, (band) => packings[band]).unpack(
        Int16Array.from(stored),
        0,
        cells,
        steps,
        values,
      );
      const expected = range(0, cells).flatMap((cell) =>
        bands.map((band) => {
          const [number, { scale, offset, missing, validMin, validMax, float32 }] = [
            stored[cell * steps + band],
            packings[band],
          ];
          if (missing.includes(number) || number < validMin || number > validMax) return Number.NaN;
          return float32 ? Math.fround(number * scale + offset) : number * scale + offset;
        }),
      );
      expect([...values]).toEqual(expected);
    }),
    propertyRuns(),
  );
});
