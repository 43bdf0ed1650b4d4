import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { openGrid } from '../../lib/grid/open.ts';
import { needsOf } from '../../lib/series/cells/moments.ts';
import { lonLatGrid } from '../support/datasets.ts';
import { propertyRuns } from '../support/property.ts';
import { momentsOf, noise, writtenCube } from './support.ts';

const [WIDTH, HEIGHT, STEPS] = [83, 70, 600];
const spec = lonLatGrid(WIDTH, HEIGHT, 0, 80, 1).spec;
const grid = await openGrid(spec, undefined);
const cellAreas = await grid.cellAreas();
const ALL = ['count', 'sum', 'mean', 'std', 'min', 'max'];

/** Missing at random, in one whole tile, and everywhere at one step. */
const isMissing = (step, row, column) =>
  noise(step, row, column, 1) < 0.1 || (row >> 4 === 1 && column >> 4 === 2) || step === 3;
const whole = (step, row, column) =>
  isMissing(step, row, column) ? -999 : Math.floor(noise(step, row, column) * 9000) + row * 100;

const CASES = {
  'int16 packed differently at each step, some with a negative scale': {
    dataType: 'int16',
    storedAt: whole,
    packingOf: (step) => ({
      scale: ((step % 5) - 1.5) / 100,
      offset: step,
      missing: [-999],
      validMax: 15_000,
    }),
    valueOf: (stored, step) => (stored > 15_000 ? Number.NaN : stored * (((step % 5) - 1.5) / 100) + step),
  },
  'int16 unpacked to single precision': {
    dataType: 'int16',
    storedAt: whole,
    packingOf: () => ({ scale: 0.1, offset: 273.15, missing: [-999], float32: true }),
    valueOf: (stored) => Math.fround(stored * 0.1 + 273.15),
  },
  'float64 with a large mean and a small spread': {
    dataType: 'float64',
    storedAt: (step, row, column) =>
      isMissing(step, row, column) ? Number.NaN : 1e6 + noise(step, row, column),
    valueOf: (stored) => stored,
  },
};

const corner = fc
  .tuple(fc.integer({ min: -60, max: 900 }), fc.integer({ min: 40, max: 860 }))
  .map((xy) => xy.map((n) => n / 10));
const shapes = fc.oneof(
  fc.constant('all'),
  fc
    .array(corner, { minLength: 3, maxLength: 6 })
    .map((ring) => [{ type: 'Polygon', coordinates: [[...ring, ring[0]]] }]),
  corner.map(([x, y]) => [
    {
      type: 'Polygon',
      coordinates: [
        [
          [-1, 81],
          [x + 30, 81],
          [x + 30, y - 30],
          [-1, y - 30],
          [-1, 81],
        ],
      ],
    },
  ]),
);

describe.each(Object.entries(CASES))('%s', async (_, { valueOf: unpack, ...input }) => {
  const limits = { segmentBytes: 64 * 64 * STEPS * 2 };
  const { cube } = await writtenCube({
    ...input,
    width: WIDTH,
    height: HEIGHT,
    steps: STEPS,
    grid: spec,
    cellAreas,
    limits,
  });

  function byArithmetic({ spans, weighting }, step) {
    const cells = spans.flatMap(({ start, length, fraction }) =>
      Array.from({ length }, (_, i) => {
        const stored = input.storedAt(step, Math.floor((start + i) / WIDTH), (start + i) % WIDTH);
        const weight = weighting === 'area' ? fraction * cellAreas(start + i) : 1;
        return { value: stored === -999 ? Number.NaN : unpack(stored, step), fraction, weight };
      }).filter(({ value }) => !Number.isNaN(value)),
    );
    if (cells.length === 0) return { count: 0 };
    const total = (term) => cells.reduce((sum, cell) => sum + term(cell), 0);
    const mean = total(({ value, weight }) => value * weight) / total(({ weight }) => weight);
    return {
      count: total(({ fraction }) => fraction),
      sum: total(({ value, fraction }) => value * fraction),
      mean,
      std: Math.sqrt(
        total(({ value, weight }) => weight * (value - mean) ** 2) / total(({ weight }) => weight),
      ),
      min: Math.min(...cells.map(({ value }) => value)),
      max: Math.max(...cells.map(({ value }) => value)),
    };
  }

  test.each(['exact', 'touched', 'center'])(
    'summaries give what reading every cell gives, under %s',
    async (rule) => {
      const steps = { start: 2, end: 7 };
      let summarised = 0;
      const property = fc.asyncProperty(shapes, fc.subarray(ALL, { minLength: 1 }), async (shape, wanted) => {
        const coverage = await grid.cover(shape, undefined, rule);
        const [scan] = cube.scans({
          coverages: [coverage],
          steps,
          needs: needsOf(wanted, [coverage], false),
        });
        if (scan.spans[0] !== coverage.spans) summarised++;
        const moments = await momentsOf(cube, grid, { coverage, wanted, steps });
        for (let step = steps.start; step < steps.end; step++) {
          const expected = byArithmetic(coverage, step);
          for (const name of wanted) {
            const [got, want] = [moments[name][step - steps.start], expected[name] ?? Number.NaN];
            if (Number.isNaN(want) || name === 'min' || name === 'max') expect(got).toBe(want);
            else expect(Math.abs(got - want)).toBeLessThanOrEqual(Math.abs(want) * 1e-11 + 1e-9);
          }
        }
      });
      await fc.assert(property, propertyRuns(12));
      expect(summarised).toBeGreaterThan(3);
    },
  );
});

test('summaries of a mostly dry cube stay a small part of it', async () => {
  const storedAt = (step, row, column) => (noise(step, row, column) < 0.97 ? 0 : noise(column, step) * 50);
  const { runs, store } = await writtenCube({
    dataType: 'float32',
    width: WIDTH,
    height: HEIGHT,
    steps: 600,
    storedAt,
    cellAreas,
  });
  const [{ key, bytes, firstLevels }] = runs[0].segments;
  const index = Buffer.from((await store.read(`cube/${key}`)).bytes);
  const chunksEnd = index.readUInt32LE(8 * Math.ceil(WIDTH / 4) * Math.ceil(HEIGHT / 4));
  expect(firstLevels[0]).toBeGreaterThan(0);
  expect(bytes).toBeGreaterThan(chunksEnd);
  expect(bytes).toBeLessThan(1.125 * chunksEnd);
});
