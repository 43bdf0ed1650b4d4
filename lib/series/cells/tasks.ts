// One part of a query's work, as plain data, so that this thread or any other can do it.
import type { Needs } from '../../cube/totals.ts';
import { readTotals } from './bricks/totals.ts';
import { type ByStepResult, readByStep } from './by-step.ts';
import type { Part } from './parts.ts';
import type { Reading } from './reading.ts';
import type { Statistic } from './statistics.ts';

export type Task = Omit<Part, 'places'> &
  ({ needs: Needs } | { statistics: readonly Statistic[]; areDirections: boolean });

/** For running totals, `numbers` are those of a `TotalsTable`. */
export type TaskResult = ByStepResult;

export async function runTask(reading: Omit<Reading, 'steps'>, task: Task): Promise<TaskResult> {
  const own = { ...reading, steps: task.steps };
  if (!('needs' in task)) return readByStep(own, task);
  return { numbers: (await readTotals(own, task.coverages, task.needs)).numbers, shares: [] };
}

/** Other threads, which have the same variable open. */
export interface Helpers {
  /** Nothing where no thread can do it, as when the dataset has changed since the query began. */
  run(task: Task, signal?: AbortSignal): Promise<TaskResult | undefined>;
  count: number;
}
