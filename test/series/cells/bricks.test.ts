// The kernels against NumPy and xarray, on cubes that hand out bricks of every type and order.
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { test } from 'vitest';
import { ARRAY_TYPES } from '../../../lib/codec/numbers.ts';
import { withScratch } from '../../../lib/scratch.ts';
import { readShapes } from '../../../lib/series/cells/shapes.ts';
import { propertyRuns } from '../../support/property.ts';
import { python } from '../../support/tools.ts';
import { expectClose } from '../support.ts';

const [WIDTH, HEIGHT] = [9, 6];
const areaOf = (cell) => 1 + Math.floor(cell / WIDTH) / 3;
const grid = { width: WIDTH, height: HEIGHT, cellAreas: async () => areaOf };
const NAMES = ['count', 'sum', 'mean', 'std', 'min', 'max', 'median', 'p90', 'mode'];

let state = propertyRuns().seed;
function below(limit) {
  state = (state * 48_271) % 2_147_483_647;
  return state % limit;
}
const oneOf = (...choices) => choices[below(choices.length)];

function anyPacking() {
  return {
    ...oneOf({}, {}, { scale: -0.5, offset: 3 }, { scale: 0.1, offset: 280, float32: true }),
    ...oneOf({}, { missing: [127] }, { missing: [7] }, { missing: [7, 9] }, { validMin: 5, validMax: 90 }),
  };
}

function anyCoverage() {
  const spans = [];
  for (let start = below(9); start < WIDTH * HEIGHT; ) {
    const length = Math.min(1 + below(14), WIDTH * HEIGHT - start);
    spans.push({ start, length, fraction: oneOf(1, 1, 0.25) });
    start += length + below(5);
  }
  const weighting = oneOf('area', 'equal');
  return { weighting, spans: spans.map((span) => (weighting === 'equal' ? { ...span, fraction: 1 } : span)) };
}

function anyCase(index) {
  const dataType = Object.keys(ARRAY_TYPES)[index % 10];
  const steps = oneOf(1, 3, 19, 70);
  const shared = anyPacking();
  const lowest = dataType.startsWith('u') ? 0 : -100;
  const number = () =>
    dataType.startsWith('f') && index % 3 === 0 && below(9) === 0 ? null : lowest + below(120);
  return {
    dataType,
    stored: Array.from({ length: steps }, () => Array.from({ length: WIDTH * HEIGHT }, number)),
    packings: oneOf(
      Array(steps).fill(shared),
      Array(steps).fill(shared),
      Array.from({ length: steps }, anyPacking),
    ),
    coverages: Array.from({ length: 1 + below(3) }, anyCoverage),
    layout: oneOf('units', 'units', 'tiles', 'reversed'),
  };
}

function cubeOf({ dataType, stored, packings, layout }) {
  const all = [...stored.keys()];
  const groups =
    layout === 'tiles' ? all.map((step) => [step]) : [layout === 'reversed' ? all.toReversed() : all];
  const convert = dataType.endsWith('int64') ? BigInt : (number) => number ?? Number.NaN;
  const bricks = async (visit) => {
    for (const steps of groups) {
      const shared = { positions: Int32Array.from(steps), packings: steps.map((step) => packings[step]) };
      for (let row = 0; row < HEIGHT; row += 4) {
        for (let column = 0; column < WIDTH; column += 4) {
          const [rows, columns] = [Math.min(4, HEIGHT - row), Math.min(4, WIDTH - column)];
          const cells = Array.from(
            { length: rows * columns },
            (_, i) => (row + Math.floor(i / columns)) * WIDTH + column + (i % columns),
          );
          const values = ARRAY_TYPES[dataType].from(
            cells.flatMap((cell) => steps.map((step) => convert(stored[step][cell]))),
          );
          const strides = { step: 1, column: steps.length, row: steps.length * columns };
          visit({ row, rows, column, columns, values, strides, ...shared });
        }
      }
    }
  };
  const addSummaries = async () => undefined;
  return {
    scans: ({ coverages }) => [
      { dataType, spans: coverages.map(({ spans }) => spans), cost: 1, bricks, addSummaries },
    ],
  };
}

const ORACLE = `import json, sys, numpy as np, xarray
def unpacked(case):
    for stored, packing in zip(np.array(case['stored'], float), case['packings']):
        values = stored * packing.get('scale', 1) + packing.get('offset', 0)
        bad = np.isin(stored, packing.get('missing', [])) | (stored < packing.get('validMin', -999)) | (stored > packing.get('validMax', 999))
        yield np.where(bad, np.nan, values.astype('f4').astype(float) if packing.get('float32') else values)
def mode(values, weights):
    tally = {value: round(weights[values == value].sum(), 9) for value in np.unique(values[~np.isnan(values)])}
    return max(tally, key=tally.get) if tally else np.nan
def statistics(cube, coverage):
    cells, fractions = np.array([(s['start'] + i, s['fraction']) for s in coverage['spans'] for i in range(s['length'])]).T
    weights = fractions * (1 + cells // ${WIDTH} / 3) if coverage['weighting'] == 'area' else fractions
    values = xarray.DataArray(cube[:, cells.astype(int)], dims=['t', 'c'])
    weighted, shares = (values.weighted(xarray.DataArray(w, dims='c')) for w in (weights, fractions))
    found = [shares.sum_of_weights('c').fillna(0), shares.sum('c'), weighted.mean('c'), weighted.std('c'), values.min('c'),
             values.max('c'), *weighted.quantile([0.5, 0.9], dim='c').values.reshape(2, -1), [mode(step, weights) for step in values.values]]
    return [[None if np.isnan(x) else x for x in np.atleast_1d(series).tolist()] for series in found]
print(json.dumps([[statistics(np.array(list(unpacked(case))), c) for c in case['coverages']] for case in json.load(open(sys.argv[1]))]))`;

test('every statistic of overlapping places is xarray’s, for every type, packing and order of bricks', async () => {
  const cases = Array.from({ length: propertyRuns(40).numRuns }, (_, index) => anyCase(index));
  const expected = await withScratch(async (folder) => {
    await writeFile(join(folder, 'cases.json'), JSON.stringify(cases));
    return python(ORACLE, join(folder, 'cases.json'));
  });
  for (const [index, one] of cases.entries()) {
    const reading = { cubes: [cubeOf(one)], grid, steps: { start: 0, end: one.stored.length } };
    // A mean that is asked for alone takes a quicker loop.
    for (const names of [NAMES, ['mean']]) {
      for (const [place, { statistics }] of (await readShapes(reading, one.coverages, names)).entries()) {
        for (const name of names) {
          const found = Array.from(statistics[name], (value) => (Number.isNaN(value) ? null : value));
          expectClose(found, expected[index][place][NAMES.indexOf(name)]);
        }
      }
    }
  }
});
