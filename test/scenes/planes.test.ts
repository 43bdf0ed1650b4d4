// The vector loops that composites run on, against the plain definitions of each operation and reducer.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { VECTOR_OPERATIONS } from '../../lib/codec/simd/planes.ts';
import { compileFormula } from '../../lib/formula/evaluate.ts';
import { OPERATIONS } from '../../lib/formula/operations.ts';
import { reducePlanes } from '../../lib/time/reducers/planes.ts';
import { reducerNamed } from '../../lib/time/reducers/reducers.ts';
import { propertyRuns } from '../support/property.ts';

const value = fc.oneof(
  fc.constantFrom(Number.NaN, 0, 1, Infinity, -Infinity),
  fc.integer({ min: -40, max: 40 }).map((n) => n / 4),
);
/** Planes that repeat short lists, so that they can be longer than one pass of the loops. */
const planesOf = (lists: number[][], cells: number) =>
  lists.map((list) => Float64Array.from({ length: cells }, (_, i) => list[i % list.length]));
const lists = (least: number, most: number) =>
  fc.array(fc.array(value, { minLength: 1, maxLength: 7 }), {
    minLength: least,
    maxLength: most,
    size: 'max',
  });
const cellCounts = fc.constantFrom(1, 65, 2051);

test.each(VECTOR_OPERATIONS)('%s gives what its definition does', (operation) => {
  const names = ['a', 'b', 'c'];
  const operands = names
    .slice(0, operation === 'where' ? 3 : 2)
    .map((name) => ({ kind: 'variable', name, at: 0 }));
  const evaluate = compileFormula({ kind: 'operation', operation, operands }, names);
  const values = [Number.NaN, 0, -0, 1, -2.5, Infinity];
  const inputs = [1, 6, 36].map((every) =>
    Float64Array.from({ length: 2051 }, (_, i) => values[Math.floor(i / every) % 6]),
  );
  const [ours, plain] = [new Float64Array(2051), new Float64Array(2051)];
  evaluate(inputs, ours);
  OPERATIONS[operation](plain, 2051, ...inputs);
  expect([...ours]).toEqual([...plain].map((result) => (Number.isFinite(result) ? result : Number.NaN)));
});

test("a quantile of any number of planes is that of each cell's series", () => {
  fc.assert(
    fc.property(
      lists(1, 70),
      cellCounts,
      fc.constantFrom('median', 'p0', 'p10', 'p100'),
      (values, cells, name) => {
        const [planes, reducer] = [planesOf(values, cells), reducerNamed(name)];
        const byCell = reducePlanes({ ...reducer, quantile: undefined }, planes, cells);
        expect(reducePlanes(reducer, planes, cells).join()).toBe(byCell.join());
      },
    ),
    propertyRuns(),
  );
});
