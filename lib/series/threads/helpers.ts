// How a query reaches other threads. Only a command that has the machine to itself starts any.
import type { Variable } from '../../catalog/dataset.ts';
import type { Coordinate } from '../../catalog/records/record.ts';
import type { Mask } from '../../cube/packing.ts';
import type { Helpers, Task, TaskResult } from '../cells/tasks.ts';

/** The request that a query's variables were opened for. */
export interface Origin {
  dataset: string;
  parameters: object;
}

/** A task, with what another thread needs to open the very same variables. */
export interface Assignment {
  origin: Origin;
  variable: Pick<Variable, 'name' | 'version'>;
  weights?: Pick<Variable, 'name' | 'version'>;
  layers: readonly (readonly Coordinate[])[];
  mask?: Mask;
  task: Task;
}

export interface Threads {
  count: number;
  /** Nothing where the caller is to do the work itself. */
  run(assignment: Assignment, signal?: AbortSignal): Promise<TaskResult | undefined>;
}

let threads: Threads | undefined;

/** Has every later query of this process share its heavy work among these threads. */
export function useThreads(pool: Threads | undefined): void {
  threads = pool;
}

export function helpersFor(
  query: Pick<Assignment, 'variable' | 'weights' | 'layers' | 'mask'> & { origin?: Origin },
): Helpers | undefined {
  const pool = threads;
  if (!pool || !query.origin) return undefined;
  const { layers, mask } = query;
  const named = ({ name, version }: Assignment['variable']): Assignment['variable'] => ({ name, version });
  // The places can be large, and a task has their cells.
  const parameters = { ...query.origin.parameters, geometry: undefined, points: undefined };
  const shared = {
    origin: { dataset: query.origin.dataset, parameters },
    variable: named(query.variable),
    weights: query.weights && named(query.weights),
    layers,
    mask,
  };
  return { count: pool.count, run: (task, signal) => pool.run({ ...shared, task }, signal) };
}
