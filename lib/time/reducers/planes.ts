import { PLANE_CELLS, PLANE_STRIDE, reservePlanes } from '../../codec/simd/planes.ts';
import type { Reducer, StepFacts } from './reducer.ts';

/** 128 kB, which stays in the processor's cache. */
const VALUES_AT_ONCE = 16_384;

/** A sorting network takes more comparisons than a sort, and beyond this many planes its vectors no longer make up for that. */
const MOST_PLANES_IN_A_NETWORK = 512;

function quantileOfPlanes(
  quantile: number,
  inputs: readonly (Float64Array | Float32Array)[],
  cells: number,
): Float64Array {
  const result = new Float64Array(cells);
  const steps = inputs.length;
  const { kernels, planes } = reservePlanes(steps + 1);
  for (let from = 0; from < cells; from += PLANE_CELLS) {
    const count = Math.min(PLANE_CELLS, cells - from);
    for (let step = 0; step < steps; step++) planes[step].set(inputs[step].subarray(from, from + count));
    kernels.quantiles(0, steps, PLANE_STRIDE, count, quantile, steps * PLANE_STRIDE);
    result.set(planes[steps].subarray(0, count), from);
  }
  return result;
}

/** Reduces equal planes, in time order, cell by cell. NaN is missing. `facts` has an entry for each plane. */
export function reducePlanes(
  { reduce, quantile }: Reducer,
  planes: readonly (Float64Array | Float32Array)[],
  cells: number,
  facts: StepFacts = {},
): Float64Array {
  const steps = planes.length;
  if (quantile !== undefined && steps > 0 && steps <= MOST_PLANES_IN_A_NETWORK)
    return quantileOfPlanes(quantile, planes, cells);
  const result = new Float64Array(cells);
  const width = Math.min(cells, Math.ceil(VALUES_AT_ONCE / Math.max(steps, 1)));
  const block = new Float64Array(width * steps);
  const series = Array.from({ length: width }, (_, cell) => block.subarray(cell * steps, (cell + 1) * steps));
  for (let first = 0; first < cells; first += width) {
    const count = Math.min(width, cells - first);
    for (let step = 0; step < steps; step++) {
      const plane = planes[step];
      for (let cell = 0; cell < count; cell++) block[cell * steps + step] = plane[first + cell];
    }
    for (let cell = 0; cell < count; cell++) result[first + cell] = reduce(series[cell], 0, steps, facts);
  }
  return result;
}
