import type { Reducer, StepFacts } from './reducer.ts';

/** 128 kB, which stays in the processor's cache. */
const VALUES_AT_ONCE = 16_384;

/** Reduces equal planes, in time order, cell by cell. NaN is missing. `facts` has an entry for each plane. */
export function reducePlanes(
  { reduce }: Reducer,
  planes: readonly (Float64Array | Float32Array)[],
  cells: number,
  facts: StepFacts = {},
): Float64Array {
  const steps = planes.length;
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
