import type { Cube, CubeRequest } from '../../cube/cube.ts';
import { cellWeights, readMoments } from '../../cube/moments.ts';
import type { Coverage, Grid } from '../../grid/grid.ts';
import type { StepRange } from '../../time/axis.ts';
import { pacer } from '../pace.ts';
import { cellCount } from '../places/places.ts';
import { type Group, QuantileWindows } from './quantile-windows.ts';
import { Sieve } from './sieve.ts';

export interface QuantileRequest extends Omit<CubeRequest, 'spans'> {
  coverage: Coverage;
  /** From 0 to 1. */
  quantiles: readonly number[];
  /** How many values, with their weights, may be held at once. */
  capacity?: number;
}

/** 96 MB. */
export const HELD_VALUES = 6_000_000;
/** About the depth of a segment: fewer steps at a time would decode the same bytes again. */
const STEPS_AT_ONCE = 2048;
/** More quantiles take fewer steps at a time, since each quantile of each step has a sieve. */
export const QUANTILES_AT_FULL_DEPTH = 4;

/** One pass over the cells, which shows each step's values to its sieves. */
async function sift(
  cubes: readonly Cube[],
  request: CubeRequest,
  weightOf: (span: number, cell: number) => number,
  sieves: readonly (readonly Sieve[])[],
): Promise<void> {
  let weights = new Float64Array();
  for (const cube of cubes) {
    await cube.read(request, ({ span, cell, cells, positions, values }) => {
      if (weights.length < cells) weights = new Float64Array(cells);
      for (let c = 0; c < cells; c++) weights[c] = weightOf(span, cell + c);
      for (let k = 0; k < positions.length; k++) {
        const list = sieves[positions[k]];
        for (let i = 0; i < list.length; i++) list[i].add(values, k, positions.length, weights, cells);
      }
    });
  }
}

async function quantilesAt(
  cubes: readonly Cube[],
  grid: Grid,
  { coverage, quantiles, capacity = HELD_VALUES, ...request }: QuantileRequest,
): Promise<(QuantileWindows | undefined)[]> {
  const length = request.steps.end - request.steps.start;
  const count = cellCount(coverage) * cubes.length;
  const weightOf = await cellWeights(grid, coverage);
  const pause = pacer(request.signal);
  const extremes =
    count * length > capacity
      ? await readMoments(cubes, grid, { ...request, coverage, wanted: ['min', 'max'] })
      : undefined;
  const windows = new Array<QuantileWindows | undefined>(length).fill(undefined);
  let open = windows.map((_, step): Group[] => {
    const [low, high] = extremes ? [extremes.min[step], extremes.max[step]] : [-Infinity, Infinity];
    return low <= high ? [{ start: 0, end: 0, low, high, mean: 0, count }] : [];
  });
  for (let groups = open.flat().length; groups > 0; groups = open.flat().length) {
    const sieves = open.map((list) => list.map((group) => new Sieve(group, Math.floor(capacity / groups))));
    await sift(cubes, { ...request, spans: coverage.spans }, weightOf, sieves);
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

/**
 * Exact weighted quantiles for each step, in bounded memory. Where the values do not fit, a pass makes a
 * histogram of each step, and the next looks only into the bins that hold the quantiles.
 */
export async function readQuantiles(
  cubes: readonly Cube[],
  grid: Grid,
  request: QuantileRequest,
): Promise<Float64Array[]> {
  const { start, end } = request.steps;
  const series = request.quantiles.map(() => new Float64Array(end - start).fill(Number.NaN));
  const depth = Math.ceil(STEPS_AT_ONCE / Math.ceil(series.length / QUANTILES_AT_FULL_DEPTH));
  for (let first = start; first < end; first += depth) {
    const steps: StepRange = { start: first, end: Math.min(first + depth, end) };
    (await quantilesAt(cubes, grid, { ...request, steps })).forEach((windows, step) => {
      for (let i = 0; windows && i < series.length; i++) series[i][first - start + step] = windows.results[i];
    });
  }
  return series;
}
