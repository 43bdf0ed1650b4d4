// One part of a query's work, as plain data, so that this thread or any other can do it.
import { readSeries } from '../../cube/cube.ts';
import type { Needs } from '../../cube/totals.ts';
import { readTotals } from './bricks/totals.ts';
import { type ByStepResult, readByStep } from './by-step.ts';
import type { Part } from './parts.ts';
import { lengthOf, type Reading } from './reading.ts';
import type { Statistic } from './statistics.ts';

export type Task = Omit<Part, 'places'> &
  (
    | { needs: Needs }
    | { statistics: readonly Statistic[]; areDirections: boolean }
    /** The series of single cells, one after another. */
    | { cells: readonly number[] }
  );

/** For running totals, `numbers` are those of a `TotalsTable`. */
export type TaskResult = ByStepResult;

export async function runTask(reading: Omit<Reading, 'steps'>, task: Task): Promise<TaskResult> {
  const own = { ...reading, steps: task.steps };
  if ('cells' in task) {
    const series = await readSeries(reading.cubes[0], task.cells, own);
    const numbers = new Float64Array(series.length * lengthOf(task.steps));
    for (const [index, one] of series.entries()) numbers.set(one, index * one.length);
    return { numbers, shares: [] };
  }
  if (!('needs' in task)) return readByStep(own, task);
  return { numbers: (await readTotals(own, task.coverages, task.needs)).numbers, shares: [] };
}

/** Other threads, which have the same variable open. */
export interface Helpers {
  /** Nothing where no thread can do it, as when the dataset has changed since the query began. */
  run(task: Task, signal?: AbortSignal): Promise<TaskResult | undefined>;
  count: number;
}
