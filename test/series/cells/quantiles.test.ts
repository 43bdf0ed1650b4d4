import fc from 'fast-check';
import { expect, test } from 'vitest';
import { siftQuantiles } from '../../../lib/series/cells/ranks/sifted.ts';
import { readShapes } from '../../../lib/series/cells/shapes.ts';
import { coverageOfCells } from '../../../lib/series/places/places.ts';
import { addVariables, days, lonLatGrid, testServices } from '../../support/datasets.ts';
import { propertyRuns } from '../../support/property.ts';
import { python } from '../../support/tools.ts';
import { expectClose } from '../support.ts';

const QUANTILES = [0.01, 0.25, 0.5, 0.9, 0.999];

/** One step's values as a cube that counts its passes. With a capacity they are sifted, and else held. */
async function quantilesOf(values: number[], weights: number[], capacity?: number) {
  let passes = 0;
  const cube = {
    async read(_, visit) {
      passes++;
      values.forEach((value, cell) => {
        visit({ span: cell, cell, cells: 1, positions: Int32Array.of(0), values: Float64Array.of(value) });
      });
    },
  };
  const spans = weights.map((weight, start) => ({ start, length: 1, fraction: 1, weight }));
  const coverage = { spans, weighting: 'given' };
  const reading = { cubes: [cube], grid: { width: values.length }, steps: { start: 0, end: 1 } };
  const names = QUANTILES.map((quantile) => `p${100 * quantile}`);
  const series = capacity
    ? await siftQuantiles(reading, coverage, QUANTILES, capacity)
    : Object.values((await readShapes(reading, [coverage], names))[0].statistics);
  return { results: series.map(([value]) => value), passes };
}

const value = fc.oneof(
  fc.constantFrom(0, 0, 1),
  fc.integer({ min: -5, max: 5 }),
  fc.double({ min: -1e3, max: 1e3, noNaN: true }),
);
const weight = fc.oneof(
  fc.constant(1),
  fc.integer({ min: 1, max: 1e6 }).map((n) => n / 1e6),
);

test('weighted quantiles are those of xarray, whether or not the values fit in memory', async () => {
  const cases = fc.sample(
    fc.array(fc.tuple(value, weight), { minLength: 1, maxLength: 80, size: 'max' }),
    propertyRuns(40),
  );
  for (let from = 0; from < cases.length; from += 40) {
    const some = cases.slice(from, from + 40);
    const expected = await python(
      `import json, sys, numpy, xarray
def quantiles(pairs):
    values, weights = (xarray.DataArray(numpy.array(column, float)) for column in zip(*pairs))
    return values.weighted(weights).quantile(${JSON.stringify(QUANTILES)}).values.tolist()
print(json.dumps([quantiles(pairs) for pairs in json.loads(sys.argv[1])]))`,
      JSON.stringify(some),
    );
    for (const [index, pairs] of some.entries()) {
      for (const capacity of [undefined, 20, 1]) {
        const { results } = await quantilesOf(
          pairs.map(([v]) => v),
          pairs.map(([, w]) => w),
          capacity,
        );
        expectClose(results, expected[index]);
      }
    }
  }
});

test('equal weights interpolate between neighbours in sorted order, over any range of magnitudes', async () => {
  const wide = fc.oneof(value, fc.double({ min: 0, max: 1e300, noNaN: true }));
  await fc.assert(
    fc.asyncProperty(
      fc.array(wide, { minLength: 1, maxLength: 200, size: 'max' }),
      fc.nat(30),
      async (values, capacity) => {
        const sorted = values.toSorted((a, b) => a - b);
        const expected = QUANTILES.map((quantile) => {
          const rank = quantile * (sorted.length - 1);
          return sorted[Math.floor(rank)] * (1 - (rank % 1)) + sorted[Math.ceil(rank)] * (rank % 1);
        });
        expectClose(
          (
            await quantilesOf(
              values,
              values.map(() => 1),
              capacity > 15 ? undefined : capacity + 1,
            )
          ).results,
          expected,
        );
      },
    ),
    propertyRuns(),
  );
});

test.each(['int16', 'uint16'])(
  'counting %s numbers gives xarray’s quantiles, with gaps and a falling scale',
  async (dataType) => {
    const services = testServices();
    const lowest = dataType === 'int16' ? -3000 : 0;
    const storedAt = (step, row, column) =>
      lowest + (((row * 50 + column) * 7919 + step * 31) % (step ? 6007 : 13));
    const packing = { scale: -0.25, offset: 3, missing: [lowest + 5], validMax: lowest + 6000 };
    await addVariables(services, 'd', [
      { grid: lonLatGrid(50, 50), time: days(2), dataType, packing, storedAt },
    ]);
    const variable = await services.catalog.variable('d', 'v');
    const reading = { cubes: [variable.cube([])], grid: await variable.grid(), steps: { start: 0, end: 2 } };
    const spans = [{ start: 0, length: 2500, fraction: 1 }];
    const coverages = ['equal', 'area'].map((weighting) => ({ spans, weighting }));
    const results = await readShapes(reading, coverages, ['p1', 'median', 'p99.9']);
    const expected = await python(`import json, numpy as np, xarray
step, cell = np.mgrid[:2, :2500]
above = (cell * 7919 + step * 31) % np.where(step, 6007, 13)
values = xarray.DataArray(np.where((above == 5) | (above > 6000), np.nan, (above + ${lowest}) * -0.25 + 3), dims=['t', 'c'])
areas = np.repeat(-np.diff(np.sin(np.radians(np.arange(50, -1, -1)))), 50)
print(json.dumps([values.weighted(xarray.DataArray(w, dims='c')).quantile([0.01, 0.5, 0.999], dim='c').values.ravel().tolist()
                  for w in (np.ones(2500), areas)]))`);
    for (const [place, { statistics }] of results.entries())
      expectClose(
        Object.values(statistics).flatMap((series) => [...series]),
        expected[place],
      );
  },
);

test('infinite values and missing ones do not stall the search', async () => {
  const values = [Infinity, Number.NaN, -Infinity, ...Array.from({ length: 99 }, (_, i) => i + 1)];
  const weights = values.map(() => 1);
  for (const capacity of [4, undefined])
    expect((await quantilesOf(values, weights, capacity)).results).toEqual([1, 25, 50, 90, Infinity]);
});

test('a mostly dry field takes the extremes and two passes', async () => {
  const values = Array.from({ length: 10_001 }, (_, i) => (i % 10 < 7 ? 0 : i));
  const { results, passes } = await quantilesOf(
    values,
    values.map(() => 1),
    2000,
  );
  expect(results.slice(0, 3)).toEqual([0, 0, 0]);
  expect(passes).toBe(3);
});

test('a stored cube gives each step its own median across runs of steps', async () => {
  const services = testServices();
  const storedAt = (step, row, column) =>
    step === 7 ? Number.NaN : step + (((row * 33 + column) * 5) % 1089);
  await addVariables(services, 'd', [{ grid: lonLatGrid(33, 33), time: days(2100), storedAt }]);
  const variable = await services.catalog.variable('d', 'v');
  const reading = { cubes: [variable.cube([])], grid: await variable.grid(), steps: { start: 5, end: 2100 } };
  const coverage = coverageOfCells(Array(1089).keys());
  // The cells hold step + 0…1088 in a shuffled order.
  const expected = Array.from({ length: 2095 }, (_, i) => (i === 2 ? Number.NaN : i + 5 + 544));
  expect([...(await siftQuantiles(reading, coverage, [0.5], 200_000))[0]]).toEqual(expected);
  expect([...(await readShapes(reading, [coverage], ['median']))[0].statistics.median]).toEqual(expected);
});
