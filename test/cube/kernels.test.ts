import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ARRAY_TYPES, bytesOf, bytesPerValue, isFloat } from '../../lib/codec/numbers.ts';
import { predictRow, restoreRow } from '../../lib/codec/predictor.ts';
import compiled from '../../lib/codec/simd/kernels.json' with { type: 'json' };
import { Unpacker } from '../../lib/cube/packing.ts';
import { Totals } from '../../lib/cube/totals.ts';
import { compileKernels } from '../../scripts/kernels.ts';
import { propertyRuns } from '../support/property.ts';
import { range } from '../support/uploads.ts';

const shape = fc.record({ cells: fc.integer({ min: 1, max: 20 }), steps: fc.integer({ min: 1, max: 21 }) });
const listOf = (item, length: number) => fc.array(item, { minLength: length, maxLength: length });

test('the checked-in kernels are their source, compiled', async () => {
  expect(compiled).toBe(await compileKernels());
});

test('rows are predicted as TIFF defines it, and any pixels of them restored, at every alignment', () => {
  const types = fc.constantFrom('uint8', 'uint16', 'uint32', 'float32', 'float64');
  const rows = fc.tuple(types, shape, fc.nat()).chain(([type, { cells, steps }, pick]) => {
    const length = cells * steps * bytesPerValue(type);
    return fc
      .uint8Array({ minLength: length, maxLength: length })
      .map((bytes) => ({ type, cells, steps, bytes, pick }));
  });
  fc.assert(
    fc.property(rows, ({ type, cells, steps, bytes, pick }) => {
      const [size, count] = [bytesPerValue(type), cells * steps];
      const lanes = isFloat(type)
        ? bytes.map((_, i) => bytes[(i % count) * size + size - 1 - Math.floor(i / count)])
        : new ARRAY_TYPES[type](bytes.slice().buffer);
      const row = bytes.slice();
      predictRow(type, row, steps);
      expect(row).toEqual(bytesOf(lanes.map((lane, i) => lane - (lanes[i - steps] ?? 0))));
      const start = pick % cells;
      const end = start + 1 + ((pick >> 8) % (cells - start));
      restoreRow(type, row, steps, start, end);
      const wanted = [start * steps * size, end * steps * size];
      expect(row.subarray(...wanted)).toEqual(bytes.subarray(...wanted));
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

test('totals skip what is missing, and a large mean costs the spread no digits', () => {
  const value = fc.oneof(fc.integer({ min: -9, max: 9 }), fc.constant(Number.NaN));
  const pieces = shape.chain(({ cells, steps }) => listOf(listOf(value, steps), 2 * cells));
  fc.assert(
    fc.property(pieces, (cells) => {
      const [steps, half, base] = [cells[0].length, cells.length / 2, 1e12];
      const totals = new Totals(steps, { sums: true, moments: true, spread: true, extremes: true });
      const positions = Int32Array.from(range(0, steps));
      for (const cell of [0, half]) {
        const values = Float64Array.from(cells.slice(cell, cell + half).flat(), (number) => base + number);
        const piece = { span: 0, cell, cells: half, positions, values };
        totals.addPiece(piece, 0.5, (index) => index + 1);
      }
      totals.settle();
      for (let step = 0; step < steps; step++) {
        const present = cells
          .map((series, cell) => [series[step], cell + 1])
          .filter(([number]) => !Number.isNaN(number));
        expect(totals.count[step]).toBe(present.length / 2);
        if (present.length === 0) continue;
        const sumOf = (term) => present.reduce((total, [number, weight]) => total + term(number, weight), 0);
        const mean = sumOf((number, weight) => number * weight) / sumOf((_, weight) => weight);
        const numbers = present.map(([number]) => base + number);
        expect(totals.sum[step]).toBe(sumOf((number) => base + number) / 2);
        expect([totals.min[step], totals.max[step]]).toEqual([Math.min(...numbers), Math.max(...numbers)]);
        expect(totals.mean(step)).toBeCloseTo(base + mean, 3);
        expect(totals.spread(step)).toBeCloseTo(
          sumOf((number, weight) => weight * (number - mean) ** 2),
          7,
        );
      }
    }),
    propertyRuns(),
  );
});
