import type { Variable } from '../../catalog/dataset.ts';
import { TIMELESS } from '../../grid/mesh/mesh.ts';
import { boundsBetween, stepsWithin } from '../../series/periods/steps.ts';
import type { StepRange } from '../../time/axis.ts';
import { readSlabs } from './data.ts';

/** Whether these cells hold the same values at every step. */
async function neverChanges(variable: Variable, cells: Uint32Array, signal?: AbortSignal): Promise<boolean> {
  const steps = { start: 0, end: variable.time.values.length };
  if (steps.end === 1) return true;
  let first: Float64Array = new Float64Array();
  for await (const { start, values } of readSlabs({ variable, steps, cells }, signal)) {
    if (start === 0) first = values.slice(0, cells.length);
    if (values.some((value, i) => !Object.is(value, first[i % cells.length]))) return false;
  }
  return true;
}

/**
 * The steps of a variable to write, which may be none; or nothing, for one to write without a time dimension.
 * A field that had none, such as a bed level, is stored once for each file, at that file's first time.
 */
export async function stepsToWrite(
  variable: Variable,
  cells: Uint32Array,
  { start, end }: { start?: string; end?: string },
  signal?: AbortSignal,
): Promise<StepRange | undefined> {
  const { time, attributes } = variable;
  // With no time of its own, each step is named after its file.
  if (time.kind === 'names')
    return time.values.length > 1 ? { start: 0, end: time.values.length } : undefined;
  const bounds = boundsBetween(time, start, end);
  const steps = stepsWithin(time, bounds);
  if (!attributes?.[TIMELESS]) return steps;
  if (await neverChanges(variable, cells, signal)) return undefined;
  // It differs between files, and the one that is in force at the start comes along.
  const inForce = Math.max(0, stepsWithin(time, { low: -Infinity, high: bounds.low }).end - 1);
  return { start: inForce, end: Math.max(inForce + 1, steps.end) };
}

/** The start and end of each of these steps, one after another. Nothing where the steps are instants. */
export function timeBoundsOf({ intervals }: Variable, { start, end }: StepRange): number[] | undefined {
  return intervals?.starts.slice(start, end).flatMap((first, i) => [first, intervals.ends[start + i]]);
}
