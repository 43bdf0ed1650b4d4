import type { Cube } from '../../cube/cube.ts';
import type { Mask } from '../../cube/packing.ts';
import type { Grid } from '../../grid/grid.ts';
import type { StepRange } from '../../time/axis.ts';

/** Another variable's values, which weigh the cells. */
export interface Weights {
  name: string;
  /** One for each of the cubes that are weighed. */
  cubes: readonly Cube[];
  /** For each step of those cubes, the weights' own step, or -1. Absent where their one step serves all. */
  steps?: Int32Array;
}

/** What is read, apart from where. */
export interface Reading {
  /** Layers of one variable, which are pooled. */
  cubes: readonly Cube[];
  grid: Grid;
  steps: StepRange;
  mask?: Mask;
  weights?: Weights;
  signal?: AbortSignal;
  /** Its part of the memory and the connections that one query may use. By default, all. */
  share?: number;
}

export function lengthOf({ start, end }: StepRange): number {
  return end - start;
}

/** Cuts a range into the fewest equal parts of at most `most` steps. */
export function windowsOf({ start, end }: StepRange, most: number): StepRange[] {
  const count = Math.ceil((end - start) / Math.max(1, Math.floor(most)));
  const edge = (index: number): number => start + Math.round((index * (end - start)) / count);
  return Array.from({ length: count }, (_, index) => ({ start: edge(index), end: edge(index + 1) }));
}
