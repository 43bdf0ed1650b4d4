// Exact weighted quantiles of more values than memory holds. A pass makes a histogram of each step, and the next
// looks only into the bins that hold the quantiles.
import type { Coverage } from '../../../grid/grid.ts';
import { pacer } from '../../pace.ts';
import { cellsIn } from '../bricks/scans.ts';
import { readTotals } from '../bricks/totals.ts';
import { lengthOf, type Reading, windowsOf } from '../reading.ts';
import { fixedWeights } from '../weights.ts';
import { type Group, QuantileWindows } from './quantile-windows.ts';
import { Sieve } from './sieve.ts';

/** With their weights, 96 MB. */
const HELD_VALUES = 6_000_000;
/** Each quantile of each step has a sieve, and this many sieves are kept at once. */
const MOST_SIEVES = 8192;

/** A function that passes over the cells, and shows each step's values to its sieves. */
async function sifter(
  reading: Reading,
  coverage: Coverage,
): Promise<(sieves: readonly (readonly Sieve[])[]) => Promise<void>> {
  const { cubes, steps, mask, signal } = reading;
  const { spans } = coverage;
  const weightsOf = await fixedWeights(reading, [coverage]);
  let slot = 0;
  const slotShifts = spans.map(({ start, length }) => {
    slot += length;
    return slot - length - start;
  });
  let weights = new Float64Array();
  return async (sieves) => {
    for (const [layer, cube] of cubes.entries()) {
      await cube.read({ spans, steps, mask, signal }, ({ span, cell, cells, positions, values }) => {
        if (weights.length < cells) weights = new Float64Array(cells);
        for (let c = 0; c < cells; c++)
          weights[c] = weightsOf[layer]?.(0, spans[span], cell + c, slotShifts[span] + cell + c) ?? 1;
        for (let k = 0; k < positions.length; k++) {
          for (const sieve of sieves[positions[k]]) sieve.add(values, k, positions.length, weights, cells);
        }
      });
    }
  };
}

async function quantilesAt(
  reading: Reading,
  coverage: Coverage,
  quantiles: readonly number[],
  capacity: number,
): Promise<(QuantileWindows | undefined)[]> {
  const count = cellsIn(coverage.spans) * reading.cubes.length;
  const sift = await sifter(reading, coverage);
  const pause = pacer(reading.signal);
  const needs = { sums: false, moments: false, spread: false, extremes: true };
  const { min, max } = (await readTotals(reading, [coverage], needs)).of(0);
  const windows = new Array<QuantileWindows | undefined>(min.length).fill(undefined);
  let open = windows.map((_, step): Group[] =>
    min[step] <= max[step] ? [{ start: 0, end: 0, low: min[step], high: max[step], mean: 0, count }] : [],
  );
  for (let groups = open.flat().length; groups > 0; groups = open.flat().length) {
    const sieves = open.map((list) => list.map((group) => new Sieve(group, Math.floor(capacity / groups))));
    await sift(sieves);
    open = [];
    for (const [step, list] of sieves.entries()) {
      if (!windows[step] && list[0]?.weights > 0) {
        list[0].group.end = list[0].weights;
        windows[step] = new QuantileWindows(quantiles, list[0].weights, list[0].squaredWeights);
      }
      const found = windows[step];
      open.push(found ? list.flatMap((sieve) => sieve.settle(found)) : []);
      await pause();
    }
  }
  return windows;
}

/** A series for each quantile. Weights must be the same at every step. `capacity` is how many values it may hold. */
export async function siftQuantiles(
  reading: Reading,
  coverage: Coverage,
  quantiles: readonly number[],
  capacity = HELD_VALUES,
): Promise<Float64Array[]> {
  const series = quantiles.map(() => new Float64Array(lengthOf(reading.steps)).fill(Number.NaN));
  for (const steps of windowsOf(reading.steps, MOST_SIEVES / quantiles.length)) {
    const first = steps.start - reading.steps.start;
    (await quantilesAt({ ...reading, steps }, coverage, quantiles, capacity)).forEach((windows, step) => {
      for (let i = 0; windows && i < series.length; i++) series[i][first + step] = windows.results[i];
    });
  }
  return series;
}
